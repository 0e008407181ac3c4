"""The automatic method from start to finish."""

import numpy as np

from ...feedback import Budget, Meter
from ...hydraulics.choose import evaluator_for
from ...network.limits import limits_for
from ...network.model import Links, Network, NodeKind, Nodes
from ..fire import Fires
from ..options import Options
from ..plan import Plan
from ..problem import Cases, valve_problem
from ..trials import TOGETHER, State, Trials
from .moves import compile_moves
from .search import ZoneSearch
from .settle import simplified, tune

# Shares of the budget by which each stage ends.
SEARCHED, TIDIED, SETTLED = 0.65, 0.7, 0.85
FIRE_ROUNDS = 6
FIRES_A_ROUND = 4


def automatic(trials: Trials, fires: Fires | None) -> list[Plan]:
    """A plan for each number of valves that does better than fewer."""
    search = ZoneSearch(trials)
    search.start(trials.problem.cases)
    for turn in range(1, FIRE_ROUNDS) if fires else ():
        search.improve(SEARCHED * (turn / FIRE_ROUNDS) ** 2)
        if not search.best or not trials.affordable(1, len(fires.hydrants) + 1, SEARCHED):
            break
        failing = fires.failing(search.front()[-1].plan)
        if len(failing):
            search.start(search.cases.extended(fires.cases(failing[:FIRES_A_ROUND])))
    search.improve(SEARCHED)
    search.tidy(TIDIED)

    settled: list[tuple[State, Cases]] = []
    plans = _answer_first([layout.plan for layout in search.front()])
    step = 1 if fires else TOGETHER
    for first in range(0, len(plans), step):
        if settled and not trials.affordable(1, len(search.cases), SETTLED):
            break
        for state in tune(trials, plans[first : first + step], search.cases):
            proved = state and _fireproof(trials, fires, state, search.cases)
            settled += [proved] if proved else []

    settled.sort(
        key=lambda pair: (trials.problem.outside(pair[0].head).sum(), len(pair[0].plan.valves))
    )
    return _answer_first([_simplest(trials, fires, *pair) for pair in settled][::-1])


def compile_search() -> None:
    """Search a network of one pipe, so that no compilation falls inside the user's time limit."""
    kind = [NodeKind.RESERVOIR, NodeKind.JUNCTION]
    nodes = Nodes.of(["R", "J"], kind=kind, head=[80.0, np.nan], demand=[0.0, 1e-3])
    links = Links.of(["P"], start=0, end=1, length=100.0, diameter=0.1, roughness=130.0)
    network = Network(nodes, links)
    problem = valve_problem(evaluator_for(network), limits_for(network, 10, 50), Options())
    search = ZoneSearch(Trials(problem, Meter(Budget())))
    search.start(problem.cases)
    compile_moves()


def _answer_first(plans: list[Plan]) -> list[Plan]:
    """The last plan, then the rest so that any first few are spread along the trade-off."""
    order = sorted(range(len(plans)), key=lambda row: f"{row:016b}"[::-1])
    return [plans[-1 - row] for row in order]


def _fireproof(
    trials: Trials, fires: Fires | None, state: State, cases: Cases
) -> tuple[State, Cases] | None:
    """Raise the settings until no fire fails."""
    for _ in range(FIRE_ROUNDS):
        failing = fires.failing(state.plan) if fires else np.zeros(0, int)
        if fires is None or not len(failing):
            return state, cases
        cases = cases.extended(fires.cases(failing))
        tuned = tune(trials, [state.plan], cases)[0]
        if tuned is None:
            break
        state = tuned
    return None


def _simplest(trials: Trials, fires: Fires | None, state: State, cases: Cases) -> Plan:
    plan = simplified(trials, state, cases, SETTLED).plan
    return state.plan if plan != state.plan and fires and len(fires.failing(plan)) else plan
