"""From drawn lines and points to pieces of line that run from node to node."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ....runtime.arrays import Bools, Floats, Ints, pair_keys
from .lines import Lines, within
from .snapping import SAME_PLACE, distinct, labels, snap

ON_LINE = 0.01  # m; nearer than this, a point was put there on purpose


@dataclass(frozen=True, eq=False)
class Points:
    xy: Floats  # on the map
    metres: Floats  # on the plane


@dataclass(frozen=True, eq=False)
class Topology:
    nodes: Points  # the user's nodes, then those made
    line: Ints  # (pieces,) in order along each line
    ends: Ints  # (pieces, 2) nodes
    stations: Floats  # (pieces, 2)
    gap: Floats  # (lines, 2) how far each end was moved
    device_node: Ints  # the node at each point pump or valve


def connect(
    lines: Lines,
    used: Bools,
    cuttable: Bools,
    named: Ints,
    nodes: Points,
    devices: Points,
    tolerance: float,
    join_crossings: bool,
    tees: Points,
) -> Topology:
    """Join the used lines. `named` is the node that each line's ends say they are on, or -1."""
    tolerance = max(tolerance, SAME_PLACE)
    own, free = len(nodes.xy), (named < 0) & used[:, None]
    pinned = _along_a_line(lines, used & cuttable, devices.metres, nodes.metres)
    crossings = _crossings(lines, used & cuttable & join_crossings)
    loose = Points(
        np.vstack([lines.xy[lines.ends[free]], devices.xy[~pinned], crossings.xy, tees.xy]),
        np.vstack(
            [lines.metres[lines.ends[free]], devices.metres[~pinned], crossings.metres, tees.metres]
        ),
    )
    first, spot = distinct(loose.metres)
    item = named.copy()
    item[free] = own + spot[: free.sum()]
    short = item[used & (lines.length <= 2 * tolerance)]
    leader = snap(nodes.metres, loose.metres[first], short, tolerance)
    made = np.unique(leader[leader >= own])
    node_of = np.where(leader < own, leader, own + np.searchsorted(made, leader))
    every = Points(
        np.vstack([nodes.xy, loose.xy[first[made - own]], devices.xy[pinned]]),
        np.vstack([nodes.metres, loose.metres[first[made - own]], devices.metres[pinned]]),
    )
    device_node = np.empty(len(pinned), int)
    device_node[~pinned] = node_of[own + spot[free.sum() :][: (~pinned).sum()]]
    device_node[pinned] = own + len(made) + np.arange(pinned.sum())

    rows = np.flatnonzero(used)
    ends = np.full_like(item, -1)
    ends[rows] = node_of[item[rows]]
    gap = np.zeros((len(lines), 2))
    moved = np.linalg.norm(every.metres[ends[rows]] - lines.metres[lines.ends[rows]], axis=2)
    gap[rows] = np.nan_to_num(moved)

    cluster = labels(len(every.xy), node_of[short])
    node, line, distance = _touches(lines, used & cuttable, ends, every.metres, tolerance)
    # A model's own connections are complete: its nodes may lie on pipes that they do not join.
    keep = ~(np.isin(node, named) & (named[line] >= 0).all(axis=1))
    # A valve acts on one pipe, however near another; a stub joins by its nearer end alone.
    only_device = (node >= own) & np.isin(node, device_node) & ~np.isin(node, ends)
    keep &= ~only_device | _is_least(distance, node)
    keep &= (distance <= ON_LINE) | _is_least(distance, pair_keys(cluster[node], line))
    return Topology(
        every, *_pieces(lines, rows, ends, node[keep], line[keep], every), gap, device_node
    )


def _crossings(lines: Lines, among: Bools) -> Points:
    rows = np.flatnonzero(among)
    if not len(rows):
        return Points(np.empty((0, 2)), np.empty((0, 2)))
    one, other = rows[shapely.STRtree(lines.shapes[rows]).query(lines.shapes[rows], "crosses")]
    one, other = one[one < other], other[one < other]
    met = shapely.intersection(lines.shapes[one], lines.shapes[other])
    metres, pair = shapely.get_coordinates(met, return_index=True)
    return Points(lines.nearest_xy(one[pair], shapely.points(metres)), metres)


def _along_a_line(lines: Lines, among: Bools, points: Floats, nodes: Floats) -> Bools:
    """Points drawn on a line, clear of its ends and of nodes, stay where they are."""
    along = np.zeros(len(points), bool)
    if len(points) and among.any():
        along[within(lines.shapes[among], points, ON_LINE)[0]] = True
        taken = np.vstack(
            [lines.metres[lines.ends[among].ravel()], nodes[np.isfinite(nodes[:, 0])]]
        )
        along &= cKDTree(taken).query(points)[0] > ON_LINE
    return along


def _touches(
    lines: Lines, among: Bools, ends: Ints, nodes: Floats, tolerance: float
) -> tuple[Ints, Ints, Floats]:
    """Nodes that lie along a line, other than at its ends."""
    placed, rows = np.flatnonzero(np.isfinite(nodes[:, 0])), np.flatnonzero(among)
    node, line, distance = within(lines.shapes[rows], nodes[placed], tolerance)
    node, line = placed[node], rows[line]
    to_ends = np.linalg.norm(lines.metres[lines.ends[line]] - nodes[node, None], axis=2)
    # A node beside an end was kept apart from it for a reason, such as a short pipe between them.
    clear = to_ends.min(axis=1, initial=np.inf) > np.where(distance <= ON_LINE, ON_LINE, tolerance)
    keep = clear & (ends[line] != node[:, None]).all(axis=1)
    return node[keep], line[keep], distance[keep]


def _is_least(values: Floats, key: Ints) -> Bools:
    """The first of the smallest values among those that share a key."""
    order = np.argsort(values, kind="stable")
    least = np.zeros(len(values), bool)
    least[order[np.unique(key[order], return_index=True)[1]]] = True
    return least


@np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
def _pieces(
    lines: Lines, rows: Ints, ends: Ints, node: Ints, line: Ints, nodes: Points
) -> tuple[Ints, Ints, Floats]:
    span = lines.station[lines.ends]
    along = shapely.line_locate_point(lines.shapes[line], shapely.points(nodes.metres[node]))
    cut = np.clip(span[line, 0] + along, span[line, 0], span[line, 1])
    owner = np.concatenate([rows, line, rows])
    stop = np.concatenate([ends[rows, 0], node, ends[rows, 1]])
    station = np.concatenate([span[rows, 0], cut, span[rows, 1]])
    order = np.argsort(station, kind="stable")
    steps = np.column_stack([order[:-1], order[1:]])
    steps = steps[owner[steps[:, 0]] == owner[steps[:, 1]]]
    return owner[steps[:, 0]], stop[steps], station[steps]
