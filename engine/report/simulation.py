"""The report of Simulate network."""

from collections.abc import Sequence

import numpy as np

from ..analysis.limits import LOW_PRESSURE
from ..analysis.period import tank_rows
from ..analysis.verify import Check, Verdict
from ..network.clock import clock_time
from ..runtime.errors import Finding
from ..runtime.i18n import tr
from . import network_parts as parts
from .content import BLACK, BLUE, GREY, RED, SKY, Block, Column, Layer, Map, Report, Section, Sheet
from .period import a_day, levels_sheet, period_assumptions, tanks_and_pumps, times
from .text import number

MOST_ROWS = 15


def simulation_report(check: Check, findings: Sequence[Finding]) -> Report:
    """Of the check's period, or of its instant if it has none."""
    network, period, limits = check.case.network, check.period, check.case.limits
    sections, sheets = [_pressures(check)], []
    if period is not None:
        sections.append(tanks_and_pumps(network, period))
        sheets = [levels_sheet(network, period)] if len(tank_rows(network)) else []
    assumptions = [
        *period_assumptions(network, check.case.scenario.period),
        (tr(LOW_PRESSURE.label), parts.pressure_limit(limits.min_pressure)),
    ]
    title, passed = tr("Simulate network"), check.holds
    return Report(
        title, _verdict(check), passed, _figures(check), findings, sections, assumptions, sheets
    )


def _verdict(check: Check) -> str:
    network, hours = check.case.network, check.case.scenario.period
    if hours and check.holds:
        return tr("In EPANET, the network holds its limits for {hours:g} hours.", hours=hours)
    if hours and not check.balanced:
        return tr("EPANET could not balance every step of the period, so its results are doubtful.")
    if hours:
        return tr("In EPANET, the network does not hold for {hours:g} hours.", hours=hours)
    verdict = (
        tr("In EPANET, the network holds its limits at one instant.")
        if check.holds
        else tr("In EPANET, the network does not hold its limits at one instant.")
    )
    if network.operations and network.operations.patterns:
        when = clock_time(network, network.operations.hour or 0)
        verdict += " " + tr("That is {when}, with any tanks at their initial levels.", when=when)
    return verdict


def _figures(check: Check) -> list[tuple[str, str]]:
    period, bound = check.period, check.case.limits.binds(LOW_PRESSURE)
    figures = []
    if lowest := Verdict((check,)).lowest_pressure():
        figures.append((tr("Lowest pressure"), f"{number(lowest[0], 1)} m"))
    highest = check.pressure if period is None else period.highest[0]
    most = np.fmax.reduce(highest[bound], initial=-np.inf)
    figures.append((tr("Highest pressure"), f"{number(most, 1)} m"))
    if period is not None and period.age is not None:
        oldest = np.fmax.reduce(period.age[0, bound], initial=-np.inf)
        figures.append((tr("Oldest water"), f"{number(oldest)} h"))
    if period is not None and period.energy.size:
        figures.append((tr("kWh a day"), number(a_day(period, period.energy).sum())))
    return figures


def _pressures(check: Check) -> Section:
    network, period, limits = check.case.network, check.period, check.case.limits
    nodes, bound, size = network.nodes, limits.binds(LOW_PRESSURE), parts.dot_size(network) + 1
    cut = check.breaking("cut_off", "period_cut_off")
    layers = [
        Layer(tr("Pipe"), network.links.is_pipe, "line", GREY),
        *parts.pressure_layers(np.where(nodes.is_junction & ~cut, check.lowest, np.nan), size - 1),
        Layer(
            tr("Below minimum pressure"),
            check.breaking(LOW_PRESSURE.code, "period_low") & ~cut,
            "dot",
            RED,
            size,
        ),
        Layer(tr("Cut off"), cut, "ring", BLACK, size),
        *parts.facility_layers(network),
    ]
    rows = np.flatnonzero(nodes.is_junction)
    lowest = np.where(cut, np.fmin(check.lowest, 0), check.lowest)
    rows = rows[np.lexsort((lowest[rows], ~bound[rows]))]
    groups = [(tr("Lowest pressure"), lowest[bound], BLUE)]
    columns = [Column(tr("Junction"), [nodes.id[row] for row in rows])]
    if period is None:
        columns.append(Column(tr("Pressure (m)"), lowest[rows], 2))
    else:
        groups.append((tr("Highest pressure"), period.highest[0, bound], SKY))
        when = np.where(lowest == check.lowest, period.lowest_hour[0], period.cut_off_hour[0])
        columns += [
            Column(tr("Lowest (m)"), lowest[rows], 2),
            Column(tr("Lowest on"), times(network, when[rows])),
            Column(tr("Highest (m)"), period.highest[0, rows], 2),
            Column(tr("Highest on"), times(network, period.highest_hour[0, rows])),
        ]
    if period is not None and period.age is not None:
        columns.append(Column(tr("Water age (h)"), period.age[0, rows], 1))
    title = tr("Junctions that have a minimum pressure")
    shown = tr("Lowest pressure in the period") if period else tr("Pressure at each junction")
    blocks: list[Block] = [
        Map(shown, network, layers),
        parts.pressure_chart(title, groups, limits.min_pressure, limits.max_pressure),
        Sheet(tr("Junctions, lowest first"), columns, MOST_ROWS),
    ]
    return Section(tr("Pressures"), blocks)
