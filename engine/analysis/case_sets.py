"""Load cases that are too many to search on, such as a fire at each hydrant.

A search carries the few that bind, and solves them all only for the designs that it would keep.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from ..hydraulics.interface import Batch, Evaluator, Solution
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.budget import GRACE, Budget
from ..runtime.errors import Finding
from ..runtime.threads import core_count, map_threads
from .scenario import LoadCase
from .verify import Check

NO_WATER = -1e3  # m; the margin of a junction that is cut off, or in a case that does not balance
MOST_KEPT = 10  # checks that fail, each as large as the network


class CaseSet(ABC):
    """Numbered variations on normal service. It must pickle, and any thread may call it.

    `design` is a batch of one row, on the network of normal service.
    """

    at_once = 64  # cases in one call of `solve`, at most

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def solve(self, evaluator: Evaluator, design: Batch, numbers: Ints) -> tuple[Solution, Floats]:
        """Each case's solution, and its `margins`. The evaluator is that of normal service.

        `design.start_flow`, if it is given, has a row for each case.
        """

    @abstractmethod
    def load_case(self, normal: LoadCase, number: int) -> LoadCase:
        """One case for a search to carry."""

    @abstractmethod
    def verify(self, built: LoadCase, numbers: Ints) -> Iterator[Check]:
        """EPANET's check of each case, given normal service with the design in place."""

    @abstractmethod
    def findings(self, confirmed: "Confirmed") -> Iterator[Finding]:
        """Which cases fail, and why."""

    @property
    def out_of_reach(self) -> Collection[int]:
        """Cases that no design holds. Searches leave them out; EPANET's verdict does not."""
        return ()

    def within(self, part: LoadCase, nodes: Bools, links: Bools) -> "CaseSet | None":
        """The cases that can be judged in a sector, which is made of these nodes and links."""
        return None

    def in_blocks(self, numbers: Ints) -> list[Ints]:
        """As `solve` takes them."""
        return [numbers[at : at + self.at_once] for at in range(0, len(numbers), self.at_once)]


def margins(solution: Solution, lowest_head: Floats) -> Floats:
    """(rows, nodes) metres over the lowest head allowed; infinite where there is none."""
    known = solution.converged[:, None] & ~np.isnan(solution.head)
    margin = np.where(known, np.maximum(solution.head - lowest_head, NO_WATER), NO_WATER)
    return np.where(np.isfinite(lowest_head), margin, np.inf)


@dataclass(frozen=True, eq=False)
class Confirmed:
    """EPANET's word on every case of a set. What a cancel left unchecked is NaN, and fails."""

    cases: CaseSet
    normal: LoadCase  # with the design in place
    holds: Bools  # (cases,)
    margin: Floats  # (cases,) m over the minimum pressure, at the worst junction
    worst: Ints  # (cases,) that junction
    lowest: Floats  # (nodes,) the lowest pressure in any case
    lowest_in: Ints  # (nodes,) that case, or -1
    failures: tuple[Check, ...]  # a few of those that do not hold

    @property
    def feasible(self) -> bool:
        return bool(self.holds.all())

    @property
    def checked(self) -> Bools:
        return ~np.isnan(self.margin)

    @property
    def shortfall(self) -> float:
        """Metres, in the worst case that a design could hold."""
        failed = self.checked & ~self.holds
        failed[list(self.cases.out_of_reach)] = False
        return float(-self.margin[failed].min(initial=0.0))


def confirm_all(cases: CaseSet, built: LoadCase, budget: Budget) -> Confirmed:
    """It goes on past the budget's limits, since nothing may pass unchecked. A cancel stops it."""
    count, nodes, finishing = len(cases), len(built.network.nodes), budget.part()
    holds, margin, worst = np.zeros(count, bool), np.full(count, np.nan), np.zeros(count, int)
    finishing.overdue(GRACE)  # after a cancel, the grace includes opening EPANET

    def confirm(numbers: Ints) -> tuple[Floats, Ints, list[Check]]:
        lowest, lowest_in, failures = np.full(nodes, np.inf), np.full(nodes, -1), list[Check]()
        for number, check in zip(numbers, cases.verify(built, numbers), strict=True):
            spare = margins(check.solution, check.case.limits.heads(built.network)[0])[0]
            holds[number], margin[number], worst[number] = check.holds, spare.min(), spare.argmin()
            lower = check.converged & (check.pressure < lowest)
            lowest[lower], lowest_in[lower] = check.pressure[lower], number
            if not holds[number] and len(failures) < MOST_KEPT:
                failures.append(check)
            finishing.count(1)
            if finishing.overdue(GRACE):
                break
        return lowest, lowest_in, failures

    parts = np.array_split(np.arange(count), _threads(cases))
    lowest, lowest_in, failures = zip(*map_threads(confirm, parts), strict=True)
    at = np.argmin(lowest, axis=0), np.arange(nodes)
    least = np.where(np.array(lowest_in)[at] >= 0, np.array(lowest)[at], np.nan)
    kept = tuple(check for part in failures for check in part)[:MOST_KEPT]
    return Confirmed(cases, built, holds, margin, worst, least, np.array(lowest_in)[at], kept)


def seconds_to_confirm(cases: CaseSet, built: LoadCase, budget: Budget) -> float:
    """From the first few cases. With no time limit nothing is run."""
    numbers = np.arange(len(cases))
    checks = (check.holds for check in cases.verify(built, numbers))
    first = budget.seconds_for(lambda: next(checks, None))
    each = budget.seconds_for(lambda: next(checks, None), tries=3)
    return first + each * len(cases)


def _threads(cases: CaseSet) -> int:
    return int(np.clip(len(cases) // cases.at_once, 1, core_count()))
