"""Solves plans with their valves really in the network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..hydraulics.choose import evaluator_for
from ..hydraulics.confirm import unless_interrupted
from ..hydraulics.interface import LARGE, Evaluator
from ..network.model import LinkKind, Network, Status
from ..runtime.arrays import Floats
from ..runtime.budget import Budget
from ..runtime.threads import map_threads
from .period import PeriodRuns
from .plan import Plan, fitted
from .problem import Cases, ValveProblem, above, within_floor

TOGETHER = 16  # plans on one fitted network


@dataclass(frozen=True, eq=False)
class State:
    """A plan's hydraulics, a row for each case, on the nodes and links of the original network."""

    plan: Plan
    head: Floats
    flow: Floats
    inlet: Floats  # (cases, valves); the head just before each of the plan's valves
    converged: bool

    def holds(self, cases: Cases) -> bool:
        """Whether it cuts nobody off and keeps every head off its floor."""
        return self.converged and within_floor(above(cases.floor, self.head))


@dataclass(frozen=True, eq=False)
class PlanSolver:
    problem: ValveProblem
    budget: Budget
    engine: Callable[[Network], Evaluator] = evaluator_for
    period: PeriodRuns | None = None

    def no_worse(self, state: State, than: State) -> bool:
        """Over the whole period, of which the cases are only a few steps."""
        period = self.period
        if period is None:
            return True
        known = not self.budget.spent and period.tried(state.plan) and period.tried(than.plan)
        return bool(known) and period.no_worse(state.plan, than.plan)

    def affordable(self, wanted: int, solves_each: int, share: float = 1.0) -> int:
        """How many of the plans wanted can be solved within the first `share` of the budget."""
        budget = self.budget
        if budget.interrupted or budget.seconds > share * (budget.seconds + budget.seconds_left):
            return 0
        left = share * (budget.evaluations + budget.evaluations_left) - budget.evaluations
        return int(np.clip(left / solves_each, 0, wanted))

    def solve(self, plans: Sequence[Plan], cases: Cases, insist: bool = True) -> list[State]:
        """Unless told to insist, it may leave plans as unconverged when it is interrupted."""
        network = self.problem.network
        if not insist and len(network.links) > LARGE and self.budget.interrupted:
            return [_unsolved(network, plan, len(cases)) for plan in plans]
        groups = [plans[first : first + TOGETHER] for first in range(0, len(plans), TOGETHER)]
        solved = map_threads(
            lambda group: FittedNetwork(self, group).solve(group, cases, insist), groups
        )
        return [state for states in solved for state in states]


class FittedNetwork:
    """One network with every valve of some plans. Each plan holds the others' valves open."""

    def __init__(self, solver: PlanSolver, plans: Sequence[Plan]) -> None:
        self.problem, self.budget = solver.problem, solver.budget
        base = self.problem.network
        sites = {valve[:2]: valve for plan in plans for valve in plan.new(base)}
        self._row = {site: row for row, site in enumerate(sites, len(base.links))}
        self._network = fitted(base, list(sites.values()), any(plan.bypassed for plan in plans))
        self._evaluator = solver.engine(self._network)

    def solve(self, plans: Sequence[Plan], cases: Cases, insist: bool = True) -> list[State]:
        base, network = self.problem.network, self._network
        nodes, links = len(base.nodes), len(base.links)
        closed = np.zeros((len(plans), len(network.links)), bool)
        closed[:, :links] = ~self.problem.usable
        held_open = (network.links.kind > LinkKind.PUMP) & (network.links.status == Status.OPEN)
        setting = np.tile(np.where(held_open, np.nan, network.links.setting), (len(plans), 1))
        setting[:, list(self._row.values())] = np.nan
        inlets, at_night = [], setting.copy() if cases.shift.any() else None
        for row, plan in enumerate(plans):
            closed[row, list(plan.closed)] = True
            valves = [self._row.get(valve[:2], valve.link) for valve in plan.valves]
            setting[row, valves] = [valve.setting for valve in plan.valves]
            if at_night is not None:
                at_night[row, valves] = [valve.settings[1] for valve in plan.valves]
            inlets.append(network.links.start[valves])
        solve = partial(self._evaluator.solve, cases.batch(network, closed, setting, at_night))
        solution = solve() if insist else unless_interrupted(self.budget, network, solve)
        if solution is None:
            return [_unsolved(base, plan, len(cases)) for plan in plans]
        self.budget.count(len(plans) * len(cases))
        head, flow = np.split(solution.head, len(plans)), np.split(solution.flow, len(plans))
        converged = np.split(solution.converged, len(plans))
        return [
            State(plan, h[:, :nodes].copy(), q[:, :links].copy(), h[:, inlet], bool(ok.all()))
            for plan, h, q, inlet, ok in zip(plans, head, flow, inlets, converged, strict=True)
        ]


def _unsolved(network: Network, plan: Plan, cases: int) -> State:
    head, inlet = (
        np.full((cases, size), np.nan) for size in (len(network.nodes), len(plan.valves))
    )
    return State(plan, head, np.zeros((cases, len(network.links))), inlet, False)
