"""Compiles the kernels ahead of their first use, by running small jobs.

As a program, it takes the number of a share, and prints the percentage of it that is done.
"""

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial

from .analysis.closures.sweep import warm_up as warm_up_the_screen
from .api import find_job
from .example import town
from .hydraulics import period
from .hydraulics.epanet import EpanetEvaluator
from .hydraulics.solver.evaluator import compiled_kernel
from .runtime.jit import while_compiling
from .sizing.methods.automatic.warm_up import size_a_triangle

Step = tuple[float, Callable[[], object]]  # about how many seconds it takes, and what it does
BELOW_NORMAL = 0x4000  # a priority on Windows


def _on_a_town(job: str, pipes: int = 40, **keywords: object) -> Callable[[], object]:
    return lambda: find_job(job)(town(pipes), **keywords)


# A process each. Both begin with what Size pipes needs, since a new user runs that first.
SHARES: tuple[Sequence[Step], ...] = (
    (
        (6, compiled_kernel),
        (5, period.warm_up),
        (1, _on_a_town("pipe_failures")),
        (1, warm_up_the_screen),
        (2, _on_a_town("place_valves", max_evaluations=100)),
        (2, _on_a_town("place_isolation_valves", 60, valve_count=4)),
    ),
    (
        (10, partial(size_a_triangle, EpanetEvaluator)),  # so as not to wait for the solver
        (1, _on_a_town("size", max_evaluations=20_000, fire_flow=8)),
        (2, _on_a_town("resilience_front", max_evaluations=1000)),
        (1, _on_a_town("design_sectors", 200, sector_count=2, max_evaluations=20)),
        (1, _on_a_town("size", max_evaluations=300, method="swarm")),
        (1, _on_a_town("size", max_evaluations=300, method="genetic")),
    ),
)


def run(steps: Sequence[Step], show: Callable[[int], None]) -> None:
    total, done = sum(seconds for seconds, _ in steps), 0.0

    def show_within(seconds: float, began: float) -> None:
        spent = time.process_time() - began  # on a slow computer it nears the step's end slowly
        show(int(100 * (done + seconds * spent / (spent + seconds / 2)) / total))

    for seconds, step in steps:
        with while_compiling(partial(show_within, seconds, time.process_time())):
            step()
        done += seconds
        show(int(100 * done / total))


def _give_way() -> None:
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, BELOW_NORMAL)
    else:
        os.nice(5)  # no lower: a job may be waiting for this process


if __name__ == "__main__":
    _give_way()
    run(SHARES[int(sys.argv[1])], partial(print, flush=True))
