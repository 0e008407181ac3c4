"""The report of a failure analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..failures.analysis import Failures
from ..network.features import user_ids
from ..runtime.arrays import Floats, Ints
from ..runtime.i18n import tr
from ..tables.si import from_si
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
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
    found, ranking, model = failures.sweep, failures.ranking, failures.model
    verdict = tr("No closure leaves anyone with less water.")
    if len(ranking):
        verdict = tr(
            "{count} of {total} {total:closure|closures} {count:leaves|leave} someone with "
            "less water. The worst is {name}, with {flow} L/s unserved.",
            count=number(len(ranking)),
            total=number(found.converged.sum()),
            name=failures.names[ranking[0]],
            flow=number(from_si(found.unmet[ranking[0]], "L/s"), 2),
        )
    elif not found.converged.all():
        verdict = tr("No closure that was solved does harm, but not all of them were solved.")
    worst_first = np.concatenate([ranking, np.setdiff1d(np.arange(len(found.done)), ranking)])
    bill = _by_diameter(failures)
    sound = found.converged.all() and failures.check.agrees and not failures.findings
    rule = tr(
        "A junction gets all of its demand from its minimum pressure up, none at zero, and the "
        "square root of the ratio in between."
    )
    return Report(
        tr("Pipe failures"),
        verdict,
        False if len(ranking) else True if sound else None,
        [
            (tr("Breaks a year"), number(failures.breaks[found.converged].sum(), 1)),
            (tr("Water unserved a year"), f"{number(float(np.nansum(failures.volume)))} m³"),
            (tr("Cost of failures a year"), number(float(np.nansum(failures.cost)))),
            (tr("Todini's index"), number(failures.indices["todini"], 3)),
        ],
        failures.findings,
        [
            Section(tr("Map"), [_map(failures)]),
            Section(tr("Worst closures"), _worst(failures)),
            Section(tr("Pipes by diameter"), [replace(bill, title="")]),
            *sections,
            Section(tr("Pressures"), _pressures(failures)),
            Section(tr("EPANET's check"), [str(failures.check)]),
        ],
        [
            (tr("Minimum pressure"), parts.pressure_limit(failures.service.required)),
            (tr("Demand under low pressure"), rule),
            (tr("A break closes"), tr("Its segment") if failures.segments else tr("Its own pipe")),
            (tr("Breaks and their cost"), model.describe()),
            (tr("Low pressure is charged as no water"), yes_or_no(model.whole_demand)),
            *parts.network_assumptions(failures.network),
            *parts.given_assumptions(assumptions),
        ],
        [_closures(failures, worst_first), _junctions(failures), bill],
    )


def _map(failures: Failures) -> Map:
    network, found = failures.network, failures.sweep
    closure = failures.outages.main_closure(len(network.links))
    harmful = np.isin(closure, failures.ranking)
    share = np.append(found.extra, 0.0)[closure] / max(network.nodes.demand.clip(0).sum(), 1e-12)
    solved = np.append(found.converged, False)[closure]
    layers = [
        Layer(tr("Not tested"), network.links.is_pipe & ~solved, "dashed", GREY, 1),
        Layer(tr("No harm"), solved & ~harmful, "line", GREY, 1),
    ]
    tops = [each[0] for each in CLASSES[1:]]
    for (least, colour, width), top in zip(CLASSES, (*tops, np.inf), strict=True):
        label = f"{100 * least:g}–{100 * min(top, 1):g}%"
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
    bars = Series(
        "",
        [failures.names[row] for row in rows],
        from_si(failures.sweep.unmet[rows], "L/s"),
        "ranking",
        RED,
    )
    chart = Chart(tr("Demand unserved during each closure"), tr("Unserved (L/s)"), "", [bars])
    return [chart, replace(_closures(failures, failures.ranking), most_rows=MOST_RANKED)]


def _closures(failures: Failures, rows: Ints) -> Sheet:
    found = failures.sweep

    def column(heading: str, values: Floats | Ints, decimals: int) -> Column:
        return Column(heading, np.where(found.converged, values, np.nan)[rows], decimals)

    columns = [
        Column(tr("Closure"), [failures.names[row] for row in rows]),
        column(tr("Unserved (L/s)"), from_si(found.unmet, "L/s"), 2),
        column(tr("Junctions low"), found.low, 0),
        column(tr("Junctions cut off"), found.cut, 0),
        *([column(tr("Customers"), found.customers, 0)] if failures.has_customers else []),
        column(tr("Breaks a year"), failures.breaks, 3),
        column(tr("Cost a year"), failures.cost, 0),
    ]
    return Sheet(tr("Closures"), columns)


def _by_diameter(failures: Failures) -> Sheet:
    """Each piece of pipe is charged for its own breaks, at the harm of their closure."""
    outages, links = failures.outages, failures.network.links
    sizes, size = np.unique(
        from_si(links.diameter[outages.link], "mm").round(1), return_inverse=True
    )
    breaks = failures.link_breaks[outages.link] * outages.share
    breaks = np.where(failures.sweep.converged[outages.closure], breaks, 0.0)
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
