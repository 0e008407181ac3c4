"""A network renumbered for the kernels.

Nodes run: looped junctions in the order of their elimination, branch junctions, sources.
Links run: looped pipes, pumps and valves, branch pipes. A branch pipe and the junction that it
feeds stand at the same place among the branches, leaves first.
"""

from typing import Any, NamedTuple

import numpy as np

from ...network.model import Headloss, LinkKind, Network, NodeKind, Status
from ...network.outflows import outflow_terms
from ...network.topology.graph import connected_to_source
from ...runtime.arrays import Bools, Floats, Ints
from ..interface import LEAST_RAMP, PressureDriven
from .constants import HEAD_TOLERANCE
from .curves import PUMP_FIELDS, SEGMENT, Unsupported, pump_law, segments
from .pattern import Pattern, elimination, entries_of

FORMULAS = (Headloss.HAZEN_WILLIAMS, Headloss.DARCY_WEISBACH, Headloss.CHEZY_MANNING)


def record_type(indices: str, numbers: str = "", more: Any = ()) -> Any:
    """Indices are unsigned, or numba would test each one for counting from the end."""
    fields = [(name, "u4") for name in indices.split()] + [(name, "f8") for name in numbers.split()]
    return np.dtype([*fields, *more], align=True)


# `row` is the place in the network, and `entry` the link's place in the matrix.
LINK = record_type("row start end entry", "length minor_loss", [("kind", "u1"), ("one_way", "?")])
NODE = record_type("row", "elevation required empty_head full_head")
EMITTER = record_type("node", "coefficient exponent")  # a junction has one for each exponent
PUMP = record_type("link first_segment last_segment", more=PUMP_FIELDS)
VALVE = record_type("link first_segment last_segment")
NEIGHBOUR = record_type("node link")

Records = Any


class Layout(NamedTuple):
    nodes: Records
    emitters: Records
    links: Records
    pumps: Records
    valves: Records
    segments: Records
    checked: Ints  # links that may shut against the flow: check valves, and those at tanks
    first_neighbour: Ints
    neighbours: Records
    pattern: Pattern
    looped_junctions: int
    junctions: int
    looped_pipes: int
    looped_links: int
    formula: int  # in FORMULAS
    viscosity: float
    connected: bool  # every junction to a source, while no link is closed
    pressure_driven: bool
    regulated: bool  # by a PRV or PSV, which makes the matrix unsymmetric
    in_period: bool = False  # each solve goes on from the last time step's


def lay_out(network: Network, pressure_driven: PressureDriven | None) -> Layout:
    nodes, links = network.nodes, network.links
    at_tank = (nodes.kind[links.start] == NodeKind.TANK) | (nodes.kind[links.end] == NodeKind.TANK)
    own_rules = np.isin(links.kind, (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV))
    checked = (at_tank & ~own_rules) | (links.status == Status.CHECK_VALVE)
    outflows = outflow_terms(network)
    steady = nodes.is_junction & (sum(outflows.values()) == 0) & (pressure_driven is None)
    tips, branches = _branches(network, steady, links.is_pipe & ~checked)

    looped_link, looped = np.ones(len(links), bool), nodes.is_junction
    looped_link[branches] = looped[tips] = False
    inner = looped[links.start] & looped[links.end] & (links.start != links.end)
    number = np.cumsum(looped) - 1
    size = int(looped.sum())
    place, pattern = elimination(size, number[links.start[inner]], number[links.end[inner]])

    sources = np.flatnonzero(~nodes.is_junction)
    node_rows = np.concatenate([np.flatnonzero(looped)[np.argsort(place)], tips, sources])
    node_place = np.argsort(node_rows)
    pipes = np.flatnonzero(looped_link & links.is_pipe)
    low = np.minimum(node_place[links.start], node_place[links.end])
    pipes = pipes[np.argsort(low[pipes], kind="stable")]  # to walk through memory in order
    link_rows = np.concatenate([pipes, np.flatnonzero(~links.is_pipe), branches])
    link_records = _links(network, link_rows, node_place, pattern)
    pumps, valves, pieces = _devices(network, link_rows)
    return Layout(
        _nodes(network, node_rows, pressure_driven),
        _emitters(outflows, node_rows),
        link_records,
        pumps,
        valves,
        pieces,
        np.flatnonzero(checked[link_rows]).astype(np.uint32),
        *_neighbours(link_records, len(nodes)),
        pattern,
        looped_junctions=size,
        junctions=size + len(tips),
        looped_pipes=len(pipes),
        looped_links=len(links) - len(branches),
        formula=FORMULAS.index(network.headloss),
        viscosity=float(network.viscosity),
        connected=bool(connected_to_source(network, np.ones(len(links), bool)).all()),
        pressure_driven=pressure_driven is not None,
        regulated=bool(np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV)).any()),
    )


def _branches(network: Network, steady: Bools, plain: Bools) -> tuple[Ints, Ints]:
    """The junctions whose one supply pipe carries a flow known beforehand, and those pipes."""
    links = network.links
    ends = np.concatenate([links.start, links.end])
    degree = np.bincount(ends, minlength=len(steady))
    # The sum of a node's link numbers names its last link once the others are taken away.
    numbers = np.bincount(ends, np.tile(np.arange(len(links)), 2), len(steady)).astype(np.int64)
    leaves = np.flatnonzero(steady & (degree == 1)).tolist()
    left, last, both_ends = degree.tolist(), numbers.tolist(), (links.start + links.end).tolist()
    tips, branches = [], []
    for leaf in leaves:
        link = last[leaf]
        if left[leaf] != 1 or not plain[link]:
            continue
        tips.append(leaf)
        branches.append(link)
        parent = both_ends[link] - leaf
        left[parent] -= 1
        last[parent] -= link
        if left[parent] == 1 and steady[parent]:
            leaves.append(parent)
    return np.array(tips, np.int64), np.array(branches, np.int64)


def _nodes(network: Network, rows: Ints, pressure_driven: PressureDriven | None) -> Records:
    nodes = network.nodes
    records = np.zeros(len(rows), NODE)
    records["row"] = rows
    records["elevation"] = nodes.elevation[rows]
    if pressure_driven is not None:
        required = np.broadcast_to(pressure_driven.required, len(rows))
        records["required"] = np.fmax(required[rows], LEAST_RAMP)
    records["empty_head"], records["full_head"] = -np.inf, np.inf
    for place in np.flatnonzero(nodes.kind[rows] == NodeKind.TANK):
        tank, floor = nodes.tank[rows[place]], nodes.elevation[rows[place]]
        if tank is not None and tank.diameter > 0:  # EPANET takes one with no area for a reservoir
            records["empty_head"][place] = floor + tank.min_level + HEAD_TOLERANCE
            if not tank.overflow:
                records["full_head"][place] = floor + tank.max_level - HEAD_TOLERANCE
    return records


def _emitters(outflows: dict[float, Floats], rows: Ints) -> Records:
    records = [
        (place, coefficient, exponent)
        for exponent, coefficients in outflows.items()
        for place, coefficient in enumerate(coefficients[rows].tolist())
        if coefficient > 0
    ]
    return np.array(records, EMITTER)


def _links(network: Network, rows: Ints, node_place: Ints, pattern: Pattern) -> Records:
    links = network.links
    start, end = node_place[links.start[rows]], node_place[links.end[rows]]
    low, high = np.minimum(start, end), np.maximum(start, end)
    size, entries = len(pattern.first) - 1, len(pattern.row)
    # After the entries come each junction's conductance to the sources, and one that nothing reads.
    entry = np.where(high < size, entries_of(pattern, low, high), entries + np.minimum(low, size))
    records = np.zeros(len(rows), LINK)
    records["row"], records["start"], records["end"] = rows, start, end
    records["entry"] = np.where(low == high, entries + size, entry)
    records["length"] = np.where(links.is_pipe, links.length, 0.0)[rows]
    records["minor_loss"] = links.minor_loss[rows]
    records["kind"] = links.kind[rows]
    records["one_way"] = ((links.status == Status.CHECK_VALVE) | (links.kind == LinkKind.PUMP))[
        rows
    ]
    return records


def _devices(network: Network, rows: Ints) -> tuple[Records, Records, Records]:
    links, junction = network.links, network.nodes.is_junction
    pumps, valves = [], []
    pieces: list[tuple[float, float, float]] = []
    for place in np.flatnonzero(~links.is_pipe[rows]).tolist():
        row, first = rows[place], len(pieces)
        kind = int(links.kind[row])
        if kind == LinkKind.PUMP:
            law = pump_law(links.pump[row])
            if law is None:
                raise Unsupported(row)
            pieces += segments(law[1])
            pumps.append((place, first, len(pieces), *law[0]))
            continue
        if kind == LinkKind.GPV:
            pieces += segments(links.loss_curve[row] or ())
        if (
            links.start[row] == links.end[row]
            or (kind == LinkKind.GPV and len(pieces) == first)
            or (kind == LinkKind.PRV and not junction[links.end[row]])
            or (kind == LinkKind.PSV and not junction[links.start[row]])
        ):
            raise Unsupported(row)
        valves.append((place, first, len(pieces)))
    return np.array(pumps, PUMP), np.array(valves, VALVE), np.array(pieces, SEGMENT)


def _neighbours(links: Records, size: int) -> tuple[Ints, Records]:
    near = np.concatenate([links["start"], links["end"]])
    order = np.argsort(near, kind="stable")
    records = np.zeros(len(near), NEIGHBOUR)
    records["node"] = np.concatenate([links["end"], links["start"]])[order]
    records["link"] = np.tile(np.arange(len(links)), 2)[order]
    return np.searchsorted(near[order], np.arange(size + 1)).astype(np.uint32), records
