"""Anneals many designs at once, each with its own price for resilience, and keeps the front."""

from functools import partial

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ..methods.annealing import Annealer, Scored
from ..methods.random_numbers import new_stream
from ..methods.search import Search
from ..problem.problem import Problem
from ..problem.taper import tapered
from .archive import Archive, hypervolume
from .estimate import layout_of, measure, propose

CHAINS = 32  # in each task
TASKS = 4
KEPT = 3000  # designs
HEAT = (0.03, 0.4)  # at a chain's start, as a share of what is at stake in a decision
WORTH_AT_STAKE = 0.15  # the resilience that all the decisions together can win or lose
UNGUIDED = 0.35  # the share of moves that the estimate has no say in
LONGEST_STRIDE = 12
EVEN_STARTS = 3  # chains
FIRST_STEPS = 40
ROUNDS_WITHOUT_GAIN = 8


class FrontSearch:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.archive = Archive(len(search.problem.choices), KEPT)
        self.layout = layout_of(search.problem)
        self.junctions = []  # each case's demands, and the heads that they need
        for case in search.problem.cases:
            nodes, least = case.network.nodes, case.limits.min_pressure
            demand = np.where(nodes.is_junction, np.maximum(nodes.demand, 0.0), 0.0)
            needed = nodes.elevation + np.where(np.isfinite(least), least, 0.0)
            self.junctions.append((demand, needed))

    def run(self, cheapest: Ints) -> None:
        """Short rounds first, so that a front is there early. Usually ends in `BudgetSpent`."""
        search, archive, choices = self.search, self.archive, self.search.problem.choices
        floors = np.minimum(np.arange(choices.count.max(initial=1))[:, None], choices.largest)
        evened = np.vstack([np.maximum(cheapest, floors), floors])
        _Chains(search, evened, np.zeros(len(evened)), self, archive)  # scores its starts
        archive.merge()
        steps, longest, idle = FIRST_STEPS, max(200, 6 * len(choices)), 0
        while len(archive) and len(choices) and idle < ROUNDS_WITHOUT_GAIN:
            before = archive.copy()
            found = [archive.copy() for _ in range(TASKS)]
            affordable = search.allowance / (TASKS * CHAINS * len(self.junctions))
            steps = int(min(steps, max(affordable, 1)))
            try:
                search.in_parallel([partial(self._anneal, own, steps) for own in found])
            finally:
                for own in found:
                    own.merge()
                    archive.offer(own.cost, own.resilience, own.designs)
                archive.merge()
            idle = 0 if _has_gained(before, archive) or steps < longest else idle + 1
            steps = min(2 * steps, longest)

    def _anneal(self, archive: Archive, steps: int, search: Search) -> None:
        designs, worth = _starts(archive, search.problem, search.rng)
        chains = _Chains(search, designs, worth, self, archive)
        cost = chains.now.value + worth * chains.now.notes[0]
        step_cost = (cost + WORTH_AT_STAKE * worth) / len(search.problem.choices)
        low, high = np.log(HEAT)
        heat = step_cost * np.exp(search.rng.uniform(low, high, CHAINS))
        chains.cool(np.geomspace(1, 0.05, steps)[:, None] * heat, step_cost)


class _Chains(Annealer):
    """Minimises cost less `worth` × resilience, and offers every design to an archive."""

    def __init__(
        self, search: Search, starts: Ints, worth: Floats, front: FrontSearch, archive: Archive
    ) -> None:
        self._worth, self._front, self._archive = worth, front, archive
        self._stride, self._guided = np.ones(len(starts)), np.ones(len(starts), bool)
        super().__init__(search, starts)

    def score(self, designs: Ints, bar: Floats | None) -> Scored:
        """Resilience is the least of the load cases; the estimate rests on normal service."""
        scores = self.search.evaluate(designs, None if bar is None else self.now.flows)
        measured = [
            measure(self._front.layout, designs, solution.head, solution.flow, *junctions)
            for solution, junctions in zip(scores.solutions, self._front.junctions, strict=True)
        ]
        resilience = np.min([each[0] for each in measured], axis=0)
        feasible = scores.violation == 0
        self._archive.offer(scores.cost, np.where(feasible, resilience, np.nan), designs)
        value = scores.cost - self._worth * resilience
        return Scored(value, scores.violation, scores.flows, (resilience, *measured[0][1:]))

    def propose(self, bar: Floats, temperature: Floats | float) -> Ints:
        choices, (_, spare, lost) = self.search.problem.choices, self.now.notes
        self._guided = self.search.rng.random(len(bar)) >= UNGUIDED
        strides = (self._stride * self._guided).astype(np.int64)
        tables = self._front.layout, choices.cost, choices.count, self.designs, spare, lost
        moved, expected = propose(
            *tables, self._worth, np.asarray(temperature), strides, self.stream
        )
        bar += np.maximum(expected, 0)  # so only what the estimate did not foresee is tested
        return tapered(self.search.problem, moved, self.now.flows[0])

    def after(self, step: int, taken: Bools) -> None:
        growth = np.where(self._guided, np.where(taken, 1.1, 0.93), 1)
        self._stride = np.clip(self._stride * growth, 1, LONGEST_STRIDE)


def compile_front(problem: Problem) -> None:
    """Call the kernels on no designs, so that compiling them is not charged to the budget."""
    layout, cost, count = layout_of(problem), problem.choices.cost, problem.choices.count
    designs, table, column = np.zeros((0, 0), np.int64), np.zeros((0, 0)), np.zeros(0)
    measure(layout, designs, table, table, column, column)
    stream, strides = new_stream(np.random.default_rng(0)), np.zeros(0, np.int64)
    propose(layout, cost, count, designs, table, table, column, column, strides, stream)


def _starts(archive: Archive, problem: Problem, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Designs spread along the front, and the cost of a unit of resilience around each."""
    cost, resilience = archive.cost, archive.resilience
    spans = max(np.ptp(cost), 0.1 * cost[0], 1e-9), max(float(np.ptp(resilience)), 1e-3)
    along = (cost - cost[0]) / spans[0] + (resilience - resilience[0]) / spans[1]
    wanted = (np.arange(CHAINS) + rng.random(CHAINS)) / CHAINS * along[-1]
    row, low, high = (
        np.minimum(np.searchsorted(along, wanted + shift), len(cost) - 1)
        for shift in (0.0, -0.05, 0.05)
    )
    low = np.maximum(np.minimum(low, high - 1), 0)
    dearer = cost[high] - cost[low] + 1e-6 * spans[0]
    slope = dearer / (resilience[high] - resilience[low] + 1e-6 * spans[1])
    # The ends push outwards.
    row[0], row[-1] = 0, len(cost) - 1
    slope[0], slope[-1] = slope[0] / 4, slope[-1] * 4
    designs = archive.designs[row].astype(np.int64)
    # Equal pipes are the most uniform, so a few chains start there, even outside the limits. All
    # but the strongest design's odd pipes are evened out: those may be holding a source back.
    strongest, largest = designs[-1].copy(), problem.choices.largest
    usual = np.bincount(strongest).argmax()
    for chain in range(CHAINS - 1 - EVEN_STARTS, CHAINS - 1):
        even = np.minimum(rng.integers(usual, largest.max() + 1), largest)
        designs[chain] = np.where((strongest < usual) & (rng.random() < 0.5), strongest, even)
        slope[chain] = 30 * problem.cost(designs[chain])[0]
    return designs, slope * rng.lognormal(0, 0.3, CHAINS)


def _has_gained(before: Archive, after: Archive) -> bool:
    corner = 1.1 * after.cost[-1], after.resilience[0] - 0.01
    areas = [hypervolume(each.cost, each.resilience, *corner) for each in (before, after)]
    return areas[1] > areas[0] * (1 + 1e-6)
