"""Runs sectors on the workers: resumes and saves their results, and goes on if one fails."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from ..runtime.budget import Budget
from ..runtime.errors import QaudalError
from ..runtime.feedback import Cancelled, Feedback, Stage
from ..runtime.i18n import tr
from ..runtime.workers import Workers
from .checkpoints import Arrays, Checkpoints, Stale, rounded_digest
from .city import City

Work = Callable[[Any, Feedback], Arrays]


class SectorResult(NamedTuple):
    arrays: Arrays | None  # after a cancel, the best so far
    finished: bool = False
    error: str = ""


class SectorBatch:
    def __init__(
        self, city: City, checkpoints: Checkpoints, workers: Workers, feedback: Feedback
    ) -> None:
        self.city, self.checkpoints = city, checkpoints
        self.workers, self.feedback = workers, feedback
        self.errors: dict[int, str] = {}  # of sectors that stay in the model, unworked
        self.unfinished: set[int] = set()
        self.resumed = 0

    def run(
        self,
        work: Work,
        inputs: Mapping[int, str],
        asked: object,
        tasks: Callable[[Sequence[int]], Sequence[Any]],
        stage: Stage,
    ) -> dict[int, Arrays]:
        """`inputs` has a digest for each sector; `tasks` makes the tasks of those still to do.

        `asked` is all that those inputs follow from, and must have nothing that a solver gave.
        """
        names, found, division = self.city.names, {}, self.city.division
        if stage.cancelled():
            self.unfinished.update(inputs)
            return {}
        city = rounded_digest(asked, division.link, division.node, self.city.weights)
        questions = {sector: f"{city}-{sector}" for sector in inputs}
        for sector, stamp in inputs.items():
            if (arrays := self.saved(names[sector], stamp, questions[sector])) is not None:
                found[sector] = arrays
                self.resumed += 1
                self.feedback.info(tr("Sector {name} is resumed.", name=names[sector]))
        # The largest first, so that no worker is left with one at the end.
        pending = sorted(inputs.keys() - found.keys(), key=lambda at: (-self.city.weights[at], at))
        results = self.workers.finishing(partial(_guarded, work), tasks(pending), stage)
        with closing(results):
            for number, result in results:
                sector = pending[number]
                if result.arrays is not None:
                    found[sector] = result.arrays
                self._note(sector, inputs[sector], questions[sector], result)
        return dict(sorted(found.items()))

    def saved(self, name: str, inputs: str, question: str, label: str = "") -> Arrays | None:
        try:
            return self.checkpoints.load(name, inputs, question)
        except Stale as why:
            label = label or tr("Sector {name}", name=name)
            self.feedback.info(tr("{what} is worked again: {why}.", what=label, why=why))
            return None

    def save(self, name: str, inputs: str, question: str, arrays: Arrays) -> None:
        try:
            self.checkpoints.save(name, inputs, arrays, question)
        except QaudalError as error:  # the result is still good
            self.feedback.warn(str(error))

    def evaluations(self, budget: Budget, share: float, sector: int) -> int | None:
        """A sector's part of a share of the solves."""
        weights, most = self.city.weights, budget.max_evaluations
        return most and max(int(share * most * weights[sector] / weights.sum()), 1)

    def _note(self, sector: int, inputs: str, question: str, result: SectorResult) -> None:
        name = self.city.names[sector]
        if result.error:
            self.errors[sector] = result.error
            self.feedback.warn(tr("Sector {name} failed. {why}", name=name, why=result.error))
        elif result.finished and result.arrays is not None:
            self.save(name, inputs, question, result.arrays)
            self.feedback.info(tr("Sector {name} is done.", name=name))
        else:
            self.unfinished.add(sector)


def _guarded(work: Work, task: Any, feedback: Feedback) -> SectorResult:
    try:
        feedback.stop_if_cancelled()
        arrays = work(task, feedback)
        return SectorResult(arrays, not feedback.cancelled())
    except Cancelled:
        return SectorResult(None)
    except QaudalError as error:
        return SectorResult(None, error=str(error))
    except Exception as error:  # a fault of ours in one sector must not cost the others
        return SectorResult(None, error=f"{type(error).__name__}: {error}")
    finally:
        feedback.progress(1.0)
