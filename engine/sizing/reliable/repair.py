"""Enlarges a design, where it buys the most pressure, until it survives every closure."""

import numpy as np

from ...arrays import Floats, Ints
from ..search import Search
from .closures import Closures, Exposure

TRIED = 32  # enlargements solved at each step


def repaired(search: Search, closures: Closures, design: Ints) -> tuple[Ints, Exposure]:
    """The design and its last sweep, which shows harm only where no enlargement helps."""
    while True:
        exposure = closures.sweep(design, search.spend)
        failed = np.argsort(-exposure.harm, kind="stable")[: np.count_nonzero(exposure.harm)]
        before = design
        for pipe in closures.pipes[failed]:
            design = _survive(search, closures, design, pipe)
        if design is before:
            return design, exposure


def _survive(search: Search, closures: Closures, design: Ints, pipe: int) -> Ints:
    choices = search.problem.choices
    everyone = np.arange(len(choices))
    search.spend(1)
    solution, row = closures.solve(design, np.array([pipe])), 0
    short = _metres_short(closures.margins(solution))[0]
    while short > 0:
        head, flow = solution.head[row], solution.flow[row]
        growing = np.flatnonzero(design < choices.largest)
        ranked = growing[np.argsort(-_power_lost(search, head, flow)[growing], kind="stable")]
        # One size up on the pipes that lose most; failing that, any option of any decision.
        wider = np.argwhere(
            np.isfinite(choices.cost) & (np.arange(choices.cost.shape[1]) > design[:, None])
        )
        moves = np.vstack([np.column_stack([ranked, design[ranked] + 1]), wider])
        for first in range(0, len(moves), TRIED):
            decision, option = moves[first : first + TRIED].T
            trials = np.tile(design, (len(decision), 1))
            trials[np.arange(len(decision)), decision] = option
            search.spend(len(trials))
            solution = closures.solve(trials, np.full(len(trials), pipe), flow)
            left = _metres_short(closures.margins(solution))
            extra = (choices.cost[everyone, trials] - choices.cost[everyone, design]).sum(axis=1)
            row = int(np.argmax((short - left) / np.maximum(extra, 1e-9)))
            if left[row] < short * (1 - 1e-4):
                design, short = trials[row], left[row]
                break
        else:
            break
    return design


def _metres_short(margins: Floats) -> Floats:
    return np.maximum(-margins, 0.0).sum(axis=1)


def _power_lost(search: Search, head: Floats, flow: Floats) -> Floats:
    """Flow × head loss in the pipes of each decision."""
    links, choices = search.problem.network.links, search.problem.choices
    effect = choices.effects["diameter"]
    lost = np.nan_to_num(np.abs(flow * (head[links.start] - head[links.end])))
    return np.bincount(effect.decision, lost[effect.target], len(choices))
