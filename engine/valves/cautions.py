"""What an engineer should know about a plan before building it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.period import drained_tanks, has_period, tank_rows
from ..analysis.scenario import Scenario
from ..hydraulics.period import WEEK, EpanetRunner, Periods, Span, Variations
from ..network.ids import Ids, user_names
from ..network.model import Network
from ..runtime.arrays import Bools
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Cancelled, Feedback
from ..runtime.i18n import tr, translatable
from ..tables.si import from_si
from .plan import Plan
from .problem import STILL, Cases, ValveProblem
from .result import Duty, Placement
from .solving import PlanSolver, State

MOST_RATIO = 3.0
NO_DEMAND = Scenario(factor=1e-3)  # with none at all, the head behind a valve is not determined
STILL_EXCESS = 5.0  # m over the maximum, with no demand, that is worth a warning
SHIFTED_SUPPLY = 0.1  # of all that the sources give

CAUTIONS = {
    "unpriced": (
        translatable(
            "{names:Pipe|Pipes} {names} {names:is|are} wider than every valve in the price list, "
            "so {names:it gets|they get} no valve."
        ),
        translatable("Add larger valves to the price list."),
    ),
    "single_feed": (
        translatable(
            "{names:Valve|Valves} {names} {names:is|are each} the only feed of {names:its|their} "
            "zone."
        ),
        translatable("Ask for two feeds, or keep a boundary valve ready to open."),
    ),
    "pressure_ratio": (
        translatable(
            "{names:Valve|Valves} {names} {names:reduces|reduce} pressure by more than 3:1, and "
            "may cavitate."
        ),
        translatable("Use anti-cavitation trim, or two valves in series."),
    ),
    "standby": (
        translatable("{names:Valve|Valves} {names} {names:stays|stay} shut in normal service."),
        translatable("Such a valve opens only when the pressure in its zone falls."),
    ),
    "bypass": (
        translatable(
            "Water flows backwards at {names:valve|valves} {names}, through a check valve beside "
            "{names:it|each}."
        ),
        translatable(
            "Build each check valve too. The EPANET file has them, but Apply to layer draws none."
        ),
    ),
    "breach": (
        translatable(
            "{names:Pipe|Pipes} {names} {names:stays|stay} open between two zones, because the "
            "limits hold without closing {names:it|them}."
        ),
        translatable(
            'If demand may fall under the night factor, tick "Close every pipe between zones".'
        ),
    ),
    "part_closed": (
        translatable(
            "Only a part of {names:pipe|pipes} {names} is to be closed, because other pipes join "
            "along {names:it|them}."
        ),
        translatable("Close it at the point that the layer of valves and closures shows."),
    ),
    "needs_night_flow": (
        translatable(
            "{names:Junction|Junctions} {names} {names:stays|stay} under {names:its|their} maximum "
            "only while there is demand. With none, water bypasses the valves, or friction no "
            "longer lowers the pressure."
        ),
        translatable("Set the night factor to 0 to hold the limits with no demand at all."),
    ),
    "supply_shifted": (
        translatable(
            "The plan changes the flow of {names:source|sources} {names} by more than 10% of the "
            "total supply."
        ),
        translatable(
            "Check the yield of each source, and the level of each tank over a whole day."
        ),
    ),
}
BREACH_IN_A_PERIOD = translatable(
    'If demand may fall under that of the quietest hour, tick "Close every pipe between zones".'
)


def cautions(
    solver: PlanSolver, problem: ValveProblem, state: State, duties: Sequence[Duty]
) -> Iterator[Finding]:
    network, ids = problem.network, Ids(problem.network)
    nodes, links, closed = network.nodes, network.links, state.plan.closed
    parts = [link for link in closed if not set(ids.parts(link)) <= set(closed)]
    label = state.plan.zones(network)
    others = np.setdiff1d(np.flatnonzero(problem.existing), state.plan.links)
    fed = [
        *(duty.outlet for duty in duties),
        *links.end[others],
        *np.flatnonzero(~nodes.is_junction),
    ]
    feeds = Counter(label[fed].tolist())
    before, after = (
        problem.supply(flow[problem.peak]) for flow in (problem.before.flow, state.flow)
    )
    shifted = np.abs(after - before) > SHIFTED_SUPPLY * before.clip(0).sum() + 1e-6
    still = _with_no_demand(solver, state) if not problem.period else None
    concerned = {
        "unpriced": problem.names_of(np.flatnonzero(problem.unpriced)),
        "single_feed": [duty.id for duty in duties if feeds[label[duty.outlet]] == 1],
        "pressure_ratio": [duty.id for duty in duties if duty.ratio > MOST_RATIO],
        "standby": [duty.id for duty in duties if duty.standby],
        "bypass": [duty.id for duty in duties if duty.new and _flows_back(problem, state, duty)],
        "breach": problem.names_of(state.plan.breaches(network)),
        "part_closed": problem.names_of(parts),
        "needs_night_flow": nodes.names(_high_when_still(problem, state, still)) if still else (),
        "supply_shifted": nodes.names(np.flatnonzero(~nodes.is_junction)[shifted]),
    }
    for code, names in concerned.items():
        if names:
            message, remedy = CAUTIONS[code]
            remedy = BREACH_IN_A_PERIOD if code == "breach" and problem.period else remedy
            text = tr(message, names=listed(names))
            yield Finding(code, text, tr(remedy), Severity.WARNING, features=tuple(names))
    if still and not still.converged and solver.budget.interrupted:
        message = tr("There was no time to check the plan's pressures with no demand at all.")
        remedy = tr("Raise the limit on time or evaluations.")
        yield Finding("no_demand_left_out", message, remedy, Severity.NOTE)


def dry_today(network: Network, today: Periods | None) -> Iterator[Finding]:
    if today and (names := user_names(network.nodes, tank_rows(network)[today.drained[0]])):
        message = tr(
            "{names:Tank|Tanks} {names} {names:runs|run} dry in the network as it is today, so "
            "that is not held against the plan.",
            names=listed(names),
        )
        remedy = tr("Look at the tanks, and at the pumps and mains that fill them.")
        yield Finding("dry_today", message, remedy, Severity.WARNING, features=names)


def may_drain(network: Network) -> bool:
    return has_period(network) and bool(len(tank_rows(network)))


def drained_by(problem: ValveProblem, plan: Plan, feedback: Feedback) -> Iterator[Finding]:
    """For a plan that was made for one instant of a network that `may_drain`."""
    network, tanks = problem.network, tank_rows(problem.network)
    remedy = tr("Leave HOUR empty to get a plan that holds the whole period.")
    try:
        runner = EpanetRunner(problem.over_period(plan))
        drained = runner.run(Variations(), Span(), feedback).drained[0]
        today = drained_tanks(network, WEEK, feedback) if drained.any() else ()
    except Cancelled:
        message = tr("Cancelled before it was checked whether this plan would empty a tank.")
        yield Finding("tanks_not_checked", message, remedy, Severity.WARNING)
        return
    if names := user_names(network.nodes, np.setdiff1d(tanks[drained], today)):
        message = tr(
            "Over a week, this plan would empty {names:tank|tanks} {names}.", names=listed(names)
        )
        yield Finding("would_drain", message, remedy, Severity.WARNING, features=names)


def _flows_back(problem: ValveProblem, state: State, duty: Duty) -> bool:
    inwards = 1 if problem.network.links.end[duty.link] == duty.outlet else -1
    return state.plan.bypassed and bool((inwards * state.flow[:, duty.link] < -100 * STILL).any())


def _with_no_demand(solver: PlanSolver, state: State) -> State:
    problem = solver.problem
    still = Cases(NO_DEMAND.demand(problem.network)[None], problem.cases.floor[:1])
    return solver.solve([state.plan], still, insist=False)[0]


def _high_when_still(problem: ValveProblem, state: State, still: State) -> Bools:
    over = still.converged & (still.head[0] > problem.ceiling + STILL_EXCESS)
    return over & ~problem.outside(state.head)


def log_placement(placement: Placement, feedback: Feedback) -> None:
    """The last lines of the log: the trade-off, warnings, reliability and EPANET's verdict."""
    feedback.info(
        tr(
            "{count} hydraulic solves in {seconds:.1f} s.",
            count=placement.evaluations,
            seconds=placement.seconds,
        )
    )
    options = placement.alternatives
    shown = np.unique(np.linspace(0, len(options) - 1, 12).round().astype(int))
    for option in (options[row] for row in shown):
        feedback.info(
            tr(
                "New valves: {valves}; closures: {closures}; junctions outside: {outside}; "
                "worst excess: {excess:.1f} m; leakage saved: {saved:.0%}.",
                valves=option.valves,
                closures=option.closures,
                outside=option.outside,
                excess=option.worst_excess,
                saved=option.leakage_saved,
            )
        )
    if advice := diminishing_text(placement):
        feedback.info(advice)
    feedback.report(placement.findings)
    if placement.reliability:
        before, after = placement.reliability
        feedback.info(
            tr(
                "When one pipe fails, unserved demand goes from {mean_before:.2f} to "
                "{mean_after:.2f} L/s on average, and from {worst_before:.2f} to {worst_after:.2f} "
                "L/s at worst. Pipes whose failure cuts someone off: from {cut_before} to "
                "{cut_after}.",
                mean_before=from_si(before.mean_unmet, "L/s"),
                mean_after=from_si(after.mean_unmet, "L/s"),
                worst_before=from_si(before.worst_unmet, "L/s"),
                worst_after=from_si(after.worst_unmet, "L/s"),
                cut_before=before.cutting,
                cut_after=after.cutting,
            )
        )
    if saved := savings_text(placement):
        feedback.info(saved)
    (feedback.info if placement.feasible else feedback.warn)(verdict_text(placement))


def diminishing_text(placement: Placement) -> str:
    """Where more valves stop paying. Empty if they all do."""
    if (plan := placement.last_that_pays) is None:
        return ""
    before, last = placement.before, placement.alternatives[-1]
    return tr(
        "More valves stop paying after {valves}. That plan brings {gained} of {outside} junctions "
        "within their limits. With {more} more {more:valve|valves} the gain is only {each:.1f} "
        "junctions for each. To map that plan, set ALTERNATIVE to {valves}.",
        valves=plan.valves,
        gained=before.outside - plan.outside,
        outside=before.outside,
        more=last.valves - plan.valves,
        each=(plan.outside - last.outside) / (last.valves - plan.valves),
    )


def savings_text(placement: Placement) -> str:
    if (volume := placement.water_saved) is None:
        return ""
    text = tr("The plan saves {volume:.0f} m³ of leakage a year.", volume=volume)
    if (money := placement.money_saved) is None:
        return f"{text} {tr('Give the cost of water (WATER_COST) to see the money saved.')}"
    return f"{text} {tr('That is worth {money:.0f} a year.', money=money)}"


def verdict_text(placement: Placement) -> str:
    chosen, cases = placement.chosen, listed([each.name for each in placement.problem.scenarios])
    hours, night = placement.problem.period, placement.problem.options.night
    if placement.feasible and hours:
        text = tr(
            "EPANET confirms that every junction is within its limits for {hours:g} hours.",
            hours=hours,
        )
    elif placement.feasible:
        text = tr(
            "EPANET confirms that every junction is within its limits ({cases}).", cases=cases
        )
    elif chosen.outside:
        text = tr(
            "EPANET finds {count} {count:junction|junctions} outside {count:its|their} limits, "
            "against {before} today.",
            count=chosen.outside,
            before=placement.before.outside,
        )
    else:
        text = tr("EPANET does not confirm the plan: see the warnings.")
    works = tr(
        "The plan has {valves} new {valves:valve|valves} and {closures} {closures:pipe|pipes} to "
        "close.",
        valves=chosen.valves,
        closures=chosen.closures,
    )
    said = [text, works]
    if hours and len(tank_rows(placement.network)):
        said.append(
            tr("Over {hours:g} hours it empties no tank that is supplied today.", hours=hours)
        )
    if night and (timed := sum(duty.night_setting is not None for duty in placement.duties)):
        message = translatable(
            "{count} {count:valve has|valves have} a night setting, from {start} to {end}."
        )
        said.append(tr(message, count=timed, **night.times))
    if placement.hour is not None:
        message = translatable("This answer is for hour {hour:g} only, not for the whole period.")
        said.append(tr(message, hour=placement.hour))
    return " ".join(said)
