"""Search on a few cases, sweep the best design through them all, and add those that fail."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....analysis.limits import LOW_PRESSURE
from ....runtime.arrays import Floats, Ints
from ....runtime.feedback import Stage
from ...problem.narrowed import with_only
from ..search import BudgetSpent, Method, Search
from .sweep import Sweeper, Swept
from .tuning import Tuner

FIRST_SHARE, SHARE, LAST_SHARE = 0.05, 0.08, 0.7  # of the budget that is left
SETS_SHARE, PERIOD_SHARE = 0.35, 0.85  # likewise, where there is a period too
ADDED = 3  # cases, at most, at each stage
MOST_CARRIED = 24
SPARE_PARTS = 0.2, 0.4, 0.55  # of the pressure that the largest pipes would add
SPARE_SHARE = 0.35  # of the budget, for the best of those
TRIMMING = 4  # rounds, in mending each stage's design
STEPS_BACK = 0, 2, 8, 32  # through the period's designs, until one holds the sets too
COMPARED = 32  # of the worst cases, from which those to add are chosen


def hold_every_case(search: Search, methods: Sequence[Method], start: Ints | None) -> None:
    """The methods carry the cases that bind. Where too many do, tuning finishes their design."""
    sweeper, choices = Sweeper(search), search.problem.choices
    if start is not None or not len(choices):
        sweeper.sweep(choices.largest if start is None else start)
    if not methods or not len(choices):
        return
    if search.problem.period:
        start = _cases_first(sweeper, methods, start)
        if search.best and search.best.feasible:
            return
    if not (search.best and search.best.feasible):
        sweeper.sweep(choices.largest)  # to fall back on
    tuner, carried = Tuner(sweeper), list[int]()
    design, share, failed_before = start, FIRST_SHARE, np.inf
    while True:
        inner = search.carrying([sweeper.load_case(each) for each in carried], share)
        if design is not start:
            _without_log(inner)
        inner.run(methods, design)
        design = inner.best.design if inner.best else choices.largest if design is None else design
        swept = sweeper.sweep(design)
        if inner.proved_optimal and swept.candidate.feasible:
            search.proved_optimal = True  # none cheaper holds even the cases that were carried
            return
        failing = swept.failing[~np.isin(swept.failing, carried)]
        if not len(failing):
            if share == LAST_SHARE or not inner.budget.spent:
                break
            share = LAST_SHARE
            continue
        tuner.mend(design, TRIMMING)
        room = MOST_CARRIED - len(carried)
        if room <= 0 or len(failing) > max(room, failed_before / 2):
            _with_pressure_to_spare(tuner, methods)
            break
        carried += _to_carry(sweeper, swept, failing[:COMPARED])
        share, failed_before = SHARE, len(failing)
    tuner.improve(search.history[-1].design if search.history[-1].feasible else design)


def _cases_first(sweeper: Sweeper, methods: Sequence[Method], start: Ints | None) -> Ints | None:
    """Tuning cannot see a tank drain. So the period's search enlarges a design that holds the sets.

    The other way round fails: a wider pipe may well starve a tank, and it seldom hurts a fire.
    """
    search, problem = sweeper.search, sweeper.search.problem
    first = search.carrying([], SETS_SHARE)
    first.problem = replace(problem, period=None)
    with suppress(BudgetSpent):
        hold_every_case(first, methods, start)
    if first.best is None:
        return start
    cost = problem.choices.cost
    allowed = np.isfinite(cost) & (np.arange(cost.shape[1]) >= first.best.design[:, None])
    narrowed, inner = with_only(problem, allowed), search.carrying([], PERIOD_SHARE)
    inner.problem = narrowed.problem
    _without_log(inner)
    inner.run(methods, np.zeros(len(cost), np.int64))
    designs = [narrowed.widen(found.design) for found in reversed(inner.history)]
    for back in (back for back in STEPS_BACK if back < len(designs)):
        if sweeper.sweep(designs[back]).candidate.feasible:
            break
        if not back and Tuner(sweeper).mend(designs[0]).candidate.feasible:
            break
    return search.best.design if search.best else start


def _with_pressure_to_spare(tuner: Tuner, methods: Sequence[Method]) -> None:
    """Larger mains lift every case at once, which no change of a few pipes can find out.

    So the methods size for more pressure than normal service needs, and each design is mended.
    """
    search, problem = tuner.search, tuner.search.problem
    normal, limits = problem.cases[0], problem.limits
    head = search.solve(problem.batch(normal, problem.choices.largest)).head[0]
    most = np.minimum(head - normal.network.nodes.elevation, limits.max_pressure)
    headroom = np.where(limits.binds(LOW_PRESSURE), np.fmax(most - limits.min_pressure, 0.0), 0.0)
    tried: dict[float, tuple[tuple[bool, float], Ints]] = {}

    def attempt(part: float, share: float, start: Ints | None = None) -> None:
        inner = search.carrying((), share)
        _without_log(inner)
        raised = replace(limits, min_pressure=limits.min_pressure + part * headroom)
        inner.problem = replace(problem, cases=(replace(normal, limits=raised), *problem.cases[1:]))
        inner.run(methods, start)
        design = inner.best.design if inner.best else problem.choices.largest
        tried[part] = tuner.mend(design, TRIMMING).candidate.rank, design

    def best() -> float:
        return min(tried, key=lambda part: tried[part][0])

    low, middle, high = SPARE_PARTS
    attempt(middle, SHARE)
    attempt(low, SHARE)
    if best() == middle:
        attempt(high, SHARE)
    attempt(best(), SPARE_SHARE, tried[best()][1])


def _without_log(search: Search) -> None:
    """The methods have named themselves once already."""
    search.budget.feedback = Stage(search.budget.feedback, 0.0, 1.0)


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
