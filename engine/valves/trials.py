"""Solves plans with their valves really in the network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..feedback import Meter
from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch, Evaluator
from ..network.model import Network
from ..threads import map_threads
from .plan import Plan, fitted
from .problem import Cases, ValveProblem

# Plans solved together share one network, which has every valve of every one of them.
TOGETHER = 16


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
        return self.converged and bool(
            (np.isneginf(cases.floor) | (self.head >= cases.floor)).all()
        )


@dataclass(frozen=True, eq=False)
class Trials:
    problem: ValveProblem
    meter: Meter
    engine: Callable[[Network], Evaluator] = evaluator_for

    def affordable(self, wanted: int, solves_each: int, share: float = 1.0) -> int:
        """How many of the trials wanted fit in the first `share` of the budget."""
        meter, budget = self.meter, self.meter.budget
        if meter.interrupted or meter.seconds > share * (meter.seconds + meter.seconds_left):
            return 0
        left = share * (budget.max_evaluations or np.inf) - meter.evaluations
        return int(np.clip(left / solves_each, 0, wanted))

    def solve(self, plans: Sequence[Plan], cases: Cases) -> list[State]:
        groups = [plans[first : first + TOGETHER] for first in range(0, len(plans), TOGETHER)]
        solved = map_threads(lambda group: self._together(group, cases), groups)
        self.meter.count(len(plans) * len(cases))
        return [state for states in solved for state in states]

    def _together(self, plans: Sequence[Plan], cases: Cases) -> list[State]:
        base = self.problem.network
        nodes, links = len(base.nodes), len(base.links)
        sites = {valve[:2]: valve for plan in plans for valve in plan.new(base)}
        place = {site: row for row, site in enumerate(sites)}
        network = fitted(base, list(sites.values()), any(plan.bypassed for plan in plans))

        closed = np.zeros((len(plans), len(network.links)), bool)
        closed[:, :links] = ~self.problem.usable
        setting = np.tile(network.links.setting, (len(plans), 1))
        setting[:, links : links + len(sites)] = np.nan
        inlets = []
        for row, plan in enumerate(plans):
            closed[row, list(plan.closed)] = True
            valves = [links + place[v[:2]] if v[:2] in place else v.link for v in plan.valves]
            setting[row, valves] = [valve.setting for valve in plan.valves]
            inlets.append(network.links.start[valves])
        demand = np.zeros((len(cases), len(network.nodes)))
        demand[:, :nodes] = cases.demand
        solution = self.engine(network).solve(
            Batch(
                len(plans) * len(cases),
                closed=np.repeat(closed, len(cases), axis=0),
                setting=np.repeat(setting, len(cases), axis=0),
                demand=np.tile(demand, (len(plans), 1)),
            )
        )
        head, flow, converged = (
            np.split(values, len(plans))
            for values in (solution.head, solution.flow, solution.converged)
        )
        return [
            State(plan, h[:, :nodes].copy(), q[:, :links].copy(), h[:, inlet], bool(ok.all()))
            for plan, h, q, inlet, ok in zip(plans, head, flow, inlets, converged, strict=True)
        ]
