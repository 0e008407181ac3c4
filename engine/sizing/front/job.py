"""The front from start to finish: the cheapest design, the exploration, then EPANET's check."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...analysis.indices import network_resilience
from ...hydraulics.choose import warm_up
from ...hydraulics.epanet import EpanetEvaluator
from ...runtime.arrays import Floats, Ints
from ...runtime.budget import Budget, Meter
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ..job import MOST_CHECKS, main_search, with_a_limit
from ..methods.automatic import automatic, compile_search
from ..methods.search import BudgetSpent, Search
from ..problem.problem import Problem
from ..stages import stage
from .archive import thinned, undominated
from .explore import Explorer, compile_explorer

CHEAPEST_SHARE = 0.15  # of the budget
POINTS = 500
NEARLY_ALL = 0.95
SECONDS_A_LINK = 3e-6  # of one solve in EPANET
LINKS_A_CALL = 5000  # solved between two looks at the clock
GRACE = 1.0  # s of checking after the time limit or a cancel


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
    budget = with_a_limit(budget, problem)
    warm_up(feedback)
    compile_search(feedback)
    compile_explorer(problem)
    cases = len(problem.cases)
    seconds_a_point = SECONDS_A_LINK * len(problem.network.links) * cases
    if budget.max_evaluations:
        points = min(points, max(budget.max_evaluations // (4 * cases), 2))
    meter = Meter(budget, feedback, reserve=0.3 + (points + 50) * seconds_a_point)
    search = main_search(problem, meter, (points + MOST_CHECKS + 1) * cases)
    explorer, nearest = Explorer(search), problem.choices.largest
    with suppress(BudgetSpent):
        found = stage(search, [automatic], CHEAPEST_SHARE)
        nearest = found.design if found else nearest
        explorer.run(nearest)
    archive = explorer.archive
    archive.merge()
    rows = thinned(archive.cost, archive.resilience, points)
    rows = rows[coarse_to_fine(len(rows))]
    designs = archive.designs[rows].astype(np.int64) if len(rows) else nearest[None]
    cost, resilience = checked(problem, designs, _out_of_time(meter))
    meter.count(len(cost) * cases)
    if len(cost) < len(designs):
        said = tr("There was time for EPANET to confirm {done} of {count} points of the front.")
        feedback.warn(said.format(done=len(cost), count=len(designs)))
    rows = np.flatnonzero(~np.isnan(resilience))
    rows = rows[undominated(cost[rows], resilience[rows])]
    return Front(
        designs[rows], cost[rows], resilience[rows], nearest, meter.evaluations, meter.seconds
    )


def coarse_to_fine(count: int) -> Ints:
    """The ends, then ever closer points between them, so that any first few span the front."""
    rows = np.arange(count)
    spacing = np.where((rows == 0) | (rows == count - 1), count, rows & -rows)
    return np.argsort(-spacing, kind="stable")


def _out_of_time(meter: Meter) -> Callable[[], bool]:
    """True from `GRACE` after it first finds the time limit passed or the run cancelled."""
    deadline = np.inf

    def over() -> bool:
        nonlocal deadline
        if meter.seconds > (meter.budget.time_limit or np.inf) or meter.feedback.cancelled():
            deadline = min(deadline, meter.seconds + GRACE)
        return meter.seconds >= deadline

    return over


def checked(
    problem: Problem, designs: Ints, stop: Callable[[], bool] = lambda: False
) -> tuple[Floats, Floats]:
    """Cost and resilience in EPANET, of each design until `stop`; NaN resilience is infeasible."""
    evaluators = [EpanetEvaluator(case.network) for case in problem.cases]
    search = Search(problem, evaluators, Meter(Budget()))
    cost, resilience = np.zeros((2, len(designs)))
    at_once = max(LINKS_A_CALL // (len(problem.network.links) * len(problem.cases)), 1)
    for first in range(0, len(designs), at_once):
        if first and stop():
            return cost[:first], resilience[:first]
        rows = slice(first, first + at_once)
        scores, bores = search.evaluate(designs[rows]), problem.laid_diameters(designs[rows])
        by_case = [
            network_resilience(case.network, solution, case.limits.min_pressure, bores)
            for case, solution in zip(problem.cases, scores.solutions, strict=True)
        ]
        cost[rows] = scores.cost
        resilience[rows] = np.where(scores.violation == 0, np.min(by_case, axis=0), np.nan)
    return cost, resilience
