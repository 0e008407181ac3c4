"""Spends one budget on several searches in turn."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..feedback import Budget, Feedback, Meter
from ..hydraulics.choose import evaluator_for
from ..i18n import tr
from .job import MARGIN
from .problem import LoadCase, Problem
from .search import BudgetSpent, Candidate, Method, Search


class Muted(Feedback):
    """Passes on a cancel, and keeps the whole job's progress moving, but says nothing."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter

    def progress(self, fraction: float) -> None:
        self._meter.count(0)

    def cancelled(self) -> bool:
        return self._meter.feedback.cancelled()


def inside_margin(problem: Problem) -> Problem:
    cases = tuple(replace(case, limits=case.limits.narrowed(MARGIN)) for case in problem.cases)
    return replace(problem, cases=cases)


def main_search(problem: Problem, meter: Meter, kept_back: int) -> Search:
    """A search with all of the budget but `kept_back` solves, which are for the final checks."""
    evaluators = [evaluator_for(case.network) for case in problem.cases]
    meter.feedback.info(tr("Hydraulics: {engine}", engine=evaluators[0].description))
    allowance = max(meter.evaluations_left - kept_back, 0)
    return Search(inside_margin(problem), evaluators, meter, allowance=allowance)


def stage(
    search: Search,
    methods: Sequence[Method],
    share: float,
    start: Ints | None = None,
    problem: Problem | None = None,
    more_cases: Sequence[LoadCase] = (),
) -> Candidate | None:
    """Run the methods on a share of what is left, on the search's problem or a variant of it."""
    search.spend(0)
    meter, problem = search.meter, problem or search.problem
    # With a limit on solves the clock only stops the whole job, so that a seed repeats.
    counted = np.isfinite(search.allowance)
    seconds = meter.seconds_left * (1.0 if counted else share)
    budget = Budget(
        max(seconds, 1e-3) if np.isfinite(seconds) else None,
        max(int(search.allowance * share), 1) if counted else None,
        int(search.rng.integers(2**31)),
    )
    inner = Search(
        replace(problem, cases=(*problem.cases, *more_cases)),
        [*search.evaluators, *(evaluator_for(case.network) for case in more_cases)],
        Meter(budget, Muted(meter)),
    )
    with suppress(BudgetSpent):
        if start is not None or not len(problem.choices):
            inner.evaluate(problem.choices.largest if start is None else start)
        for method in methods if len(problem.choices) else ():
            method(inner, inner.best.design if inner.best else None)
    search.allowance -= inner.meter.evaluations
    meter.count(inner.meter.evaluations)
    return inner.best


class Schedule:
    """How far a search has gone through what it had left: by solves if they are limited."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._counted = np.isfinite(search.allowance)
        self._whole = max(self._left(), 1e-9)

    def _left(self) -> float:
        return self._search.allowance if self._counted else self._search.meter.seconds_left

    @property
    def done(self) -> float:
        return float(np.clip(1 - self._left() / self._whole, 0, 1))
