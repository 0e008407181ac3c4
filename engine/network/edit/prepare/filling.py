"""Values that the layers lack, taken from connected pipes, and a record of each."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....tables.si import from_si
from ...checks.faults import of_preparing as faults
from ...checks.problems import ProblemLog
from ...checks.solvable import flag_links, flag_nodes
from ...features import Role
from ...fields import DIAMETER
from ...io.layers.drawing import Drawing
from ...io.layers.finishing import interpolated
from ...io.layers.snapping import labels
from ...model import LinkKind, Network, NodeKind
from ...topology.graph import supplied
from .layout import Layout

STRAIGHT = np.cos(np.radians(35))  # a run goes on through a tee if it turns less than this


class Origin(Enum):
    """Where a filled value comes from. The values are written in the field `filled`."""

    RUN = "run"
    NEIGHBOUR = "neighbour"  # the run has no value, or several
    DEM = "dem"
    INTERPOLATED = "interpolated"
    MATERIAL = "material"
    ASSUMED = "assumed"


@dataclass(frozen=True, eq=False)
class Filled:
    role: Role
    field: str
    origin: Origin
    rows: Bools  # over the network's links or nodes
    values: Any  # likewise, in the field's unit


@dataclass(frozen=True, eq=False)
class Donors:
    link: Ints  # for each link, the one that gives it its value, or -1
    sure: Bools  # the donor is in the same run, and no other pipe of that run disagrees

    def only(self, rows: Bools) -> "Donors":
        return Donors(np.where(rows, self.link, -1), self.sure)

    def record(self, network: Network, field: str, values: Any, log: ProblemLog) -> list[Filled]:
        sure, doubtful = (self.link >= 0) & self.sure, (self.link >= 0) & ~self.sure
        flag_links(log, faults.FILLED_FROM_RUN, network, sure, field=field)
        flag_links(log, faults.FILLED_IN_DOUBT, network, doubtful, field=field)
        return [
            Filled(Role.PIPES, field, Origin.RUN, sure, values),
            Filled(Role.PIPES, field, Origin.NEIGHBOUR, doubtful, values),
        ]


class Runs:
    """Pipes that continue each other: round a bend, through a valve, or straight through a tee."""

    def __init__(self, layout: Layout) -> None:
        links = layout.network.links
        inline = links.kind == LinkKind.TCV
        node = labels(len(layout.degree), layout.ends[inline])[layout.ends].ravel()
        tips = np.flatnonzero(np.repeat(links.is_pipe, 2))
        tips = tips[np.argsort(node[tips], kind="stable")]
        pairs = [np.empty((0, 2), int)]
        degree = np.bincount(node[np.repeat(~inline, 2)], minlength=len(layout.degree))
        for step in range(1, degree.max(initial=0)):
            pair = np.column_stack([tips[:-step], tips[step:]])
            pairs.append(pair[node[pair[:, 0]] == node[pair[:, 1]]])
        pair = np.vstack(pairs)
        straightness = -layout.headings().reshape(-1, 2)[pair].prod(axis=1).sum(axis=1)
        best = np.full(len(node), -np.inf)
        np.maximum.at(best, pair.ravel(), straightness.repeat(2))
        through = (straightness >= STRAIGHT) & (straightness[:, None] == best[pair]).all(axis=1)
        # The parts of one feature stay alike, however it turns.
        pipes = np.flatnonzero(links.is_pipe)
        pipes = pipes[np.argsort(links.feature[pipes], kind="stable")]
        parts = np.column_stack([pipes[:-1], pipes[1:]])[np.diff(links.feature[pipes]) == 0]
        self._touching = np.vstack([pair // 2, parts])
        self._in_run = np.vstack([pair[through | (degree[node[pair[:, 0]]] == 2)] // 2, parts])

    def donors(self, values: Floats, wanted: Bools) -> Donors:
        """Each stretch of wanted pipes takes the least value at its ends, which errs on the safe
        side. A run that has no value at all takes the least of the pipes that it touches."""
        known = ~np.isnan(values) & ~wanted
        stretch = labels(len(values), self._in_run[wanted[self._in_run].all(axis=1)])
        source = np.where(known, np.arange(len(values)), -1)
        source, sure = _least(self._in_run, stretch, source, values, wanted)
        while (left := wanted & (source < 0)).any():
            source = _least(self._touching, stretch, source, values, left)[0]
            if (source[left] < 0).all():
                break
        return Donors(np.where(wanted, source, -1), sure)


def tell_missing(network: Network, drawing: Drawing) -> None:
    """Name the diameters and elevations that are still blank."""
    nodes, links, problem_log = network.nodes, network.links, drawing.problem_log
    flag_links(
        problem_log, faults.DIAMETERS_MISSING, network, links.is_pipe & np.isnan(links.diameter)
    )
    blank = nodes.is_junction & np.isnan(nodes.elevation)
    if drawing.options.terrain is not None:  # the builder has named those that the DEM lacks
        return
    if not drawing.layers[Role.JUNCTIONS].column("elev_m"):
        flag_nodes(problem_log, faults.NO_DEM, network, blank)
    else:
        # Those that Qaudal made get theirs from the user's.
        own = blank & (nodes.feature >= 0)
        flag_nodes(
            problem_log,
            faults.NO_ELEVATION,
            network,
            own if own.any() or problem_log.has(faults.NO_ELEVATION) else blank & supplied(network),
        )


def with_diameters(
    network: Network, runs: Runs, problem_log: ProblemLog
) -> tuple[Network, list[Filled]]:
    links = network.links
    diameter = np.where(links.is_pipe, links.diameter, np.nan)
    donors = runs.donors(diameter, links.is_pipe & np.isnan(diameter))
    diameter = np.where(donors.link >= 0, diameter[donors.link], links.diameter)
    filled = donors.record(network, DIAMETER.name, from_si(diameter, "mm"), problem_log)
    return network.with_links(diameter=diameter), filled


def with_all_elevations(
    network: Network, given: Bools, drawing: Drawing, fill: bool
) -> tuple[Network, list[Filled]]:
    """The builder has used the DEM, and has placed the junctions that it made between others."""
    nodes, problem_log, terrain = network.nodes, drawing.problem_log, drawing.options.terrain
    elevation = nodes.elevation.copy()
    blank = nodes.is_junction & np.isnan(elevation)
    if fill and blank.any():
        ground = np.where(nodes.kind == NodeKind.RESERVOIR, np.nan, elevation)
        elevation[blank] = interpolated(network, ground)[blank]
        flag_nodes(problem_log, faults.ELEVATIONS_FILLED, network, blank & ~np.isnan(elevation))
        blank &= np.isnan(elevation)
    found = nodes.is_junction & ~given & ~blank
    sampled = found.copy() if terrain else np.zeros(len(found), bool)
    if terrain is not None and found.any():
        sampled[found] = np.isclose(terrain(nodes.xy[found], network.crs), elevation[found])
    origins = {Origin.DEM: sampled, Origin.INTERPOLATED: found & ~sampled, Origin.ASSUMED: blank}
    filled = [
        Filled(Role.JUNCTIONS, "elev_m", *each, np.nan_to_num(elevation))
        for each in origins.items()
    ]
    return network.with_nodes(elevation=elevation), filled


def _least(
    pairs: Ints, stretch: Ints, source: Ints, values: Floats, wanted: Bools
) -> tuple[Ints, Bools]:
    """`source` with a donor for each wanted stretch beside one, and whether its donors agree."""
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    taker, giver = pairs[wanted[pairs[:, 0]] & (source[pairs[:, 1]] >= 0)].T
    order = np.argsort(-values[source[giver]], kind="stable")
    group, offered = stretch[taker[order]], source[giver[order]]
    chosen, highest = np.full(len(values), -1), np.full(len(values), -np.inf)
    chosen[group] = offered  # the last assignment wins: the least value
    np.maximum.at(highest, group, values[offered])
    taken = wanted & (chosen[stretch] >= 0)
    agreed = taken & np.isclose(values[chosen[stretch]], highest[stretch], rtol=1e-9, atol=0)
    return np.where(taken, chosen[stretch], source), agreed
