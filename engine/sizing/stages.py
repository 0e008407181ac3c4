"""Spends one budget on several searches in turn."""

from collections.abc import Sequence
from dataclasses import replace

from ..hydraulics.choose import evaluator_for
from ..runtime.arrays import Ints
from .job import run_methods
from .methods.search import Candidate, Method, Search
from .problem.problem import LoadCase


def stage(
    search: Search,
    methods: Sequence[Method],
    share: float,
    start: Ints | None = None,
    more_cases: Sequence[LoadCase] = (),
) -> Candidate | None:
    """Run the methods on a share of what is left, with more load cases if given."""
    search.spend(0)
    problem = search.problem
    inner = Search(
        replace(problem, cases=(*problem.cases, *more_cases)),
        [*search.evaluators, *(evaluator_for(case.network) for case in more_cases)],
        search.budget.share(share),
        int(search.rng.integers(2**31)),
    )
    run_methods(inner, methods, start)
    return inner.best
