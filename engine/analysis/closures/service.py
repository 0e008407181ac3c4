"""The service that a network gives under pressure-driven demand, whole or with links closed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...hydraulics.choose import evaluator_for, warm_up
from ...hydraulics.interface import Batch, Evaluator, Solution
from ...network.features import user_ids
from ...network.ids import user_names
from ...network.model import Network
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ..limits import Limits
from ..verify import LEAST_REQUIRED, pressure_driven


@dataclass(frozen=True, eq=False)
class Supply:
    """What each node gets: one state of the network, or a row for each of several."""

    pressure: Floats  # NaN where cut off
    unmet: Floats  # demand not delivered
    low: Bools  # connected, but under its minimum pressure
    cut: Bools  # with no path to a source

    @property
    def short(self) -> Bools:
        return self.low | self.cut

    @cached_property
    def dry(self) -> Bools:
        """With no water to lose. Behind a valve at rest, such a junction may be low or cut off."""
        return self.cut | (self.low & (self.pressure <= 0))

    def row(self, row: int) -> "Supply":
        return Supply(self.pressure[row], self.unmet[row], self.low[row], self.cut[row])

    def at(self, nodes: Ints) -> "Supply":
        return Supply(self.pressure[nodes], self.unmet[nodes], self.low[nodes], self.cut[nodes])

    def worse_than(self, before: "Supply") -> Bools:
        """The junctions that have fallen under their minimum, or been cut off, since `before`."""
        return (self.cut & ~before.dry) | (self.low & ~before.short)


class Service:
    """A network, its minimum pressures and how it does with nothing broken."""

    def __init__(
        self, network: Network, limits: Limits, evaluator: Evaluator | None = None
    ) -> None:
        self.network, self.limits, self.required = network, limits, limits.min_pressure
        self.evaluator = evaluator or evaluator_for(network, pressure_driven(self.required))
        self.solution = self.evaluator.solve(Batch())
        if not self.solution.converged[0]:
            message = tr("The network does not balance even with nothing closed.")
            raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
        self.intact = self.supply(self.solution).row(0)

    def __reduce__(self) -> tuple[type, tuple[Network, Limits]]:
        """An evaluator cannot travel: a worker makes its own."""
        return Service, (self.network, self.limits)

    def supplies(self, closures: Sequence[Ints], feedback: Feedback) -> tuple[Supply, Ints] | None:
        """A task for `Workers`: the supply under each closure, and the rows that converged."""
        if feedback.cancelled():
            return None
        solution = self.close(closures)
        return self.supply(solution), np.flatnonzero(solution.converged)

    def closing(self, closures: Sequence[Ints]) -> Bools:
        """A row for each set of links, closed on top of what is closed already."""
        closed = np.tile(~open_links(self.network), (len(closures), 1))
        for row, links in enumerate(closures):
            closed[row, links] = True
        return closed

    def close(
        self,
        closures: Sequence[Ints],
        demand: Floats | None = None,
        roughness: Floats | None = None,
    ) -> Solution:
        closed, start = self.closing(closures), self.solution.flow[0]
        return self.evaluator.solve(
            Batch(len(closed), closed=closed, demand=demand, roughness=roughness, start_flow=start)
        )

    def supply(self, solution: Solution, demand: Floats | None = None) -> Supply:
        nodes = self.network.nodes
        wanted = np.where(nodes.is_junction, nodes.demand if demand is None else demand, 0.0)
        pressure = solution.head - nodes.elevation
        cut = np.isnan(pressure)
        # Above the minimum a solver's rounding would add up, over a city, to a false shortage.
        unmet = np.where(
            (wanted > 0) & ~(pressure >= np.maximum(self.required, LEAST_REQUIRED)),
            np.clip(wanted - solution.delivered, 0.0, np.abs(wanted)),
            0.0,
        )
        return Supply(pressure, unmet, self.limits.too_low(pressure), cut)

    def count(self, nodes: Ints | Bools) -> int:
        """How many of the user's junctions these nodes are."""
        return int(self._junctions_at[nodes].sum())

    def names(self, nodes: Ints | Bools) -> tuple[str, ...]:
        return user_names(self.network.nodes, nodes)

    @cached_property
    def ids_at(self) -> list[tuple[str, ...]]:
        """The user's ids at each node: several where junctions are drawn at one place."""
        nodes = self.network.nodes
        return [
            (own, *(name for row, name in others or () if row >= 0))
            for own, others in zip(user_ids(nodes), nodes.merged, strict=True)
        ]

    @cached_property
    def _junctions_at(self) -> Ints:
        return junctions_at(self.network)


def junctions_at(network: Network) -> Ints:
    """How many of the user's features each node is: several where they are drawn at one place."""
    others = (sum(row >= 0 for row, _ in merged or ()) for merged in network.nodes.merged)
    return 1 + np.fromiter(others, np.int64)


def open_service(network: Network, limits: Limits, feedback: Feedback) -> Service:
    """A `Service`, with word in the log of any compilation and of the engine that runs."""
    warm_up(feedback)
    service = Service(network, limits)
    feedback.info(tr("Hydraulics: {engine}", engine=service.evaluator.description))
    return service
