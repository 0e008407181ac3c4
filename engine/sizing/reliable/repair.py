"""Enlarges a design, where it buys the most pressure, until it survives every closure."""

import numpy as np

from ...network.topology.graph import feeding_path
from ...runtime.arrays import Bools, Floats, Ints
from ..methods.search import Search
from ..problem.problem import Problem
from .closures import Closures, Exposure

TRIED = 8  # enlargements solved at once
MOST_TRIED = 256  # for one step, before a closure is given up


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
    search.spend(1)
    solution, row = closures.solve(design, np.array([pipe])), 0
    margins = closures.margins(solution)
    while (short := _metres_short(margins)[row]) > 0:
        head, flow = solution.head[row], solution.flow[row]
        moves, extra = _moves(search.problem, design, head, flow, int(margins[row].argmin()))
        for first in range(0, min(len(moves), MOST_TRIED), TRIED):
            decision, option = moves[first : first + TRIED].T
            trials = np.tile(design, (len(decision), 1))
            trials[np.arange(len(decision)), decision] = option
            search.spend(len(trials))
            solution = closures.solve(trials, np.full(len(trials), pipe), flow)
            margins = closures.margins(solution)
            gain = short - _metres_short(margins)
            gain[gain < 1e-4 * min(short, 100.0)] = 0.0
            row = int(np.argmax(gain / extra[first : first + TRIED]))
            if gain[row]:
                design = trials[row]
                break
        else:
            break
    return design


def _metres_short(margins: Floats) -> Floats:
    return np.maximum(-margins, 0.0).sum(axis=1)


def _moves(
    problem: Problem, design: Ints, head: Floats, flow: Floats, worst: int
) -> tuple[Ints, Floats]:
    """Rows of a decision and a higher option, the most hopeful first, and what each costs."""
    choices, links = problem.choices, problem.network.links
    everyone, pipes = np.arange(len(choices)), choices.effects["diameter"]
    extra = np.maximum(choices.cost - choices.cost[everyone, design][:, None], 1e-9)
    allowed = np.isfinite(extra) & (np.arange(extra.shape[1]) > design[:, None])
    # The head that each link loses, or would take up if it were laid; water to a dry side is all.
    dry = np.isnan(head)
    drop = np.nan_to_num(np.abs(head[links.start] - head[links.end]))
    hope = drop * (0.01 + np.abs(flow) / (np.abs(flow).max() + 1e-12))
    path = feeding_path(problem.network, flow, worst)[1]
    hope[path] += drop[path]
    appeal = np.bincount(pipes.decision, hope[pipes.target], len(choices))[:, None] + 1e-9
    if shut := choices.effects.get("closed"):
        now = shut.chosen(design)[:, None]
        rejoins = (dry[links.start] != dry[links.end])[shut.target, None] & (shut.value < now)
        appeal = appeal + 1e9 * _any_of(shut.decision, rejoins, extra.shape)
        # Taking a pipe out again would undo the repair of another closure.
        removes = links.is_pipe[shut.target, None] & (shut.value > now)
        allowed &= ~_any_of(shut.decision, removes, extra.shape)
    score = np.where(allowed, appeal / extra, 0.0)
    moves = np.argwhere(allowed)
    score, is_best = score[allowed], score.argmax(axis=1)[moves[:, 0]] == moves[:, 1]
    order = np.lexsort((-score, ~is_best))  # each decision's best, before any one's second
    return moves[order], extra[allowed][order]


def _any_of(decision: Ints, found: Bools, shape: tuple[int, ...]) -> Bools:
    """From a row for each link to a row for each decision."""
    table = np.zeros(shape, bool)
    rows, options = np.nonzero(found)
    table[decision[rows], options] = True
    return table
