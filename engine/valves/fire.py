"""The fire flow that a plan must still give, wherever the network gives it today."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import Finding, Severity, listed
from ..feedback import Meter
from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch
from ..i18n import tr
from ..network.model import Network
from ..reliability.locate import junctions_named
from .options import FireFlow
from .plan import Plan, installed
from .problem import Cases, ValveProblem

AT_ONCE = 128
UNBROKEN = 1024  # fires solved even after a cancel, so that a town keeps its best plan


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
        for hydrant, head in self._burn(problem.network, np.flatnonzero(asked)):
            served = head >= self._needed
            if served[hydrant]:
                counted = problem.bound.copy()
                counted[hydrant] = True
                self._served[hydrant] = np.packbits(served & counted)
        self.hydrants = np.array(list(self._served), int)
        asked[self.hydrants] = False
        self.notes = _never_met(nodes.names(asked))

    def cases(self, hydrants: Ints) -> Cases:
        floor = [np.where(self._customers(node), self._needed, -np.inf) for node in hydrants]
        demand = self._demand(self.problem.network, hydrants)
        return Cases(demand, np.reshape(floor, demand.shape))

    def failing(self, plan: Plan) -> Ints:
        """Of the fires that the plan cannot supply, the worst in each zone, worst first."""
        zone = plan.zones(self.problem.network)
        short = {
            hydrant: np.nan_to_num(self._needed - head, nan=np.inf)[self._customers(hydrant)].max()
            for hydrant, head in self._burn(installed(self.problem.network, plan), self.hydrants)
        }
        worst: dict[int, int] = {}
        for hydrant in sorted(short, key=lambda node: -short[node]):
            if short[hydrant] > 0:
                worst.setdefault(zone[hydrant], hydrant)
        return np.array(list(worst.values()), int)

    def _customers(self, hydrant: int) -> Bools:
        return np.unpackbits(self._served[hydrant], count=len(self._needed)).astype(bool)

    def _demand(self, network: Network, hydrants: Ints) -> Floats:
        demand = np.tile(network.nodes.demand, (len(hydrants), 1))
        demand[np.arange(len(hydrants)), hydrants] += self.fire.flow
        return demand

    def _burn(self, network: Network, hydrants: Ints) -> Iterator[tuple[int, Floats]]:
        evaluator = evaluator_for(network)
        for first in range(0, len(hydrants), AT_ONCE):
            if first >= UNBROKEN:
                self.meter.feedback.stop_if_cancelled()
            some = hydrants[first : first + AT_ONCE]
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
