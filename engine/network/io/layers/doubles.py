"""Junctions drawn at one place: one node, unless a pump, a valve or a short pipe parts them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from ....runtime.arrays import Bools, Ints
from ...checks.faults import of_geometry as faults
from ...features import Role
from ...model import Nodes
from .drawing import Drawing
from .snapping import labels
from .topology import ON_LINE, Topology

SAME_GROUND = 1.0  # m


@dataclass(frozen=True, eq=False)
class Doubles:
    node_of: Ints  # for each node, the one that stands for it
    device_node: Ints  # the node at each point pump or valve
    partner: Ints  # the junction on its other side, or -1


def find_doubles(
    drawing: Drawing, found: Topology, nodes: Nodes, named: Ints, short: Ints, others: Ints
) -> Doubles:
    """`named` are the nodes that links name as their ends.

    `short` are the ends of the links that keep two nodes apart, and `others` those of the links
    that are not among the pieces.
    """
    count, metres = len(found.nodes.xy), found.nodes.metres
    node_of, partner = np.arange(count), np.full(len(found.device_node), -1)
    device_node = found.device_node.copy()
    usable = nodes.is_junction & np.isfinite(metres[: len(nodes), 0])
    usable[drawing.displaced] = False
    rows = np.flatnonzero(usable)
    reach = max(drawing.options.tolerance, ON_LINE)
    pairs = rows[cKDTree(metres[rows]).query_pairs(reach, output_type="ndarray")]
    if not len(pairs):
        return Doubles(node_of, device_node, partner)

    gap = np.linalg.norm(metres[pairs[:, 0]] - metres[pairs[:, 1]], axis=1)
    order = np.lexsort((pairs[:, 1], pairs[:, 0], np.round(gap, 3)))
    ends = np.vstack([found.ends, others])
    degree = np.bincount(ends.ravel(), minlength=count)
    part = labels(count, ends)
    fed = np.isin(part, part[np.flatnonzero(~nodes.is_junction)])
    is_named = np.isin(np.arange(count), named)
    waiting = {node: device for device, node in reversed(list(enumerate(device_node.tolist())))}
    items = np.union1d(pairs, short).tolist()
    merged, linked, apart = DisjointSet(items), DisjointSet(items), []
    for one, other in short.tolist():
        linked.merge(one, other)
    for (one, other), distance in zip(pairs[order].tolist(), gap[order], strict=True):
        fewer, more = sorted((one, other), key=lambda node: degree[node])
        # Two mains may run side by side, each with its own junctions.
        if linked.connected(one, other) or (distance > ON_LINE and degree[fewer] > 1):
            continue
        device = waiting.get(one, waiting.get(other, -1))
        if device >= 0 and (degree[fewer] or degree[more] == 2):
            del waiting[device_node[device]]
            device_node[device], partner[device] = more, fewer
        elif is_named[one] and is_named[other] and (drawing.is_model or fed[one] == fed[other]):
            apart += [other] if distance <= ON_LINE and not drawing.is_model else []
            continue
        else:
            merged.merge(one, other)
        linked.merge(one, other)
    for group in merged.subsets():
        node_of[list(group)] = min(group)
    drawing.layers[Role.JUNCTIONS].flag(faults.JUNCTIONS_APART, np.unique(np.array(apart, int)))
    return Doubles(node_of, node_of[device_node], np.where(partner < 0, -1, node_of[partner]))


def with_doubles_merged(drawing: Drawing, nodes: Nodes, node_of: Ints) -> Nodes:
    """The first of each place takes all the demand, the highest ground and the strictest limits."""
    rows = np.flatnonzero(node_of[: len(nodes)] != np.arange(len(nodes)))
    if not len(rows):
        return nodes
    first, junctions = node_of[rows], drawing.layers[Role.JUNCTIONS]
    columns = {"merged": nodes.merged.copy()}
    for name, combine in (
        ("demand", np.add),
        ("emitter", np.add),
        ("elevation", np.fmax),
        ("min_pressure", np.fmax),
        ("max_pressure", np.fmin),
    ):
        columns[name] = getattr(nodes, name).copy()
        combine.at(columns[name], first, getattr(nodes, name)[rows])
    for row, node in zip(rows.tolist(), first.tolist(), strict=True):
        own = (row, nodes.own_id[row] or nodes.id[row])
        columns["merged"][node] = (
            *(columns["merged"][node] or ()),
            own,
            *(nodes.merged[row] or ()),
        )
    junctions.flag(faults.JUNCTIONS_MERGED, rows, found=nodes.names(first))
    uneven: Bools = np.abs(nodes.elevation[rows] - nodes.elevation[first]) > SAME_GROUND
    junctions.flag(faults.MERGED_UNEVEN, rows[uneven], found=nodes.names(first[uneven]))
    drawing.displaced.extend(rows.tolist())
    return replace(nodes, **columns)
