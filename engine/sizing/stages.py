"""Spends one budget on several searches in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..hydraulics.choose import evaluator_for
from ..runtime.arrays import Ints
from ..runtime.budget import Budget, Meter
from ..runtime.feedback import Feedback
from .job import run_methods
from .methods.search import Candidate, Method, Search
from .problem.problem import LoadCase, Problem


class Muted(Feedback):
    """Passes on a cancel, and keeps the whole job's progress moving, but says nothing."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter

    def progress(self, fraction: float) -> None:
        self._meter.count(0)

    def cancelled(self) -> bool:
        return self._meter.feedback.cancelled()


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
    run_methods(inner, methods, start)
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
