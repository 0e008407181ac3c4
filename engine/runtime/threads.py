"""Runs independent tasks on this machine's cores.

Threads, because kernels and EPANET release the GIL, and a new process opens a new QGIS window.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
Other = TypeVar("Other")

_this_thread = threading.local()


def core_count() -> int:
    """The cores that this process may use; `QAUDAL_THREADS` overrides it."""
    asked = os.environ.get("QAUDAL_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cores_for_this_thread() -> int:
    """One on a pool's thread, since the other cores have tasks of their own."""
    return 1 if getattr(_this_thread, "in_pool", False) else core_count()


def keep_to_one_core() -> None:
    """Marks this thread as one of a pool."""
    _this_thread.in_pool = True


def thread_pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, "qaudal", initializer=keep_to_one_core)


def map_threads(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Results in the order of the tasks, however many cores ran them."""
    workers = min(core_count(), len(tasks))
    if workers <= 1:
        return [work(task) for task in tasks]
    with thread_pool(workers) as pool:
        return list(pool.map(work, tasks))


def map_briefly(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """`map_threads` for tasks of under a millisecond, which cannot wait for threads to start.

    The caller does the first task, and then any that no thread has begun: a busy machine may
    take longer to wake one than the task takes.
    """
    offered = [_standing_pool().submit(work, task) for task in tasks[1:]]
    results: dict[int, Result] = {}
    for number, task in enumerate(tasks):
        if number == 0 or offered[number - 1].cancel():
            results[number] = work(task)
    return [results[n] if n in results else offered[n - 1].result() for n in range(len(tasks))]


def alongside(work: Callable[[], Result], aside: Callable[[], Other]) -> tuple[Result, Other]:
    """The results of two brief calls. `aside` gets a spare core, and is done even if work fails."""
    if cores_for_this_thread() == 1:
        other = aside()
        return work(), other
    offered = _standing_pool().submit(aside)
    try:
        result = work()
    finally:
        other = aside() if offered.cancel() else offered.result()
    return result, other


@cache
def _standing_pool() -> ThreadPoolExecutor:
    return thread_pool(max(core_count() - 1, 1))
