"""Finds the closures that need no solve, because they can change none of a sweep's results.

Closing a pipe turns its flow back into the network at one end and draws it at the other. The
linear network gives every change of head for one back-substitution, erring on the large side.
It is an estimate, not a proof: tests and benchmarks compare it with solving every closure.
"""

from functools import partial

import numpy as np

from ...network.topology.bridges import Bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.threads import map_threads
from ..limits import TOLERANCE
from ..verify import LEAST_REQUIRED
from .factors import largest_gap
from .linear import STILL, Linearised, LinearNetwork
from .service import Service

SAFETY = 1.5  # every estimated change counts this many times over
WORST_TOLERANCE = 0.01  # m that a junction's worst pressure may be overstated by
UNMET_TOLERANCE = 4e-6  # m³/s that junctions which are low already may gain or lose, in all
BLOCK = 32  # estimates at once: enough for vector instructions, few enough for the caches


class Screen:
    def __init__(self, service: Service, bridges: Bridges) -> None:
        self._service, self._bridges, self._is_bridge = service, bridges, bridges.is_bridge
        network, intact = service.network, service.intact
        self._flow = service.solution.flow[0]
        self._linear = LinearNetwork(
            network, service.solution.head[0], self._flow, bridges.is_bridge
        )
        self._reach = np.inf
        self._idle = ~open_links(network) | intact.cut[network.links.start]
        self._idle &= ~open_links(network) | intact.cut[network.links.end]
        self._margin = np.nan_to_num(intact.pressure) - (service.required - TOLERANCE)
        self._low = np.flatnonzero(intact.low)
        self._place = np.full(len(network.nodes), -1)
        self._place[bridges.order] = np.arange(len(bridges.order))
        # Between a junction that rises and one that falls, the estimate can cancel out where the
        # truth does not. So no neighbour may fall by more than twice a junction's margin.
        own = np.where(intact.short, np.inf, self._margin)
        ends = np.array([network.links.start, network.links.end])[:, self._linear.plain]
        self._most_fall = own.copy()
        np.minimum.at(self._most_fall, ends, 2 * own[ends[::-1]])

    def harmless(self, links: Ints, worst_pressure: Floats) -> Bools:
        """Which of these links (-1 is none), largest flow first, harm only what they cut off.

        No other junction crosses its minimum or falls under its worst pressure so far, the unmet
        demand stays as it is, and no pump or valve changes state.
        """
        intact = self._service.intact
        result = (links >= 0) & self._idle[links]
        rows = np.flatnonzero((links >= 0) & self._linear.plain[links])
        room = np.nan_to_num(intact.pressure) - worst_pressure + WORST_TOLERANCE
        per_room = 1 / np.maximum(np.minimum(room, self._most_fall), 1e-9)

        while len(rows):
            flow = np.maximum(np.abs(self._flow[links[rows]]), 100 * STILL)
            if not self._reach / 2 < flow[0] <= self._reach:
                self._reach, self._at_reach = flow[0], self._linear.linearise(flow[0])
            alike, rows = np.split(rows, [np.count_nonzero(flow > self._reach / 2)])
            result[alike] = self._clear(self._at_reach, links[alike], per_room)
        return result

    def _clear(self, linear: Linearised, links: Ints, per_room: Floats) -> Bools:
        above, below, slack = linear.guards
        # A junction's room is one more guard, against the unknown that is always zero.
        guards = (
            np.append(above, np.full(len(per_room), self._linear.size - 1)),
            np.append(below, np.arange(len(per_room))),
            np.append(1 / slack, per_room),
        )
        blocks = [links[at : at + BLOCK] for at in range(0, len(links), BLOCK)]
        return np.concatenate(map_threads(partial(self._judge, linear, guards), blocks))

    def _judge(self, linear: Linearised, guards: tuple[Ints, Ints, Floats], links: Ints) -> Bools:
        change, scale, known = self._estimate(linear, links)
        known &= largest_gap(change, *guards) * scale < 1
        return known & self._spares_the_low((change[self._low] * scale).T)

    def _estimate(self, linear: Linearised, links: Ints) -> tuple[Floats, Floats, Bools]:
        """The changes for a unit of flow, the flow to scale them by, and where they hold."""
        ends, flow = self._service.network.links, self._flow[links]
        start, end = ends.start[links], ends.end[links]
        upper, lower = np.where(flow >= 0, start, end), np.where(flow >= 0, end, start)
        # What a bridge cuts off neither draws nor gives.
        bridge, nowhere = self._is_bridge[links], self._linear.size - 1
        lost = np.where(bridge, np.where(self._place[start] > self._place[end], start, end), -1)
        change = linear.respond(
            np.where(upper == lost, nowhere, upper), np.where(lower == lost, nowhere, lower)
        )
        sides = np.arange(len(links))
        # The share of that flow that goes round, rather than through the pipe that is now closed.
        across = change[upper, sides] - change[lower, sides]
        detour = np.where(bridge, 1.0, 1 - linear.conductance[links] * across)
        for side in sides[bridge]:
            change[self._bridges.cut_off(links[side]), side] = 0.0
        known = detour > 1e-7  # else the only way round is against a pump or a valve
        return change, SAFETY * np.abs(flow) / np.where(known, detour, 1.0), known

    def _spares_the_low(self, change: Floats) -> Bools:
        """Junctions that are low already stay so, and get much the same water."""
        service, low = self._service, self._low
        required = np.maximum(service.required[low], LEAST_REQUIRED)
        pressure = service.intact.pressure[low]
        before, after = (
            np.sqrt(np.clip(p / required, 0, 1)) for p in (pressure, pressure + change)
        )
        moved = np.abs(after - before) @ np.maximum(service.network.nodes.demand[low], 0.0)
        return (moved < UNMET_TOLERANCE) & (change < -self._margin[low]).all(axis=1)
