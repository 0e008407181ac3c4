"""Questions that the network's shape answers without hydraulics."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Floats, Ints
from .model import Network, Status


def open_links(network: Network) -> Bools:
    return network.links.status != Status.CLOSED


def components(network: Network, usable: Bools) -> Ints:
    """A label for each node, shared by the nodes that the usable links join."""
    start, end = network.links.start[usable], network.links.end[usable]
    graph = coo_matrix((np.ones(len(start)), (start, end)), shape=(len(network.nodes),) * 2)
    return connected_components(graph, directed=False)[1]


def connected_to_source(network: Network, usable: Bools) -> Bools:
    """The nodes that the usable links join to a reservoir or tank, whichever way they flow."""
    label = components(network, usable)
    return np.isin(label, label[~network.nodes.is_junction])


def shortest_paths(network: Network, usable: Bools, weight: Floats) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest source, and the link that it is reached by (or -1)."""
    size = len(network.nodes)
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(weight[rows], kind="stable")]
    low = np.minimum(network.links.start[rows], network.links.end[rows])
    high = np.maximum(network.links.start[rows], network.links.end[rows])
    # Of parallel links keep the lightest: a sparse matrix would add them up.
    pairs, first = np.unique(low * size + high, return_index=True)
    lengths = np.maximum(weight[rows[first]], 1e-12)  # zero would read as no link
    graph = coo_matrix((lengths, (low[first], high[first])), shape=(size, size)).tocsr()
    sources = np.flatnonzero(~network.nodes.is_junction)
    distance, parent, _ = dijkstra(
        graph, directed=False, indices=sources, min_only=True, return_predecessors=True
    )
    fed = np.flatnonzero(parent >= 0)
    keys = np.minimum(fed, parent[fed]) * size + np.maximum(fed, parent[fed])
    feed = np.full(size, -1)
    feed[fed] = rows[first[np.searchsorted(pairs, keys)]]
    return distance, feed
