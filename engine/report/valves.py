"""The report of a valve placement."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..network.results.valves import ZONE_COLOURS
from ..runtime.arrays import Bools
from ..runtime.errors import listed
from ..runtime.i18n import tr
from ..tables.si import from_si
from ..valves.cautions import diminishing_text, verdict_text
from ..valves.result import YEAR, Alternative, Placement
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    SKY,
    Block,
    Chart,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Series,
    Sheet,
)
from .period import levels_sheet, period_assumptions, tanks_and_pumps
from .profile import profile_chart
from .text import number, yes_or_no

MOST_ZONES = 12  # in the legend


def valves_report(placement: Placement, assumptions: Mapping[str, object] | None = None) -> Report:
    problem, before, chosen = placement.problem, placement.before, placement.chosen
    figures = [
        (tr("New valves"), number(chosen.valves)),
        (tr("Pipes to close"), number(chosen.closures)),
        (tr("Junctions outside the band"), f"{number(before.outside)} → {number(chosen.outside)}"),
        *_savings(placement),
    ]
    if problem.options.prices:
        figures.append((tr("Cost"), number(chosen.cost)))
    bill, valves, closures = _bill(placement), _valves(placement), _closures(placement)
    trade_off, period, today = _trade_off(placement), placement.period, placement.period_before
    levels = [levels_sheet(problem.network, period)] if period and period.level.size else []
    advice = [text] if (text := diminishing_text(placement)) else []
    check = tr(
        "EPANET solved this plan again ({cases}; accuracy {accuracy:g}). The pressures and flows "
        "here are its own.",
        cases=listed([each.case.name for each in placement.verdict.checks]),
        accuracy=placement.verdict.accuracy,
    )
    return Report(
        tr("Pressure-reducing valves"),
        verdict_text(placement),
        placement.feasible,
        figures,
        placement.findings,
        [
            Section(tr("Map"), [_map(placement)]),
            Section(tr("Works"), [sheet for sheet in (bill, valves, closures) if len(sheet)]),
            Section(tr("Pressures"), _pressures(placement)),
            *([tanks_and_pumps(problem.network, period, today)] if period else []),
            Section(tr("Leakage"), _leakage(placement)),
            Section(
                tr("Effect of each further valve"),
                [*advice, _trade_off_chart(placement), trade_off],
            ),
            Section(tr("If a pipe fails"), _reliability(placement)),
            Section(tr("EPANET's check"), [check]),
        ],
        [
            *parts.limit_assumptions(problem.limits)[:2],
            *_options(placement),
            *period_assumptions(problem.network, problem.period),
            *parts.given_assumptions(assumptions),
            *parts.search_assumptions(placement.budget, placement.evaluations, placement.seconds),
        ],
        [bill, valves, closures, _junctions(placement), trade_off, *levels],
    )


def _savings(placement: Placement) -> list[tuple[str, str]]:
    share = f"{number(from_si(placement.chosen.leakage_saved, '%'))}%"
    if (volume := placement.water_saved) is None:
        return [(tr("Leakage saved (estimate)"), share)]
    figures = [(tr("Leakage saved in a year"), f"{number(volume)} m³ ({share})")]
    if placement.money_saved is not None:
        figures.append((tr("Money saved in a year"), number(placement.money_saved)))
    return figures


def _leakage(placement: Placement) -> list[Block]:
    if placement.water_saved is None:
        return [
            tr(
                "The leakage saved is estimated from the pressures alone. Give today's leakage "
                "(LEAKAGE) to get it in m³ and money a year."
            )
        ]
    lost = np.array([placement.before.leakage, placement.chosen.leakage], float)
    columns = [
        Column("", [tr("Today"), tr("With the valves")]),
        Column(tr("Mean leakage (L/s)"), from_si(lost, "L/s"), 2),
        Column(tr("Lost in a year (m³)"), lost * YEAR, 0),
    ]
    if (cost := placement.problem.options.water_cost) is not None:
        columns.append(Column(tr("Cost a year"), lost * YEAR * cost, 0))
    return [Sheet("", columns)]


def _map(placement: Placement) -> Map:
    problem, plan, head = placement.problem, placement.chosen.plan, placement.chosen.state.head
    network, links = problem.network, problem.network.links

    def among(rows: list[int]) -> Bools:
        return np.isin(np.arange(len(links)), rows)

    zone = placement.link_zone
    closed, dot = among(list(plan.closed)), parts.dot_size(network)
    largest = [each for each, _ in Counter(zone.tolist()).most_common(MOST_ZONES)]
    layers = [Layer(tr("Other zones"), ~np.isin(zone, largest) & ~closed, "line", GREY, 1.2)]
    for each in sorted(largest):
        colour, shown = ZONE_COLOURS[(each - 1) % len(ZONE_COLOURS)], (zone == each) & ~closed
        layers.append(Layer(tr("Zone {number}", number=each), shown, "line", colour, 0.8 + dot / 3))
    new = among([duty.link for duty in placement.duties if duty.new])
    layers += [
        Layer(tr("Pipe to close"), closed, "dashed", BLACK, 2, named=True),
        Layer(tr("Left open between zones"), among(plan.breaches(network)), "line", BLACK, 2),
        *parts.facility_layers(network),
        *parts.excess_layers(np.where(problem.too_high(head), problem.excess(head), np.nan), dot),
        Layer(tr("Under the minimum"), problem.too_low(head), "dot", RED, dot + 1),
        Layer(tr("Valve to re-set"), among(plan.links) & ~new, "valve", ORANGE, 8, named=True),
        Layer(tr("New valve"), new, "valve", RED, 8, named=True),
    ]
    return Map(tr("Pressure zones and their valves"), network, layers)


def _bill(placement: Placement) -> Sheet:
    new = [duty for duty in placement.duties if duty.new]
    bore = from_si(placement.problem.network.links.diameter[[duty.link for duty in new]], "mm")
    sizes, size_of, count = np.unique(bore.round(1), return_inverse=True, return_counts=True)
    columns = [
        Column(tr("Work"), [tr("New valve")] * len(sizes)),
        Column(tr("Bore (mm)"), sizes, 1),
        Column(tr("Quantity"), count, 0, summed=True),
    ]
    if placement.problem.options.prices:
        cost = np.bincount(size_of, [duty.cost for duty in new], len(sizes))
        columns.append(Column(tr("Cost"), cost, 2, summed=True))
    return Sheet(tr("Quantities"), columns, most_rows=len(sizes))


def _valves(placement: Placement) -> Sheet:
    duties, network = placement.duties, placement.problem.network
    pipes = placement.problem.link_names
    columns = [
        Column(tr("Valve"), [duty.id for duty in duties]),
        Column(tr("Pipe"), [pipes[duty.link] if duty.new else None for duty in duties]),
        Column(tr("Outlet"), [network.nodes.id[duty.outlet] for duty in duties]),
        Column(tr("Zone"), [duty.zone for duty in duties], 0),
        Column(tr("Setting (m)"), [duty.setting for duty in duties], 2),
        Column(tr("Highest inlet (m)"), [duty.inlet_pressure for duty in duties], 1),
        Column(tr("Inlet ÷ outlet"), [duty.ratio for duty in duties], 1),
        Column(tr("Peak flow (L/s)"), [from_si(duty.flow, "L/s") for duty in duties], 2),
    ]
    if night := placement.problem.options.night:
        heading = tr("Setting from {start} to {end} (m)", **night.times)
        at_night = [duty.night_setting or duty.setting for duty in duties]
        columns.insert(5, Column(heading, at_night, 2))
    return Sheet(tr("Valves"), columns, most_rows=len(duties))


def _closures(placement: Placement) -> Sheet:
    nodes, links = placement.problem.network.nodes, placement.problem.network.links
    rows = np.array(placement.chosen.plan.closed, np.int64)
    names, gated = np.array(placement.problem.link_names, object)[rows], ~links.is_pipe[rows]
    columns = [
        Column(tr("Pipe"), np.where(gated, np.array(None), names)),
        *(
            [Column(tr("Gate valve"), np.where(gated, names, np.array(None)))]
            if gated.any()
            else []
        ),
        Column(tr("From"), nodes.names(links.start[rows])),
        Column(tr("To"), nodes.names(links.end[rows])),
        Column(tr("Bore (mm)"), from_si(links.diameter[rows], "mm"), 1),
    ]
    return Sheet(tr("Pipes to close"), columns, most_rows=len(rows))


def _pressures(placement: Placement) -> list[Block]:
    problem, before, chosen = placement.problem, placement.before, placement.chosen
    least, most, peak = problem.band.min_pressure, problem.band.max_pressure, problem.peak
    blocks: list[Block] = []
    for case, scenario in list(enumerate(problem.scenarios))[problem.extremes]:
        today, after = before.pressure[case, problem.bound], chosen.pressure[case, problem.bound]
        groups = [(tr("Today"), today, GREY), (tr("With the valves"), after, BLUE)]
        title = tr("Pressure ({case})", case=scenario.name)
        blocks.append(parts.pressure_chart(title, groups, least[case], most[case]))
    minimum = least.max(axis=0) if problem.period else least[peak]
    spare = chosen.pressure[peak] - minimum
    if np.isfinite(spare).any():
        # Each new valve is a link of its own there, so that its drop does not look like friction.
        check, network = placement.verdict.checks[peak], placement.network
        added = len(network.nodes) - len(minimum)
        state = check.head, check.flow, np.pad(minimum, (0, added), constant_values=-np.inf)
        when = tr("At the peak, with the valves")
        blocks.append(profile_chart(network, *state, int(np.nanargmin(spare)), when))
    if placement.unhelped:
        names = [problem.network.nodes.id[each.node] for each in placement.unhelped]
        reasons = [each.message for each in placement.unhelped]
        columns = [Column(tr("Junction"), names), Column(tr("Why"), reasons)]
        blocks.append(Sheet(tr("Junctions outside the band"), columns, most_rows=15))
    return blocks


def _trade_off_chart(placement: Placement) -> Chart:
    def series(label: str, plans: list[Alternative], colour: str) -> Series:
        valves, outside = [each.valves for each in plans], [each.outside for each in plans]
        return Series(label, valves, outside, "points", colour)

    last = placement.last_that_pays
    return Chart(
        tr("Junctions outside the band"),
        tr("New valves"),
        tr("Junctions"),
        [
            series(tr("Alternatives"), list(placement.alternatives), SKY),
            series(tr("Today"), [placement.before], GREY),
            *([series(tr("More valves stop paying"), [last], ORANGE)] if last else []),
            series(tr("This plan"), [placement.chosen], BLACK),
        ],
    )


def _trade_off(placement: Placement) -> Sheet:
    plans = placement.alternatives
    columns = [
        Column(tr("New valves"), [each.valves for each in plans], 0),
        Column(tr("Pipes to close"), [each.closures for each in plans], 0),
        Column(tr("Under the minimum"), [each.too_low for each in plans], 0),
        Column(tr("Over the maximum"), [each.too_high for each in plans], 0),
        Column(tr("Mean excess (m)"), [each.mean_excess for each in plans], 1),
        Column(tr("Worst excess (m)"), [each.worst_excess for each in plans], 1),
        Column(tr("Leakage saved (%)"), [from_si(each.leakage_saved, "%") for each in plans], 1),
    ]
    if placement.problem.options.prices:
        columns.append(Column(tr("Cost"), [each.cost for each in plans], 2))
    return Sheet(tr("Alternatives"), columns, most_rows=20)


def _reliability(placement: Placement) -> list[Block]:
    if not (both := placement.reliability):
        return []
    columns = [
        Column("", [tr("Today"), tr("With the valves")]),
        Column(tr("Mean unserved (L/s)"), [from_si(each.mean_unmet, "L/s") for each in both], 2),
        Column(tr("Worst unserved (L/s)"), [from_si(each.worst_unmet, "L/s") for each in both], 2),
        Column(tr("Worst pipe"), [each.worst_pipe for each in both]),
        Column(tr("Pipes that cut someone off"), [each.cutting for each in both], 0),
        Column(tr("Todini's index"), [each.todini for each in both], 3),
    ]
    return [tr("Each pipe is closed in turn, at the peak of demand."), Sheet("", columns)]


def _junctions(placement: Placement) -> Sheet:
    nodes, limits = placement.problem.network.nodes, placement.problem.limits
    rows, why = np.flatnonzero(nodes.is_junction), {e.node: e.message for e in placement.unhelped}
    before, after = placement.before.pressure[:, rows], placement.chosen.pressure[:, rows]
    cases = list(enumerate(each.name for each in placement.problem.scenarios))[
        placement.problem.extremes
    ]
    columns = [
        Column(tr("Junction"), nodes.names(rows)),
        Column(tr("Zone"), placement.zone[rows], 0),
        Column(tr("Elevation (m)"), nodes.elevation[rows], 2),
        Column(tr("Minimum (m)"), limits.min_pressure[rows], 2),
        Column(tr("Maximum (m)"), limits.max_pressure[rows], 2),
        *(Column(tr("Today, {case} (m)", case=name), before[row], 2) for row, name in cases),
        *(Column(tr("With valves, {case} (m)", case=name), after[row], 2) for row, name in cases),
        Column(tr("Why"), [why.get(row) for row in rows]),
    ]
    return Sheet(tr("Junctions"), columns)


def _options(placement: Placement) -> list[tuple[str, str]]:
    problem, options = placement.problem, placement.problem.options
    candidates, genetic = problem.candidate.sum(), placement.method == "genetic"
    fire = "–"
    if problem.fires:
        flows = from_si(np.array([sum(each.fires.values()) for each in problem.fires]), "L/s")
        limits = {each.limits or problem.limits for each in problem.fires}
        least = np.concatenate([each.min_pressure for each in limits])
        fire = f"{parts.span(flows, ' L/s')}, {parts.span(least, ' m')}"
    return [
        *(
            (tr("Demand factor ({case})", case=each.name), f"{each.factor:g}")
            for each in problem.scenarios
            if not problem.period
        ),
        (tr("Pipes that may take a valve"), number(candidates)),
        (tr("Pipes may be closed"), yes_or_no(options.closures)),
        (tr("Existing valves may be re-set"), yes_or_no(options.reset_existing)),
        (tr("Two feeds for each zone"), yes_or_no(options.two_feeds)),
        (tr("Close every pipe between zones"), yes_or_no(options.seal_zones)),
        (tr("Most new valves"), "–" if options.max_valves is None else number(options.max_valves)),
        (tr("Fire flow"), fire),
        (tr("Leakage exponent"), f"{options.leak_exponent:g}"),
        *([(tr("Cost of water"), f"{options.water_cost:g}")] if options.water_cost else []),
        (tr("Method"), tr("Genetic algorithm") if genetic else tr("Automatic")),
    ]
