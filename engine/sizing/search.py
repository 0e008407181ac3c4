"""What a method sees: the problem, a way to score designs that counts every solve, and the best."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..feedback import Meter
from ..hydraulics.interface import Batch, Evaluator, Solution
from .problem import Problem
from .violation import violation


class BudgetSpent(Exception):
    """Ends a method wherever it stands; the search already holds its best design."""


@dataclass(frozen=True, eq=False)
class Scores:
    """A row for each design."""

    cost: Floats  # construction and running cost
    violation: Floats  # metres outside the limits, summed; zero when feasible
    solutions: tuple[Solution, ...]  # one for each load case

    @property
    def flows(self) -> tuple[Floats, ...]:
        return tuple(solution.flow for solution in self.solutions)


@dataclass(frozen=True, eq=False)
class Candidate:
    design: Ints
    cost: float
    violation: float
    evaluations: int = 0  # spent when it was found
    seconds: float = 0.0

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: nearer to feasible, then cheaper."""
        return self.violation, self.cost


class Search:
    """One thread's hunt. It raises `BudgetSpent` rather than go one solve over its allowance."""

    def __init__(
        self,
        problem: Problem,
        evaluators: Sequence[Evaluator],
        meter: Meter,
        seed: int | Sequence[int] | None = None,
        allowance: float | None = None,
    ) -> None:
        self.problem = problem
        self.evaluators = evaluators  # one for each load case
        self.meter = meter
        self.rng = np.random.default_rng(meter.budget.seed if seed is None else seed)
        self.allowance = meter.evaluations_left if allowance is None else allowance
        self.history: list[Candidate] = []  # each one better than the last
        self.proved_optimal = False

    @property
    def best(self) -> Candidate | None:
        return self.history[-1] if self.history else None

    def evaluate(self, designs: Ints, start_flows: Sequence[Floats] | None = None) -> Scores:
        """Score rows of designs in every load case, and remember the best of them."""
        problem = self.problem
        designs = np.atleast_2d(designs)
        if len(designs) * len(problem.cases) > self.allowance:
            affordable = int(self.allowance) // len(problem.cases)
            if affordable:
                self.evaluate(designs[:affordable])
            raise BudgetSpent
        self.spend(len(designs) * len(problem.cases))
        starts: Sequence[Floats | None] = start_flows or [None] * len(problem.cases)
        solutions = tuple(
            evaluator.solve(problem.batch(case, designs, start))
            for case, evaluator, start in zip(problem.cases, self.evaluators, starts, strict=True)
        )
        cost = problem.cost(designs)
        if problem.running_cost:
            cost = cost + problem.running_cost(designs, solutions)
        outside = violation(problem, designs, solutions)
        row = np.lexsort((cost, outside))[0]
        self.offer(Candidate(designs[row].astype(np.int64), float(cost[row]), float(outside[row])))
        return Scores(cost, outside, solutions)

    def solve(self, batch: Batch) -> Solution:
        """Solve normal service for what is not a design, such as continuous diameters."""
        self.spend(batch.size)
        return self.evaluators[0].solve(batch)

    def spend(self, solves: int) -> None:
        """Count solves that are about to be made; with zero, only check the clock and cancel."""
        if solves > self.allowance or self.meter.interrupted:
            raise BudgetSpent
        self.allowance -= solves
        self.meter.count(solves)

    def offer(self, candidate: Candidate) -> None:
        if self.best is None or candidate.rank < self.best.rank:
            found = replace(
                candidate, evaluations=self.meter.evaluations, seconds=self.meter.seconds
            )
            self.history.append(found)


# Searches from a design, or from blank diameters. What it finds is in `Search.best`.
Method = Callable[[Search, "Ints | None"], None]
