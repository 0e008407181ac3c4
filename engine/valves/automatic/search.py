"""Keeps the best layout for each number of valves, and tries partitions near them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...network.model import NodeKind
from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats
from ..problem import Cases, within_floor
from ..solving import PlanSolver
from .allocate import OUTSIDE, PRICE, allocate
from .layout import Layout, bounds_zones
from .moves import Moves
from .partition import Partition, Partitioner, Use
from .sites import find_sites

ROUND = 16  # partitions solved in one batch
MENDS = 2
NEW_GATE = 3


class Evaluation(NamedTuple):
    partition: Partition
    head: Floats  # at peak
    flow: Floats
    scores: Floats  # by number of valves; none if the partition takes a junction under its floor


class ZoneSearch:
    def __init__(self, solver: PlanSolver) -> None:
        self.solver, self.problem = solver, solver.problem
        self.cases = self.problem.cases
        self.evaluator = solver.engine(self.problem.network)
        self.partitioner = Partitioner(self.problem)
        self.rng = np.random.default_rng(solver.budget.seed)
        self.best: dict[int, Layout] = {}
        self._untidy: dict[int, Layout] = {}
        self._tried: set[bytes] = set()
        self._origin: Layout | None = None  # the network as it stands
        self.strict = False  # no layout is kept until its own period has been run
        self._held: dict[tuple[bytes, bytes], bool] = {}
        self._drawn = self._gained = 0
        self._joined = self._joined_sources(self.problem.usable)

    def start(self, cases: Cases) -> None:
        """Begin, or begin again under more cases with what has been learnt."""
        earlier = [layout.partition for layout in self.front()]
        self.cases, self._gained = cases, self._drawn
        self.best, self._untidy, self._tried = {}, {}, set()
        size = len(self.problem.usable)
        blank = Partition(np.zeros(size, np.int8), np.zeros(size, int))
        self._try([blank])
        self._origin = self.best.get(0)
        self._try(earlier[::-1][:ROUND])

    def improve(self, share: float) -> None:
        """Until the share of the budget is spent, or nothing has been gained for long."""
        size = len(self.problem.usable)
        patience = min(20 * size, 800 + 4 * size)
        while self._drawn - self._gained < max(patience, self._gained):
            wanted = self.solver.affordable(ROUND, len(self.cases), share)
            if not wanted or not self.best:
                return
            if self._origin and (self._drawn < 2 * ROUND or self.rng.random() < 0.06):
                self._terrace(self._origin, wanted, share)
            else:
                self._explore(*self._parent(), wanted, share)
            self._drawn += wanted

    def _terrace(self, origin: Layout, wanted: int, share: float) -> None:
        moves = self._moves(origin)
        evaluations = self._try([moves.terraced() for _ in range(wanted)])
        for _ in range(MENDS):
            again = [self._mended(one) for one in evaluations]
            evaluations = self._try(
                again[: self.solver.affordable(len(again), len(self.cases), share)]
            )
        self._try(self._tidied(self.solver.affordable(ROUND // 2, len(self.cases), share)))

    def _mended(self, evaluation: Evaluation) -> Partition:
        partition = self.partitioner.without_backflow(evaluation.partition, evaluation.flow)
        return (
            partition
            if len(evaluation.scores)
            else self.partitioner.relieved(partition, evaluation.head)
        )

    def _explore(self, valves: int, parent: Layout, wanted: int, share: float) -> None:
        """Try moves from one layout, then mend those that went wrong and join those that gained."""
        moves = self._moves(parent)
        tidied = moves.tidied()
        same = [tidied, self.partitioner.confluences(parent.partition, parent.flow)]
        evaluations = self._try([*same, *(moves.draw() for _ in range(wanted - 2))][:wanted])
        again = [self.partitioner.without_backflow(one.partition, one.flow) for one in evaluations]
        # A move gains if it brings more junctions in, given a few more valves for the purpose.
        scores = [allocate(self.problem, parent.sites)[0], *(one.scores for one in evaluations)]
        own, *left = (some[: 2 * valves + 4].min(initial=1e30) // OUTSIDE for some in scores)
        joined = tidied
        for row in np.argsort(left, kind="stable"):
            if left[row] < own and evaluations[row].partition not in same:
                joined = joined.with_change(tidied, evaluations[row].partition)
                again.append(joined)
        again += self._tidied(2)
        self._try(again[::-1][: self.solver.affordable(len(again), len(self.cases), share)])

    def tidy(self, share: float) -> None:
        while self._untidy and self.solver.affordable(1, len(self.cases), share):
            self._try(self._tidied(4))

    def _tidied(self, most: int) -> list[Partition]:
        """Layouts that would be the best but for closures that bound none of their zones."""
        self._untidy = {k: one for k, one in self._untidy.items() if self._beats(k, one.rank)}
        counts = self.rng.permutation(sorted(self._untidy))[:most].tolist()
        return [self._moves(self._untidy.pop(count)).tidied() for count in counts]

    def _beats(self, valves: int, rank: tuple[float, int]) -> bool:
        return valves not in self.best or rank < self.best[valves].rank

    def front(self) -> list[Layout]:
        """By number of valves, the layouts that do better than any with fewer."""
        front: list[Layout] = []
        for _, layout in sorted(self.best.items()):
            if not front or layout.rank[0] < front[-1].rank[0]:
                front.append(layout)
        return front

    def _moves(self, layout: Layout) -> Moves:
        return Moves(self.partitioner, self.cases, layout, self.rng)

    def _parent(self) -> tuple[int, Layout]:
        """Half the time one near the answer, since a valve is saved by mending the one before."""
        if self._origin and self.rng.random() < 0.03:
            return 0, self._origin
        most = min(self.best, key=lambda count: (self.best[count].rank[0], count))
        counts = sorted(count for count in self.best if count <= most + 1)
        if self.rng.random() < 0.5:
            row = len(counts) - 1 - self.rng.integers(min(3, len(counts)))
        else:  # the first few valves do the most
            row = int((len(counts) + 1) ** self.rng.random()) - 1
        parent = self.best[counts[row]]
        # A feed that crosses two boundaries at once was counted for both.
        if (valves := len(parent.plan.new(self.problem.network))) < counts[row]:
            self._keep(valves, parent)
        return counts[row], parent

    def _try(self, partitions: Sequence[Partition]) -> list[Evaluation]:
        fresh = []
        for partition in partitions:
            if partition.key not in self._tried:
                self._tried.add(partition.key)
                fresh += [partition] if self._keeps_tanks(partition) else []
        if not fresh:
            return []
        size, peak = len(self.cases), self.problem.peak
        closed = np.array([partition.closed | ~self.problem.usable for partition in fresh])
        solution = self.evaluator.solve(self.cases.batch(self.problem.network, closed))
        self.solver.budget.count(size * len(fresh))
        evaluations, budget = [], self.solver.budget
        for row, partition in enumerate(fresh):
            if self.best and (budget.spent if self.solver.period else budget.interrupted):
                break
            rows = slice(row * size, (row + 1) * size)
            head, flow = solution.head[rows], solution.flow[rows]
            if solution.converged[rows].all() and self.problem.keeps_sources(flow):
                scores = self._score(partition, head, flow)
                evaluations.append(Evaluation(partition, head[peak], flow[peak], scores))
        return evaluations

    def _score(self, partition: Partition, head: Floats, flow: Floats) -> Floats:
        sites = find_sites(self.problem, self.cases, partition, head, flow)
        if sites is None:
            return np.zeros(0)
        scores, kept, taken = allocate(self.problem, sites)
        shut, peak = partition.use == Use.SHUT, flow[self.problem.peak].copy()
        # A closure that needs a new gate valve counts for more than one that has it.
        closures = int(shut.sum() + NEW_GATE * (self.problem.gate[shut] < 0).sum())
        # To an equal layout, to get across plateaus.
        drifts = self.rng.random() < 0.5 and not self.strict
        tidy = bounds_zones(self.problem, partition, sites, kept, taken)
        period, lasts = self.solver.period, self.strict
        for valves in np.flatnonzero(np.isfinite(scores)).tolist():
            score = float(scores[valves])
            rank = (score // PRICE, closures)
            if self._beats(valves, rank) or (drifts and rank == self.best[valves].rank):
                lasts = lasts or not period or period.lasts(partition.closed, flow)
                if not lasts:
                    return np.zeros(0)
                chosen = kept[taken[valves]]
                layout = Layout(self.problem, partition, sites, chosen, peak, score, closures)
                if tidy[valves]:
                    self._keep(valves, layout)
                else:
                    self._untidy[valves] = layout
        return scores

    def _keep(self, valves: int, layout: Layout) -> None:
        holder = self.best.get(valves)
        if (holder is None or layout.rank <= holder.rank) and layout.buildable:
            if self.strict and not self.holds_period(layout):
                return
            fewer = (other.rank[0] for count, other in self.best.items() if count < valves)
            better = holder is None or layout.rank < holder.rank
            if better and all(layout.rank[0] < rank for rank in fewer):
                self._gained = self._drawn
            self.best[valves] = layout

    def holds_period(self, layout: Layout) -> bool:
        """For the tanks, and for the junctions that no higher setting could help.

        Only closures and further feeds change the flows, and so the times at which pumps run.
        """
        period, closed, further = self.solver.period, layout.partition.closed, layout.further
        if period is None or not (closed | further).any():
            return True
        key = np.flatnonzero(closed).tobytes(), np.flatnonzero(further).tobytes()
        if key not in self._held:
            if self.solver.budget.spent or not (found := period.tried(layout.plan)):
                return False
            self._held[key] = found.supplied and within_floor(found.slack[layout.holder < 0])
        return self._held[key]

    def _keeps_tanks(self, partition: Partition) -> bool:
        """Whether each tank still has an open way to the sources that it had."""
        usable = self.problem.usable & (partition.use == Use.OPEN)
        return self._joined_sources(usable) == self._joined

    def _joined_sources(self, usable: Bools) -> list[int]:
        nodes = self.problem.network.nodes
        tanks = nodes.kind == NodeKind.TANK
        if not tanks.any():
            return []
        label = components(self.problem.network, usable)
        return np.bincount(label, ~nodes.is_junction)[label[tanks]].tolist()
