"""Repeated runs: alternative designs, and how likely one run is to land near the best of them."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil
from typing import Any

import numpy as np

from ..hydraulics.choose import warm_up
from ..runtime.arrays import Floats
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.workers import THREADS, Workers
from ..tables.table import Table
from .inputs.stored import design_text
from .job import Sizing
from .methods.automatic import compile_search

# Called with `budget` and `feedback`: `functools.partial(job.size, problem, methods)`.
Run = Callable[..., Sizing]


@dataclass(frozen=True, eq=False)
class Alternative:
    sizing: Sizing
    seeds: tuple[int, ...]  # of the runs that ended on this design


@dataclass(frozen=True, eq=False)
class Runs:
    sizings: tuple[Sizing, ...]
    seeds: tuple[int, ...]
    seconds: float

    @property
    def evaluations(self) -> int:
        return sum(sizing.evaluations for sizing in self.sizings)

    @cached_property
    def costs(self) -> Floats:
        """What each run minimised; infinite where it found nothing feasible."""
        return np.array([objective(run) if run.feasible else np.inf for run in self.sizings])

    @cached_property
    def alternatives(self) -> tuple[Alternative, ...]:
        """The distinct designs, best first."""
        same: dict[bytes, list[int]] = {}
        for run in sorted(range(len(self.sizings)), key=self._rank):
            same.setdefault(self.sizings[run].design.tobytes(), []).append(run)
        return tuple(
            Alternative(self.sizings[runs[0]], tuple(self.seeds[run] for run in runs))
            for runs in same.values()
        )

    def chosen(self, number: int = 1) -> Sizing:
        """An alternative by its number in the table, with the solves and time of all the runs."""
        sizing = self.alternatives[min(number, len(self.alternatives)) - 1].sizing
        return replace(sizing, evaluations=self.evaluations, seconds=self.seconds)

    def probability_within(self, percent: Floats) -> Floats:
        """Montalvo's curve: the share of runs that cost at most so much more than the best."""
        ceiling = self.costs.min() * (1 + np.asarray(percent)[..., None] / 100 + 1e-12)
        return (np.isfinite(self.costs) & (self.costs <= ceiling)).mean(axis=-1)

    def table(self) -> Table:
        """A row for each alternative. `stored.stored_design` reads one back."""
        sizings, best = [each.sizing for each in self.alternatives], self.alternatives[0].sizing
        columns: dict[str, Sequence[Any]] = {
            "number": list(range(1, len(sizings) + 1)),
            "cost": [sizing.cost for sizing in sizings],
            "feasible": [bool(sizing.feasible) for sizing in sizings],
            "min_p_m": [lowest_pressure(sizing) for sizing in sizings],
            "changes": [int((sizing.design != best.design).sum()) for sizing in sizings],
            "runs": [len(each.seeds) for each in self.alternatives],
            "seed": [each.seeds[0] for each in self.alternatives],
            "design": [design_text(sizing.problem, sizing.design) for sizing in sizings],
        }
        return Table("alternatives", columns)

    def _rank(self, run: int) -> tuple[float, float]:
        history = self.sizings[run].history
        nearness = history[-1].rank[1] if history else np.inf
        return self.costs[run], 0.0 if self.sizings[run].feasible else nearness


def repeat(
    run: Run,
    runs: int,
    budget: Budget,
    feedback: Feedback = SILENT,
    workers: Workers = THREADS,
) -> Runs:
    """Runs with consecutive seeds, which share the budget.

    A single run writes its own log. Several are silent: log the verdict of the one chosen.
    """
    if runs < 1 or runs > (budget.max_evaluations or runs):
        message = tr("There must be at least one run, and no more runs than evaluations.")
        raise QaudalError(Finding("runs", message))
    if runs == 1:
        sizing = run(budget=budget, feedback=feedback)
        return Runs((sizing,), (budget.seed,), sizing.seconds)
    # Here, where the user can be told, and the clock has not started.
    warm_up(feedback)
    compile_search(feedback)
    started = time.monotonic()
    share = Budget(
        budget.time_limit and budget.time_limit / ceil(runs / workers.count),
        budget.max_evaluations and budget.max_evaluations // runs,
        budget.seed,
    )
    found = workers.map(partial(_one_run, run, share), range(runs), feedback)
    seeds = tuple(budget.seed + number for number, sizing in enumerate(found) if sizing)
    result = Runs(tuple(sizing for sizing in found if sizing), seeds, time.monotonic() - started)
    feedback.info(
        tr(
            "{runs} runs ended on {designs} different designs; {feasible} runs were feasible.",
            runs=len(seeds),
            designs=len(result.alternatives),
            feasible=np.isfinite(result.costs).sum(),
        )
    )
    return result


def objective(sizing: Sizing) -> float:
    """Construction cost, and the running cost if the problem has one."""
    scored = (found.cost for found in sizing.history if np.array_equal(found.design, sizing.design))
    return next(scored, sizing.cost) if sizing.problem.running_cost else sizing.cost


def lowest_pressure(sizing: Sizing) -> float | None:
    """In normal service, among the junctions that have a minimum."""
    pressure = sizing.checks[0].head - sizing.network.nodes.elevation
    counted = pressure[np.isfinite(sizing.problem.limits.min_pressure + pressure)]
    return float(counted.min()) if len(counted) else None


def _one_run(run: Run, share: Budget, number: int, feedback: Feedback) -> Sizing | None:
    if number and feedback.cancelled():  # the first always runs, so that there is an answer
        return None
    sizing = run(budget=replace(share, seed=share.seed + number), feedback=feedback)
    feedback.progress(1.0)
    return sizing
