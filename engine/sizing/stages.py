"""Runs methods on a search, and spends one budget on several searches in turn."""

from collections.abc import Sequence
from contextlib import suppress

from ..analysis.scenario import LoadCase
from ..runtime.arrays import Ints
from .methods.few_sizes import has_too_many_sizes, with_few_sizes
from .methods.many_cases import hold_every_case
from .methods.search import BudgetSpent, Candidate, Method, Search


def run_methods(search: Search, methods: Sequence[Method], start: Ints | None) -> None:
    """Afterwards the search's best is feasible only if it holds the problem's case sets too."""

    def run(search: Search, start: Ints | None) -> None:
        if search.problem.case_sets:
            hold_every_case(search, methods, start)
        else:
            search.run(methods, start)

    with suppress(BudgetSpent):
        if methods and has_too_many_sizes(search.problem):
            with_few_sizes(search, run, start)
        else:
            run(search, start)


def stage(
    search: Search,
    methods: Sequence[Method],
    share: float,
    start: Ints | None = None,
    more_cases: Sequence[LoadCase] = (),
) -> Candidate | None:
    """Run the methods on a share of what is left, with more load cases if given."""
    inner = search.carrying(more_cases, share)
    run_methods(inner, methods, start)
    return inner.best
