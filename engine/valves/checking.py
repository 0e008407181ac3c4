"""Solves a method's plans in EPANET, and chooses one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.scenario import Scenario
from ..analysis.verify import Verdict, verify
from ..hydraulics.epanet import EpanetEvaluator
from ..runtime.budget import Budget
from .automatic.settle import tune
from .fire import Fires
from .plan import Plan, valve_rows
from .problem import ValveProblem
from .result import Alternative, measured
from .solving import TOGETHER, FittedNetwork, PlanSolver, State

ALWAYS_TRIED = 4  # plans, however late it is, until EPANET accepts one


class PlanChecker:
    """With `keep_floors`, it refuses a plan that takes a junction under its floor."""

    def __init__(
        self, problem: ValveProblem, budget: Budget, fires: Fires | None, keep_floors: bool
    ) -> None:
        self.problem, self.budget = problem, budget
        self.fires, self.keep_floors = fires, keep_floors
        self.solver = PlanSolver(problem, budget, EpanetEvaluator)
        head, flow = problem.before.head, problem.before.flow
        self.before = measured(problem, State(Plan(), head, flow, np.zeros((len(head), 0)), True))
        self.accepted = [self.before]
        self.unchecked = 0  # plans that the budget left out
        self._verified: dict[Plan, tuple[State, Verdict]] = {}

    def check(self, plans: Sequence[Plan], most_valves: int | None) -> None:
        """The plan that is wanted first, then the rest for as long as the budget lasts."""
        waiting, cases = self._wanted_first(plans, most_valves), self.problem.cases
        for _ in range(ALWAYS_TRIED):
            if waiting and len(self.accepted) == 1:
                self._consider(self._verify(waiting.pop(0))[0])
        solves = 2 * len(cases)  # for one more plan, and for the verdict on the chosen one
        while waiting and self.solver.affordable(1, solves):
            group = waiting[:TOGETHER]
            fitted = FittedNetwork(self.solver, group)
            while group and self.solver.affordable(1, solves):
                [state] = fitted.solve([group.pop(0)], cases, insist=False)
                if state.converged or not self.budget.interrupted:
                    self._consider(state)
                    waiting.pop(0)
        self.unchecked = len(waiting)

    def choose(self, most_valves: int | None) -> tuple[list[Alternative], Alternative, Verdict]:
        """The trade-off, the plan chosen from it, and the verdict on the model handed over."""
        while True:
            front = trade_off(self.accepted)
            chosen = [one for one in front if most_valves is None or one.valves <= most_valves][-1]
            state, verdict = self._verify(chosen.plan)
            tried = self.fires.tightest(chosen.plan) if self.fires and chosen.plan != Plan() else []
            in_fires = self._verdict(chosen.plan, tried)
            if chosen is self.before or (self._acceptable(state) and in_fires.feasible):
                checked = (
                    chosen if state is chosen.state else measured(self.problem, state, self.before)
                )
                front = [checked if one is chosen else one for one in front]
                return front, checked, Verdict(verdict.checks + in_fires.checks)
            self.accepted.remove(chosen)

    def _wanted_first(self, plans: Sequence[Plan], most_valves: int | None) -> list[Plan]:
        if most_valves is None or not self.keep_floors:
            return list(plans)
        sizes = {plan: len(plan.new(self.problem.network)) for plan in plans}
        wanted = max((size for size in sizes.values() if size <= most_valves), default=0)
        return sorted(plans, key=lambda plan: sizes[plan] != wanted)

    def _consider(self, state: State) -> None:
        if self._acceptable(state):
            self.accepted.append(measured(self.problem, state, self.before))
        elif self.keep_floors and state.converged:
            needed, cases = len(self.accepted) == 1, self.problem.cases
            [raised] = tune(self.solver, [state.plan], cases, raise_only=True, insist=needed)
            self.accepted += [measured(self.problem, raised, self.before)] if raised else []

    def _acceptable(self, state: State) -> bool:
        return state.holds(self.problem.cases) if self.keep_floors else state.converged

    def _verify(self, plan: Plan) -> tuple[State, Verdict]:
        if plan not in self._verified:
            verdict = self._verdict(plan, self.problem.scenarios)
            self._verified[plan] = _state(self.problem, plan, verdict), verdict
        return self._verified[plan]

    def _verdict(self, plan: Plan, scenarios: Sequence[Scenario]) -> Verdict:
        network = self.problem.installed(plan)
        scenarios = [
            replace(each, limits=each.limits and each.limits.extended(network))
            for each in scenarios
        ]
        self.budget.count(len(scenarios))
        return verify(network, scenarios, self.problem.limits.extended(network))


def trade_off(found: Sequence[Alternative]) -> list[Alternative]:
    """By number of valves, the plans that leave fewer outside, or cost less, than any before."""
    front: list[Alternative] = []
    for one in sorted(found, key=by_valves):
        if not front or (one.outside, one.cost) < (front[-1].outside, front[-1].cost):
            front.append(one)
    return front


def by_valves(one: Alternative) -> tuple[float, ...]:
    return one.valves, one.outside, one.cost, one.closures, len(one.plan.valves), one.mean_excess


def _state(problem: ValveProblem, plan: Plan, verdict: Verdict) -> State:
    base, checks = problem.network, verdict.checks
    nodes, links, built = len(base.nodes), len(base.links), checks[0].case.network.links
    head, flow = np.array([c.head for c in checks]), np.array([c.flow for c in checks])
    inlet = head[:, built.start[valve_rows(base, plan)]]
    return State(plan, head[:, :nodes], flow[:, :links], inlet, all(c.converged for c in checks))
