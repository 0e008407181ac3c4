"""Finds the closures that need no solve, because they can change none of a sweep's results.

Closing a link turns its flow back into the network at one end and draws it at the other. The
linear network gives the changes of head that matter, erring on the large side.
It is an estimate, not a proof: tests and benchmarks compare it with solving every closure.
"""

from collections.abc import Sequence

import numpy as np

from ...network.topology.cuts import Cuts
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.feedback import Feedback
from ..limits import TOLERANCE
from ..verify import pressure_driven
from .detours import Detours
from .linear import UNSEEN, LinearNetwork
from .service import Service

WORST_TOLERANCE = 0.01  # m that a junction's worst pressure may be overstated by
UNMET_TOLERANCE = 4e-6  # m³/s that junctions which are low already may gain or lose, in all


class Screen:
    def __init__(self, service: Service, closures: Sequence[Ints], cuts: Cuts) -> None:
        self._service = service
        network, intact = service.network, service.intact
        linear = LinearNetwork(network, service.solution.head[0], service.solution.flow[0])
        self._detours = Detours(linear, closures, cuts)
        self.order = self._detours.order
        self._required = pressure_driven(service.required).required
        self._demand = np.maximum(network.nodes.demand, 0.0)
        self._margin = np.nan_to_num(intact.pressure) - (service.required - TOLERANCE)
        self._is_low = np.append(intact.low, False)
        # Between a junction that rises and one that falls, the estimate can cancel out where the
        # truth does not. So no neighbour may fall by more than twice a junction's margin.
        own = np.where(intact.short, np.inf, self._margin)
        ends = np.array([network.links.start, network.links.end])[:, linear.plain]
        self._most_fall = own.copy()
        np.minimum.at(self._most_fall, ends, 2 * own[ends[::-1]])
        self._low_per_metre = self._notice_of_the_low()

    def harmless(self, rows: Ints, worst_pressure: Floats, feedback: Feedback) -> Bools:
        """Which of these closures, a run of `order`, harm only what they cut off.

        No other junction crosses its minimum or falls under its worst pressure so far, the unmet
        demand stays as it is, and no pump or valve changes state.
        """
        room = np.nan_to_num(self._service.intact.pressure) - worst_pressure + WORST_TOLERANCE
        per_room = np.append(1 / np.maximum(np.minimum(room, self._most_fall), 1e-9), 0.0)
        return self._detours.passing(
            rows,
            np.maximum(per_room, self._low_per_metre),
            lambda _, changes, __: self._spares(changes.nodes, changes.values[:-1], per_room),
            feedback,
        )

    def _spares(self, nodes: Ints, change: Floats, per_room: Floats) -> Bools:
        """None falls too far. Those that are low already stay so, and get much the same water."""
        spared = (change * per_room[nodes, None]).min(axis=0, initial=0.0) > -1
        low, change = nodes[self._is_low[nodes]], change[self._is_low[nodes]].T
        before = self._service.intact.pressure[low]
        moved = np.abs(self._delivered(low, before + change) - self._delivered(low, before))
        spared &= moved.sum(axis=1) < (1 - UNSEEN) * UNMET_TOLERANCE
        return spared & (change < -self._margin[low]).all(axis=1)

    def _delivered(self, nodes: Ints, pressure: Floats) -> Floats:
        return self._demand[nodes] * np.sqrt(np.clip(pressure / self._required[nodes], 0, 1))

    def _notice_of_the_low(self) -> Floats:
        """One over the largest change at the junctions that are low which surely spares them."""
        low, allowed = np.flatnonzero(self._is_low), WORST_TOLERANCE
        pressure = self._service.intact.pressure[low]
        while (
            self._delivered(low, pressure + allowed) - self._delivered(low, pressure - allowed)
        ).sum() > 2 * UNSEEN * UNMET_TOLERANCE:
            allowed /= 2
        per_metre = np.zeros(len(self._is_low))
        per_metre[low] = 1 / np.clip(-self._margin[low], 1e-9, allowed)
        return per_metre
