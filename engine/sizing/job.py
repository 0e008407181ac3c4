"""Sizing from start to finish: the methods in turn, then EPANET's last word."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..analysis.verify import Verdict
from ..hydraulics.choose import evaluator_for, warm_up
from ..runtime.arrays import Ints
from ..runtime.budget import Budget
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from .methods.automatic import automatic, compile_search
from .methods.search import BudgetSpent, Candidate, Method, Search
from .problem.problem import Problem
from .problem.violation import violation
from .result import Sizing
from .verdict import log_verdict, shortcomings

# The search keeps this far inside each pressure limit, so that rounding never decides a verdict.
MARGIN = 1e-4  # m
MOST_CHECKS = 4
LAST_TRY = 0.5  # s of search after EPANET has refused a design


def default_time_limit(problem: Problem) -> float:
    """Seconds: ten for a village, a minute for a few hundred pipes, two for thousands."""
    return float(np.clip(round(3 * np.sqrt(len(problem.choices)), -1), 10, 120))


def size(
    problem: Problem,
    methods: Sequence[Method] = (automatic,),
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    start: Ints | None = None,
    log: bool = True,
) -> Sizing:
    """Each method starts from the best design so far. A cancelled run still returns its best."""
    warm_up(feedback)
    compile_search(feedback)
    budget = (budget or Budget()).start(feedback, default_time_limit(problem))
    checking = budget.seconds_for(lambda: problem.verify(problem.choices.largest))
    search = main_search(problem, budget.keeping_back(checking, MOST_CHECKS * len(problem.cases)))
    run_methods(search, methods, start)

    design, verdict = _verified(problem, search, LAST_TRY + checking)
    proved = verdict.feasible and search.proved_optimal and _same(design, search.best)
    findings = shortcomings(verdict)
    sizing = Sizing(
        problem,
        design,
        verdict,
        proved,
        budget.evaluations,
        budget.seconds,
        tuple(search.history),
        findings,
    )
    if log:  # or else the caller has more to say, and ends with the verdict itself
        log_verdict(sizing, feedback)
    return sizing


def main_search(problem: Problem, budget: Budget) -> Search:
    evaluators = [evaluator_for(case.network) for case in problem.cases]
    budget.feedback.info(tr("Hydraulics: {engine}", engine=evaluators[0].description))
    return Search(_narrowed(problem, MARGIN), evaluators, budget)


def run_methods(search: Search, methods: Sequence[Method], start: Ints | None) -> None:
    choices = search.problem.choices
    with suppress(BudgetSpent):
        if start is not None or not len(choices):
            search.evaluate(choices.largest if start is None else start)
        for method in methods if len(choices) else ():
            method(search, search.best.design if search.best else None)


def _verified(problem: Problem, search: Search, seconds: float) -> tuple[Ints, Verdict]:
    """The best design that EPANET accepts, or else the nearest."""
    budget, best = search.budget, search.best
    design = best.design if best else problem.choices.largest
    margin = MARGIN
    for attempt in range(MOST_CHECKS):
        verdict = problem.verify(design)
        budget.count(len(verdict.checks))
        # Stricter than the verdict: where the search can, it keeps inside the limits themselves.
        outside = float(violation(problem, design[None], [c.solution for c in verdict.checks])[0])
        if outside == 0 or not (best and best.feasible) or attempt == MOST_CHECKS - 1:
            break
        budget.feedback.info(
            tr("EPANET finds this design outside its limits: trying a wider margin.")
        )
        margin = 2 * margin + min(2 * outside, 1.0)
        best = _search_again(_narrowed(problem, margin), search, design, seconds)
        if best is None:
            break
        design = best.design
    return design, verdict


def _search_again(
    problem: Problem, search: Search, design: Ints, seconds: float
) -> Candidate | None:
    """Go on from a refused design, briefly, whatever is left of the budget."""
    budget = search.budget.part(seconds, 50 * len(problem.choices))
    budget.feedback = SILENT  # even after a cancel, the answer should be one that holds
    again = Search(problem, search.evaluators, budget)
    with suppress(BudgetSpent):
        again.evaluate(np.array([earlier.design for earlier in search.history[-32:]]))
        automatic(again, design)
    return again.best if again.best and again.best.feasible else None


def _narrowed(problem: Problem, margin: float) -> Problem:
    cases = tuple(replace(case, limits=case.limits.narrowed(margin)) for case in problem.cases)
    return replace(problem, cases=cases)


def _same(design: Ints, candidate: Candidate | None) -> bool:
    return candidate is not None and np.array_equal(design, candidate.design)
