"""The report of a pipe sizing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE, STATIC_PRESSURE
from ..hydraulics.period import Periods
from ..network.model import LinkKind, Network
from ..runtime.arrays import Floats
from ..runtime.budget import Budget
from ..runtime.i18n import tr
from ..sizing.job import Sizing
from ..sizing.methods.published import describe
from ..sizing.problem.works import ACTION_LABELS, Action, ratings, works
from ..sizing.strategy import StrategyResult
from ..sizing.verdict import with_its_time
from . import network_parts as parts
from .content import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    Block,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Sheet,
)
from .period import levels_sheet, period_assumptions, tanks_and_pumps
from .profile import profile_chart
from .quantities import bill_of_quantities, junctions_sheet, pipes_sheet, speeds
from .searches import alternatives_sheet, convergence, runs_section
from .text import number, yes_or_no


def sizing_report(
    sizing: Sizing,
    budget: Budget,
    outcome: StrategyResult | None = None,
    sections: Sequence[Section] = (),
    assumptions: Mapping[str, object] | None = None,
) -> Report:
    """`sections` follow the bill of quantities; their tables go into the workbook too."""
    problem, network = sizing.problem, sizing.network
    several = outcome.runs if outcome and len(outcome.runs.sizings) > 1 else None
    methods = outcome.methods if outcome else ()
    bill, critical = bill_of_quantities(sizing), _critical(sizing)
    laid = works(problem, sizing.design).size >= 0
    period = _period_as_drawn(sizing)
    stores = period is not None and period.level.size + period.energy.size > 0
    made_up = problem.catalogue.illustrative
    figures = [
        (
            tr("Cost at illustrative prices") if made_up else tr("Construction cost"),
            number(sizing.cost),
        ),
        (tr("Pipe to lay"), f"{number(network.links.length[laid].sum())} m"),
    ]
    if critical is not None:
        pressure = f"{number(_pressure(sizing)[critical], 2)} m"
        figures.append((tr("Critical junction {name}", name=network.nodes.id[critical]), pressure))
    normal = sizing.checks[0]
    if normal.converged and np.isfinite(speed := speeds(sizing, normal.busiest)).any():
        figures.append((tr("Highest velocity"), f"{number(float(np.nanmax(speed)), 2)} m/s"))
    search = (
        runs_section(several, sizing) if several else Section(tr("Search"), convergence(sizing))
    )
    return Report(
        tr("Pipe sizing"),
        with_its_time(_verdict(sizing), sizing),
        sizing.feasible,
        figures,
        sizing.findings,
        [
            Section(tr("Map"), [_map(sizing, critical)]),
            Section(tr("Bill of quantities"), [replace(bill, title="")]),
            *sections,
            Section(tr("Pressures"), _pressures(sizing, critical)),
            *([tanks_and_pumps(_as_drawn(sizing), period)] if period and stores else []),
            search,
            Section(tr("EPANET's check"), _check(sizing)),
        ],
        [
            *parts.limit_assumptions(problem.limits),
            *period_assumptions(_as_drawn(sizing), problem.cases[0].scenario.period),
            *_catalogue(sizing),
            *parts.given_assumptions(assumptions),
            *((tr("Method"), describe(method)) for method in methods),
            *parts.given_assumptions(outcome.assumptions if outcome else None),
            *parts.search_assumptions(budget, sizing.evaluations, sizing.seconds),
        ],
        [
            bill,
            pipes_sheet(sizing),
            junctions_sheet(sizing),
            *([levels_sheet(network, period)] if period and period.level.size else []),
            *(block for each in sections for block in each.blocks if isinstance(block, Sheet)),
            *([alternatives_sheet(several)] if several else []),
        ],
    )


def _verdict(sizing: Sizing) -> str:
    if not sizing.feasible:
        return tr(
            "No design was found that holds the limits. This is the nearest: do not build it."
        )
    confirmed = tr("EPANET confirms that this design holds every limit.")
    return f"{confirmed} {tr('No cheaper one does.')}" if sizing.proved_optimal else confirmed


def _as_drawn(sizing: Sizing) -> Network:
    """The designed network without the duplicates and pump models that the problem added."""
    network = sizing.network
    own = np.arange(len(network.links) - len(sizing.problem.added))
    return replace(network, links=network.links.take(own))


def _period_as_drawn(sizing: Sizing) -> Periods | None:
    """Without the columns of the links that the problem added."""
    period, links = sizing.checks[0].period, _as_drawn(sizing).links
    if period is None:
        return None
    pumps = np.count_nonzero(links.kind == LinkKind.PUMP)
    own = {name: getattr(period, name)[:, :pumps] for name in ("energy", "cost")}
    return replace(period, peak_flow=period.peak_flow[:, : len(links)], **own)


def _pressure(sizing: Sizing, case: int = 0) -> Floats:
    """The lowest, over a period. NaN where there is no water, or no answer."""
    check = sizing.checks[case]
    return np.where(check.case.network.nodes.is_junction & check.converged, check.lowest, np.nan)


def _critical(sizing: Sizing, case: int = 0) -> int | None:
    """The junction with least to spare over its minimum; with no minimum, the lowest pressure."""
    minimum = sizing.problem.cases[case].limits.min_pressure
    spare = _pressure(sizing, case) - (minimum if np.isfinite(minimum).any() else 0.0)
    return int(np.nanargmin(spare)) if np.isfinite(spare).any() else None


def _map(sizing: Sizing, critical: int | None) -> Map:
    network = sizing.network
    done, labels = works(sizing.problem, sizing.design), sizing.problem.catalogue.label
    own = np.arange(len(network.links)) < len(network.links) - len(sizing.problem.added)
    unbuilt = own & (done.action == Action.OMIT)
    kept = own & network.links.is_pipe & (done.size < 0) & ~unbuilt
    layers = [
        Layer(tr(ACTION_LABELS[Action.KEEP]), kept, "line", GREY, 1),
        Layer(tr(ACTION_LABELS[Action.OMIT]), unbuilt, "dashed", GREY, 1),
        Layer(tr(ACTION_LABELS[Action.CLEAN]), done.action == Action.CLEAN, "dashed", ORANGE, 2.5),
    ]
    used, dot = np.unique(done.size[done.size >= 0]), parts.dot_size(network)
    for size, share in zip(used, np.linspace(0, 1, len(used)), strict=True):
        width = 1.2 + (1.2 + dot) * share
        layers.append(Layer(labels[size], done.size == size, "line", parts.ramp(share), width))
    low = sizing.checks[0].breaking(LOW_PRESSURE.code, "cut_off", "period_low", "period_cut_off")
    excess = np.full(len(network.nodes), np.nan)
    for breach in sizing.checks[0].breaches:
        if breach.code in (HIGH_PRESSURE.code, STATIC_PRESSURE.code, "period_high"):
            excess[breach.rows] = np.fmax(excess[breach.rows], breach.excess)
    layers += [
        *parts.facility_layers(network),
        *parts.excess_layers(excess, dot),
        Layer(tr("Under the minimum"), low, "dot", RED, dot + 1),
    ]
    if critical is not None:
        shown = parts.only(critical, len(network.nodes))
        layers.append(Layer(tr("Critical junction"), shown, "ring", BLACK, 7, named=True))
    return Map(tr("Pipes by catalogue size"), network, layers)


def _pressures(sizing: Sizing, critical: int | None) -> list[Block]:
    if critical is None:
        return []
    limits, check = sizing.problem.limits, sizing.checks[0]
    bound = np.isfinite(limits.min_pressure)
    pressure = _pressure(sizing)[bound if bound.any() else slice(None)]
    groups = [(tr("Junctions"), pressure, BLUE)]
    title = (
        tr("Lowest pressure in the period") if check.period else tr("Pressure in normal service")
    )
    return [
        parts.pressure_chart(title, groups, limits.min_pressure, limits.max_pressure),
        profile_chart(
            sizing.network,
            check.head,
            check.flow,
            limits.min_pressure,
            critical,
            rating=ratings(sizing.problem, sizing.design),
            period=check.period,
        ),
    ]


def _check(sizing: Sizing) -> list[Block]:
    rows = []
    for place, (case, check) in enumerate(zip(sizing.problem.cases, sizing.checks, strict=True)):
        node = _critical(sizing, place)
        critical = ("", None, None)
        if node is not None:
            name, minimum = case.network.nodes.id[node], case.limits.min_pressure[node]
            critical = (name, _pressure(sizing, place)[node], minimum)
        rows.append((case.name, yes_or_no(check.balanced), f"{check.accuracy:g}", *critical))
    case_name, balanced, accuracy, junction, pressure, minimum = zip(*rows, strict=True)
    columns = [
        Column(tr("Load case"), case_name),
        Column(tr("Balanced"), balanced),
        Column(tr("Accuracy"), accuracy),
        Column(tr("Critical junction"), junction),
        Column(tr("Pressure (m)"), pressure, 3),
        Column(tr("Minimum (m)"), minimum, 3),
    ]
    text = tr("EPANET solved the final design again. The pressures and flows here are its own.")
    return [text, Sheet("", columns)]


def _catalogue(sizing: Sizing) -> list[tuple[str, str]]:
    catalogue = sizing.problem.catalogue
    prices = zip(catalogue.label, catalogue.unit_cost, strict=True)
    return [
        (tr("Sizes and prices per metre"), "; ".join(f"{s}: {number(p, 2)}" for s, p in prices)),
        *((tr("Note"), str(note)) for note in catalogue.notes),
    ]
