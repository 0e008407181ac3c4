"""Sizing from start to finish: the methods in turn, then EPANET's last word."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..analysis.verify import Verdict
from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.interface import Evaluator
from ..runtime.arrays import Ints
from ..runtime.budget import Budget, Meter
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


def default_time_limit(problem: Problem) -> float:
    """Seconds: ten for a village, a minute for a few hundred pipes, two for thousands."""
    return float(np.clip(round(3 * np.sqrt(len(problem.choices)), -1), 10, 120))


def with_a_limit(budget: Budget | None, problem: Problem) -> Budget:
    budget = budget or Budget()
    if budget.time_limit is None and budget.max_evaluations is None:
        return replace(budget, time_limit=default_time_limit(problem))
    return budget


def size(
    problem: Problem,
    methods: Sequence[Method] = (automatic,),
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    start: Ints | None = None,
    log: bool = True,
) -> Sizing:
    """Each method starts from the best design so far. A cancelled run still returns its best."""
    budget = with_a_limit(budget, problem)
    warm_up(feedback)
    compile_search(feedback)
    meter = Meter(budget, feedback, reserve=_checking_seconds(problem))
    search = main_search(problem, meter, kept_back=MOST_CHECKS * len(problem.cases))
    run_methods(search, methods, start)

    design, verdict = _verified(problem, search)
    feasible = verdict.feasible
    proved = feasible and search.proved_optimal and _same(design, search.best)
    findings = shortcomings(verdict)
    sizing = Sizing(
        problem,
        design,
        verdict,
        feasible,
        proved,
        meter.evaluations,
        meter.seconds,
        tuple(search.history),
        findings,
    )
    if log:  # or else the caller has more to say, and ends with the verdict itself
        log_verdict(sizing, feedback)
    return sizing


def main_search(problem: Problem, meter: Meter, kept_back: int) -> Search:
    """A search with all of the budget but `kept_back` solves, which are for the final checks."""
    evaluators = [evaluator_for(case.network) for case in problem.cases]
    meter.feedback.info(tr("Hydraulics: {engine}", engine=evaluators[0].description))
    return _search(problem, evaluators, meter, MARGIN, meter.evaluations_left - kept_back)


def run_methods(search: Search, methods: Sequence[Method], start: Ints | None) -> None:
    choices = search.problem.choices
    with suppress(BudgetSpent):
        if start is not None or not len(choices):
            search.evaluate(choices.largest if start is None else start)
        for method in methods if len(choices) else ():
            method(search, search.best.design if search.best else None)


def _verified(problem: Problem, search: Search) -> tuple[Ints, Verdict]:
    """The best design that EPANET accepts, or else the nearest."""
    meter, best = search.meter, search.best
    design = best.design if best else problem.choices.largest
    margin = MARGIN
    for attempt in range(MOST_CHECKS):
        verdict = problem.verify(design)
        meter.count(len(verdict.checks))
        # Stricter than the verdict: where the search can, it keeps inside the limits themselves.
        outside = float(violation(problem, design[None], [c.solution for c in verdict.checks])[0])
        if outside == 0 or not (best and best.feasible) or attempt == MOST_CHECKS - 1:
            break
        meter.feedback.info(
            tr("EPANET finds this design outside its limits: trying a wider margin.")
        )
        margin = 2 * margin + min(2 * outside, 1.0)
        best = _with_margin(problem, search, design, margin)
        if best is None:
            break
        design = best.design
    return design, verdict


def _with_margin(problem: Problem, search: Search, design: Ints, margin: float) -> Candidate | None:
    """Go on from a rejected design, briefly, whatever is left of the budget."""
    seconds = 0.5 + _checking_seconds(problem)
    meter = Meter(Budget(seconds, seed=search.meter.budget.seed))
    again = _search(problem, search.evaluators, meter, margin, 50 * len(problem.choices))
    with suppress(BudgetSpent):
        again.evaluate(np.array([earlier.design for earlier in search.history[-32:]]))
        automatic(again, design)
    search.meter.count(meter.evaluations)
    return again.best if again.best and again.best.feasible else None


def _search(
    problem: Problem, evaluators: Sequence[Evaluator], meter: Meter, margin: float, allowance: float
) -> Search:
    cases = tuple(replace(case, limits=case.limits.narrowed(margin)) for case in problem.cases)
    return Search(replace(problem, cases=cases), evaluators, meter, allowance=max(allowance, 0))


def _checking_seconds(problem: Problem) -> float:
    """About what EPANET's check takes, writing and reading the model included."""
    return 5e-5 * len(problem.network.links) * len(problem.cases)


def _same(design: Ints, candidate: Candidate | None) -> bool:
    return candidate is not None and np.array_equal(design, candidate.design)
