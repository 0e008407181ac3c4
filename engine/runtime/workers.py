"""Where sectors, repeated runs and failure scenarios run: on this machine, or on a cluster."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

from .feedback import SILENT, Feedback
from .threads import core_count, thread_pool

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers:
    """Runs `work(task, feedback)` for each task, on threads. `Cluster` sends the calls away.

    So the work, its tasks and its results must pickle, and share no state with the caller. A
    task's feedback has no log; it knows of a cancel, and its progress counts towards the whole.
    """

    @property
    def count(self) -> int:
        """How many tasks run at once."""
        return core_count()

    def map(
        self,
        work: Callable[[Task, Feedback], Result],
        tasks: Sequence[Task],
        feedback: Feedback = SILENT,
    ) -> list[Result]:
        """Results in the order of the tasks."""
        results = dict(self.finishing(work, tasks, feedback))
        return [results[number] for number in range(len(tasks))]

    def finishing(
        self, work: Callable[[Any, Feedback], Any], tasks: Sequence[Any], feedback: Feedback
    ) -> Generator[tuple[int, Any], None, None]:
        """Each task's number and result, as soon as it is done."""
        team = Team(feedback, len(tasks))
        if min(self.count, len(tasks)) <= 1:
            for number, task in enumerate(tasks):
                yield number, work(task, _Part(team, number))
            return
        with thread_pool(self.count) as pool:
            numbers = {pool.submit(work, task, _Part(team, n)): n for n, task in enumerate(tasks)}
            try:
                for future in as_completed(numbers):
                    yield numbers.pop(future), future.result()
            finally:  # after an error, nobody will read the rest
                team.dismissed = True
                pool.shutdown(cancel_futures=True)


THREADS = Workers()


class Team:
    """Tasks that share one progress bar and one cancel."""

    def __init__(self, feedback: Feedback, size: int) -> None:
        self.feedback, self.done, self.dismissed = feedback, [0.0] * size, False

    def progress(self, number: int, fraction: float) -> None:
        self.done[number] = fraction
        self.feedback.progress(sum(self.done) / len(self.done))


class _Part(Feedback):
    def __init__(self, team: Team, number: int) -> None:
        self.team, self.number = team, number

    def progress(self, fraction: float) -> None:
        self.team.progress(self.number, fraction)

    def cancelled(self) -> bool:
        return self.team.dismissed or self.team.feedback.cancelled()
