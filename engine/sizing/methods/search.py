"""What a method sees: the problem, a way to score designs that counts every solve, and the best."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...analysis.scenario import LoadCase
from ...hydraulics.choose import evaluator_for
from ...hydraulics.interface import Batch, Evaluator, Solution
from ...runtime.arrays import Floats, Ints
from ...runtime.budget import Budget
from ...runtime.feedback import Cancelled, Feedback
from ...runtime.threads import map_threads
from ..problem.period import Operated, operate, solves_per_design
from ..problem.problem import Problem
from ..problem.violation import violation

Result = TypeVar("Result")

# Among designs that miss the limits, 1% more cost must buy a centimetre. Otherwise the nearest
# design to an impossible limit would be the largest pipe everywhere, to gain microns.
METRES_PER_LOG_COST = 1.0


def merit(cost: Floats | float, violation: Floats | float) -> Floats:
    return violation + METRES_PER_LOG_COST * np.log(np.maximum(cost, 1e-9))


class BudgetSpent(Exception):
    """Ends a method wherever it stands; the search already holds its best design."""


@dataclass(frozen=True, eq=False)
class Scores:
    """A row for each design."""

    cost: Floats  # construction and running cost
    violation: Floats  # metres outside the limits, summed; zero when feasible
    solutions: tuple[Solution, ...]  # one for each load case
    operated: Operated | None = None  # if the problem has a period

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
    def rank(self) -> tuple[bool, float]:
        """Lower is better: any feasible design before any other, then by `merit`."""
        return not self.feasible, float(merit(self.cost, self.violation))


class _WhileBudgetLasts(Feedback):
    def __init__(self, budget: Budget) -> None:
        self._budget = budget

    def cancelled(self) -> bool:
        return self._budget.interrupted


class Search:
    """One thread's search. It raises `BudgetSpent` rather than go one solve over its budget."""

    def __init__(
        self,
        problem: Problem,
        evaluators: Sequence[Evaluator],
        budget: Budget,
        seed: int | Sequence[int] | None = None,
    ) -> None:
        self.problem = problem
        self.evaluators = evaluators  # one for each load case
        self.budget = budget
        self.rng = np.random.default_rng(budget.seed if seed is None else seed)
        self.history: list[Candidate] = []  # each one better than the last
        self.proved_optimal = False

    @property
    def allowance(self) -> float:
        """The solves that are left."""
        return self.budget.evaluations_left

    @property
    def best(self) -> Candidate | None:
        return self.history[-1] if self.history else None

    @property
    def highest_penalty(self) -> float:
        """The most that a metre outside the limits is worth paying to remove."""
        best = self.best
        if best is None or best.feasible:
            return np.inf
        return max(best.cost, 1.0) / METRES_PER_LOG_COST

    def evaluate(self, designs: Ints, start_flows: Sequence[Floats] | None = None) -> Scores:
        """Score rows of designs in every load case and the period, and remember the best."""
        problem = self.problem
        designs = np.atleast_2d(designs)
        each = len(problem.cases) + solves_per_design(problem)
        if len(designs) * each > self.allowance:
            affordable = int(self.allowance) // each
            if affordable:
                self.evaluate(designs[:affordable])
            raise BudgetSpent
        self.spend(len(designs) * len(problem.cases))
        starts: Sequence[Floats | None] = start_flows or [None] * len(problem.cases)
        solutions = tuple(
            evaluator.solve(problem.batch(case, designs, start))
            for case, evaluator, start in zip(problem.cases, self.evaluators, starts, strict=True)
        )
        cost, outside = problem.cost(designs), violation(problem, designs, solutions)
        operated = self._operate(designs, outside) if problem.period else None
        if operated:
            outside += operated.violation
        if problem.running_cost:
            cost = cost + problem.running_cost(designs, solutions, operated)
        feasible = outside == 0
        row = np.argmin(
            np.where(feasible, cost, np.inf) if feasible.any() else merit(cost, outside)
        )
        self.offer(Candidate(designs[row].astype(np.int64), float(cost[row]), float(outside[row])))
        return Scores(cost, outside, solutions, operated)

    def _operate(self, designs: Ints, outside: Floats) -> Operated:
        """Once a design holds, it no longer matters by how much another fails."""
        found = self.best is not None and self.best.feasible
        wanted = (outside == 0) | (not found)
        try:
            operated = operate(self.problem, designs, wanted, found, _WhileBudgetLasts(self.budget))
        except Cancelled:
            raise BudgetSpent from None
        self.budget.count(operated.solves)
        return operated

    def solve(self, batch: Batch, case: int = 0) -> Solution:
        """Solve a load case for what is not a design, such as continuous diameters."""
        self.spend(batch.size)
        return self.evaluators[case].solve(batch)

    def spend(self, solves: int) -> None:
        """Count solves that are about to be made; with zero, only check the clock and cancel."""
        if solves > self.allowance or self.budget.interrupted:
            raise BudgetSpent
        self.budget.count(solves)

    def offer(self, candidate: Candidate) -> None:
        if self.best is None or candidate.rank < self.best.rank:
            solves, seconds = self.budget.evaluations, self.budget.seconds
            self.history.append(replace(candidate, evaluations=solves, seconds=seconds))

    def run(self, methods: Sequence[Method], start: Ints | None) -> None:
        """Each method starts from the best design so far. They see only the listed cases."""
        choices = self.problem.choices
        with suppress(BudgetSpent):
            if start is not None or not len(choices):
                self.evaluate(choices.largest if start is None else start)
            for method in methods if len(choices) else ():
                method(self, self.best.design if self.best else None)

    def carrying(self, cases: Sequence[LoadCase], share: float) -> Search:
        """A new search with these load cases too, on a share of what is left."""
        self.spend(0)
        return Search(
            replace(self.problem, cases=(*self.problem.cases, *cases)),
            [*self.evaluators, *(evaluator_for(case.network) for case in cases)],
            self.budget.share(share),
            int(self.rng.integers(2**31)),
        )

    def at_instants(self, method: Method, start: Ints | None, budget: Budget) -> Ints:
        """The method's design for the load cases alone, with no regard for the period."""
        seed = int(self.rng.integers(2**31))
        inner = Search(replace(self.problem, period=None), self.evaluators, budget, seed)
        with suppress(BudgetSpent):
            method(inner, start)
        return inner.best.design if inner.best else self.problem.choices.largest

    def in_parallel(self, tasks: Sequence[Callable[[Search], Result]]) -> list[Result]:
        """Run tasks on the cores, each on a search of its own, and gather what they found.

        Seeds and budgets are dealt out beforehand, so the number of cores changes nothing.
        """
        solves, seconds = self.budget.evaluations, self.budget.seconds
        parts = self.budget.split([1] * len(tasks), at_once=len(tasks))
        seeds = self.rng.integers(2**63, size=len(tasks)).tolist()
        forks = [
            Search(self.problem, self.evaluators, *each) for each in zip(parts, seeds, strict=True)
        ]
        results: dict[int, Result] = {}

        def run(number: int) -> None:
            with suppress(BudgetSpent):
                results[number] = tasks[number](forks[number])

        map_threads(run, range(len(tasks)))
        self._gather(forks, solves, seconds)
        if len(results) < len(tasks):
            raise BudgetSpent
        return [results[number] for number in range(len(tasks))]

    def _gather(self, forks: Sequence[Search], solves: int, seconds: float) -> None:
        """Take what the forks found, as if they had gone in step from that solve and second."""
        spent = np.array([fork.budget.evaluations for fork in forks])
        found = [candidate for fork in forks for candidate in fork.history]
        for candidate in sorted(found, key=lambda candidate: candidate.evaluations):
            if self.best is None or candidate.rank < self.best.rank:
                together = solves + int(np.minimum(spent, candidate.evaluations).sum())
                when = max(seconds + candidate.seconds, self.best.seconds if self.best else 0.0)
                self.history.append(replace(candidate, evaluations=together, seconds=when))


# Searches from a design, or from blank diameters. What it finds is in `Search.best`.
Method = Callable[[Search, "Ints | None"], None]
