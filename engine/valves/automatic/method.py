"""The automatic method from start to finish."""

from functools import cache

import numpy as np

from ...analysis.limits import limits_for
from ...hydraulics.choose import evaluator_for
from ...network.model import Links, Network, NodeKind, Nodes
from ...runtime.budget import Budget
from ..fire import Fires
from ..options import Options, peak_and_night
from ..plan import Plan
from ..problem import Cases, valve_problem
from ..solving import TOGETHER, PlanSolver, State
from .inline import added_inline
from .moves import compile_moves
from .search import ZoneSearch
from .settle import simplified, tune, with_resets

# Shares of the budget by which each stage ends.
SEARCHED, TIDIED, SETTLED, EXTENDED, SIMPLIFIED = 0.62, 0.66, 0.76, 0.86, 0.9
PERIOD_CHECKS = (0.1, 0.25, 0.5)  # shares of the search
FIRE_ROUNDS = 6
FIRES_A_ROUND = 4


def automatic(solver: PlanSolver, fires: Fires | None) -> list[Plan]:
    """A plan for each number of valves that does better than fewer."""
    search = ZoneSearch(solver)
    search.start(solver.problem.cases)
    if solver.period:
        _watch_period(search)
    if fires:
        _learn_fires(search, fires)
    search.improve(SEARCHED)
    search.tidy(TIDIED)

    settled: list[tuple[State, Cases]] = []
    plans = _answer_first([layout.plan for layout in search.front()])
    step = 1 if fires or solver.budget.spent else TOGETHER
    for first in range(0, len(plans), step):
        if settled and not solver.affordable(1, len(search.cases), SETTLED):
            break
        tuned = list(filter(None, tune(solver, plans[first : first + step], search.cases)))
        if solver.affordable(1, len(search.cases), EXTENDED):
            tuned = with_resets(solver, tuned, search.cases)
        for state in tuned:
            proved = _keeping_fire_flow(solver, fires, state, search.cases)
            settled += [proved] if proved else []

    problem = solver.problem
    settled.sort(key=lambda pair: (problem.outside(pair[0].head).sum(), len(pair[0].plan.valves)))
    if not settled:
        return []
    # The answer is polished first, in case the budget runs out.
    (state, cases), *rest = settled
    state = _simplest(solver, fires, state, cases)
    states = [state]
    zoned = problem.options.two_feeds or problem.options.seal_zones
    for further in () if zoned else added_inline(solver, state, cases, EXTENDED):
        if fires and not fires.met(further.plan):
            break
        states.insert(0, further)
    if len(states) > 1:
        states[0] = _simplest(solver, fires, states[0], cases)
    states += [_simplest(solver, fires, *pair) for pair in rest]
    return _answer_first([state.plan for state in states][::-1])


def _watch_period(search: ZoneSearch) -> None:
    """Search on the steps alone for as long as that gives layouts that hold the whole period."""
    for share in PERIOD_CHECKS:
        search.improve(SEARCHED * share)
        if not search.best or search.solver.budget.spent:
            return
        if not search.holds_period(search.front()[-1]):
            search.strict = True
            return search.start(search.cases)


def _learn_fires(search: ZoneSearch, fires: Fires) -> None:
    """Search in short turns, and after each take on the fires that the best layout fails."""
    for turn in range(1, FIRE_ROUNDS):
        search.improve(SEARCHED * (turn / FIRE_ROUNDS) ** 2)
        if not search.best or not search.solver.affordable(1, len(fires.required) + 1, SEARCHED):
            return
        failing = fires.failing(search.front()[-1].plan)
        if failing:
            search.start(search.cases.extended(fires.cases(failing[:FIRES_A_ROUND])))


@cache
def compile_search() -> None:
    """Search a network of one pipe, so that no compilation falls inside the user's time limit."""
    kind = [NodeKind.RESERVOIR, NodeKind.JUNCTION]
    nodes = Nodes.of(["R", "J"], kind=kind, head=[80.0, np.nan], demand=[0.0, 1e-3])
    links = Links.of(["P"], start=0, end=1, length=100.0, diameter=0.1, roughness=130.0)
    network = Network(nodes, links)
    limits = limits_for(network, 10, 50)
    problem = valve_problem(evaluator_for(network), peak_and_night(), limits, Options())
    search = ZoneSearch(PlanSolver(problem, Budget()))
    search.start(problem.cases)
    search.best[0].sites.parting(np.ones(1, int), np.zeros(1, int))
    compile_moves()


def _answer_first(plans: list[Plan]) -> list[Plan]:
    """The last plan, then the rest so that any first few are spread along the trade-off."""
    order = sorted(range(len(plans)), key=lambda row: f"{row:016b}"[::-1])
    return [plans[-1 - row] for row in order]


def _keeping_fire_flow(
    solver: PlanSolver, fires: Fires | None, state: State, cases: Cases
) -> tuple[State, Cases] | None:
    """Raise the settings until no fire fails."""
    for _ in range(FIRE_ROUNDS):
        if fires is None or not (failing := fires.failing(state.plan)):
            return state, cases
        cases = cases.extended(fires.cases(failing))
        tuned = tune(solver, [state.plan], cases)[0]
        if tuned is None:
            break
        state = tuned
    return None


def _simplest(solver: PlanSolver, fires: Fires | None, state: State, cases: Cases) -> State:
    simpler = simplified(solver, state, cases, SIMPLIFIED)
    return state if simpler is not state and fires and not fires.met(simpler.plan) else simpler
