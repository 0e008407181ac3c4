"""A solved network as a linear one: how heads answer a change of flow, up to a given size.

The sizing search has a linearisation of its own, a tangent, since it solves whatever it estimates.
Here an estimate stands in for the solve, so it must err on the large side and know its range.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix

from ...hydraulics.headloss import pipe_loss
from ...hydraulics.solver.constants import MINOR_LOSS
from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import pressure_controls
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Floats, Ints
from .factors import Factors

MOST_CONDUCTANCE = 10.0  # m²/s; stands for no loss at all, and keeps the matrix well conditioned
STILL = 1e-7  # m³/s; less is no flow
AT_SETTING = 1e-3  # m
PUMP_RANGE = 0.1  # of its flow: how far a pump's curve is taken for straight

Guards = tuple[Ints, Ints, Floats]  # each holds while change[above] - change[below] < slack


@dataclass(frozen=True, eq=False)
class Linearised:
    """Its answers can be trusted while all of its guards hold."""

    conductance: Floats
    guards: Guards
    factors: Factors
    free: Bools  # the unknowns that a flow can be put in at

    def respond(self, into: Ints, out_of: Ints) -> Floats:
        """A column of changes for each unit flow put in at one node and drawn at another."""
        nodes = np.array([into, out_of])
        return self.factors.solve(nodes, self.free[nodes] * np.array([[1.0], [-1.0]]))


class LinearNetwork:
    """Pumps and valves stay in the state that they were solved in.

    The unknowns are each node's change of head, then each regulating valve's change of flow, then
    a zero.
    """

    def __init__(self, network: Network, head: Floats, flow: Floats, is_bridge: Bools) -> None:
        self._network, self._flow = network, flow
        nodes, links = network.nodes, network.links
        start, end, kind = links.start, links.end, links.kind
        self._loss = head[start] - head[end]
        self._pressure = head - nodes.elevation
        self._live = open_links(network) & ~np.isnan(self._loss)
        active = self._live & (links.status == Status.ACTIVE)
        self._reducing = active & (kind == LinkKind.PRV)
        self._sustaining = active & (kind == LinkKind.PSV)
        self._limiting = active & (kind == LinkKind.FCV)
        self._one_way = self._live & (
            (links.status == Status.CHECK_VALVE)
            | (kind == LinkKind.PUMP)
            | self._reducing
            | self._sustaining
            | _at_level_limit(network)[start]
            | _at_level_limit(network)[end]
        )
        # A bridge at rest only feeds a dead end, whose heads follow those above it.
        self._shut = self._one_way & (np.abs(flow) < STILL) & ~is_bridge
        self._held = np.where(self._reducing, end, start)
        at_setting = np.abs(self._pressure[self._held] - links.setting) < AT_SETTING
        self._holding = (self._reducing | self._sustaining) & at_setting & ~self._shut
        self._capped = self._limiting & (flow > links.setting - STILL)
        self.plain = self._live & links.is_pipe & ~self._one_way
        self.size = len(nodes) + int(self._holding.sum()) + 1
        self._free = np.zeros(self.size, bool)
        self._free[: len(nodes)] = nodes.is_junction & ~np.isnan(head)

    def linearise(self, reach: float) -> Linearised:
        """Give each link the least conductance that it shows over changes of flow up to `reach`.

        A tangent would take a pipe at rest for a short circuit, and understate every drop.
        """
        links, flow = self._network.links, np.abs(self._flow)
        with np.errstate(all="ignore"):
            rise = _loss(self._network, flow + reach) - _loss(self._network, flow)
            conductance = np.where(
                (links.kind == LinkKind.PUMP) | (links.kind == LinkKind.GPV),
                np.maximum(flow, STILL) / (2 * np.abs(self._loss)),
                reach / rise,
            )
        conducts = self._live & ~(self._shut | self._holding | self._capped)
        conductance = np.where(conducts, np.fmin(conductance, MOST_CONDUCTANCE), 0.0)
        guards = self._guards(conductance)
        return Linearised(conductance, guards, self._factorise(conductance), self._free)

    def _factorise(self, conductance: Floats) -> Factors:
        nodes, start, end = self._network.nodes, self._network.links.start, self._network.links.end
        valves = np.flatnonzero(self._holding)
        valve_flow, ones = len(nodes) + np.arange(len(valves)), np.ones(len(valves))
        row = np.concatenate([start, end, start, end, start[valves], end[valves]])
        column = np.concatenate([start, end, end, start, valve_flow, valve_flow])
        value = np.concatenate([conductance, conductance, -conductance, -conductance, ones, -ones])
        kept = self._free[row]
        # The hair on the diagonal anchors what only a shut valve joins to the rest.
        diagonal = np.where(self._free, 1e-13, 1.0)
        diagonal[valve_flow] = 1e-13
        everyone = np.arange(self.size)
        matrix = coo_matrix(
            (
                np.concatenate([value[kept], ones, diagonal]),
                (
                    np.concatenate([row[kept], valve_flow, everyone]),
                    np.concatenate([column[kept], self._held[valves], everyone]),
                ),
            )
        )
        return Factors(matrix)

    def _guards(self, conductance: Floats) -> Guards:
        links, flow, loss = self._network.links, self._flow, self._loss
        start, end = links.start, links.end
        zero = np.full(len(links), self.size - 1)
        own_flow = len(self._network.nodes) + np.cumsum(self._holding) - 1
        conducts = conductance > 0
        per_flow = 1 / np.where(conducts, conductance, 1.0)
        upper, lower = np.where(flow >= 0, start, end), np.where(flow >= 0, end, start)
        curved = conducts & (np.abs(flow) >= STILL)
        curved &= (links.kind == LinkKind.PUMP) | (links.kind == LinkKind.GPV)
        over = self._pressure[self._held] - links.setting
        # A shut valve stays so while the pressure that it watches is on the wrong side.
        stays_reduced = self._shut & self._reducing & (over > 0)
        stays_sustained = self._shut & self._sustaining & (over < 0)
        checked = self._shut & ~stays_reduced & ~stays_sustained
        pumps_at_rest = checked & (links.kind == LinkKind.PUMP)  # their margin is not known
        gap = np.where(pumps_at_rest, AT_SETTING, np.abs(loss))
        guards = (
            (self._one_way & conducts, lower, upper, (np.abs(flow) + STILL) * per_flow + 1e-6),
            (curved, start, end, PUMP_RANGE * np.abs(flow) * per_flow),
            (curved, end, start, PUMP_RANGE * np.abs(flow) * per_flow),
            (self._holding, zero, own_flow, flow + STILL),
            (self._holding | self._capped, end, start, loss),
            (self._reducing & conducts, end, zero, np.abs(over)),
            (self._sustaining & conducts, zero, start, np.abs(over)),
            (self._limiting & conducts, start, end, (links.setting - flow) * per_flow),
            (stays_reduced, zero, end, over),
            (stays_sustained, start, zero, -over),
            (checked & (loss <= 0), start, end, gap),
            (checked & (loss > 0), end, start, gap),
        )
        kept = [tuple(part[guard[0]] for part in guard[1:]) for guard in guards]
        above, below, slack = map(np.concatenate, zip(*kept, self._control_guards(), strict=True))
        return above, below, np.maximum(slack, 1e-9)

    def _control_guards(self) -> Guards:
        """A pressure that a control watches stays on its side of the threshold."""
        controls, zero = pressure_controls(self._network), self.size - 1
        node = np.array([self._network.nodes.index[control.node] for control in controls], int)
        over = np.nan_to_num(self._pressure[node]) - [control.threshold for control in controls]
        return np.where(over > 0, zero, node), np.where(over > 0, node, zero), np.abs(over)


def _at_level_limit(network: Network) -> Bools:
    """Tanks that are full or empty, and so let water one way only."""
    nodes = network.nodes
    limited = np.zeros(len(nodes), bool)
    for row in np.flatnonzero(nodes.kind == NodeKind.TANK):
        tank, level = nodes.tank[row], nodes.head[row] - nodes.elevation[row]
        if tank is not None:
            limited[row] = not tank.min_level + AT_SETTING < level < tank.max_level - AT_SETTING
    return limited


def _loss(network: Network, flow: Floats) -> Floats:
    """Head lost in pipes and open valves."""
    links = network.links
    throttled = (links.kind == LinkKind.TCV) & (links.status == Status.ACTIVE)
    throttle = np.where(throttled, MINOR_LOSS * links.setting * flow**2 / links.diameter**4, 0.0)
    return pipe_loss(network, links.diameter, links.roughness, flow) + throttle
