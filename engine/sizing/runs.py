"""Repeated runs: alternative designs, and how likely one run is to land near the best of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..analysis.limits import LOW_PRESSURE
from ..hydraulics.choose import warm_up
from ..network.results import Columns, common, design, result_table
from ..runtime.arrays import Floats
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.workers import THREADS, Workers
from ..tables.table import Table
from .inputs.stored import design_text
from .methods.automatic import compile_search
from .result import Sizing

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
        columns: Columns = {
            design.NUMBER: list(range(1, len(sizings) + 1)),
            common.COST: [sizing.cost for sizing in sizings],
            design.FEASIBLE: [bool(sizing.feasible) for sizing in sizings],
            design.LEAST_PRESSURE: [lowest_pressure(sizing) for sizing in sizings],
            design.CHANGES: [int((sizing.design != best.design).sum()) for sizing in sizings],
            design.RUNS: [len(each.seeds) for each in self.alternatives],
            design.SEED: [each.seeds[0] for each in self.alternatives],
            design.STORED_DESIGN: [
                design_text(sizing.problem, sizing.design) for sizing in sizings
            ],
        }
        return result_table("alternatives", columns)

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
    if runs > (budget.max_evaluations or runs):
        message = tr("There cannot be more runs than evaluations.")
        raise QaudalError(Finding("runs", message))
    if runs == 1:
        sizing = run(budget=budget, feedback=feedback)
        return Runs((sizing,), (budget.seed,), sizing.seconds)
    # Here, where the user can be told, and the clock has not started.
    warm_up(feedback)
    compile_search(feedback)
    budget = budget.start()
    share = budget.split([1] * runs, workers.count)[0]
    found = workers.map(partial(_one_run, run, share), range(runs), feedback)
    seeds = tuple(budget.seed + number for number, sizing in enumerate(found) if sizing)
    result = Runs(tuple(sizing for sizing in found if sizing), seeds, budget.seconds)
    feedback.info(
        tr(
            "{runs} {runs:run|runs} gave {designs} {designs:design|different designs}. "
            "{feasible} {feasible:run was|runs were} feasible.",
            runs=len(seeds),
            designs=len(result.alternatives),
            feasible=int(np.isfinite(result.costs).sum()),
        )
    )
    return result


def objective(sizing: Sizing) -> float:
    """Construction cost, and the running cost if the problem has one."""
    scored = (found.cost for found in sizing.history if np.array_equal(found.design, sizing.design))
    return next(scored, sizing.cost) if sizing.problem.running_cost else sizing.cost


def lowest_pressure(sizing: Sizing) -> float | None:
    """In normal service, among the junctions that have a minimum."""
    pressure = sizing.checks[0].pressure
    counted = pressure[sizing.problem.limits.binds(LOW_PRESSURE) & ~np.isnan(pressure)]
    return float(counted.min()) if len(counted) else None


def _one_run(run: Run, share: Budget, number: int, feedback: Feedback) -> Sizing | None:
    if number and feedback.cancelled():  # the first always runs, so that there is an answer
        return None
    sizing = run(budget=replace(share, seed=share.seed + number), feedback=feedback)
    feedback.progress(1.0)
    return sizing
