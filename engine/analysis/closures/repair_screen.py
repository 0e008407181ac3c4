"""Finds the closures that need no run over time, because they harm only what they cut off.

Each is solved at three instants of the intact run: when its flow is greatest either way, and at
the highest demand. That gives the fall in pressure, and how far each tank would stray from its
usual level. It is an estimate, not a proof: tests and benchmarks compare it with running them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
from scipy.sparse import csr_matrix

from ...hydraulics.choose import evaluator_for
from ...hydraulics.interface import Batch, Solution
from ...network.model import Network, Tank
from ...network.operations import controlled_links, pressure_controls
from ...network.schedule import Operations
from ...runtime.arrays import Bools, Floats, Ints, flattened
from ..period import tank_rows
from .linear import STILL
from .repair import NOTICEABLE, Repair, Shortage

SAFETY = 1.5  # every fall in pressure counts this many times over
MOST_DRIFT = 0.5  # m that a tank may stray; more moves its pumps' starts and stops too far
LEAST_DRIFT = 0.002  # m that a tank may stray even if it runs empty anyway
MOST_WATCHED = 0.01  # m at a junction, or the share of a link's flow, that a control looks at
USUAL_LOSS_SHARE = 0.005  # of what the intact network loses, by which the estimate may be out
NUDGE = 0.05  # m by which a tank is lowered, to see which junctions follow it


@dataclass(frozen=True, eq=False)
class Flows:
    """What each of some closures carries in the intact run."""

    states: Ints  # (closures, 3): the telling ones
    through: Floats  # (closures, 3): its flow in those
    growth: Floats  # how much greater the flow may be between two states than at any of the three
    volume: Floats  # m³ in the whole repair, with that growth

    @cached_property
    def counts(self) -> Bools:
        """The states whose flow is large enough to show where its water comes from."""
        return self.through >= 0.1 * self.through.max(axis=1, keepdims=True)


class RepairScreen:
    def __init__(self, repair: Repair) -> None:
        self.repair, self._states = repair, repair.normal_states
        network, intact, states = repair.network, repair.intact, self._states
        nodes, links = network.nodes, network.links
        self._evaluator = evaluator_for(states.steady(network, 0), repair.driven)
        self._demand = np.array([repair.demand_at(hour) for hour in states.hour])
        self._peak = int(self._demand.clip(0).sum(axis=1).argmax())
        self.asked = repair.asked
        self._tanks = tank_rows(network)
        self.normal = self._solve(np.arange(len(states.hour)))

        self.short = ~np.isnan(intact.short_hour[0])
        room = np.fmax(intact.lowest[0] - repair.driven.required, 0.0)
        self.room = np.where(self.asked > 0, np.where(self.short, 0.0, room), np.inf)
        tanks = nodes.tank[self._tanks]
        self.area = np.array([_area(tank) for tank in tanks])
        spare = intact.lowest[0, self._tanks] - [tank.min_level for tank in tanks]
        self.most_drift = np.clip(spare, LEAST_DRIFT, MOST_DRIFT)
        ends = np.array([links.end, links.start])[:, :, np.newaxis] == self._tanks
        self.into_tanks = csr_matrix(ends[0].astype(float) - ends[1])
        self.at_tanks = ends.any(axis=(0, 2))
        self.follows = self._following()
        self.watched_nodes, self.watched_links = _watched(network)
        self._may_open = ~states.closed[0] | np.isin(links.id, list(controlled_links(network)))
        self._feeds = (self._demand < 0).any(axis=0)
        # m³ by which an estimate may be out
        self.allowed = NOTICEABLE * repair.seconds + USUAL_LOSS_SHARE * repair.normal_lost.sum()

    def shortages(self, closures: Sequence[Ints]) -> list[Shortage | None]:
        """None for each closure that needs a run."""
        flows = self.flows(closures)
        found = self._solve(flows.states.ravel(), [links for links in closures for _ in range(3)])
        return [self._judge(links, flows, row, found) for row, links in enumerate(closures)]

    def flows(self, closures: Sequence[Ints]) -> Flows:
        peak, count = self.repair.intact.peak_flow[0], len(closures)
        link, closure = flattened(closures)
        flow, states = self.normal.flow[:, link], np.full((count, 3), self._peak)
        order = np.lexsort((-peak[link], closure))
        some, first = np.unique(closure[order], return_index=True)
        main = flow[:, order[first]]
        states[some, 0], states[some, 1] = main.argmax(axis=0), main.argmin(axis=0)
        through = STILL + np.array([np.bincount(closure, each, count) for each in np.abs(flow)]).T
        telling = np.take_along_axis(through, states, axis=1)
        growth = np.maximum(np.bincount(closure, peak[link], count) / telling.max(axis=1), 1.0)
        return Flows(states, telling, growth, growth * through.mean(axis=1) * self.repair.seconds)

    def _judge(self, links: Ints, flows: Flows, row: int, found: Solution) -> Shortage | None:
        repair, normal = self.repair, self.normal
        states, rows = flows.states[row], slice(3 * row, 3 * row + 3)
        if not (found.converged[rows].all() and normal.converged[states].all()):
            return None
        head, before = found.head[rows], normal.head[states]
        cut = (np.isnan(head) & ~np.isnan(before)).any(axis=0)
        if self.watched_links[links].any() or not self.is_cut_throughout(cut, links):
            return None

        turned = found.flow[rows] - normal.flow[states]
        share = np.abs(turned @ self.into_tanks) / flows.through[row, :, np.newaxis]
        share = np.minimum(share[flows.counts[row]].max(axis=0), 1.0)
        drift = share * flows.volume[row] / self.area

        fall = SAFETY * flows.growth[row] ** 2 * np.nan_to_num(before - head)
        moved = np.abs(fall).max(axis=0)
        fall = np.where(self.short, moved, fall.max(axis=0))
        over = np.maximum(fall + drift @ self.follows - self.room, 0.0)
        doubt = (over / repair.driven.required)[~cut] @ self.asked[~cut]
        watched = self.watched_links
        harmless = (
            (drift < self.most_drift).all()
            and doubt < self.allowed
            and (fall <= self.room)[~self.short & ~cut].all()
            and (moved[self.watched_nodes] < MOST_WATCHED).all()
            and (
                np.abs(turned[:, watched]) <= MOST_WATCHED * repair.intact.peak_flow[0, watched]
            ).all()
        )
        return repair.cutting_off(cut) if harmless else None

    def is_cut_throughout(self, cut: Bools, links: Ints) -> bool:
        """No pump or valve could feed these nodes at another hour, and nothing depends on them."""
        if not cut.any():
            return True
        ends = self.repair.network.links
        ways_in = (cut[ends.start] != cut[ends.end]) & self._may_open
        ways_in[links] = False
        return not (ways_in.any() or (cut & (self._feeds | self.watched_nodes)).any())

    def _solve(
        self, states: Ints, closures: Sequence[Ints] = (), lowered: Floats | float = 0.0
    ) -> Solution:
        kept = self._states
        closed, head = kept.closed[states], kept.head[states]
        head[:, self._tanks] -= lowered
        for row, links in enumerate(closures):
            closed[row, links] = True
        batch = Batch(
            len(states),
            closed=closed,
            setting=kept.setting[states],
            demand=self._demand[states],
            head=head,
            start_flow=kept.flow[states],
        )
        return self._evaluator.solve(batch)

    def _following(self) -> Floats:
        """(tanks, nodes): the share of a tank's change of level that reaches each node."""
        count = len(self._tanks)
        follows = np.zeros((count, len(self.room)))
        for state in {self._peak, 0, len(self._demand) // 2} if count else ():
            head = self._solve(np.full(count, state), lowered=NUDGE * np.eye(count)).head
            follows = np.fmax(follows, np.abs(self.normal.head[state] - head) / NUDGE)
        return np.minimum(follows, 1.0)


def _area(tank: Tank) -> float:
    """Where it is narrowest. A tank with no area never strays."""
    if not tank.diameter:
        return np.inf
    if not tank.volume_curve:
        return np.pi / 4 * tank.diameter**2
    level, volume = np.diff(tank.volume_curve, axis=0).T
    return float(np.fmax(volume / level, 1e-9).min())


def _watched(network: Network) -> tuple[Bools, Bools]:
    """The junctions and the links that a control or a rule looks at."""
    nodes = {control.node for control in pressure_controls(network)}
    links = set[str]()
    for rule in (network.operations or Operations()).rules:
        for clause in takewhile(lambda clause: clause.word != "THEN", rule.clauses):
            (nodes if clause.on_node else links).add(clause.part)
    return (
        np.isin(network.nodes.id, list(nodes)) & network.nodes.is_junction,
        np.isin(network.links.id, list(links)),
    )
