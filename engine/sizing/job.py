"""Sizing from start to finish: the methods in turn, then EPANET's last word."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..analysis.case_sets import Confirmed, confirm_all, seconds_to_confirm
from ..analysis.limits import RATING, STATIC_PRESSURE
from ..analysis.period import explain_the_wait
from ..analysis.verify import Verdict, seconds_to_verify
from ..hydraulics.choose import evaluator_for, warm_up
from ..runtime.arrays import Ints
from ..runtime.budget import Budget
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from .methods.automatic import automatic, compile_search
from .methods.many_cases import Sweeper, Tuner, compile_tuning
from .methods.search import BudgetSpent, Candidate, Method, Search
from .problem.period import even_design, period_solves
from .problem.problem import Problem
from .problem.violation import violation
from .result import Sizing
from .stages import run_methods
from .verdict import log_verdict, shortcomings

# The search keeps this far inside each pressure limit, so that rounding never decides a verdict.
MARGIN = 1e-4  # m
MOST_CHECKS = 4
STEP_BACK = 0.002  # of the cost, after EPANET has refused a design over the period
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
    checking: float | None = None,
) -> Sizing:
    """Each method starts from the best design so far. A cancelled run still returns its best.

    `checking` is the seconds that EPANET takes over one design, if they are known.
    """
    warm_up(feedback)
    compile_search(feedback)
    compile_tuning(problem)
    budget = (budget or Budget()).start(feedback, default_time_limit(problem))
    if checking is None:
        checking = seconds_to_check(problem, budget) if methods else 0.0
    seconds, solves = cost_of_checking(problem, budget)
    checking, solves = checking + seconds, solves + MOST_CHECKS * len(problem.cases)
    searched = problem if methods else replace(problem, period=None)
    if searched.period:  # EPANET may have to try an earlier design, and the next
        checking, solves = 2 * checking, solves + (MOST_CHECKS - 1) * period_solves(problem)
    search = main_search(searched, budget.keeping_back(checking, solves + period_solves(problem)))
    run_methods(search, methods, start)

    if period_solves(problem):
        explain_the_wait(feedback)
    design, verdict, confirmed = _verified(problem, search, start, LAST_TRY + checking)
    holds = verdict.feasible and all(each.feasible for each in confirmed)
    proved = holds and search.proved_optimal and _same(design, search.best)
    findings = (*shortcomings(verdict), *(f for c in confirmed for f in c.cases.findings(c)))
    sizing = Sizing(
        problem,
        design,
        verdict,
        proved,
        budget.evaluations,
        budget.seconds,
        tuple(search.history),
        findings,
        confirmed=confirmed,
    )
    if log:  # or else the caller has more to say, and ends with the verdict itself
        log_verdict(sizing, feedback)
    return sizing


def main_search(problem: Problem, budget: Budget) -> Search:
    evaluators = [evaluator_for(case.network) for case in problem.cases]
    budget.feedback.info(tr("Hydraulics: {engine}", engine=evaluators[0].description))
    return Search(_narrowed(problem, MARGIN), evaluators, budget)


def seconds_to_check(problem: Problem, budget: Budget) -> float:
    """What `problem.verify` takes. With no time limit nothing is run."""
    if budget.time_limit is None:
        return 0.0
    design = even_design(problem)
    cases = [replace(case, network=problem.built(design, case)) for case in problem.cases]
    return seconds_to_verify(cases, budget)


def cost_of_checking(problem: Problem, budget: Budget) -> tuple[float, int]:
    """The seconds and the solves that EPANET takes over the case sets of one design."""
    if not problem.case_sets:
        return 0.0, 0
    built = problem.in_service(problem.choices.largest)
    seconds = sum(seconds_to_confirm(cases, built, budget) for cases in problem.case_sets)
    return seconds, sum(map(len, problem.case_sets))


def confirm_sets(problem: Problem, design: Ints, budget: Budget) -> tuple[Confirmed, ...]:
    return tuple(
        confirm_all(each, problem.in_service(design), budget) for each in problem.case_sets
    )


def _verified(
    problem: Problem, search: Search, start: Ints | None, seconds: float
) -> tuple[Ints, Verdict, tuple[Confirmed, ...]]:
    """The best design that EPANET accepts, or else the nearest."""
    budget, best = search.budget, search.best
    design, margin = best.design if best else _unsolved(problem, start), MARGIN
    for attempt in range(MOST_CHECKS):
        verdict, confirmed = problem.verify(design), confirm_sets(problem, design, budget)
        budget.count(len(verdict.checks) + period_solves(problem))
        if search.problem.period:
            holds = _sizes_suffice(verdict) and all(each.feasible for each in confirmed)
            earlier = None if holds or attempt == MOST_CHECKS - 1 else _dearer(search, design)
            if earlier is None:
                break
            design = earlier
            continue
        # Stricter than the verdict: where the search can, it keeps inside the limits themselves.
        outside = float(violation(problem, design[None], [c.solution for c in verdict.checks])[0])
        outside += sum(each.shortfall for each in confirmed)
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
    return design, verdict, confirmed


def _sizes_suffice(verdict: Verdict) -> bool:
    """It is feasible, or only its static pressure is not, which dearer pipes would not cure."""
    codes = {breach.code for check in verdict.checks for breach in check.breaches}
    return verdict.feasible or bool(codes and codes <= {STATIC_PRESSURE.code, RATING.code})


def _unsolved(problem: Problem, start: Ints | None) -> Ints:
    """The answer of a search that could not afford one design."""
    if start is not None and (problem.case_sets or period_solves(problem)):
        return start
    return even_design(problem)


def _dearer(search: Search, refused: Ints) -> Ints | None:
    """An earlier design of the search, ever further back: a control may trip a step apart."""
    held = [each for each in search.history if each.feasible]
    own = next((each.cost for each in held if _same(refused, each)), np.inf)
    earlier = [each for each in held if each.cost > own]
    if not earlier:
        return None
    aim = own + 3 * (own - held[-1].cost) + STEP_BACK * abs(own)
    return next((each for each in reversed(earlier) if each.cost >= aim), earlier[0]).design


def _search_again(
    problem: Problem, search: Search, design: Ints, seconds: float
) -> Candidate | None:
    """Go on from a refused design, briefly, whatever is left of the budget."""
    budget = search.budget.part(
        seconds, 50 * (len(problem.choices) + sum(map(len, problem.case_sets)))
    )
    budget.feedback = SILENT  # even after a cancel, the answer should be one that holds
    again = Search(problem, search.evaluators, budget)
    with suppress(BudgetSpent):
        if problem.case_sets:
            Tuner(Sweeper(again)).mend(design)
        else:
            again.evaluate(np.array([earlier.design for earlier in search.history[-32:]]))
            automatic(again, design)
    return again.best if again.best and again.best.feasible else None


def _narrowed(problem: Problem, margin: float) -> Problem:
    cases = tuple(replace(case, limits=case.limits.narrowed(margin)) for case in problem.cases)
    return replace(problem, cases=cases, case_margin=margin)


def _same(design: Ints, candidate: Candidate | None) -> bool:
    return candidate is not None and np.array_equal(design, candidate.design)
