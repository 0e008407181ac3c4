"""When a search must stop."""

import threading
import time
from dataclasses import dataclass

from .errors import Finding, QaudalError
from .feedback import SILENT, Feedback
from .i18n import tr


@dataclass(frozen=True)
class Budget:
    """When a search must stop. With neither limit, the job picks one that suits the network."""

    time_limit: float | None = None  # s
    max_evaluations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        limits = (self.time_limit, self.max_evaluations)
        if any(limit is not None and not limit > 0 for limit in limits):
            message = tr("The time limit and the number of evaluations must be above zero.")
            raise QaudalError(Finding("budget", message, tr("Leave them empty for the default.")))
        if self.seed < 0:
            raise QaudalError(Finding("seed", tr("The seed must be zero or more.")))


class Meter:
    """A budget being spent. The clock starts when it is made, so compile kernels first."""

    def __init__(self, budget: Budget, feedback: Feedback = SILENT, reserve: float = 0.0) -> None:
        """`reserve` is the seconds to keep back for what follows the search."""
        self._deadline = budget.time_limit or float("inf")
        self._deadline -= min(reserve, self._deadline / 2)
        self.budget = budget
        self.feedback = feedback
        self.evaluations = 0
        self._started = time.monotonic()
        self._shown = 0.0
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self._deadline - self.seconds

    @property
    def evaluations_left(self) -> float:
        return (self.budget.max_evaluations or float("inf")) - self.evaluations

    @property
    def interrupted(self) -> bool:
        """Out of time or cancelled: the two stops that a seed does not reproduce."""
        return self.seconds_left <= 0 or self.feedback.cancelled()

    @property
    def spent(self) -> bool:
        return self.evaluations_left <= 0 or self.interrupted

    def count(self, solves: int) -> None:
        with self._lock:
            self.evaluations += solves
        by_time = self.seconds / (self.budget.time_limit or float("inf"))
        by_solves = self.evaluations / (self.budget.max_evaluations or float("inf"))
        done = min(1.0, max(by_time, by_solves))
        if done >= self._shown + 0.005:  # searches count thousands of times a second
            self._shown = done
            self.feedback.progress(done)
