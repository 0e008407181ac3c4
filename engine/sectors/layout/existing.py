"""The meters and isolation valves that a network has today."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...analysis.locate import Locator, row_names
from ...failures.isolation import AT_NODE, PIPE_ALIASES, place_isolation_valves
from ...failures.valve_states import valve_states
from ...network.features import LINK_ROLES, MappedNetwork, role_rows
from ...network.io.tabulate import link_lines
from ...network.results.layout import ACTION, LINK, METERED
from ...runtime.arrays import Bools, Ints
from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...tables.columns import find_column, numbers, texts
from ...tables.table import Table


@dataclass(frozen=True, eq=False)
class Existing:
    """For each link."""

    meter: Bools
    valve: Bools  # it has an isolation valve that works
    shut: Bools  # by such a valve, or by a design's devices
    designed: bool = False  # the meters are a design's, which lists every one of its boundaries


def read_existing(
    mapped: MappedNetwork,
    meters: Table | None,
    valves: Table | None,
    reach: float,
    feedback: Feedback,
) -> Existing:
    """With no layer of meters, the links' own field marks them."""
    meter, valve, shut = np.zeros((3, len(mapped.network.links)), bool)
    designed = False
    if meters is None:
        for role in LINK_ROLES:
            table, rows = mapped.tables.get(role), role_rows(mapped.network)[role]
            if table is not None and METERED.name in table.columns:
                marked = np.append(numbers(table, METERED.name) > 0, False)
                meter[rows], designed = marked[mapped.network.links.feature[rows]], True
    else:
        link = _links_under(Locator(mapped), meters, reach, feedback)
        designed = ACTION.name in meters.columns and LINK.name in meters.columns
        closes = np.array(texts(meters, ACTION.name) if designed else [""] * len(meters)) == "close"
        meter[link[(link >= 0) & ~closes]] = shut[link[(link >= 0) & closes]] = True
    if valves is not None and len(valves):
        link, _, findings = place_isolation_valves(Locator(mapped), valves, reach)
        feedback.report(findings)
        closed, stuck = valve_states(valves, "", feedback)
        valve[link[(link >= 0) & ~stuck]] = shut[link[(link >= 0) & closed]] = True
    return Existing(meter, valve, shut, designed)


def _links_under(locator: Locator, table: Table, reach: float, feedback: Feedback) -> Ints:
    """The link that each row names, or else the nearest; -1 where that is in doubt."""
    network, points = locator.mapped.network, locator.points_of(table)
    links = network.links
    lines = locator.in_metres(link_lines(network, np.arange(len(links))), network.crs)
    tree, found = shapely.STRtree(lines), np.full(len(table), -1)
    column = find_column(table, (LINK.name, *PIPE_ALIASES))
    for row, name in enumerate(texts(table, column) if column else [""] * len(table)):
        near = np.array(locator.ids.link(name) if name else [], np.int64)
        if len(near) > 1 and points[row] is None and name in links.index:
            near = np.array([links.index[name]])
        if len(near) == 1:
            found[row] = near[0]
            continue
        if not len(near):
            near = np.sort(tree.query(shapely.buffer(points[row], reach), "intersects"))
        distance = np.nan_to_num(shapely.distance(lines[near], points[row]))
        if len(near) and np.count_nonzero(distance < distance.min() + AT_NODE / 10) <= 2:
            found[row] = near[distance.argmin()]
    if lost := tuple(np.array(row_names(table), object)[found < 0]):
        message = tr(
            "{names:Meter|Meters} {names} {names:is|are} left out: no link is within {reach:g} m, "
            "or several are equally near.",
            names=listed(lost),
            reach=reach,
        )
        remedy = tr("Move each meter onto its pipe, or name the pipe in a field link_id.")
        if len(lost) == len(table):
            message = tr("None of the meters in {table} is on a link.", table=table.name)
            raise QaudalError(Finding("no_meters", message, remedy))
        finding = Finding("meter_off_pipe", message, remedy, Severity.WARNING, table.name, lost)
        feedback.report([finding])
    return found
