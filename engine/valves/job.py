"""Valve placement from start to finish: a method's plans, then EPANET's verdict."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ..analysis.limits import Limits
from ..analysis.period import seconds_to_run
from ..analysis.scenario import Scenario
from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.epanet import EpanetEvaluator
from ..hydraulics.period import WEEK
from ..hydraulics.period import warm_up as period_warm_up
from ..network.model import Network
from ..runtime.budget import Budget, Interruption
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.jit import compile_aside
from .automatic import automatic, compile_search
from .automatic.settle import at_gates
from .cautions import cautions, drained_by, dry_today, log_placement, may_drain
from .checking import PlanChecker, by_valves
from .fire import Fires
from .genetic import Genetic
from .options import Options
from .period import PeriodRuns
from .period_checking import PeriodChecker, period_problem
from .plan import Plan
from .problem import valve_problem
from .reliability import before_and_after
from .result import Placement, duties, numbered_zones
from .solving import PlanSolver
from .unhelped import unhelped, unhelped_findings

# Seconds kept back, in multiples of what the first solves of the network took.
AFTER_SEARCH, AFTER_CHECKING = 10, 3
# Where that is over this share of the time, the answer comes before its alternatives.
FOR_CHECKS, LEAST_AFTER_SEARCH = 0.3, 5
PERIODS_KEPT = 12  # runs of the period kept back from a limit on solves, for the checks


def default_time_limit(network: Network) -> float:
    """Seconds. The automatic method usually stops well before."""
    return float(np.clip(round(np.sqrt(len(network.links)), -1), 10, 120))


def place_valves(
    network: Network,
    scenarios: Sequence[Scenario],
    limits: Limits,
    options: Options | None = None,
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    method: Callable[[PlanSolver, Fires | None], list[Plan]] = automatic,
    alternative: int | None = None,
    hour: float | None = None,
) -> Placement:
    """The fewest valves that hold the limits in every scenario. A cancelled run returns its best.

    A scenario with a fire asks only that those who have its minimum pressure today keep it.
    `alternative` chooses the best plan with at most that many valves, out of the same search.
    A period comes first, and with no other scenario than fires. `hour` is the instant that the
    network stands at, if the user chose it.
    """
    options, genetic = options or Options(), isinstance(method, Genetic)
    (period_warm_up if _is_a_period(scenarios) else warm_up)(feedback)
    compile_aside(
        compile_search, feedback, tr("Compiling the valve search for this computer, once.")
    )
    budget = (budget or Budget()).start(feedback, default_time_limit(network))
    evaluator = evaluator_for(network)
    feedback.info(tr("Hydraulics: {engine}", engine=evaluator.description))
    runs = today = None
    if _is_a_period(scenarios):
        runs = PeriodRuns(evaluator, scenarios, limits, options, budget)
        searched, (problem, today) = runs.problem, period_problem(runs)
    else:
        searched = valve_problem(evaluator, scenarios, limits, options)
        problem = valve_problem(EpanetEvaluator(network), scenarios, limits, options)
    budget.count(len(problem.cases) + len(searched.cases))
    opening = budget.seconds
    drains = hour is not None and may_drain(network)
    week = seconds_to_run(network, WEEK, budget) if drains else 0.0
    kept = int(min(PERIODS_KEPT * runs.solves, budget.evaluations_left / 3)) if runs else 0
    wanted = min(AFTER_SEARCH * opening, FOR_CHECKS * budget.seconds_left)
    checks = max(wanted, LEAST_AFTER_SEARCH * opening)
    solver = PlanSolver(searched, budget.keeping_back(checks + week, kept), period=runs)
    if runs:
        runs.budget = solver.budget

    findings, fires, plans = list[Finding](), None, []
    if problem.outside(problem.before.head).any():
        fires = Fires(searched, solver.budget) if problem.fires else None
        findings += fires.notes if fires else ()
        findings += _ignored(options) if genetic else ()
        plans = method(solver, fires)
        plans = [
            plan if row and budget.interrupted else at_gates(solver, plan)
            for row, plan in enumerate(plans)
        ]
    else:
        message = tr("Every junction is within its limits already, so no valve is needed.")
        findings.append(Finding("already_in_band", message, severity=Severity.NOTE))
    checking = budget.keeping_back((1 if runs else AFTER_CHECKING) * opening + week)
    if runs and today:
        checker: PlanChecker = PeriodChecker(problem, checking, fires, not genetic, runs, today)
    else:
        checker = PlanChecker(problem, checking, fires, keep_floors=not genetic)
    checker.check(plans, alternative)
    front, chosen, verdict = checker.choose(alternative)

    state, changes = chosen.state, chosen.plan != Plan()
    working, outside = duties(problem, state), unhelped(problem, state)
    findings += [
        *unhelped_findings(problem, outside),
        *(
            verdict.named(check, breach.finding(check.case.network))
            for check in verdict.checks
            for breach in check.breaches
            if breach.of_links
        ),
        *cautions(replace(solver, budget=budget), problem, state, working),
        *dry_today(network, today.period if today else None),
        *(drained_by(problem, state.plan, feedback) if changes and drains else ()),
    ]
    reliability = None
    if changes and not budget.interrupted:
        reliability = before_and_after(problem, state.plan, Interruption(budget))
    late = reliability is None and budget.interrupted
    findings += _cut_short(checker.unchecked, late and changes)
    placement = Placement(
        problem,
        "genetic" if genetic else "automatic",
        problem.installed(state.plan),
        checker.before,
        chosen,
        tuple(front),
        tuple(sorted(checker.accepted, key=by_valves)),
        working,
        numbered_zones(problem, state),
        outside,
        reliability,
        tuple(findings),
        verdict,
        budget.evaluations,
        budget.seconds,
        copy(budget),
        today.period if today else None,
        hour,
    )
    log_placement(placement, feedback)
    return placement


def _is_a_period(scenarios: Sequence[Scenario]) -> bool:
    return bool(scenarios and scenarios[0].period) and all(each.fires for each in scenarios[1:])


def _cut_short(unchecked: int, reliability: bool) -> Iterator[Finding]:
    remedy = tr("Raise the limit on time or evaluations.")
    if unchecked:
        message = tr(
            "{count} {count:alternative is|alternatives are} left out, because there was no time "
            "to check {count:it|them} in EPANET.",
            count=unchecked,
        )
        yield Finding("alternatives_left_out", message, remedy, Severity.NOTE)
    if reliability:
        message = tr(
            "There was no time to calculate how the plan changes the network's reliability."
        )
        yield Finding("reliability_left_out", message, remedy, Severity.NOTE)


def _ignored(options: Options) -> Iterator[Finding]:
    if options.two_feeds or options.seal_zones:
        message = tr(
            "The genetic method does not work with zones, so it cannot close them off or give them "
            "two feeds."
        )
        yield Finding("zones_ignored", message, severity=Severity.WARNING)
    if options.night:
        message = tr("The genetic method gives each valve one setting for the whole day.")
        yield Finding("night_ignored", message, severity=Severity.WARNING)
