"""Valve placement from start to finish: a method's plans, then EPANET's last word."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..analysis.limits import Limits
from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.epanet import EpanetEvaluator
from ..network.model import Network
from ..runtime.budget import Budget, Meter
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.jit import compile_aside
from .automatic import automatic, compile_search
from .cautions import cautions, log_placement
from .exposure import exposures
from .fire import Fires
from .genetic import Genetic
from .judge import Judge, by_valves
from .options import Options
from .plan import Plan, installed
from .problem import valve_problem
from .result import Placement, duties, numbered_zones
from .trials import Trials
from .unhelped import unhelped, unhelped_findings

# Seconds kept back, in multiples of what the first solves of the network took.
AFTER_SEARCH, AFTER_HEARING = 10, 3


def default_time_limit(network: Network) -> float:
    """Seconds. The automatic method usually stops well before."""
    return float(np.clip(round(np.sqrt(len(network.links)), -1), 10, 120))


def place_valves(
    network: Network,
    limits: Limits,
    options: Options | None = None,
    genetic: Genetic | None = None,
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    alternative: int | None = None,
    method: Callable[[Trials, Fires | None], list[Plan]] = automatic,
) -> Placement:
    """By the automatic method, unless a genetic one is given. A cancelled run returns its best.

    `alternative` chooses the best plan with at most that many valves, out of the same search.
    """
    options, budget = options or Options(), budget or Budget()
    if budget.time_limit is None and budget.max_evaluations is None:
        budget = replace(budget, time_limit=default_time_limit(network))
    if alternative is not None and alternative < 0:
        raise QaudalError(Finding("valve_option", tr("The number of valves must be zero or more.")))
    warm_up(feedback)
    compile_aside(
        compile_search, feedback, tr("Compiling the valve search for this computer, once.")
    )
    started = time.monotonic()
    evaluator = evaluator_for(network)
    feedback.info(tr("Hydraulics: {engine}", engine=evaluator.description))
    searched = valve_problem(evaluator, limits, options)
    problem = valve_problem(EpanetEvaluator(network), limits, options)
    opening = time.monotonic() - started
    left = budget.time_limit and max(budget.time_limit - opening, budget.time_limit / 4)
    meter = Meter(replace(budget, time_limit=left), feedback, reserve=AFTER_SEARCH * opening)
    meter.count(4)

    findings = list(problem.notes)
    needed = problem.outside(problem.before.head).any()
    fires = Fires(searched, options.fire, meter) if options.fire and needed else None
    judge = Judge(problem, meter, fires, careful=not genetic)
    if needed:
        findings += fires.notes if fires else ()
        findings += _ignored(options) if genetic else ()
        plans = (genetic or method)(Trials(searched, meter), fires)
        judge.hear(plans, alternative, (left or np.inf) - AFTER_HEARING * opening)
    else:
        message = tr("Every junction is in band already, so no valve is needed.")
        findings.append(Finding("already_in_band", message, severity=Severity.NOTE))
    front, chosen, accuracy = judge.choose(alternative)

    state = chosen.state
    working, outside = duties(problem, state), unhelped(problem, state)
    late = meter.seconds > (left or np.inf) or feedback.cancelled()
    findings += [
        *unhelped_findings(problem, outside),
        *cautions(Trials(searched, meter), state, working),
        *_cut_short(judge.unheard, late and state.plan != Plan()),
    ]
    placement = Placement(
        problem,
        "genetic" if genetic else "automatic",
        installed(network, state.plan),
        judge.before,
        chosen,
        tuple(front),
        tuple(sorted(judge.found, key=by_valves)),
        working,
        numbered_zones(problem, state),
        outside,
        None if late else exposures(problem, state.plan, meter),
        tuple(findings),
        accuracy,
        meter.evaluations,
        opening + meter.seconds,
        budget,
    )
    log_placement(placement, feedback)
    return placement


def _cut_short(unheard: int, reliability: bool) -> Iterator[Finding]:
    remedy = tr("A higher limit on time or evaluations gives the rest.")
    if unheard:
        message = tr(
            "Alternatives left out because EPANET had no time for them: {count}.", count=unheard
        )
        yield Finding("alternatives_left_out", message, remedy, Severity.NOTE)
    if reliability:
        message = tr("No time was left to work out what the plan costs in reliability.")
        yield Finding("reliability_left_out", message, remedy, Severity.NOTE)


def _ignored(options: Options) -> tuple[Finding, ...]:
    if not (options.two_feeds or options.seal_zones):
        return ()
    message = tr(
        "The genetic method knows no zones, so it cannot seal them or give them two feeds."
    )
    return (Finding("zones_ignored", message, severity=Severity.WARNING),)
