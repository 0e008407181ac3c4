"""Pumps and valves drawn as points become links in the pipe that they lie on."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ....runtime.arrays import Bools, Floats, Ints
from ...checks.faults import of_geometry as faults
from ...checks.problems import Fault
from ...features import Role
from ...model import LinkKind, Links, NodeKind, Nodes, Status
from .drawing import Drawing
from .snapping import labels

ONE_WAY = (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV, LinkKind.PBV, LinkKind.FCV)
Incidence = dict[int, list[tuple[int, int]]]  # node: (link, 0 at its start or 1 at its end)


def insert_devices(
    drawing: Drawing, nodes: Nodes, links: Links, devices: Links, partners: Ints
) -> tuple[Nodes, Links]:
    """A device's `start` is the node that it is on; its `end`, any named as downstream.

    Its partner, if it has one, is a second junction at its place, which is its other end.
    """
    if not len(devices):
        return nodes, links
    ends = np.column_stack([links.start, links.end]).tolist()
    meeting: Incidence = defaultdict(list)
    for link, pair in enumerate(ends):
        for side, node in enumerate(pair):
            meeting[node].append((link, side))
    placed = np.zeros(len(devices), bool)
    twin_of: list[int] = []
    drawn = np.zeros((len(devices), 2))  # the way that each points, until it is turned
    unsided = np.zeros(len(devices), bool)  # nothing says which junction is on which side
    for device, (node, partner) in enumerate(zip(devices.start, partners.tolist(), strict=True)):
        at_source = nodes.kind[node] != NodeKind.JUNCTION
        if meeting[partner]:
            # It points as the pipe on its partner is drawn.
            link, side = meeting[partner][0]
            meeting[node].append((len(ends), side))
            meeting[partner].append((len(ends), 1 - side))
            ends.append([partner, node] if side else [node, partner])
            drawn[device] = _heading(nodes, links, link, side) * (-1 if side else 1)
            placed[device] = True
            continue
        if len(meeting[node]) != (1 if at_source else 2):
            continue
        # The node is doubled, and the pipe that is drawn away from it moves to the double.
        link, side = leaving = min(meeting[node], key=lambda end: end[1])
        twin = len(nodes) + len(twin_of) if partner < 0 else partner
        own_side = side if at_source else 0
        ends[link][side] = twin
        meeting[node].remove(leaving)
        meeting[node].append((len(ends), own_side))
        meeting[twin] = [leaving, (len(ends), 1 - own_side)]
        ends.append([twin, node] if own_side else [node, twin])
        drawn[device] = _heading(nodes, links, link, side) * (-1 if own_side else 1)
        placed[device], unsided[device] = True, partner >= 0
        twin_of += [node] if partner < 0 else []

    inert = (
        (devices.kind == LinkKind.TCV) & (devices.setting == 0) & (devices.status != Status.CLOSED)
    )
    _flag(drawing, faults.DEVICE_INSERTED, devices, placed)
    _flag(drawing, faults.OPEN_VALVE_ADRIFT, devices, ~placed & inert)
    _flag(drawing, faults.DEVICE_ADRIFT, devices, ~placed & ~inert)
    doubled = nodes.take(np.array(twin_of, int))
    ids = [drawing.node_names.numbered("N") for _ in twin_of]
    elevation = np.where(doubled.kind == NodeKind.RESERVOIR, np.nan, doubled.elevation)
    nodes = nodes.extended(Nodes.of(ids, xy=doubled.xy, elevation=elevation))
    stated = np.sign(np.nan_to_num((drawn * _bearings(drawing, devices)).sum(axis=1)))[placed]
    devices = devices.take(placed)
    pairs = np.array(ends, int).reshape(-1, 2)
    # A junction's name tells the direction only if its side is known.
    own = unsided[placed] & (pairs[len(links) :] == devices.end[:, None]).any(axis=1)
    named = replace(devices, end=np.where(own, -1, devices.end))
    closed = np.append(links.status, devices.status) == Status.CLOSED
    _point_downstream(drawing, nodes, pairs, named, closed, meeting, stated)
    _put_first_junction_upstream(drawing, nodes, pairs, devices, unsided[placed])
    return nodes, replace(links.extended(devices), start=pairs[:, 0], end=pairs[:, 1])


def _put_first_junction_upstream(
    drawing: Drawing, nodes: Nodes, pairs: Ints, devices: Links, unsided: Bools
) -> None:
    """Of two junctions under a device, the one named `to_node`, or else the later, is its end."""
    start, end = pairs[len(pairs) - len(devices) :].T
    told = (devices.end == start) | (devices.end == end)
    swapped = unsided & np.where(told, devices.end == start, start > end)
    differ = (nodes.demand[start] != nodes.demand[end]) & (devices.kind != LinkKind.TCV)
    differ |= (devices.status == Status.CLOSED) & (nodes.demand[start] + nodes.demand[end] != 0)
    _flag(drawing, faults.DEVICE_SIDES, devices, unsided & ~told & differ)
    number = np.arange(len(nodes))
    number[start[swapped]], number[end[swapped]] = end[swapped], start[swapped]
    pairs[:] = number[pairs]


def _heading(nodes: Nodes, links: Links, link: int, side: int) -> Floats:
    """The way that a link leaves the node at one of its sides."""
    if link >= len(links):  # another device at the same place
        return np.zeros(2)
    between = [] if links.vertices[link] is None else [links.vertices[link]]
    path = np.vstack([nodes.xy[links.start[link]], *between, nodes.xy[links.end[link]]])
    return path[-2] - path[-1] if side else path[1] - path[0]


def _bearings(drawing: Drawing, devices: Links) -> Floats:
    """East and north of the flow that each device's `bearing` states; NaN where it has none."""
    degrees, pumps = np.empty(len(devices)), devices.kind == LinkKind.PUMP
    for role, rows in ((Role.PUMPS, pumps), (Role.VALVES, ~pumps)):
        degrees[rows] = drawing.layers[role].numbers("bearing", signed=True)[devices.feature[rows]]
    return np.column_stack([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])


def _point_downstream(
    drawing: Drawing,
    nodes: Nodes,
    pairs: Ints,
    devices: Links,
    closed: Bools,
    meeting: Incidence,
    stated: Floats,
) -> None:
    """Turn each one-way device by its bearing, its named node, or else away from the sources."""
    one_way = np.isin(devices.kind, ONE_WAY)
    rows = len(pairs) - len(devices) + np.arange(len(devices))
    direction = np.zeros(len(devices), int)
    # Shut valves bound a zone. They count as pipes only where that leaves the way in doubt.
    for parting in (np.append(rows[one_way], np.flatnonzero(closed)), rows[one_way]):
        zone = labels(len(nodes), np.delete(pairs, parting, axis=0))
        rise = _rise(zone, pairs[rows], one_way, ~nodes.is_junction)
        filling = (rise == 0) & (devices.kind == LinkKind.PUMP)
        rise[filling] = _rise(zone, pairs[rows], one_way, nodes.kind == NodeKind.RESERVOIR)[filling]
        direction = np.where(direction == 0, rise, direction)
    for device in np.flatnonzero(devices.end >= 0):
        steps = [_steps(pairs, meeting, rows[device], side, devices.end[device]) for side in (0, 1)]
        if steps[0] != steps[1]:
            direction[device] = 1 if steps[1] < steps[0] else -1
    direction = np.where(stated != 0, stated, direction)
    _flag(drawing, faults.DEVICE_DIRECTION, devices, one_way & (direction == 0))
    turned = rows[one_way & (direction < 0)]
    pairs[turned] = pairs[turned, ::-1]


def _rise(zone: Ints, ends: Ints, one_way: Bools, sources: Bools) -> Ints:
    """Whether each device's end is more one-way devices away from the sources than its start."""
    sides, size = zone[ends], zone.max() + 1
    if not sources.any():
        return np.zeros(len(ends), int)
    graph = coo_matrix((np.ones(one_way.sum()), tuple(sides[one_way].T)), shape=(size, size))
    away = dijkstra(graph, False, np.unique(zone[sources]), unweighted=True, min_only=True)
    return np.sign(np.diff(np.minimum(away, size)[sides], axis=1)[:, 0]).astype(int)


def _steps(pairs: Ints, meeting: Incidence, link: int, side: int, target: int) -> float:
    """How many links lie between one side of a link and a node, along an unbranched run."""
    for steps in range(1000):
        node = pairs[link, side]
        onward = [end for end in meeting[node] if end[0] != link]
        if node == target:
            return steps
        if len(onward) != 1:
            break
        link, side = onward[0][0], 1 - onward[0][1]
    return np.inf


def _flag(drawing: Drawing, fault: Fault, devices: Links, rows: Bools) -> None:
    pumps = devices.kind == LinkKind.PUMP
    drawing.layers[Role.PUMPS].flag(fault, devices.feature[rows & pumps])
    drawing.layers[Role.VALVES].flag(fault, devices.feature[rows & ~pumps])
