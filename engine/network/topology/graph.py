"""Questions that the network's shape answers without hydraulics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import HAVE_NUMBA, kernel
from ..model import Network, Status


def open_links(network: Network) -> Bools:
    return network.links.status != Status.CLOSED


def components(network: Network, usable: Bools) -> Ints:
    """A label for each node, shared by the nodes that the usable links join."""
    start, end = network.links.start[usable], network.links.end[usable]
    if HAVE_NUMBA:  # searches ask thousands of times, and scipy's set-up is most of its time
        label = np.arange(len(network.nodes), dtype=np.int64)
        _join(start, end, label)
        return label
    graph = coo_matrix((np.ones(len(start)), (start, end)), shape=(len(network.nodes),) * 2)
    return connected_components(graph, directed=False)[1]


@kernel
def _join(start: Ints, end: Ints, label: Ints) -> None:
    """Union-find towards the lowest node, then labels from zero in the order of those nodes."""
    for link in range(len(start)):
        one, other = start[link], end[link]
        while one != other:
            if one < other:
                one, other = other, one
            above = label[one]
            label[one] = min(above, other)
            one = other if above == one else above
    count = 0
    for node in range(len(label)):
        if label[node] == node:
            label[node] = count
            count += 1
        else:
            label[node] = label[label[node]]


def connected_to_source(network: Network, usable: Bools) -> Bools:
    """The nodes that the usable links join to a reservoir or tank, whichever way they flow."""
    label = components(network, usable)
    return np.isin(label, label[~network.nodes.is_junction])


def shortest_paths(
    network: Network, usable: Bools, weight: Floats, origins: Sequence[int] = ()
) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest source, and the link that it is reached by (or -1).

    `origins` take the place of the sources.
    """
    size = len(network.nodes)
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(weight[rows], kind="stable")]
    low = np.minimum(network.links.start[rows], network.links.end[rows])
    high = np.maximum(network.links.start[rows], network.links.end[rows])
    # Of parallel links keep the lightest: a sparse matrix would add them up.
    pairs, first = np.unique(low * size + high, return_index=True)
    lengths = np.maximum(weight[rows[first]], 1e-12)  # zero would read as no link
    graph = coo_matrix((lengths, (low[first], high[first])), shape=(size, size)).tocsr()
    sources = origins or np.flatnonzero(~network.nodes.is_junction)
    distance, parent, _ = dijkstra(
        graph, directed=False, indices=sources, min_only=True, return_predecessors=True
    )
    fed = np.flatnonzero(parent >= 0)
    keys = np.minimum(fed, parent[fed]) * size + np.maximum(fed, parent[fed])
    feed = np.full(size, -1)
    feed[fed] = rows[first[np.searchsorted(pairs, keys)]]
    return distance, feed


def feeding_path(network: Network, flow: Floats, junction: int) -> tuple[Ints, Ints]:
    """The nodes and links from a source to a junction, by each node's largest inflow."""
    links = network.links
    upstream, downstream = np.where(flow >= 0, [links.start, links.end], [links.end, links.start])
    # The last assignment wins: the largest flow.
    feed = {downstream[link]: link for link in np.argsort(np.abs(flow)) if flow[link] != 0}
    nodes, path = [junction], []
    while network.nodes.is_junction[nodes[-1]] and nodes[-1] in feed:
        path.append(feed.pop(nodes[-1]))  # popped, or water going round a pump would never end
        nodes.append(upstream[path[-1]])
    return np.array(nodes[::-1]), np.array(path[::-1], np.int64)


def subnetwork(network: Network, nodes: Bools, links: Bools | None = None) -> Network:
    """These nodes and links, in their order; by default, all the links between the nodes."""
    every = network.links
    kept = every.take(nodes[every.start] & nodes[every.end] if links is None else links)
    number = np.cumsum(nodes) - 1
    kept = replace(kept, start=number[kept.start], end=number[kept.end])
    return replace(network, nodes=network.nodes.take(nodes), links=kept)


def supplied(network: Network) -> Bools:
    """The nodes on a link that some path joins to a source, open or closed."""
    links = network.links
    degree = np.bincount(np.append(links.start, links.end), minlength=len(network.nodes))
    return connected_to_source(network, np.ones(len(links), bool)) & (degree > 0)
