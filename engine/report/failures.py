"""The report of a failure analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.period import tank_rows
from ..failures.analysis import Failures, at_one_instant, not_checked
from ..network.features import user_ids
from ..network.ids import user_names
from ..runtime.arrays import Floats, Ints
from ..runtime.i18n import tr
from ..tables.si import from_si
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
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
from .profile import profile_chart
from .text import number, yes_or_no

MOST_RANKED = 15
LEAST_MOVED = 0.05  # m; a tank that a closure moves less is not charted
# (least share of the total demand unserved, colour, width)
CLASSES = (
    (0.0, "#f2b84b", 1.6),
    (0.01, "#e67e00", 2.4),
    (0.05, "#b3301a", 3.4),
    (0.2, "#5a0b2e", 4.5),
)


def failures_report(
    failures: Failures,
    sections: Sequence[Section] = (),
    assumptions: Mapping[str, object] | None = None,
) -> Report:
    ranking, model, answered = failures.ranking, failures.model, failures.losses.converged
    worst_first = np.concatenate([ranking, np.setdiff1d(np.arange(len(answered)), ranking)])
    bill = _by_diameter(failures)
    sound = all(check.agrees for check in failures.checks) and not failures.findings
    rule = tr(
        "A junction gets all of its demand from its minimum pressure up, none at zero, and the "
        "square root of the ratio in between."
    )
    return Report(
        tr("Pipe failures"),
        _verdict(failures),
        False if len(ranking) else True if sound else None,
        [
            (tr("Breaks a year"), number(failures.breaks[answered].sum(), 1)),
            (tr("Water unserved a year"), f"{number(float(np.nansum(failures.volume)))} m³"),
            (tr("Cost of failures a year"), number(float(np.nansum(failures.cost)))),
            (tr("Todini's index"), number(failures.indices["todini"], 3)),
        ],
        failures.findings,
        [
            Section(tr("Map"), [_map(failures)]),
            Section(tr("Worst closures"), _worst(failures)),
            *_valves(failures),
            Section(tr("Pipes by diameter"), [replace(bill, title="")]),
            *sections,
            Section(tr("Pressures"), _pressures(failures)),
            Section(tr("EPANET's check"), list(map(str, failures.checks)) or [not_checked()]),
        ],
        [
            (tr("Minimum pressure"), parts.pressure_limit(failures.service.required)),
            (tr("Demand under low pressure"), rule),
            (tr("A break closes"), tr("Its segment") if failures.segments else tr("Its own pipe")),
            (tr("Breaks and their cost"), model.describe()),
            (tr("Low pressure is charged as no water"), yes_or_no(model.whole_demand)),
            *_model(failures),
            *parts.given_assumptions(assumptions),
        ],
        [_closures(failures, worst_first), _junctions(failures), bill],
    )


def _verdict(failures: Failures) -> str:
    ranking, answered = failures.ranking, failures.losses.converged
    counts = {"count": number(len(ranking)), "total": number(answered.sum())}
    if not len(ranking):
        said = (
            tr("No closure leaves anyone with less water.")
            if answered.all()
            else tr("No closure that was solved does harm, but not all of them were solved.")
        )
    elif failures.repair:
        said = tr(
            "{count} of {total} {total:closure|closures} {count:leaves|leave} someone with less "
            "water before the repair ends. {worst}",
            worst=failures.worst_closure(),
            **counts,
        )
    else:
        said = tr(
            "{count} of {total} {total:closure|closures} {count:leaves|leave} someone with "
            "less water. The worst is {name}, with {flow} L/s unserved.",
            name=failures.names[ranking[0]],
            flow=number(from_si(failures.sweep.unmet[ranking[0]], "L/s"), 2),
            **counts,
        )
    return said if failures.repair else f"{said} {at_one_instant()}"


def _model(failures: Failures) -> list[tuple[str, str]]:
    found = parts.network_assumptions(failures.network)
    if failures.repair is None:
        return [(tr("Time"), at_one_instant()), *found]
    rest = tr(
        "Flows, pressures and the counts of junctions low or cut off are those of the hour of "
        "highest demand, with the tanks at their initial levels."
    )
    model = f"{failures.repair.describe()} {rest}"
    return [(label, model if label == tr("Model") else text) for label, text in found]


def _map(failures: Failures) -> Map:
    network, losses = failures.network, failures.losses
    closure = failures.outages.main_closure(len(network.links))
    harmful = np.isin(closure, failures.ranking)
    extra, asked = failures.sweep.extra, network.nodes.demand.clip(0)
    if failures.repair:
        extra, asked = losses.extra, failures.repair.asked
    share = np.append(extra, 0.0)[closure] / max(asked.sum(), 1e-12)
    solved = np.append(losses.converged, False)[closure]
    layers = [
        Layer(tr("Not tested"), network.links.is_pipe & ~solved, "dashed", GREY, 1),
        Layer(tr("No harm"), solved & ~harmful, "line", GREY, 1),
    ]
    tops = [each[0] for each in CLASSES[1:]]
    for (least, colour, width), top in zip(CLASSES, (*tops, np.inf), strict=True):
        label = f"{100 * least:g} – {100 * min(top, 1):g}%"
        layers.append(
            Layer(label, harmful & (share >= least) & (share < top), "line", colour, width)
        )
    worst = np.isin(closure, failures.ranking[:1])
    layers.append(Layer(tr("Worst closure"), worst, "line", BLACK, 5, named=True))
    layers += parts.facility_layers(network)
    named = network.with_links(id=user_ids(network.links))
    return Map(tr("Share of all demand lost while each pipe is closed"), named, layers)


def _worst(failures: Failures) -> list[Block]:
    if not len(failures.ranking):
        return []
    rows = failures.ranking[:MOST_RANKED]
    title, axis = tr("Demand unserved during each closure"), tr("Unserved (L/s)")
    harm = from_si(failures.sweep.unmet, "L/s")
    if failures.repair:
        title, axis = tr("Water not delivered during each repair"), tr("Not delivered (m³)")
        harm = failures.losses.lost
    bars = Series("", [failures.names[row] for row in rows], harm[rows], "ranking", RED)
    sheet = replace(_closures(failures, failures.ranking), most_rows=MOST_RANKED)
    return [Chart(title, axis, "", [bars]), sheet, *_tanks(failures)]


def _valves(failures: Failures) -> list[Section]:
    if not (failing := failures.maintenance) or not len(rows := failing.ranking):
        return []
    columns = [
        Column(tr("Valve"), [failing.names[row] for row in rows]),
        Column(tr("In one break (m³)"), failing.worst[rows], 0),
        Column(tr("In a year (m³)"), failing.yearly[rows], 1),
    ]
    sheet = Sheet(tr("More water lost if the valve fails to close"), columns, MOST_RANKED)
    return [Section(tr("Valves to maintain"), [sheet])]


def _tanks(failures: Failures) -> list[Block]:
    """The levels in the worst closure, of the tanks that it moves most."""
    repair, worst = failures.repair, failures.ranking[0]
    if repair is None:
        return []
    usual, level = repair.intact.level[0], repair.run([failures.sweep.closures[worst]]).level[0]
    moved, hours = np.abs(level - usual).max(axis=0), np.arange(len(level))
    rows, lines = tank_rows(repair.network), []
    for tank, colour in zip(np.argsort(-moved), (BLUE, ORANGE, GREEN, PINK), strict=False):
        if moved[tank] > LEAST_MOVED:
            name = user_names(repair.network.nodes, rows[[tank]])[0]
            lines.append(Series(name, hours, level[:, tank], "line", colour))
            lines.append(Series("", hours, usual[:, tank], "limit", colour))
    title = tr(
        "Tank levels while {name} is closed. Dashed: with nothing closed",
        name=failures.names[worst],
    )
    return [Chart(title, tr("Hours after the break"), tr("Level (m)"), lines)] if lines else []


def _closures(failures: Failures, rows: Ints) -> Sheet:
    found, losses = failures.sweep, failures.losses

    def column(heading: str, values: Floats | Ints, decimals: int) -> Column:
        return Column(heading, np.where(losses.converged, values, np.nan)[rows], decimals)

    def at_the_instant(heading: str, values: Floats | Ints, decimals: int) -> Column:
        return Column(heading, np.where(found.converged, values, np.nan)[rows], decimals)

    lost = column(tr("Not delivered (m³)"), losses.lost, 0)
    unmet = from_si(found.unmet, "L/s")
    customers = [column(tr("Customers"), losses.customers, 0)] if failures.has_customers else []
    counts = [
        at_the_instant(tr("Junctions low"), found.low, 0),
        at_the_instant(tr("Junctions cut off"), found.cut, 0),
    ]
    yearly = [
        column(tr("Breaks a year"), failures.breaks, 4),
        column(tr("Cost a year"), failures.cost, 0),
    ]
    if failures.repair:
        columns = [
            lost,
            column(tr("First short after (h)"), from_si(losses.first, "h"), 1),
            column(tr("Junctions left short"), losses.affected, 0),
            *customers,
            at_the_instant(tr("Unserved at the peak (L/s)"), unmet, 2),
            *counts,
            *yearly,
        ]
    else:
        columns = [
            at_the_instant(tr("Unserved (L/s)"), unmet, 2),
            *counts,
            *customers,
            *yearly,
            lost,
        ]
    names = Column(tr("Closure"), [failures.names[row] for row in rows])
    return Sheet(tr("Closures"), [names, *columns])


def _by_diameter(failures: Failures) -> Sheet:
    """Each piece of pipe is charged for its own breaks, at the harm of their closure."""
    outages, links = failures.outages, failures.network.links
    sizes, size = np.unique(
        from_si(links.diameter[outages.link], "mm").round(1), return_inverse=True
    )
    breaks = failures.link_breaks[outages.link] * outages.share
    breaks = np.where(failures.losses.converged[outages.closure], breaks, 0.0)
    cost = failures.model.cost(breaks, np.nan_to_num(failures.unserved)[outages.closure])
    length = links.length[outages.link] * outages.share
    harmful = np.isin(outages.closure, failures.ranking)
    columns = [
        Column(tr("Bore (mm)"), sizes, 1),
        Column(tr("Length (m)"), np.bincount(size, length), 0, summed=True),
        Column(
            tr("Length that does harm (m)"), np.bincount(size, length * harmful), 0, summed=True
        ),
        Column(tr("Breaks a year"), np.bincount(size, breaks), 2, summed=True),
        Column(tr("Cost a year"), np.bincount(size, cost), 0, summed=True),
    ]
    return Sheet(tr("Pipes by diameter"), columns)


def _pressures(failures: Failures) -> list[Block]:
    service, bound = failures.service, np.isfinite(failures.service.required)
    found, spare = failures.sweep, service.intact.pressure - service.required
    if not np.isfinite(spare).any():
        return []
    groups = [
        (tr("Nothing closed"), service.intact.pressure[bound], BLUE),
        (tr("Its worst closure while still connected"), found.connected_pressure[bound], ORANGE),
    ]
    # Cuts are counted apart: a town's only feed would put every junction at zero.
    note = tr(
        "{count} of these junctions can also be cut off by one closure.",
        count=number(service.count(found.can_be_cut & bound)),
    )
    if (found.done & ~found.solved).any():
        note += " " + tr(
            "The closures that needed no calculation are not in the chart, so a pressure above "
            "the minimum may fall further than it shows."
        )
    title = tr("Pressure at each junction")
    head, flow, critical = service.solution.head[0], service.solution.flow[0], np.nanargmin(spare)
    return [
        parts.pressure_chart(title, groups, service.required, np.array([])),
        note,
        profile_chart(
            failures.network, head, flow, service.required, int(critical), tr("Nothing closed")
        ),
    ]


def _junctions(failures: Failures) -> Sheet:
    nodes, found, service = failures.network.nodes, failures.sweep, failures.service
    rows = nodes.is_junction
    blamed = [failures.names[row] if row >= 0 else None for row in found.worst_closure[rows]]
    columns = [
        Column(tr("Junction"), [", ".join(service.ids_at[row]) for row in np.flatnonzero(rows)]),
        Column(tr("Demand (L/s)"), from_si(nodes.demand[rows], "L/s"), 3),
        Column(tr("Minimum (m)"), service.required[rows], 2),
        Column(tr("Pressure (m)"), service.intact.pressure[rows], 2),
        Column(tr("Worst pressure (m)"), found.worst_pressure[rows], 2),
        Column(tr("Its worst closure"), blamed),
        Column(tr("Can be cut off"), [yes_or_no(each) for each in found.can_be_cut[rows]]),
        Column(tr("Time at full service (%)"), from_si(found.availability[rows], "%"), 3),
    ]
    return Sheet(tr("Junctions"), columns)
