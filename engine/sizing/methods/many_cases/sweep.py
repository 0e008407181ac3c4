"""Solves one design in every case of a problem's sets, which are numbered one after another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ....analysis.scenario import LoadCase
from ....hydraulics.interface import Batch, Solution
from ....runtime.arrays import Floats, Ints
from ....runtime.threads import map_threads
from ..search import BudgetSpent, Candidate, Scores, Search

Found = TypeVar("Found")

MOST_REMEMBERED = 2e7  # flows, from which the next sweep's solves start


@dataclass(frozen=True, eq=False)
class Swept:
    """Its candidate's violation counts every case."""

    candidate: Candidate
    scores: Scores  # in the problem's listed cases
    margin: Floats  # (cases,) m, at the worst junction; infinite for a case out of reach

    @property
    def design(self) -> Ints:
        return self.candidate.design

    @property
    def failing(self) -> Ints:
        """The worst first."""
        return np.argsort(self.margin, kind="stable")[: np.count_nonzero(self.margin < 0)]


class Sweeper:
    """Offers the search each design that it sweeps, so the search's best holds every case."""

    def __init__(self, search: Search) -> None:
        self.search, self.sets = search, search.problem.case_sets
        self.first = np.cumsum([0, *map(len, self.sets)])
        self.count = int(self.first[-1])
        self.reachable = np.concatenate(
            [
                first + np.setdiff1d(np.arange(len(cases)), list(cases.out_of_reach))
                for first, cases in zip(self.first, self.sets, strict=False)
            ]
        ).astype(np.int64)
        links = len(search.problem.network.links)
        remembered = self.count * links <= MOST_REMEMBERED
        self._flows = np.zeros((self.count, links), np.float32) if remembered else None

    def sweep(
        self, design: Ints, look: Callable[[Ints, Solution, Floats], None] | None = None
    ) -> Swept:
        """`look` is shown each block of cases, with its solutions and margins, on any thread."""
        search, margin = self.search, np.full(self.count, np.inf)
        scores = Search(search.problem, search.evaluators, search.budget).evaluate(design)

        def keep(numbers: Ints, solution: Solution, margins: Floats) -> None:
            margin[numbers] = margins.min(axis=1)
            if look:
                look(numbers, solution, margins)

        self.solve(design, self.reachable, keep)
        outside = float(scores.violation[0] - margin[margin < 0].sum())
        candidate = Candidate(np.array(design, np.int64), float(scores.cost[0]), outside)
        search.offer(candidate)
        return Swept(candidate, scores, margin)

    def solve(
        self, design: Ints, numbers: Ints, look: Callable[[Ints, Solution, Floats], Found]
    ) -> list[Found]:
        search, batch, flows = self.search, self._batch(design), self._flows
        search.spend(len(numbers))
        spare = search.problem.case_margin

        def solved(block: tuple[int, Ints]) -> Found:
            if search.budget.interrupted:
                raise BudgetSpent
            place, own = block
            some = self.first[place] + own
            started = replace(batch, start_flow=None if flows is None else flows[some])
            solution, margins = self.sets[place].solve(search.evaluators[0], started, own)
            if flows is not None:
                flows[some] = np.where(solution.converged[:, None], solution.flow, 0.0)
            return look(some, solution, margins - spare)

        places = self._places(numbers)
        blocks = [
            (place, block)
            for place, cases in enumerate(self.sets)
            for block in cases.in_blocks(numbers[places == place] - self.first[place])
        ]
        return map_threads(solved, blocks)

    def load_case(self, number: int) -> LoadCase:
        problem, place = self.search.problem, int(self._places(np.array(number)))
        own = int(number - self.first[place])
        case = self.sets[place].load_case(problem.cases[0], own)
        # A little further in than the sweep, whose solves start from other flows.
        return replace(case, limits=case.limits.narrowed(2 * problem.case_margin))

    def _places(self, numbers: Ints) -> Ints:
        return np.searchsorted(self.first, numbers, "right") - 1

    def _batch(self, design: Ints) -> Batch:
        problem = self.search.problem
        batch = problem.batch(problem.cases[0], design)
        return replace(batch, **{name: getattr(batch, name)[0] for name in problem.choices.effects})
