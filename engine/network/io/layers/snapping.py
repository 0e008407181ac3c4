"""Which line ends and nodes are one place."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ....runtime.arrays import Floats, Ints

SAME_PLACE = 0.002  # m
NODES_CONSIDERED = 3


def labels(count: int, pairs: Ints) -> Ints:
    """A label for each of `count` things, shared by those that (n, 2) pairs join."""
    graph = coo_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first point at each place, to the millimetre, and each point's place among those."""
    rounded = np.round(points, 3)
    _, first, place = np.unique(rounded[:, 0] + 1j * rounded[:, 1], True, True)
    order = np.argsort(first)  # places in the order drawn, whatever the coordinate system
    return first[order], np.argsort(order)[place]


def snap(nodes: Floats, spots: Floats, short_lines: Ints, tolerance: float) -> Ints:
    """For each node and then each spot, the first of those that it is merged with.

    Spots are line ends. They merge with nodes and each other, nearest first, but never so that
    two nodes become one or a short line, given as a pair of them, collapses.
    """
    count = len(nodes) + len(spots)
    pairs, gap = _near_pairs(nodes, spots, tolerance)
    group = labels(count, pairs)
    tangled = np.bincount(group[: len(nodes)], minlength=count) > 1
    ends = group[short_lines]
    tangled[ends[ends[:, 0] == ends[:, 1], 0]] = True
    # Nearly every group is one node and the ends around it. Only the rest need care.
    careful = tangled[group[pairs[:, 0]]]
    in_order = pairs[careful][np.argsort(np.round(gap[careful], 3), kind="stable")]
    merged = np.vstack([pairs[~careful], _safe_merges(in_order, len(nodes), short_lines)])
    label = labels(count, merged)
    return np.unique(label, return_index=True)[1][label]


def _near_pairs(nodes: Floats, spots: Floats, tolerance: float) -> tuple[Ints, Floats]:
    placed = np.flatnonzero(np.isfinite(nodes[:, 0]))
    pairs = cKDTree(spots).query_pairs(tolerance, output_type="ndarray") + len(nodes)
    pairs = pairs[np.lexsort(pairs.T)]
    if len(placed) and len(spots):
        tree = cKDTree(nodes[placed])
        gap, near = tree.query(spots, NODES_CONSIDERED, distance_upper_bound=tolerance * 1.000001)
        spot, rank = np.nonzero(np.isfinite(gap))
        to_nodes = np.column_stack([placed[near[spot, rank]], spot + len(nodes)])
        pairs = np.vstack([to_nodes[np.lexsort(to_nodes.T)], pairs])
    points = np.vstack([nodes, spots])
    return pairs, np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T)


def _safe_merges(pairs: Ints, node_count: int, short_lines: Ints) -> Ints:
    items = np.union1d(pairs, short_lines).tolist()
    merged, linked = DisjointSet(items), DisjointSet(items)
    for start, end in short_lines.tolist():
        linked.merge(start, end)
    with_node = {item for item in items if item < node_count}
    accepted = []
    for one, other in pairs.tolist():
        nodes_held = (merged[one] in with_node) + (merged[other] in with_node)
        if nodes_held < 2 and linked.merge(one, other):
            merged.merge(one, other)
            accepted.append((one, other))
            if nodes_held:
                with_node.add(merged[one])
    return np.array(accepted, int).reshape(-1, 2)
