"""Valve placement from start to finish: a method's plans, then EPANET's last word."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import Finding, QaudalError, Severity
from ..feedback import SILENT, Budget, Feedback, Meter
from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.confirm import confirm
from ..hydraulics.epanet import EpanetEvaluator
from ..i18n import tr
from ..network.limits import Limits
from ..network.model import Network
from .automatic import automatic, compile_search
from .automatic.settle import tune
from .cautions import cautions, log_placement
from .exposure import exposures
from .fire import Fires
from .genetic import Genetic
from .options import Options
from .plan import Plan, installed
from .problem import ValveProblem, valve_problem
from .result import Alternative, Placement, duties, measured, numbered_zones
from .trials import TOGETHER, State, Trials
from .unhelped import unhelped, unhelped_findings

CLOSING = 8
ALWAYS_JUDGED = 4  # plans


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
    compile_search()
    started = time.monotonic()
    evaluator = evaluator_for(network)
    feedback.info(evaluator.description)
    searched = valve_problem(evaluator, limits, options)
    problem = valve_problem(EpanetEvaluator(network), limits, options)
    # The closing checks take about as long as a few of these opening ones.
    opening = time.monotonic() - started
    meter = Meter(budget, feedback, reserve=CLOSING * opening)
    meter.count(4)

    findings = list(problem.notes)
    head, flow = problem.before.head, problem.before.flow
    before = measured(problem, State(Plan(), head, flow, np.zeros((2, 0)), True))
    found = [before]
    if before.outside == 0:
        message = tr("Every junction is in band already, so no valve is needed.")
        findings.append(Finding("already_in_band", message, severity=Severity.NOTE))
    else:
        fires = Fires(searched, options.fire, meter) if options.fire else None
        findings += fires.notes if fires else ()
        findings += _ignored(options) if genetic else ()
        plans = (genetic or method)(Trials(searched, meter), fires)
        found += _judged(Trials(problem, meter, EpanetEvaluator), plans, careful=not genetic)
    front, chosen, accuracy = _confirmed(problem, found, alternative, meter, careful=not genetic)

    state = chosen.state
    working = duties(problem, state)
    left = unhelped(problem, state)
    findings += [
        *unhelped_findings(problem, left),
        *cautions(Trials(searched, meter), state, working),
    ]
    placement = Placement(
        problem,
        "genetic" if genetic else "automatic",
        installed(network, state.plan),
        before,
        chosen,
        tuple(front),
        tuple(sorted(found, key=_by_valves)),
        working,
        numbered_zones(problem, state),
        left,
        exposures(problem, state.plan, meter),
        tuple(findings),
        accuracy,
        meter.evaluations,
        opening + meter.seconds,
        budget,
    )
    log_placement(placement, feedback)
    return placement


def trade_off(found: Sequence[Alternative]) -> list[Alternative]:
    """By number of valves, the plans that leave fewer outside, or cost less, than any before."""
    front: list[Alternative] = []
    for one in sorted(found, key=_by_valves):
        if not front or (one.outside, one.cost) < (front[-1].outside, front[-1].cost):
            front.append(one)
    return front


def _by_valves(one: Alternative) -> tuple[float, ...]:
    return one.valves, one.outside, one.cost, one.closures, len(one.plan.valves), one.mean_excess


def _judged(trials: Trials, plans: Sequence[Plan], careful: bool) -> list[Alternative]:
    """EPANET's view of as many plans as there is time for, and always of the first few."""
    problem, cases = trials.problem, trials.problem.cases
    states: list[State] = []
    while len(states) < len(plans):
        count = max(trials.affordable(TOGETHER, len(cases)), ALWAYS_JUDGED - len(states))
        if not count:
            break
        states += trials.solve(plans[len(states) : len(states) + count], cases)
    if careful:
        doubtful = [state.plan for state in states if not state.holds(cases)]
        states = [state for state in states if state.holds(cases)]
        states += filter(None, tune(trials, doubtful, cases, raise_only=True))
    return [measured(problem, state) for state in states if state.converged]


def _confirmed(
    problem: ValveProblem, found: list[Alternative], most: int | None, meter: Meter, careful: bool
) -> tuple[list[Alternative], Alternative, float]:
    """The trade-off, and the plan chosen from it, solved from the very model handed over."""
    while True:
        front = trade_off(found)
        chosen = [one for one in front if most is None or one.valves <= most][-1]
        state, accuracy = confirmed_state(problem, chosen.plan)
        meter.count(2)
        sound = state.holds(problem.cases) if careful else state.converged
        if sound or chosen.plan == Plan():
            checked = measured(problem, state)
            return [checked if one is chosen else one for one in front], checked, accuracy
        found.remove(chosen)


def confirmed_state(problem: ValveProblem, plan: Plan) -> tuple[State, float]:
    base = problem.network
    nodes, links = len(base.nodes), len(base.links)
    network = installed(base, plan)
    night = network.with_nodes(demand=problem.options.night_factor * network.nodes.demand)
    checks = [confirm(network), confirm(night)]
    head, flow = np.array([c.head for c in checks]), np.array([c.flow for c in checks])
    added = iter(range(links, len(network.links)))
    valves = [next(added) if base.links.is_pipe[link] else link for link in plan.links]
    inlet = head[:, network.links.start[valves]]
    state = State(plan, head[:, :nodes], flow[:, :links], inlet, all(c.converged for c in checks))
    return state, max(check.accuracy for check in checks)


def _ignored(options: Options) -> tuple[Finding, ...]:
    if not options.two_feeds:
        return ()
    message = tr("The genetic method knows no zones, so it cannot give them two feeds.")
    return (Finding("two_feeds_ignored", message, severity=Severity.WARNING),)
