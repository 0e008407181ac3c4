"""What an engineer should know about a plan before building it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..runtime.arrays import Bools
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr, translatable
from .problem import PEAK, STILL, Cases, ValveProblem
from .result import Duty, Placement
from .trials import State, Trials

MOST_RATIO = 3.0
STILL_EXCESS = 5.0  # m over the maximum, with no demand, that is worth a warning
SHIFTED_SUPPLY = 0.1  # of all that the sources give

CAUTIONS = {
    "single_feed": (
        translatable("Valves {names} are each the only feed of their zone."),
        translatable("Ask for two feeds, or keep a boundary valve ready to open."),
    ),
    "pressure_ratio": (
        translatable("Valves {names} reduce pressure by more than 3:1, and may cavitate."),
        translatable("Use anti-cavitation trim, or two valves in series."),
    ),
    "standby": (
        translatable("Valves {names} stay shut at peak and at night."),
        translatable("They open only when their zone's pressure falls."),
    ),
    "bypass": (
        translatable("Water flows back past valves {names}, through a check valve beside each."),
        translatable("Build those too. The EPANET file has them, but Apply to layer draws none."),
    ),
    "breach": (
        translatable(
            "Pipes {names} stay open between two zones, since the band holds without closing them."
        ),
        translatable(
            'If demand may fall under the night factor, tick "Close every pipe between zones".'
        ),
    ),
    "needs_night_flow": (
        translatable(
            "Junctions {names} stay under their maximum only while there is demand: with none, "
            "water gets round the valves, or friction no longer helps."
        ),
        translatable("Set the night factor to 0 to hold the band with no demand at all."),
    ),
    "supply_shifted": (
        translatable("The plan changes what sources {names} give or take by over 10% of supply."),
        translatable("Check their yield and, for tanks, their levels over a whole day."),
    ),
}


def cautions(trials: Trials, state: State, duties: Sequence[Duty]) -> Iterator[Finding]:
    problem = trials.problem
    nodes, links = problem.network.nodes, problem.network.links
    label = state.plan.zones(problem.network)
    others = np.setdiff1d(np.flatnonzero(problem.existing), state.plan.links)
    fed = [
        *(duty.outlet for duty in duties),
        *links.end[others],
        *np.flatnonzero(~nodes.is_junction),
    ]
    feeds = Counter(label[fed].tolist())
    before, after = (problem.supply(flow[PEAK]) for flow in (problem.before.flow, state.flow))
    shifted = np.abs(after - before) > SHIFTED_SUPPLY * before.clip(0).sum() + 1e-6
    concerned = {
        "single_feed": [duty.id for duty in duties if feeds[label[duty.outlet]] == 1],
        "pressure_ratio": [duty.id for duty in duties if duty.ratio > MOST_RATIO],
        "standby": [duty.id for duty in duties if duty.standby],
        "bypass": [duty.id for duty in duties if duty.new and _flows_back(problem, state, duty)],
        "breach": [links.id[link] for link in state.plan.breaches(problem.network)],
        "needs_night_flow": nodes.names(_high_when_still(trials, state)),
        "supply_shifted": nodes.names(np.flatnonzero(~nodes.is_junction)[shifted]),
    }
    for code, names in concerned.items():
        if names:
            message, remedy = CAUTIONS[code]
            text = tr(message, names=listed(names))
            yield Finding(code, text, tr(remedy), Severity.WARNING, features=tuple(names))


def _flows_back(problem: ValveProblem, state: State, duty: Duty) -> bool:
    inwards = 1 if problem.network.links.end[duty.link] == duty.outlet else -1
    return state.plan.bypassed and bool((inwards * state.flow[:2, duty.link] < -100 * STILL).any())


def _high_when_still(trials: Trials, state: State) -> Bools:
    problem = trials.problem
    # With no flow at all, the head behind a valve is not determined.
    still = Cases(problem.cases.demand[:1] / 1000, problem.cases.floor[:1])
    [solved] = trials.solve([state.plan], still)
    over = solved.converged & (solved.head[0] > problem.top + STILL_EXCESS)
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
    feedback.report(placement.findings)
    if placement.reliability:
        before, after = placement.reliability
        feedback.info(
            tr(
                "When one pipe fails, unserved demand goes from {mean_before:.2f} to "
                "{mean_after:.2f} L/s on average, and from {worst_before:.2f} to {worst_after:.2f} "
                "L/s at worst. Pipes whose failure cuts someone off: from {cut_before} to "
                "{cut_after}.",
                mean_before=1000 * before.mean_unmet,
                mean_after=1000 * after.mean_unmet,
                worst_before=1000 * before.worst_unmet,
                worst_after=1000 * after.worst_unmet,
                cut_before=before.cutting,
                cut_after=after.cutting,
            )
        )
    chosen = placement.chosen
    if placement.feasible:
        feedback.info(
            tr(
                "EPANET confirms that every junction is in band at peak and at night (new valves: "
                "{valves}; closures: {closures}; accuracy {accuracy:g}).",
                valves=chosen.valves,
                closures=chosen.closures,
                accuracy=placement.accuracy,
            )
        )
    else:
        feedback.warn(
            tr(
                "EPANET finds junctions outside the band: {outside}, from {before} before (new "
                "valves: {valves}; closures: {closures}).",
                outside=chosen.outside,
                before=placement.before.outside,
                valves=chosen.valves,
                closures=chosen.closures,
            )
        )
