"""A solved network as a linear one: how heads answer a change of flow, up to a given size.

The sizing search has a linearisation of its own, a tangent, since it solves whatever it estimates.
Here an estimate stands in for the solve, so it must err on the large side and know its range.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack

from ...hydraulics.headloss import pipe_loss
from ...hydraulics.solver.constants import MINOR_LOSS
from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import pressure_controls
from ...network.topology.bridges import find_bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Floats, Ints
from .factors import Changes, Factors, Inflows, Tree

MOST_CONDUCTANCE = 10.0  # m²/s; stands for no loss at all, and keeps the matrix well conditioned
HAIR = 1e-13  # m²/s from each node to a source, for what only a shut valve joins to the rest
MOST_LOSS = 4.0  # m
STILL = 1e-7  # m³/s; less is no flow
AT_SETTING = 1e-3  # m
PUMP_RANGE = 0.1  # of its flow: how far a pump's curve is taken for straight
UNSEEN = 0.05  # of a guard's slack, which may go to the changes that a solve leaves out

Guards = tuple[Ints, Ints, Floats]  # each holds while change[above] - change[below] < slack


@dataclass(frozen=True, eq=False)
class Linearised:
    """Its answers can be trusted while all of its guards hold."""

    conductance: Floats
    factors: Factors
    balanced_at: Ints  # as in `LinearNetwork`
    guarded: Ints  # nodes
    by_change: Any  # (guards, guarded): the share of each guard's slack that a metre there takes
    by_inflow: Any  # (guards, nodes): the same for an inflow, at a node that a valve holds
    per_metre: Floats  # (nodes,) for `Factors.notice`, so that the guards miss little

    def respond(self, into: Ints, out_of: Ints) -> Changes:
        """For each unit flow put in at one node and drawn at another, the changes near them."""
        node, cases = self.balanced_at[np.append(into, out_of)], len(into)
        flow = np.repeat([1.0, -1.0], cases) * (node != len(self.balanced_at) - 1)
        return self.factors.along_paths(Inflows(node, np.tile(np.arange(cases), 2), flow), cases)

    def strain(self, inflows: Inflows, changes: Changes) -> Floats:
        """For each case, how much of the way a pump, valve or control goes to another state."""
        used = self.by_change @ changes.at(self.guarded)
        if self.by_inflow.nnz:
            shape = len(self.balanced_at), used.shape[1]
            used += (self.by_inflow @ csr_matrix((inflows.flow, inflows[:2]), shape)).toarray()
        return used.max(axis=0, initial=0.0) + UNSEEN


class LinearNetwork:
    """Pumps and valves stay in the state that they were solved in.

    After the nodes comes one more, `nowhere`, which stands for every source.
    """

    def __init__(self, network: Network, head: Floats, flow: Floats) -> None:
        self.network, self.flow = network, flow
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
        controls = pressure_controls(network)
        switched = np.isin(np.arange(len(links)), [links.index[each.link] for each in controls])
        self.watched = np.array([nodes.index[each.node] for each in controls], np.int64)
        self._over = np.nan_to_num(self._pressure[self.watched]) - [c.threshold for c in controls]
        # A bridge at rest only feeds a dead end, whose heads follow those above it.
        at_rest = self._live & (np.abs(flow) < STILL) & ~find_bridges(network).is_bridge
        self._shut = self._one_way & at_rest
        self._held = np.where(self._reducing, end, start)
        at_setting = np.abs(self._pressure[self._held] - links.setting) < AT_SETTING
        self.holding = (self._reducing | self._sustaining) & at_setting & ~self._shut
        self._capped = self._limiting & (flow > links.setting - STILL)
        self._conducts = self._live & ~(self._shut | self.holding | self._capped)
        self._conducts &= ~(switched & at_rest)
        # Links whose loss follows from their flow alone, either way.
        passive = links.is_pipe | (kind == LinkKind.TCV)
        self.plain = self._live & passive & ~self._one_way & ~switched
        self.idle = ~open_links(network) | (np.isnan(head[start]) & np.isnan(head[end]))

        self.nowhere = len(nodes)
        free = np.append(nodes.is_junction & ~np.isnan(head), False)
        self.balanced_at, self._behind_valves = self._pass_through_valves(free)
        free[self._held[self.holding]] = False
        # A rise at one end of a link sends water to the other.
        link = np.tile(np.flatnonzero(self._conducts), 2)
        near = np.append(start[self._conducts], end[self._conducts])
        far = self.balanced_at[start[link] + end[link] - near]
        sends = free[near] & (far != near)
        inner, outer = sends & (far != self.nowhere), sends & (far == self.nowhere)
        self._inner, self._to_sources = link[inner], (near[outer], link[outer])
        self.tree = Tree(self.nowhere + 1, near[inner], far[inner])

    def _pass_through_valves(self, free: Bools) -> tuple[Ints, Any]:
        """Water put in where a valve holds the pressure changes the valve's flow, and so counts
        at its other end. Returns where each node's counts, and the nodes behind each valve.
        """
        links, valves = self.network.links, np.flatnonzero(self.holding)
        held = self._held[valves].tolist()
        other = (links.start[valves] + links.end[valves] - self._held[valves]).tolist()
        valve_at = {node: valve for valve, node in enumerate(held)}
        counts_at, pairs = np.arange(len(free)), []
        for node in held:
            passed = set[int]()
            while (valve := valve_at.get(counts_at[node], -1)) >= 0 and valve not in passed:
                passed.add(valve)
                counts_at[node] = other[valve]
            pairs += [(valve, node) for valve in passed]
        rows, columns = np.array(pairs, np.int64).reshape(-1, 2).T
        behind = csr_matrix((np.ones(len(rows)), (rows, columns)), (len(valves), len(free)))
        ends_free = free[counts_at] & ~np.isin(counts_at, held)
        return np.where(ends_free, counts_at, self.nowhere), behind

    def linearise(self, most_flow: float) -> Linearised:
        """Give each link the least conductance that it shows over changes of flow up to this, or
        until its loss changes by `MOST_LOSS`, since in a mesh no narrow pipe takes a main's flow.

        A tangent would take a pipe at rest for a short circuit, and understate every drop.
        """
        links, flow = self.network.links, np.abs(self.flow)
        with np.errstate(all="ignore"):
            reach, before = np.full(len(flow), most_flow), _loss(self.network, flow)
            after = _loss(self.network, flow + reach)
            # No loss grows faster than the square of the flow, so this stops at or past the limit.
            for _ in range(2):
                shorter = (flow + reach) * np.sqrt((before + MOST_LOSS) / after) - flow
                reach = np.fmin(reach, shorter)
                after = _loss(self.network, flow + reach)
            rise = after - before
            conductance = np.where(
                (links.kind == LinkKind.PUMP) | (links.kind == LinkKind.GPV),
                np.maximum(flow, STILL) / (2 * np.abs(self._loss)),
                reach / rise,
            )
        conductance = np.where(self._conducts, np.fmin(conductance, MOST_CONDUCTANCE), 0.0)
        node, link = self._to_sources
        to_sources = HAIR + np.bincount(node, conductance[link], self.nowhere + 1)
        factors = Factors(self.tree, conductance[self._inner], to_sources)

        above, below, slack = self._guards(conductance)
        # A valve that holds a pressure must not stop.
        valves = np.flatnonzero(self.holding)
        towards_rest = np.where(self._reducing[valves], 1, -1) / (flow[valves] + STILL)
        by_inflow = diags(towards_rest, shape=(len(valves),) * 2) @ self._behind_valves
        drops = self._differences(links.start, links.end, np.ones(len(links)))
        outflow = by_inflow @ drops.T @ diags(conductance) @ drops
        by_change = vstack([-outflow, self._differences(above, below, 1 / slack)]).tocsr()
        by_inflow = vstack([by_inflow, csr_matrix((len(slack), self.nowhere + 1))]).tocsr()
        entries, per_metre = by_change.tocoo(), np.zeros(self.nowhere + 1)
        whole = np.bincount(entries.row, np.abs(entries.data))
        np.maximum.at(per_metre, entries.col, whole[entries.row] / UNSEEN)
        guarded = np.flatnonzero(per_metre)
        guards = guarded, by_change[:, guarded], by_inflow, per_metre
        return Linearised(conductance, factors, self.balanced_at, *guards)

    def _differences(self, above: Ints, below: Ints, weight: Floats) -> Any:
        """The matrix that gives `(change[above] - change[below]) * weight`."""
        at = np.tile(np.arange(len(weight)), 2), np.append(above, below)
        return csr_matrix((np.append(weight, -weight), at), (len(weight), self.nowhere + 1))

    def _guards(self, conductance: Floats) -> Guards:
        links, flow, loss = self.network.links, self.flow, self._loss
        start, end = links.start, links.end
        zero = np.full(len(links), self.nowhere)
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
            (self.holding | self._capped, end, start, loss),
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
        node, over, zero = self.watched, self._over, self.nowhere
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
