"""Places the nodes that a file gives no coordinates."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, diags
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from ....runtime.arrays import Floats
from ....runtime.errors import Finding, Severity, listed
from ....runtime.i18n import tr
from ...model import Network

PIVOTS = 30
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def laid_out(network: Network) -> Network:
    """The network with a place of its own for every node, and a warning if any was made up."""
    nodes, links = network.nodes, network.links
    missing = np.isnan(nodes.xy).any(axis=1)
    if not missing.any():
        return network
    ends = np.sort([links.start, links.end], axis=0)
    ends, first = np.unique(ends, axis=1, return_index=True)
    lengths = np.maximum(links.length[first], max(float(np.median(links.length)) / 4, 5.0))
    graph = coo_matrix((lengths, tuple(ends)), shape=(len(nodes),) * 2).tocsr()
    graph = graph + graph.T
    xy = nodes.xy.copy()
    drawn = np.hypot(*(xy[links.start] - xy[links.end]).T)
    spacing = np.median(drawn[drawn > 0]) if (drawn > 0).any() else np.median(lengths)

    _, label = connected_components(graph, directed=False)
    anchored = np.isin(label, label[~missing])
    if (between := missing & anchored).any():
        # Each goes to the mean of its neighbours.
        joined = (graph > 0).astype(float)
        laplacian = (diags(np.ravel(joined.sum(axis=1))) - joined).tocsr()[between]
        pull = -laplacian[:, ~missing] @ xy[~missing]
        xy[between] = splu(laplacian[:, between].tocsc()).solve(pull)
    corner = np.nanmax(xy, axis=0) + spacing if anchored.any() else np.zeros(2)
    order = np.flatnonzero(~anchored)[np.argsort(label[~anchored], kind="stable")]
    for rows in filter(len, np.split(order, np.flatnonzero(np.diff(label[order])) + 1)):
        sketch = _by_distances(graph[rows][:, rows]) * spacing / np.median(lengths)
        xy[rows] = corner + sketch - sketch.min(axis=0)
        corner[0] = xy[rows, 0].max() + spacing
    # Twin branches land on one spot; a spiral of small offsets parts them.
    turn = np.arange(missing.sum())
    radius = spacing * (0.1 + 0.1 * turn / len(turn))
    xy[missing] += (radius * [np.cos(turn * GOLDEN_ANGLE), np.sin(turn * GOLDEN_ANGLE)]).T

    names = nodes.names(missing)
    message = tr(
        "{names:Node|Nodes} {names} {names:has|have} no coordinates, so "
        "{names:its place|their places} on the map {names:is|are} only a sketch.",
        names=listed(names),
    )
    note = Finding("inp_layout", message, severity=Severity.WARNING, features=names)
    return replace(network.with_nodes(xy=xy), notes=(*network.notes, note))


def _by_distances(graph: csr_matrix) -> Floats:
    """Points about as far apart as they are along the pipes: multidimensional scaling on pivots."""
    size = graph.shape[0]
    if size == 1:
        return np.zeros((1, 2))
    distances = [dijkstra(graph, indices=0)]
    while len(distances) < min(PIVOTS, size):
        distances.append(dijkstra(graph, indices=int(np.min(distances, axis=0).argmax())))
    squared = np.square(distances).T
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(weights[:2])
    return xy * np.max(distances) / np.ptp(xy, axis=0).max()
