"""EPANET's last word on a method's plans."""

from collections.abc import Sequence

import numpy as np

from ..hydraulics.confirm import confirm
from ..hydraulics.epanet import EpanetEvaluator
from ..runtime.budget import Meter
from ..runtime.threads import map_threads
from .automatic.settle import tune
from .fire import Fires
from .plan import Plan, installed
from .problem import ValveProblem
from .result import Alternative, measured
from .trials import TOGETHER, Rig, State, Trials

ALWAYS_TRIED = 4  # plans, however late it is, until one of them stands


class Judge:
    """Only a `careful` judge refuses a plan that takes a junction under its floor."""

    def __init__(
        self, problem: ValveProblem, meter: Meter, fires: Fires | None, careful: bool
    ) -> None:
        self.problem, self.fires, self.careful = problem, fires, careful
        self.trials = Trials(problem, meter, EpanetEvaluator)
        head, flow = problem.before.head, problem.before.flow
        self.before = measured(problem, State(Plan(), head, flow, np.zeros((2, 0)), True))
        self.found = [self.before]
        self.unheard = 0  # plans that the budget left out
        self._confirmed: dict[Plan, tuple[State, float]] = {}

    def hear(self, plans: Sequence[Plan], most: int | None, until: float) -> None:
        """The plan that is wanted first, then the rest until that second on the meter's clock."""
        meter = self.trials.meter

        def has_room() -> bool:
            spent = meter.seconds > until or meter.evaluations_left < 4
            return not (spent or meter.feedback.cancelled())

        network, cases = self.problem.network, self.problem.cases
        waiting = list(plans)
        if most is not None and self.careful:
            sizes = {plan: len(plan.new(network)) for plan in plans}
            wanted = max((size for size in sizes.values() if size <= most), default=0)
            waiting.sort(key=lambda plan: sizes[plan] != wanted)
        for _ in range(ALWAYS_TRIED):
            if waiting and len(self.found) == 1:
                self._admit(self._confirm(waiting.pop(0))[0])
        while waiting and has_room():
            group = waiting[:TOGETHER]
            rig = Rig(self.trials, group)
            while group and has_room():
                self._admit(rig.solve([group.pop(0)], cases)[0])
                waiting.pop(0)
        self.unheard = len(waiting)

    def choose(self, most: int | None) -> tuple[list[Alternative], Alternative, float]:
        """The trade-off, and the plan chosen from it, solved from the very model handed over."""
        while True:
            front = trade_off(self.found)
            chosen = [one for one in front if most is None or one.valves <= most][-1]
            state, accuracy = self._confirm(chosen.plan)
            if chosen is self.before or (self._sound(state) and self._fireproof(chosen.plan)):
                checked = measured(self.problem, state)
                return [checked if one is chosen else one for one in front], checked, accuracy
            self.found.remove(chosen)

    def _admit(self, state: State) -> None:
        if self._sound(state):
            self.found.append(measured(self.problem, state))
        elif self.careful and state.converged:
            cases = self.problem.cases
            [raised] = tune(self.trials, [state.plan], cases, raise_only=True)
            self.found += [measured(self.problem, raised)] if raised else []

    def _sound(self, state: State) -> bool:
        return state.holds(self.problem.cases) if self.careful else state.converged

    def _fireproof(self, plan: Plan) -> bool:
        if self.fires is None or not len(cases := self.fires.tightest(plan)):
            return True
        return self.trials.solve([plan], cases)[0].holds(cases)

    def _confirm(self, plan: Plan) -> tuple[State, float]:
        if plan not in self._confirmed:
            self._confirmed[plan] = confirmed_state(self.problem, plan)
            self.trials.meter.count(2)
        return self._confirmed[plan]


def trade_off(found: Sequence[Alternative]) -> list[Alternative]:
    """By number of valves, the plans that leave fewer outside, or cost less, than any before."""
    front: list[Alternative] = []
    for one in sorted(found, key=by_valves):
        if not front or (one.outside, one.cost) < (front[-1].outside, front[-1].cost):
            front.append(one)
    return front


def by_valves(one: Alternative) -> tuple[float, ...]:
    return one.valves, one.outside, one.cost, one.closures, len(one.plan.valves), one.mean_excess


def confirmed_state(problem: ValveProblem, plan: Plan) -> tuple[State, float]:
    base = problem.network
    nodes, links = len(base.nodes), len(base.links)
    network = installed(base, plan)
    night = network.with_nodes(demand=problem.options.night_factor * network.nodes.demand)
    checks = map_threads(confirm, [network, night])
    head, flow = np.array([c.head for c in checks]), np.array([c.flow for c in checks])
    added = iter(range(links, len(network.links)))
    valves = [next(added) if base.links.is_pipe[link] else link for link in plan.links]
    inlet = head[:, network.links.start[valves]]
    state = State(plan, head[:, :nodes], flow[:, :links], inlet, all(c.converged for c in checks))
    return state, max(check.accuracy for check in checks)
