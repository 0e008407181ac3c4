"""The fire flow that a plan must still give, wherever the network gives it today."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis.locate import junctions_named
from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch
from ..network.model import Network
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.budget import Meter
from ..runtime.errors import Finding, Severity, listed
from ..runtime.i18n import tr
from .options import FireFlow
from .plan import Plan, installed
from .problem import Cases, ValveProblem

AT_ONCE = 128
MOST_WORK = 600_000  # fires in one batch, times links
SWEEP_SHARE = 0.06  # of the time limit, for one pass over the hydrants; a search makes about ten
TIGHTEST = 4  # fires of a plan that EPANET solves again


class Fires:
    """One fire for each hydrant junction. Too many to search on, so the worst are picked out."""

    def __init__(self, problem: ValveProblem, fire: FireFlow, meter: Meter) -> None:
        self.problem, self.fire, self.meter = problem, fire, meter
        nodes = problem.network.nodes
        asked = problem.bound.copy()
        if fire.junctions is not None:
            asked = np.isin(np.arange(len(nodes)), junctions_named(problem.network, fire.junctions))
        self._needed = nodes.elevation + fire.pressure
        # For each hydrant, who keeps the fire pressure today, as bits: it is junctions squared.
        self._served: dict[int, Any] = {}
        self._tightest: dict[Plan, Ints] = {}
        self._failing: dict[Plan, Ints] = {}
        tried = np.zeros(len(nodes), bool)
        # In no order, so that those for which there is time stand all over the network.
        shuffled = np.random.default_rng(0).permutation(np.flatnonzero(asked))
        for hydrant, head in self._burn(problem.network, shuffled, SWEEP_SHARE):
            tried[hydrant] = True
            served = head >= self._needed
            if served[hydrant]:
                counted = problem.bound.copy()
                counted[hydrant] = True
                self._served[hydrant] = np.packbits(served & counted)
        self.hydrants = np.array(list(self._served), int)
        asked[self.hydrants] = False
        self.notes = (
            *_never_met(nodes.names(asked & tried)),
            *_untried(nodes.names(asked & ~tried)),
        )

    def cases(self, hydrants: Ints) -> Cases:
        floor = [np.where(self._customers(node), self._needed, -np.inf) for node in hydrants]
        demand = self._demand(self.problem.network, hydrants)
        return Cases(demand, np.reshape(floor, demand.shape))

    def met(self, plan: Plan) -> bool:
        return not len(self.failing(plan))

    def failing(self, plan: Plan) -> Ints:
        """Of the fires that the plan cannot supply, the worst in each zone, worst first."""
        if plan not in self._failing:
            self._sweep(plan)
        return self._failing[plan]

    def tightest(self, plan: Plan) -> Cases:
        """The few fires that leave the plan the least to spare."""
        if plan not in self._tightest:
            self._sweep(plan)
        return self.cases(self._tightest[plan])

    def _sweep(self, plan: Plan) -> None:
        zone = plan.zones(self.problem.network)
        short = {
            hydrant: np.nan_to_num(self._needed - head, nan=np.inf)[self._customers(hydrant)].max()
            for hydrant, head in self._burn(installed(self.problem.network, plan), self.hydrants)
        }
        ranked = sorted(short, key=lambda node: -short[node])
        worst: dict[int, int] = {}
        for hydrant in ranked:
            if short[hydrant] > 0:
                worst.setdefault(zone[hydrant], hydrant)
        self._failing[plan] = np.array(list(worst.values()), int)
        self._tightest[plan] = np.array(ranked[:TIGHTEST], int)

    def _customers(self, hydrant: int) -> Bools:
        return np.unpackbits(self._served[hydrant], count=len(self._needed)).astype(bool)

    def _demand(self, network: Network, hydrants: Ints) -> Floats:
        demand = np.tile(network.nodes.demand, (len(hydrants), 1))
        demand[np.arange(len(hydrants)), hydrants] += self.fire.flow
        return demand

    def _burn(
        self, network: Network, hydrants: Ints, share: float = np.inf
    ) -> Iterator[tuple[int, Floats]]:
        """Heads in each fire, for as many as fit in a share of the time limit."""
        evaluator, meter, began = evaluator_for(network), self.meter, self.meter.seconds
        at_once = min(max(MOST_WORK // len(network.links), 32), AT_ONCE)
        for first in range(0, len(hydrants), at_once):
            if meter.seconds - began > share * (meter.budget.time_limit or np.inf) and first:
                return
            # No plan is handed over unchecked, and a town's check is over in a moment.
            if meter.seconds - began > 1:
                meter.feedback.stop_if_cancelled()
            some = hydrants[first : first + at_once]
            solution = evaluator.solve(Batch(len(some), demand=self._demand(network, some)))
            self.meter.count(len(some))
            head = np.where(solution.converged[:, None], solution.head, np.nan)
            yield from zip(some.tolist(), head[:, : len(self._needed)], strict=True)


def _never_met(names: tuple[str, ...]) -> tuple[Finding, ...]:
    if not names:
        return ()
    message = tr(
        "Junctions {names} cannot give the fire flow even without new valves, so it is not "
        "required of them.",
        names=listed(names),
    )
    return (Finding("fire_never_met", message, severity=Severity.WARNING, features=names),)


def _untried(names: tuple[str, ...]) -> tuple[Finding, ...]:
    if not names:
        return ()
    message = tr(
        "The fire flow is NOT checked at {count} junctions, for lack of time: {names}.",
        count=len(names),
        names=listed(names),
    )
    remedy = tr("Raise the time limit, or give a layer of the hydrants that matter.")
    return (Finding("fire_not_checked", message, remedy, Severity.WARNING, features=names),)
