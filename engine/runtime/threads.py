"""Runs independent tasks on this machine's cores.

Threads, because kernels and EPANET release the GIL, and a new process opens a new QGIS window.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use; `QAUDAL_THREADS` overrides it."""
    asked = os.environ.get("QAUDAL_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Results in the order of the tasks, however many cores ran them."""
    workers = min(core_count(), len(tasks))
    if workers <= 1:
        return [work(task) for task in tasks]
    with ThreadPoolExecutor(workers, thread_name_prefix="qaudal") as pool:
        return list(pool.map(work, tasks))
