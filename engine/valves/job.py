"""Valve placement from start to finish: a method's plans, then EPANET's verdict."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy

import numpy as np

from ..analysis.limits import Limits
from ..analysis.scenario import Scenario
from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.epanet import EpanetEvaluator
from ..network.model import Network
from ..runtime.budget import Budget
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.jit import compile_aside
from .automatic import automatic, compile_search
from .cautions import cautions, log_placement
from .checking import PlanChecker, by_valves
from .fire import Fires
from .genetic import Genetic
from .options import Options
from .plan import Plan, installed
from .problem import valve_problem
from .reliability import before_and_after
from .result import Placement, duties, numbered_zones
from .solving import PlanSolver
from .unhelped import unhelped, unhelped_findings

# Seconds kept back, in multiples of what the first solves of the network took.
AFTER_SEARCH, AFTER_CHECKING = 10, 3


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
) -> Placement:
    """The fewest valves that hold the limits in every scenario. A cancelled run returns its best.

    A scenario with a fire asks only that those who have its minimum pressure today keep it.
    `alternative` chooses the best plan with at most that many valves, out of the same search.
    """
    options, genetic = options or Options(), isinstance(method, Genetic)
    warm_up(feedback)
    compile_aside(
        compile_search, feedback, tr("Compiling the valve search for this computer, once.")
    )
    budget = (budget or Budget()).start(feedback, default_time_limit(network))
    evaluator = evaluator_for(network)
    feedback.info(tr("Hydraulics: {engine}", engine=evaluator.description))
    searched = valve_problem(evaluator, scenarios, limits, options)
    problem = valve_problem(EpanetEvaluator(network), scenarios, limits, options)
    budget.count(2 * len(problem.cases))
    opening = budget.seconds
    solver = PlanSolver(searched, budget.keeping_back(AFTER_SEARCH * opening))

    findings, fires, plans = list[Finding](), None, []
    if problem.outside(problem.before.head).any():
        fires = Fires(searched, solver.budget) if problem.fires else None
        findings += fires.notes if fires else ()
        findings += _ignored(options) if genetic else ()
        plans = method(solver, fires)
    else:
        message = tr("Every junction is within its limits already, so no valve is needed.")
        findings.append(Finding("already_in_band", message, severity=Severity.NOTE))
    checking = budget.keeping_back(AFTER_CHECKING * opening)
    checker = PlanChecker(problem, checking, fires, keep_floors=not genetic)
    checker.check(plans, alternative)
    front, chosen, verdict = checker.choose(alternative)

    state, changes = chosen.state, chosen.plan != Plan()
    working, outside = duties(problem, state), unhelped(problem, state)
    late = budget.interrupted
    findings += [
        *unhelped_findings(problem, outside),
        *(
            verdict.named(check, breach.finding(check.case.network))
            for check in verdict.checks
            for breach in check.breaches
            if breach.of_links
        ),
        *cautions(solver, state, working),
        *_cut_short(checker.unchecked, late and changes),
    ]
    placement = Placement(
        problem,
        "genetic" if genetic else "automatic",
        installed(network, state.plan),
        checker.before,
        chosen,
        tuple(front),
        tuple(sorted(checker.accepted, key=by_valves)),
        working,
        numbered_zones(problem, state),
        outside,
        before_and_after(problem, state.plan, feedback) if changes and not late else None,
        tuple(findings),
        verdict,
        budget.evaluations,
        budget.seconds,
        copy(budget),
    )
    log_placement(placement, feedback)
    return placement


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


def _ignored(options: Options) -> tuple[Finding, ...]:
    if not (options.two_feeds or options.seal_zones):
        return ()
    message = tr(
        "The genetic method does not work with zones, so it cannot close them off or give them "
        "two feeds."
    )
    return (Finding("zones_ignored", message, severity=Severity.WARNING),)
