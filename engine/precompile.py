"""Compiles the kernels ahead of their first use, by running small jobs.

As a program, it prints the percentage that is done after each.
"""

import os
from collections.abc import Callable

from .api import find_job
from .example import town
from .hydraulics import choose, period


def _on_a_town(job: str, **keywords: object) -> Callable[[], object]:
    return lambda: find_job(job)(town(40), **keywords)


# In the order in which a new user needs them. The others all call the first.
STEPS: tuple[Callable[[], object], ...] = (
    choose.warm_up,
    _on_a_town("size", max_evaluations=3000),
    _on_a_town("pipe_failures"),
    _on_a_town("place_valves", max_evaluations=1000),
    period.warm_up,
)


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    for done, step in enumerate(STEPS, 1):
        step()
        print(100 * done // len(STEPS), flush=True)


if __name__ == "__main__":
    main()
