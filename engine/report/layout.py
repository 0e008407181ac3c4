"""The reports of Trace sectors and Design sectors."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..analysis.limits import LOW_PRESSURE
from ..network.model import Status
from ..network.results import ResultField, common, fields_of
from ..network.results import layout as fields
from ..network.results.sectors import FED_BY, PIPE_LENGTH, SECTOR
from ..runtime.arrays import Bools
from ..runtime.budget import Budget
from ..runtime.errors import Finding
from ..runtime.i18n import tr
from ..runtime.threads import map_threads
from ..sectors.layout.design import Design
from ..sectors.layout.price import measure
from ..sectors.layout.trace import OUTSIDE, Sectors
from ..tables.si import from_si
from ..tables.table import Table
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREY,
    RED,
    Chart,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Series,
    Sheet,
)
from .fire import fires_section
from .period import period_assumptions, tanks_and_pumps
from .text import number, yes_or_no

FOR_AGE = 15.0  # s that water age may take, even when the time is up
MOST_LISTED = 5  # sectors of one colour in the legend
DECIMALS = {PIPE_LENGTH: 0, common.DIAMETER: 0, fields.CUSTOMERS: 0}
ON_THE_PAGE = (
    *(SECTOR, fields.INLETS, fields.OUTLETS, FED_BY, fields.BASE_DEMAND, fields.CUSTOMERS),
    *(PIPE_LENGTH, common.LOWEST_PRESSURE, common.HIGHEST_PRESSURE),
)


def traced_report(
    sectors: Sectors,
    layers: Mapping[str, Table],
    crossing: Bools | None,
    hours: float | None,
    findings: Sequence[Finding],
) -> Report:
    """`crossing` is None where no polygons were given."""
    verdict, marks = tr("Sectors found: {count}.", count=len(sectors)), []
    sections = [Section(tr("Sectors"), [_sheet("", layers["sectors"], ON_THE_PAGE)])]
    if crossing is not None:
        title = tr("Open pipes that cross a boundary")
        verdict += f" {title}: {number(crossing.sum())}."
        marks = [Layer(title, crossing, "line", RED, 4.0, named=True)]
        if crossing.any():
            sections.append(Section(title, [_sheet("", layers["crossings"])]))
    return Report(
        tr("Trace sectors"),
        verdict,
        None if crossing is None else not crossing.any(),
        [(tr("Sectors"), number(len(sectors))), (tr("Meters"), number(sectors.meter.sum()))],
        findings,
        [Section(tr("Map"), [_map(sectors, marks)]), *sections],
        period_assumptions(sectors.network, hours),
        [_sheet(tr("Sectors"), layers["sectors"]), _sheet(tr("Crossings"), layers["crossings"])],
    )


def designed_report(
    design: Design,
    layers: Mapping[str, Table],
    findings: Sequence[Finding],
    budget: Budget,
    evaluations: int,
    seconds: float,
) -> Report:
    request, service, chosen = design.request, design.service, design.chosen
    network, check = design.sectors.network, design.confirmed.check
    devices = _devices(layers["devices"])
    sections = [
        Section(tr("Map"), [_map(design.sectors, [])]),
        Section(tr("Sectors"), [_sheet("", layers["sectors"], ON_THE_PAGE)]),
        _price(design, budget),
        _order(design),
        Section(tr("Meters and closures"), [Sheet("", devices)]),
    ]
    if len(design.options) > 1:
        sections.append(_trade_off(design))
    if check.period:
        sections.append(tanks_and_pumps(network, check.period, service.today.period))
    if service.fires and design.confirmed.fires:
        sections.append(fires_section(service.fires, design.confirmed.fires))
    return Report(
        tr("Design sectors"),
        tr("The sectors meet the request, and EPANET confirms that the service holds.")
        if design.feasible
        else tr("No layout was found that meets the request. This is the nearest."),
        design.feasible,
        [
            (tr("Sectors"), number(chosen.sectors)),
            (tr("Meters"), number(chosen.meters)),
            (tr("Pipes to close"), number(chosen.closures)),
            (tr("Cost"), _money(chosen.cost)),
        ],
        findings,
        sections,
        [
            (tr("Minimum pressure"), parts.pressure_limit(service.asked.min_pressure)),
            (tr("Tolerance on size"), f"{from_si(request.tolerance, '%'):g}%"),
            (tr("Most inlets to a sector"), str(request.max_inlets or "–")),
            (tr("Cost of a meter"), _money(request.meter_cost)),
            (tr("Cost of closing a pipe"), _money(request.closure_cost)),
            *period_assumptions(network, service.hours),
            *parts.search_assumptions(budget, evaluations, seconds),
        ],
        [_sheet(tr("Sectors"), layers["sectors"]), Sheet(tr("Meters and closures"), devices)],
    )


def _price(design: Design, budget: Budget) -> Section:
    service, checks = design.service, (design.service.today, design.confirmed.check)
    budget = budget.part(max(budget.seconds_left, FOR_AGE))
    both = map_threads(lambda check: measure(check, service.asked, budget), checks)
    rows = {
        tr("Lowest pressure (m)"): [number(each.lowest_pressure, 1) for each in both],
        tr("Mean pressure at the peak (m)"): [number(each.mean_pressure, 1) for each in both],
        tr("Junctions under their minimum"): [number(each.too_low) for each in both],
        tr("Resilience index (Todini)"): [number(each.resilience, 3) for each in both],
        tr("Mean water age (h)"): [number(each.mean_age, 1) for each in both],
        tr("Greatest water age (h)"): [number(each.greatest_age, 1) for each in both],
        tr("Dead ends"): [number(each.dead_ends) for each in both],
        tr("Demand that one break can cut off (%)"): [
            number(from_si(each.single_feed, "%"), 1) for each in both
        ],
    }
    before, after = zip(*rows.values(), strict=True)
    columns = [Column("", list(rows)), Column(tr("Before"), before), Column(tr("After"), after)]
    bound = service.asked.binds(LOW_PRESSURE)
    groups = [
        (tr("Before"), checks[0].lowest[bound], GREY),
        (tr("After"), checks[1].lowest[bound], BLUE),
    ]
    limits = service.asked.min_pressure, service.asked.max_pressure
    note = tr(
        "Water age is EPANET's, in the last day of the period or of a week, and cannot be more "
        "than that time. A closed pipe also holds still water on each side of its valve: flush it."
    )
    if np.isnan([each.mean_age for each in both]).any():
        note += " " + tr("Where it is blank, EPANET ran out of time or could not finish.")
    chart = parts.pressure_chart(tr("Lowest pressure"), groups, *limits)
    return Section(tr("The price of sectorising"), [Sheet("", columns), note, chart])


def _order(design: Design) -> Section:
    steps, names = range(1, design.step.max() + 1), np.array(design.sectors.names, object)
    due = [design.link_step == step for step in steps]
    size = design.request.size
    share = np.cumsum(np.bincount(design.step, design.sectors.total(size))[1:]) / size.sum()
    columns = [
        Column(tr("Step"), list(steps), 0),
        Column(tr("Sectors"), [", ".join(names[design.step == step]) for step in steps]),
        Column(tr("Meters"), [int(design.sectors.meter[rows].sum()) for rows in due], 0, True),
        Column(tr("Pipes to close"), [int(design.closed[rows].sum()) for rows in due], 0, True),
        Column(tr("Cost"), [design.prices[rows].sum() for rows in due], 2, True),
        Column(tr("In sectors so far (%)"), from_si(share, "%"), 0),
    ]
    said = (
        tr("EPANET confirms that the service holds after each step.")
        if design.steps_confirmed
        else tr(
            "The service holds after each step in Qaudal's solver. There was no time for EPANET "
            "to confirm the steps before the last."
        )
    )
    return Section(tr("Order of building"), [*[said] * design.confirmed.holds, Sheet("", columns)])


def _trade_off(design: Design) -> Section:
    options = design.options
    counts, costs = [each.sectors for each in options], [each.cost for each in options]
    columns = [
        Column(tr("Sectors"), counts, 0),
        Column(tr("Meters"), [each.meters for each in options], 0),
        Column(tr("Pipes to close"), [each.closures for each in options], 0),
        Column(tr("Cost"), costs, 2),
        Column(tr("Meets the request"), [yes_or_no(each.meets_request) for each in options]),
    ]
    chosen = Series(tr("Chosen plan"), [design.chosen.sectors], [design.chosen.cost], "points", RED)
    note = tr(
        "The other numbers had a short search, and EPANET has not confirmed them. Run the job "
        "with one of them to get its layout, which may cost less."
    )
    chart = Chart("", tr("Sectors"), tr("Cost"), [Series("", counts, costs), chosen])
    return Section(tr("Cost by number of sectors"), [chart, Sheet("", columns), note])


def _devices(table: Table) -> list[Column]:
    words, cells = {"meter": tr("Meter"), "close": tr("Pipe to close")}, table.columns
    shown = (fields.STEP, fields.LINK, fields.FROM_SECTOR, fields.TO_SECTOR, common.DIAMETER)
    return [
        *_sheet("", table, (*shown, common.FLOW)).columns,
        Column(tr("Action"), [words[action] for action in cells[fields.ACTION.name]]),
        Column(fields.EXISTS.alias, [yes_or_no(each) for each in cells[fields.EXISTS.name]]),
    ]


def _sheet(title: str, table: Table, shown: Sequence[ResultField] = ()) -> Sheet:
    """Without the columns of numbers that are empty."""
    columns = []
    for field in shown or fields_of(table).values():
        values = table.columns[field.name]
        if field.kind is not float:
            columns.append(Column(field.alias, values, 0 if field.kind is int else None))
        elif not len(values) or np.isfinite(values).any():
            columns.append(Column(field.alias, values, DECIMALS.get(field, 1)))
    return Sheet(title, columns)


def _money(cost: float) -> str:
    return number(cost, 0 if cost == round(cost) else 2)


def _map(sectors: Sectors, marks: Sequence[Layer]) -> Map:
    network, names = sectors.network, sectors.names
    label, size = sectors.node[network.links.end], parts.dot_size(network) + 2.5
    layers = [Layer(tr("Outside the sectors"), label == OUTSIDE, "line", GREY)]
    for first, colour in enumerate(fields.SECTOR_COLOURS):
        own = names[first :: len(fields.SECTOR_COLOURS)]
        legend = ", ".join(own[:MOST_LISTED]) + "…" * (len(own) > MOST_LISTED)
        layers.append(
            Layer(
                legend, (label >= 0) & (label % len(fields.SECTOR_COLOURS) == first), "line", colour
            )
        )
    closed = sectors.boundary & (network.links.status == Status.CLOSED) & ~sectors.meter
    devices = [
        Layer(tr("Closed boundary"), closed, "valve", BLACK, size),
        Layer(tr("Meter"), sectors.meter, "valve", RED, size + 1),
    ]
    return Map("", network, [*layers, *parts.facility_layers(network), *marks, *devices])
