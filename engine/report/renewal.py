"""The report of a replacement plan."""

from collections.abc import Sequence

import numpy as np

from ..analysis.locate import link_names
from ..network.ids import Ids
from ..network.model import Network
from ..network.topology.segments import grouped
from ..renewal.programme import Programme
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding
from ..runtime.i18n import tr
from ..tables.si import from_si
from . import network_parts as parts
from .content import (
    BLUE,
    GREY,
    ORANGE,
    SKY,
    Chart,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Series,
    Sheet,
)
from .text import number

# The first year, colour and width of each class on a map, here and in QGIS.
CLASSES = (
    (0, "#67001f", 4.5),
    (1, "#e31a1c", 3.6),
    (2, "#fd8d3c", 2.8),
    (5, "#fec44f", 2.2),
    (10, SKY, 1.5),
)


def year_classes(year: int, horizon: int) -> list[tuple[str, int, int, str, float]]:
    """The label, first year, last year, colour and width of each class within the schedule."""
    classes, ends = [], [*(each[0] for each in CLASSES[1:]), horizon]
    for (start, colour, width), end in zip(CLASSES, ends, strict=True):
        first, last = year + start, year + min(end, horizon) - 1
        if first <= last:
            label = f"{first} – {last}" if first < last else str(first)
            classes.append((label, first, last, colour, width))
    return classes


def schedule_report(
    network: Network,
    year: int,
    horizon: int,
    wait: Floats,
    cost: Floats,
    findings: Sequence[Finding],
    assumptions: Sequence[tuple[str, str]],
) -> Report:
    """With no budget. The arrays are by link."""
    years = Sheet(
        tr("Replacements by year"), _years(year, horizon, wait, network.links.length, cost)
    )
    verdict = tr(
        "With no budget, each pipe is replaced in its cheapest year. Those due in {year} "
        "cost {cost}.",
        year=year,
        cost=number(cost[wait == 0].sum()),
    )
    sections = [
        Section(tr("Map"), [_map(network, year, horizon, wait)]),
        Section(tr("Years"), [years]),
    ]
    return Report(
        tr("Replacement plan"), verdict, None, (), findings, sections, assumptions, [years]
    )


def budget_report(
    programme: Programme,
    year: int,
    wait: Floats,
    oldest: Floats | None,
    findings: Sequence[Finding],
    assumptions: Sequence[tuple[str, str]],
) -> Report:
    """The years that each street waits: in the plan, and with the oldest first if ages differ."""
    horizon, risks = programme.horizon, programme.risks
    plans = [(tr("This plan"), wait, programme.gain(0) / programme.cost.clip(1e-9), BLUE)]
    if oldest is not None:
        plans.append((tr("Oldest first"), oldest, programme.age, ORANGE))
    by_money = [_against_money(programme, *plan) for plan in plans]
    calendar = np.arange(1, horizon + 1)
    by_year = [
        Series(label, calendar, risks.by_year(programme.of_links(waits), horizon), "line", colour)
        for label, waits, _, colour in (*plans, (tr("No replacement"), wait * np.nan, None, GREY))
    ]
    columns = _years(year, horizon, wait, programme.length, programme.cost)
    columns += [Column(tr("Risk: {plan}", plan=line.label), line.y, 0) for line in by_year]
    years = Sheet(tr("Replacements by year"), columns)
    streets = _streets(programme, year, wait, _in_order(wait, plans[0][2]))
    axis = tr("Risk (cost a year)")
    charts = [
        Chart(tr("Risk against money, at today's break rates"), tr("Money spent"), axis, by_money),
        Chart(tr("Risk as the pipes age"), tr("Year of the plan"), axis, by_year),
    ]
    figures = [
        (tr("Budget a year"), number(programme.budget)),
        (tr("Risk today"), number(float(np.nansum(risks.old(0))))),
        *(
            (
                tr("Risk in {year}: {plan}", year=year + horizon - 1, plan=line.label),
                number(line.y[-1]),
            )
            for line in by_year[:-1]
        ),
    ]
    meaning = tr(
        "Risk is the breaks expected in a year, times what each costs in repair and in water not "
        "served. Each year takes the whole streets that remove most risk within its budget. "
        "Prices are today's, and money left over is not carried forward."
    )
    drawing = _map(programme.network, year, horizon, programme.of_links(wait))
    return Report(
        tr("Replacement plan"),
        first_year(programme, year, wait),
        None,
        figures,
        findings,
        [
            Section(tr("Map"), [drawing]),
            Section(tr("Risk"), [meaning, *charts]),
            Section(tr("Schedule"), [streets, years]),
        ],
        assumptions,
        [streets, years],
    )


def first_year(programme: Programme, year: int, wait: Floats) -> str:
    now, risk = wait == 0, float(np.nansum(programme.risks.old(0)))
    return tr(
        "In {year} the plan replaces {count} {count:street|streets} ({km} km) for {cost}. The risk "
        "falls from {before} to {after} a year.",
        year=year,
        count=int(now.sum()),
        km=number(from_si(programme.length[now].sum(), "km"), 2),
        cost=number(programme.cost[now].sum()),
        before=number(risk),
        after=number(risk - programme.gain(0)[now].sum()),
    )


def _in_order(wait: Floats, priority: Floats) -> Ints:
    return np.lexsort((-priority, wait))[: np.isfinite(wait).sum()]


def _against_money(
    programme: Programme, label: str, wait: Floats, priority: Floats, colour: str
) -> Series:
    order = _in_order(wait, priority)
    spent, gained = (np.append(0, v[order].cumsum()) for v in (programme.cost, programme.gain(0)))
    return Series(label, spent, np.nansum(programme.risks.old(0)) - gained, "line", colour)


def _years(year: int, horizon: int, wait: Floats, length: Floats, cost: Floats) -> list[Column]:
    return [
        Column(tr("Year"), [str(year + t) for t in range(horizon)]),
        Column(tr("Length (m)"), [length[wait == t].sum() for t in range(horizon)], 0, summed=True),
        Column(tr("Cost"), [cost[wait == t].sum() for t in range(horizon)], 0, summed=True),
    ]


def _streets(programme: Programme, year: int, wait: Floats, order: Ints) -> Sheet:
    ids, links = Ids(programme.network), grouped(programme.street + 1, len(wait) + 1)[1:]
    gains = {t: programme.gain(t) for t in set(wait[order].astype(int).tolist())}
    gain = np.array([gains[int(wait[street])][street] for street in order])
    names = [programme.names[links[street][0]] or None for street in order]
    columns = [
        Column(tr("Year"), [str(year + int(t)) for t in wait[order]]),
        Column(tr("Work number"), [str(street + 1) for street in order]),
        *([Column(tr("Street"), names)] if any(names) else []),
        Column(tr("Pipes"), [", ".join(link_names(ids, links[street])) for street in order]),
        Column(tr("Length (m)"), programme.length[order], 0),
        Column(tr("Cost"), programme.cost[order], 0),
        Column(tr("Risk removed a year"), gain, 0),
        Column(tr("Years to pay back"), programme.cost[order] / gain, 1),
    ]
    return Sheet(tr("Streets to replace"), columns)


def _map(network: Network, year: int, horizon: int, wait: Floats) -> Map:
    layers = [
        Layer(tr("Not in the schedule"), network.links.is_pipe & ~(wait < horizon), "line", GREY, 1)
    ]
    for label, first, last, colour, width in reversed(year_classes(year, horizon)):
        shown = (year + wait >= first) & (year + wait <= last)
        layers.append(Layer(label, shown, "line", colour, width))
    return Map(tr("Replacement years"), network, [*layers, *parts.facility_layers(network)])
