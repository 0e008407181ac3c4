"""The time and the solves that a job may spend, and how it shares them among its steps."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, fields
from heapq import heapreplace
from math import inf
from typing import Any, TypeVar

from .feedback import SILENT, Feedback

# The only clock that a job reads, so that tests can replace it. `monotonic` is coarse on Windows.
clock = time.perf_counter
GRACE = 0.4  # s that checks may go on after a cancel, which leaves time for the results
POLL = 0.02  # s between looks at the cancel flag

Result = TypeVar("Result")


@dataclass
class Budget:
    """When a search must stop. With neither limit, the job picks one that suits the network.

    A job calls `start`, and gives each step a part: `share`, `split`, `keeping_back` or `part`.
    A part is a budget too. What it spends counts in the whole, and a cancel stops them all.
    No number of solves ever depends on the clock, so a seed repeats unless time runs out.
    """

    time_limit: float | None = None  # s
    max_evaluations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self.feedback: Feedback = SILENT
        self.evaluations = 0
        self._whole: Budget | None = None
        self._started, self._stopped, self._shown = clock(), inf, 0.0
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """A copy, here or on another machine, has the same limits and nothing spent."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, limits: dict[str, Any]) -> None:
        vars(self).update(limits)
        self._reset()

    def start(self, feedback: Feedback = SILENT, default_seconds: float | None = None) -> Budget:
        """A copy to spend, which shows progress. Its clock starts now: compile kernels first."""
        started = copy(self)
        started.feedback = feedback
        if self.time_limit is None and self.max_evaluations is None:
            started.time_limit = default_seconds
        return started

    def part(self, seconds: float = inf, evaluations: float = inf) -> Budget:
        """A part with these limits from now, even if they go beyond what is left."""
        part = self.start(self.feedback)
        part.time_limit = None if seconds == inf else max(seconds, 0.0)
        part.max_evaluations = None if evaluations == inf else max(int(evaluations), 0)
        part._whole = self
        return part

    def share(self, fraction: float) -> Budget:
        """A fraction, above zero, of what is left."""
        return self.part(fraction * self.seconds_left, fraction * self.evaluations_left)

    def keeping_back(self, seconds: float = 0.0, evaluations: int = 0) -> Budget:
        """What is left, less what the last steps need. They get half of the time at most."""
        left = self.seconds_left
        return self.part(max(left - seconds, left / 2), self.evaluations_left - evaluations)

    def split(self, weights: Sequence[float], at_once: int) -> list[Budget]:
        """What is left, by weight, for tasks that run in this order and so many at a time.

        A task that waits for its turn must `start` its part, and its solves be counted after.
        """
        busy = [0.0] * at_once
        for weight in weights:
            heapreplace(busy, busy[0] + weight)
        seconds, solves, total = self.seconds_left, self.evaluations_left, sum(weights)
        return [self.part(seconds * each / max(busy), solves * each / total) for each in weights]

    def seconds_for(self, work: Callable[[], object], tries: int = 1) -> float:
        """How long the work takes on this machine. With no time limit it is not run.

        It is the mean of the tries: on a busy machine the best is far too hopeful.
        """
        if self.time_limit is None:
            return 0.0
        began = clock()
        for _ in range(tries):
            work()
        return (clock() - began) / tries

    def aside(self, work: Callable[[], Result]) -> Result | None:
        """Wait for work that cannot be interrupted, or give None as soon as the budget is.

        The work then runs to its end unread, so it must not touch a budget or a feedback.
        """
        if self.interrupted:
            return None
        pool = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
        running = pool.submit(work)
        pool.shutdown(wait=False)
        while wait([running], timeout=POLL).not_done:
            if self.interrupted:
                return None
        return running.result()

    @property
    def seconds(self) -> float:
        return clock() - self._started

    @property
    def seconds_left(self) -> float:
        return inf if self.time_limit is None else self.time_limit - self.seconds

    @property
    def evaluations_left(self) -> float:
        return inf if self.max_evaluations is None else self.max_evaluations - self.evaluations

    @property
    def used(self) -> float:
        """From 0 to 1: of the solves if they are limited, so that a seed repeats; else of time."""
        if self.max_evaluations is None:
            return _fraction(self.seconds, self.time_limit)
        return _fraction(self.evaluations, self.max_evaluations)

    @property
    def interrupted(self) -> bool:
        """Out of time or cancelled: the two stops that a seed does not reproduce."""
        return self.seconds_left <= 0 or self.feedback.cancelled()

    @property
    def spent(self) -> bool:
        return self.evaluations_left <= 0 or self.interrupted

    def overdue(self, grace: float) -> bool:
        """For final checks: true from `grace` seconds after it first finds itself interrupted."""
        if self.interrupted:
            self._stopped = min(self._stopped, self.seconds)
        return self.seconds >= self._stopped + grace

    def count(self, solves: int) -> None:
        with self._lock:
            self.evaluations += int(solves)
        if self._whole:
            self._whole.count(solves)
            return
        done = max(self.used, _fraction(self.seconds, self.time_limit))
        if done >= self._shown + 0.005:  # searches count thousands of times a second
            self._shown = done
            self.feedback.progress(done)


class Interruption(Feedback):
    """For work that takes a feedback: it is cancelled when the budget is interrupted."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def cancelled(self) -> bool:
        return self.budget.interrupted


class Stopwatch:
    """The seconds that a job has taken, less those that it waited for the compiler."""

    _waited = threading.local()

    def __init__(self) -> None:
        self._started = self._now()

    @property
    def seconds(self) -> float:
        return self._now() - self._started

    @classmethod
    @contextmanager
    def paused(cls) -> Iterator[None]:
        """Stops those of this thread."""
        began = cls._now()
        try:
            yield
        finally:
            cls._waited.seconds = clock() - began

    @classmethod
    def _now(cls) -> float:
        return clock() - getattr(cls._waited, "seconds", 0.0)


def _fraction(spent: float, limit: float | None) -> float:
    return 0.0 if limit is None else spent / limit if spent < limit else 1.0
