"""What every job's report says about a period: its tanks, its pumps and its assumptions."""

from collections.abc import Iterator

import numpy as np

from ..analysis.period import fed_tanks, tank_rows
from ..hydraulics.period import Periods
from ..network.clock import clock_start, clock_time
from ..network.model import LinkKind, Network
from ..runtime.arrays import Floats, Ints
from ..runtime.i18n import tr
from ..tables.si import from_si
from .content import BLUE, GREEN, ORANGE, Block, Chart, Column, Section, Series, Sheet
from .network_parts import network_assumptions

COLOURS = (BLUE, ORANGE, GREEN)  # a week of more lines than these cannot be read
MOST_CHARTED = 4 * len(COLOURS)


def tanks_and_pumps(network: Network, period: Periods, before: Periods | None = None) -> Section:
    """From one run. `before` is that of the network as given, with the same tanks and pumps.

    Pumps are charted through time if the run kept a series, and by their energy if not.
    """
    blocks = [*_tanks(network, period, before), *_pumps(network, period, before)]
    return Section(tr("Tanks and pumps"), blocks)


def levels_sheet(network: Network, period: Periods) -> Sheet:
    """For the workbook."""
    level = period.level[0]
    names = network.nodes.names(tank_rows(network))
    columns = [
        Column(tr("Time"), times(network, np.arange(len(level)))),
        *(Column(f"{name} (m)", level[:, tank], 2) for tank, name in enumerate(names)),
    ]
    return Sheet(tr("Tank levels"), columns)


def period_assumptions(network: Network, hours: float | None) -> list[tuple[str, str]]:
    """`network_assumptions`, for a job that answers for these hours, or for None: one instant."""
    found = network_assumptions(network)
    if hours is None:
        return found
    model = tr(
        "{hours:g} hours from {when}, with patterns, tanks and controls at work. Pressure is head "
        "less elevation.",
        hours=hours,
        when=clock_time(network, 0),
    )
    return [(label, model if label == tr("Model") else text) for label, text in found]


def a_day(period: Periods, total: Floats) -> Floats:
    """The daily mean of a run's energy or cost."""
    return total[0] * 24 / (period.reached[0] or np.nan)


def times(network: Network, hours: Floats | Ints) -> list[str | None]:
    return [None if np.isnan(hour) else clock_time(network, hour) for hour in hours]


def _tanks(network: Network, period: Periods, before: Periods | None) -> Iterator[Block]:
    rows, level = tank_rows(network), period.level[0]
    if not len(rows):
        return
    names, tanks, fed = (
        network.nodes.names(rows),
        network.nodes.tank[rows],
        fed_tanks(network)[rows],
    )
    floor, top = np.array([(tank.min_level, tank.max_level) for tank in tanks]).T
    lowest = period.lowest[0, rows]
    emptiest = np.argsort((lowest - floor) / np.fmax(top - floor, 1e-3), kind="stable")
    hours = _clock_hours(network, np.arange(len(level)))
    for group in _groups(emptiest[fed[emptiest]]):
        series = []
        for tank, colour in zip(group, COLOURS, strict=False):
            series.append(Series(names[tank], hours, level[:, tank], "line", colour))
            if before is not None:
                series.append(Series("", hours, before.level[0, :, tank], "limit", colour))
        title = tr("Tank levels") if before is None else tr("Tank levels (dashed: as given)")
        title += f": {names[group[0]]}" if len(group) == 1 else ""
        yield Chart(title, "", tr("Level (m)"), series, by_clock=True)
    if fed.sum() > MOST_CHARTED:
        yield tr("The charts show the {most} tanks that come nearest to empty.", most=MOST_CHARTED)
    if not fed.all():
        yield tr("A tank that nothing fills is taken as a source that stays at its level.")
    columns = [
        Column(tr("Tank"), [names[tank] for tank in emptiest]),
        Column(tr("Empty at (m)"), floor[emptiest], 2),
        Column(tr("Full at (m)"), top[emptiest], 2),
        Column(tr("Start (m)"), level[0, emptiest], 2),
        Column(tr("Lowest (m)"), lowest[emptiest], 2),
        Column(tr("Highest (m)"), period.highest[0, rows][emptiest], 2),
        Column(tr("End (m)"), level[-1, emptiest], 2),
        Column(tr("First empty"), times(network, period.first_empty_hour[0, emptiest])),
    ]
    yield Sheet(tr("Tanks"), columns)


def _pumps(network: Network, period: Periods, before: Periods | None) -> Iterator[Block]:
    rows = np.flatnonzero(network.links.kind == LinkKind.PUMP)
    if not len(rows):
        return
    energy = a_day(period, period.energy)
    order = np.argsort(-energy, kind="stable")
    names, working = np.array(network.links.names(rows), object), order[energy[order] > 0]
    if period.series:
        states = period.series[0]
        hours, power = _clock_hours(network, states.hour), from_si(states.power, "kW")
        for group in _groups(working):
            series = [
                Series(names[pump], hours, power[:, pump], "steps", colour)
                for pump, colour in zip(group, COLOURS, strict=False)
            ]
            title = tr("Power drawn by the pumps")
            title += f": {names[group[0]]}" if len(group) == 1 else ""
            yield Chart(title, "", "kW", series, by_clock=True)
    elif len(most := working[:MOST_CHARTED]):
        ranking = Series("", names[most], energy[most], "ranking")
        yield Chart(tr("Energy drawn by the pumps"), tr("kWh a day"), "", [ranking])
    columns = [
        Column(tr("Pump"), names[order]),
        Column(tr("Greatest flow (L/s)"), from_si(period.peak_flow[0, rows], "L/s")[order], 1),
        Column(tr("kWh a day"), energy[order], 1, summed=True),
    ]
    if before is not None:
        given = a_day(before, before.energy)
        columns.append(Column(tr("kWh a day, as given"), given[order], 1, summed=True))
    if period.cost.any():
        cost = a_day(period, period.cost)
        columns.append(Column(tr("Cost a day"), cost[order], 2, summed=True))
    yield Sheet(tr("Pumps"), columns)


def _groups(ranked: Ints) -> list[Ints]:
    shown = ranked[:MOST_CHARTED]
    return np.array_split(shown, -(-len(shown) // len(COLOURS))) if len(shown) else []


def _clock_hours(network: Network, hours: Floats | Ints) -> Floats:
    return hours + from_si(float(clock_start(network)), "h")
