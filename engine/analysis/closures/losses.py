"""The water that each of many closures loses before it is repaired."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ...network.model import Network
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.feedback import SILENT, Cancelled, Feedback, Stage
from ...runtime.workers import THREADS, Workers
from ..limits import Limits
from .breaks import BreakModel
from .repair import NOTICEABLE, Repair, Shortage
from .repair_linear import plainly_harmless
from .repair_screen import RepairScreen
from .service import junctions_at
from .sweep import Sweep

ROWS = 64  # closures in one task
MOST_VALUES = 500_000  # closures × nodes in one task, which keeps it to tens of megabytes
SCREEN_FROM = 50_000_000  # closures × links × hours; less takes a few seconds to run in full
SCREEN_SHARE = 0.1  # of the progress bar


@dataclass(frozen=True, eq=False)
class Losses:
    """For each closure. The figures mean nothing where it is not `converged`."""

    lost: Floats  # m³: all the demand not delivered
    extra: Floats  # m³ beyond what the intact network lacks in the same time
    extra_whole: Floats  # the same, if a junction that is short loses all of its demand
    first: Floats  # seconds until it leaves the first customer short; NaN if it harms nobody
    affected: Ints  # junctions that it leaves short
    customers: Floats  # at those junctions
    done: Bools  # False where a cancel came first
    solved: Bools  # False where the screen showed that no run is needed
    converged: Bools

    @classmethod
    def blank(cls, count: int) -> "Losses":
        kinds = (float, float, float, float, np.int64, float, bool, bool, bool)
        columns: list[Any] = [np.zeros(count, kind) for kind in kinds]
        return cls(*columns)

    @classmethod
    def at_an_instant(cls, sweep: Sweep, seconds: float) -> "Losses":
        """As if the instant that was swept lasted for the whole repair."""
        harmful = (sweep.extra > NOTICEABLE) | (sweep.extra_short_demand > 1e-9)
        return cls(
            lost=sweep.unmet * seconds,
            extra=sweep.extra * seconds,
            extra_whole=sweep.extra_short_demand * seconds,
            first=np.where(harmful, 0.0, np.nan),
            affected=sweep.affected,
            customers=sweep.customers,
            done=sweep.done,
            solved=sweep.solved,
            converged=sweep.converged,
        )

    @cached_property
    def ranking(self) -> Ints:
        """The closures that do harm, worst first."""
        order = np.lexsort((-self.affected, -self.extra))
        return order[(self.converged & ~np.isnan(self.first))[order]]

    def unserved(self, model: BreakModel) -> Floats:
        """The mean flow that each closure is charged for; NaN where it has no answer."""
        volume = self.extra_whole if model.whole_demand else self.extra
        return np.where(self.converged, volume / (model.repair_seconds or 1.0), np.nan)

    def put(self, rows: Ints, part: "Losses") -> None:
        for column in fields(self):
            getattr(self, column.name)[rows] = getattr(part, column.name)


class Follower:
    """Follows closures through a repair. Its methods are tasks for `Workers`."""

    def __init__(self, repair: Repair, customers: Floats | None, screened: bool) -> None:
        self.repair, self.customers, self.screened = repair, customers, screened
        self._screen = RepairScreen(repair) if screened else None
        self._junctions = junctions_at(repair.network)

    def __reduce__(self) -> tuple[type, tuple[Repair, Floats | None, bool]]:
        return Follower, (self.repair, self.customers, self.screened)

    def losses(
        self, closures: Sequence[Ints], feedback: Feedback = SILENT, workers: Workers = THREADS
    ) -> Losses:
        """A cancel keeps what is `done`."""
        found, peak = Losses.blank(len(closures)), self.repair.intact.peak_flow[0]
        # Large flows first, so that a cancel keeps the worst.
        order = np.argsort([-peak[links].sum() for links in closures], kind="stable")
        size = int(np.clip(MOST_VALUES // len(self._junctions), 16, ROWS))
        share = SCREEN_SHARE if self._screen else 0.0
        if self._screen:
            first = Stage(feedback, 0.0, share / 2)
            for plain, shortage in plainly_harmless(self._screen, closures, first):
                self._record(found, plain, shortage)
        stages = [(self._estimate, share / 2, share)] * self.screened + [(self._run, share, 1.0)]
        for work, start, end in stages:
            rows = order[~found.done[order]]
            parts = [rows[at : at + size] for at in range(0, len(rows), size)]
            tasks = [[closures[row] for row in part] for part in parts]
            for at, part in workers.finishing(work, tasks, Stage(feedback, start, end)):
                found.put(parts[at], part)
        return found

    def _estimate(self, closures: Sequence[Ints], feedback: Feedback) -> Losses:
        found = Losses.blank(len(closures))
        if self._screen and not feedback.cancelled():
            for row, shortage in enumerate(self._screen.shortages(closures)):
                if shortage:
                    self._record(found, row, shortage)
            feedback.progress(1.0)
        return found

    def _run(self, closures: Sequence[Ints], feedback: Feedback) -> Losses:
        found = Losses.blank(len(closures))
        try:
            feedback.stop_if_cancelled()
            runs = self.repair.run(closures, feedback)
        except Cancelled:
            return found
        found.done[:] = found.solved[:] = True
        for row in np.flatnonzero(runs.complete).tolist():
            self._record(found, row, self.repair.shortage(runs, row))
        feedback.progress(1.0)
        return found

    def _record(self, found: Losses, row: int | Ints, shortage: Shortage) -> None:
        found.done[row] = found.converged[row] = True
        found.lost[row], found.first[row] = shortage.lost.sum(), shortage.first
        found.extra[row] = max(shortage.lost.sum() - self.repair.normal_lost.sum(), 0.0)
        found.extra_whole[row] = max(shortage.whole.sum() - self.repair.normal_whole.sum(), 0.0)
        found.affected[row] = self._junctions[shortage.affected].sum()
        if self.customers is not None:
            found.customers[row] = self.customers[shortage.affected].sum()


def is_worth_screening(repair: Repair, closures: Sequence[Ints]) -> bool:
    return len(closures) * len(repair.network.links) * repair.span.hours >= SCREEN_FROM


def follow(
    repair: Repair,
    closures: Sequence[Ints],
    *,
    customers: Floats | None = None,
    screened: bool | None = None,
    feedback: Feedback = SILENT,
    workers: Workers = THREADS,
) -> Losses:
    """`screened` skips the runs that can change no result; by default, on large networks."""
    screened = is_worth_screening(repair, closures) if screened is None else screened
    if feedback.cancelled():
        return Losses.blank(len(closures))
    return Follower(repair, customers, screened).losses(closures, feedback, workers)


def unserved_in_repairs(
    network: Network,
    limits: Limits,
    closures: Sequence[Ints],
    model: BreakModel,
    feedback: Feedback = SILENT,
) -> Floats:
    """For a design that has a period: each closure's mean flow lost, for `BreakModel.cost`.

    It is what Pipe failures charges for a break at hour 0, and NaN where there is no answer.
    """
    repair = Repair(network, limits, 0.0, model.repair_hours, feedback)
    if not repair.intact.complete[0]:
        return np.full(len(closures), np.nan)
    found = follow(repair, closures, feedback=feedback)
    feedback.stop_if_cancelled()
    return found.unserved(model)
