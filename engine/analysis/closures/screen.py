"""Finds the closures that need no solve, because they can change none of a sweep's results.

Closing a link turns its flow back into the network at one end and draws it at the other. The
linear network gives the changes of head that matter, erring on the large side.
It is an estimate, not a proof: tests and benchmarks compare it with solving every closure.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...network.topology.cuts import Cuts
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.threads import map_threads
from ..limits import TOLERANCE
from ..verify import pressure_driven
from .detours import Detours
from .linear import STILL, UNSEEN, Linearised, LinearNetwork
from .service import Service

WORST_TOLERANCE = 0.01  # m that a junction's worst pressure may be overstated by
UNMET_TOLERANCE = 4e-6  # m³/s that junctions which are low already may gain or lose, in all
BLOCK = 32  # estimates at once: enough for vector instructions, few enough for the caches


class Screen:
    def __init__(self, service: Service, closures: Sequence[Ints], cuts: Cuts) -> None:
        self._service = service
        network, intact = service.network, service.intact
        flow = service.solution.flow[0]
        self._linear = linear = LinearNetwork(network, service.solution.head[0], flow)
        self._detours = detours = Detours(network, flow, linear, closures, cuts)
        self._linearise = lru_cache(1)(linear.linearise)

        turned = np.maximum(detours.turned, 100 * STILL)
        self._reach = np.where(detours.simple, 2.0 ** np.ceil(np.log2(turned)), np.inf)
        middle = np.zeros(len(closures), np.int64)
        middle[detours.closure] = network.links.start[detours.link]
        # Large flows first, and like flows by their place, since those share work.
        self.order = np.lexsort((linear.tree.position[middle], -self._reach))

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

    def harmless(self, rows: Ints, worst_pressure: Floats) -> Bools:
        """Which of these closures, a run of `order`, harm only what they cut off.

        No other junction crosses its minimum or falls under its worst pressure so far, the unmet
        demand stays as it is, and no pump or valve changes state.
        """
        result, per_room = np.zeros(len(rows), bool), self._per_room(worst_pressure)
        for reach in np.unique(self._reach[rows])[::-1].tolist():
            if reach < np.inf:
                alike = self._reach[rows] == reach
                result[alike] = self._clear(self._linearise(reach), rows[alike], per_room)
        return result

    def _clear(self, linear: Linearised, rows: Ints, per_room: Floats) -> Bools:
        notice = self._detours.notice(linear, np.maximum(per_room, self._low_per_metre))

        def judge(closures: Ints) -> Bools:
            changes, known = self._detours.changes(linear, closures, notice)
            return known & self._spares(changes.nodes, changes.values[:-1], per_room)

        blocks = [rows[at : at + BLOCK] for at in range(0, len(rows), BLOCK)]
        return np.concatenate(map_threads(judge, blocks))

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

    def _per_room(self, worst_pressure: Floats) -> Floats:
        room = np.nan_to_num(self._service.intact.pressure) - worst_pressure + WORST_TOLERANCE
        return np.append(1 / np.maximum(np.minimum(room, self._most_fall), 1e-9), 0.0)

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
