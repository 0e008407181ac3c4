"""A design's bill of quantities, and its pipes and junctions one by one."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..analysis.limits import velocity
from ..hydraulics.interface import Solution
from ..runtime.arrays import Floats
from ..runtime.i18n import tr
from ..sizing.job import Sizing
from ..sizing.problem.works import ACTION_LABELS, Action, works
from ..tables.si import from_si
from .content import Column, Sheet


def bill_of_quantities(sizing: Sizing) -> Sheet:
    """A line for each kind of work and size; its total is the cost of the design."""
    links, catalogue = sizing.network.links, sizing.problem.catalogue
    done = works(sizing.problem, sizing.design)
    pipes_of = defaultdict(list)
    for pipe in np.flatnonzero(links.is_pipe & ((done.size >= 0) | (done.cost != 0))):
        size = done.size[pipe]
        bore = catalogue.diameter[size] if size >= 0 else links.diameter[pipe]
        label = catalogue.label[size] if size >= 0 else f"{from_si(bore, 'mm'):.4g}"
        action = Action.DUPLICATE if pipe in sizing.problem.added else Action(done.action[pipe])
        pipes_of[action, bore, label].append(pipe)

    lines: list[tuple[str, str, float, float, float, float, float]] = []
    for (action, bore, label), pipes in sorted(pipes_of.items()):
        length, cost = links.length[pipes].sum(), done.cost[pipes].sum()
        work = tr(ACTION_LABELS[action])
        lines.append((work, label, from_si(bore, "mm"), len(pipes), length, cost / length, cost))
    rest = sizing.cost - sum(line[-1] for line in lines)
    if abs(rest) > 1e-9 * sizing.cost:
        lines.append((tr("Pumps, tanks and valves"), "", np.nan, np.nan, np.nan, np.nan, rest))
    by_column: list[Any] = list(zip(*lines, strict=True)) or [()] * 7
    work, label, bore, count, length, price, cost = by_column
    columns = [
        Column(tr("Work"), work),
        Column(tr("Size"), label),
        Column(tr("Bore (mm)"), bore, 1),
        Column(tr("Pipes"), count, 0, summed=True),
        Column(tr("Length (m)"), length, 1, summed=True),
        Column(tr("Price per metre"), price, 2),
        Column(tr("Cost"), cost, 2, summed=True),
    ]
    return Sheet(tr("Quantities"), columns, most_rows=len(lines))


def speeds(sizing: Sizing, solution: Solution) -> Floats:
    """In normal service. NaN in whatever is not an open pipe."""
    check = sizing.checks[0]
    speed = velocity(check.case.network, check.variation, solution)[0]
    return np.where(check.case.network.links.is_pipe, speed, np.nan)


def pipes_sheet(sizing: Sizing) -> Sheet:
    nodes, links, check = sizing.network.nodes, sizing.network.links, sizing.checks[0]
    done, labels = works(sizing.problem, sizing.design), sizing.problem.catalogue.label
    laid = done.action != Action.OMIT
    added = np.isin(np.arange(len(links)), list(sizing.problem.added))
    rows = np.flatnonzero(links.is_pipe & (~added | (done.action == Action.BUILD)))
    start, end = links.start[rows], links.end[rows]
    return Sheet(
        tr("Pipes"),
        [
            Column(tr("Pipe"), links.names(rows)),
            Column(tr("From"), nodes.names(start)),
            Column(tr("To"), nodes.names(end)),
            Column(tr("Work"), [tr(ACTION_LABELS[action]) for action in done.action[rows]]),
            Column(tr("Size"), [labels[size] if size >= 0 else "" for size in done.size[rows]]),
            Column(tr("Bore (mm)"), np.where(laid, from_si(links.diameter, "mm"), np.nan)[rows], 1),
            Column(tr("Length (m)"), links.length[rows], 1, summed=True),
            Column(tr("Cost"), done.cost[rows], 2, summed=True),
            Column(tr("Flow (L/s)"), from_si(check.flow[rows], "L/s"), 2),
            Column(tr("Velocity (m/s)"), speeds(sizing, check.solution)[rows], 2),
            Column(tr("Head loss (m)"), np.abs(check.head[start] - check.head[end]), 3),
        ],
    )


def junctions_sheet(sizing: Sizing) -> Sheet:
    nodes, limits, head = sizing.network.nodes, sizing.problem.limits, sizing.checks[0].head
    rows, pressure = nodes.is_junction, head - nodes.elevation
    return Sheet(
        tr("Junctions"),
        [
            Column(tr("Junction"), nodes.names(rows)),
            Column(tr("Elevation (m)"), nodes.elevation[rows], 2),
            Column(tr("Demand (L/s)"), from_si(nodes.demand[rows], "L/s"), 3, summed=True),
            Column(tr("Head (m)"), head[rows], 2),
            Column(tr("Pressure (m)"), pressure[rows], 2),
            Column(tr("Minimum (m)"), limits.min_pressure[rows], 2),
            Column(tr("Maximum (m)"), limits.max_pressure[rows], 2),
            Column(tr("Deficit (m)"), limits.deficit(pressure)[rows], 2),
        ],
    )
