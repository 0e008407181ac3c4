"""Search on a few cases, sweep the best design through them all, and add those that fail."""

from collections.abc import Sequence

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..search import Method, Search
from .sweep import Sweeper, Swept
from .tuning import Tuner

FIRST_SHARE, SHARE, LAST_SHARE = 0.05, 0.08, 0.7  # of the budget that is left
ADDED = 3  # cases, at most, at each stage
MOST_CARRIED = 24
COMPARED = 32  # of the worst cases, from which those to add are chosen


def hold_every_case(search: Search, methods: Sequence[Method], start: Ints | None) -> None:
    """The methods carry the cases that bind. Where too many do, tuning finishes their design."""
    sweeper, choices = Sweeper(search), search.problem.choices
    if start is not None or not len(choices):
        sweeper.sweep(choices.largest if start is None else start)
    if not methods or not len(choices):
        return
    if not (search.best and search.best.feasible):
        sweeper.sweep(choices.largest)  # to fall back on
    tuner, carried = Tuner(sweeper), list[int]()
    design, share, failed_before = start, FIRST_SHARE, np.inf
    while True:
        inner = search.carrying([sweeper.load_case(each) for each in carried], share)
        inner.run(methods, design)
        design = inner.best.design if inner.best else choices.largest if design is None else design
        swept = sweeper.sweep(design)
        if (
            inner.proved_optimal and swept.candidate.feasible
        ):  # none cheaper holds even those carried
            search.proved_optimal = True
            return
        failing = swept.failing[~np.isin(swept.failing, carried)]
        if not len(failing):
            if share == LAST_SHARE or not inner.budget.spent:
                break
            share = LAST_SHARE
            continue
        tuner.mend(design)
        room = MOST_CARRIED - len(carried)
        if room <= 0 or len(failing) > max(room, failed_before / 2):
            break
        carried += _to_carry(sweeper, swept, failing[:COMPARED])
        share, failed_before = SHARE, len(failing)
    tuner.improve(search.history[-1].design if search.history[-1].feasible else design)


def unlike(short: Floats, count: int) -> list[int]:
    """Of rows of metres short at each junction, worst first: the first, then those that hurt
    other junctions. The cases along one main all fail alike, and one of them will do."""
    pattern = short / np.maximum(np.linalg.norm(short, axis=1, keepdims=True), 1e-12)
    chosen, appeal = [], 1 / np.sqrt(1.0 + np.arange(len(short)))
    for _ in range(min(count, len(short))):
        chosen.append(int(np.argmax(appeal)))
        appeal *= 1.001 - pattern @ pattern[chosen[-1]]
        appeal[chosen] = -1.0
    return chosen


def _to_carry(sweeper: Sweeper, swept: Swept, failing: Ints) -> list[int]:
    blocks = sweeper.solve(swept.design, failing, lambda numbers, _, margins: (numbers, margins))
    numbers, margins = (np.concatenate(column) for column in zip(*blocks, strict=True))
    order = np.argsort(swept.margin[numbers], kind="stable")
    return numbers[order][unlike(np.maximum(-margins[order], 0.0), ADDED)].tolist()
