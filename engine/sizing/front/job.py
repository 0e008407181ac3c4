"""The front from start to finish: the cheapest design, the exploration, then EPANET's check."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...analysis.indices import network_resilience
from ...analysis.verify import Check, Verdict, Verifier, verify_cases
from ...hydraulics.choose import warm_up
from ...hydraulics.confirm import unless_interrupted
from ...runtime.arrays import Floats, Ints
from ...runtime.budget import GRACE, Budget
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ..job import (
    MOST_CHECKS,
    confirm_sets,
    cost_of_checking,
    default_time_limit,
    main_search,
    seconds_to_check,
)
from ..methods.automatic import automatic, compile_search
from ..methods.few_sizes import has_too_many_sizes, sizes_of
from ..methods.many_cases import compile_tuning
from ..methods.search import BudgetSpent
from ..problem.narrowed import bores_laid, with_only
from ..problem.period import at_the_instant, period_solves
from ..problem.problem import Problem
from ..stages import stage
from .archive import thinned, undominated
from .search import FrontSearch, compile_front

CHEAPEST_SHARE = 0.15  # of the budget
SETS_SHARE = 0.4  # for the cheapest design with case sets or a period, and for checking sets
POINTS = 500
NEARLY_ALL = 0.95
SAMPLE = 8  # designs whose check is timed
SAMPLE_SHARE = 0.04  # of the time limit, after which no more of them are timed
SPARE = 1.5  # times what that foretells is kept back
LATE = 0.1  # of the time for checking, that it may go on for


@dataclass(frozen=True, eq=False)
class Front:
    """A row for each point, from the cheapest up. EPANET has solved every one."""

    designs: Ints
    cost: Floats  # construction, and running cost where the problem has one
    resilience: Floats
    nearest: Ints  # the design to show where none is feasible, and so there are no points
    evaluations: int
    seconds: float

    def __len__(self) -> int:
        return len(self.cost)


def before_the_tail(cost: Floats, resilience: Floats) -> Ints:
    """The rows, cheapest first, up to the one that has nearly all the resilience on offer.

    The last of it can cost ten times the network, which would flatten a chart and move its bend.
    """
    order = np.argsort(cost, kind="stable")
    enough = resilience[order] >= resilience.min() + NEARLY_ALL * np.ptp(resilience)
    return order[: np.argmax(enough) + 1]


def knee(cost: Floats, resilience: Floats) -> int:
    """The point farthest above the line from the cheapest to the start of the tail."""
    rows = before_the_tail(cost, resilience)
    height = resilience[rows] * np.ptp(cost[rows]) - cost[rows] * np.ptp(resilience[rows])
    return int(rows[np.argmax(height)])


def find_front(
    problem: Problem,
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    points: int = POINTS,
) -> Front:
    """At most that many points. Out of time or cancelled, it returns a thinner front."""
    warm_up(feedback)
    compile_search(feedback)
    compile_front(problem)
    compile_tuning(problem)
    budget = (budget or Budget()).start(feedback, default_time_limit(problem))
    cases, nearest = len(problem.cases), problem.choices.largest
    set_seconds, set_solves = cost_of_checking(problem, budget)
    if problem.period:
        set_seconds += seconds_to_check(problem, budget)
        set_solves += period_solves(problem)
    if budget.max_evaluations:
        points = min(points, max(budget.max_evaluations // (4 * (cases + set_solves)), 2))
    if set_seconds:
        checks_share = SETS_SHARE if problem.case_sets else CHEAPEST_SHARE
        points = min(points, max(int(checks_share * budget.seconds_left / set_seconds), 2))
    checker = PointChecker(problem)
    opening, each = checker.seconds(budget)
    # EPANET is opened again for the point that is mapped.
    mapping = opening + set_seconds
    seconds = mapping + points * (SPARE * each + set_seconds)
    solves = (points + MOST_CHECKS) * cases + (points + 2) * set_solves
    search = main_search(problem, budget.keeping_back(seconds, solves))
    with suppress(BudgetSpent):
        found = stage(search, [automatic], SETS_SHARE if set_solves else CHEAPEST_SHARE)
        nearest = found.design if found else nearest
    # No search could sweep the sets for each design. Those that only enlarge one that holds them
    # nearly always do, and EPANET weeds out the rest.
    allowed = np.isfinite(problem.choices.cost)
    if problem.case_sets:
        allowed &= np.arange(allowed.shape[1]) >= nearest[:, None]
    if has_too_many_sizes(problem):  # every point has the sizes of the cheapest
        allowed &= np.isin(bores_laid(problem), [0.0, *sizes_of(problem, nearest)])
    narrowed = with_only(search.problem, allowed)
    search.problem = narrowed.problem
    front = FrontSearch(search)
    with suppress(BudgetSpent):
        search.spend(0)
        front.run(narrowed.narrow(nearest))
    archive = front.archive
    archive.merge()
    rows = thinned(archive.cost, archive.resilience, points)
    rows = rows[coarse_to_fine(len(rows))]
    designs = narrowed.widen(archive.designs[rows].astype(np.int64)) if len(rows) else nearest[None]
    cost, resilience = checker.checked(designs, budget.keeping_back(mapping))
    budget.count(len(cost) * (cases + period_solves(problem)))
    if len(cost) < len(designs):
        feedback.warn(
            tr(
                "EPANET had time to confirm {done} of the front's {count} {count:point|points}.",
                done=len(cost),
                count=len(designs),
            )
        )
    rows = np.flatnonzero(~np.isnan(resilience))
    rows = rows[undominated(cost[rows], resilience[rows])]
    return Front(
        designs[rows], cost[rows], resilience[rows], nearest, budget.evaluations, budget.seconds
    )


def coarse_to_fine(count: int) -> Ints:
    """The ends, then ever closer points between them, so that any first few span the front."""
    rows = np.arange(count)
    spacing = np.where((rows == 0) | (rows == count - 1), count, rows & -rows)
    return np.argsort(-spacing, kind="stable")


def checked(problem: Problem, designs: Ints) -> tuple[Floats, Floats]:
    """Cost and resilience in EPANET; NaN resilience is infeasible."""
    return PointChecker(problem).checked(designs, Budget())


class PointChecker:
    """Solves the front's designs in EPANET, which opens each load case once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._verifiers = [Verifier(case) for case in at_the_instant(problem).cases]

    def seconds(self, budget: Budget) -> tuple[float, float]:
        """To open the cases, and for one design at their instants. It leaves them open."""
        if budget.time_limit is None:
            return 0.0, 0.0
        problem, times = self.problem, list[float]()
        for smaller in np.arange(1 + SAMPLE) % 2:
            solve = partial(self._at_the_instants, np.maximum(problem.choices.largest - smaller, 0))
            wait = partial(unless_interrupted, budget, problem.network, solve)
            times.append(budget.seconds_for(wait))
            if len(times) > 1 and sum(times[1:]) > SAMPLE_SHARE * budget.time_limit:
                break
        return times[0], float(np.mean(times[1:]))

    def checked(self, designs: Ints, budget: Budget) -> tuple[Floats, Floats]:
        """The first design, and the others while the budget lasts or a short grace after it."""
        found: list[tuple[float, float]] = []
        grace, last = min(GRACE, LATE * (budget.time_limit or np.inf)), 0.0
        for design in designs:
            # It is foreseen to take as long as the last one.
            late = budget.overdue(grace - last) or budget.seconds_left + grace < last
            if found and late:
                break
            began = budget.seconds
            found.append(self._point(design, budget))
            last = budget.seconds - began
        cost, resilience = np.array(found).T
        return cost, resilience

    def _at_the_instants(self, design: Ints, first: int = 0) -> list[Check]:
        pairs = list(zip(self._verifiers, self.problem.cases, strict=True))[first:]
        return [verifier(self.problem.batch(case, design)) for verifier, case in pairs]

    def _point(self, design: Ints, budget: Budget) -> tuple[float, float]:
        problem = self.problem
        timed = verify_cases([problem.in_service(design)]).checks if period_solves(problem) else ()
        checks = [*timed, *self._at_the_instants(design, len(timed))]
        cost, bores = problem.cost(design), problem.laid_diameters(design)
        if problem.running_cost:
            solutions = [check.solution for check in checks]
            cost = cost + problem.running_cost(design[None], solutions, checks[0].period)
        resilience = [
            network_resilience(c.case.network, c.solution, c.case.limits.min_pressure, bores)
            for c in checks
        ]
        holds = Verdict(tuple(checks)).feasible
        holds = holds and all(each.feasible for each in confirm_sets(problem, design, budget))
        return cost[0], float(np.min(resilience)) if holds else np.nan
