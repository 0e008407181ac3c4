"""Enlarges a design where that buys the most for its cost, until it holds its limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....analysis.scenario import LoadCase
from ....hydraulics.interface import Solution
from ....runtime.arrays import Floats, Ints
from ...problem.problem import Problem
from ...problem.violation import allowed_speeds
from ..search import Search
from ..telescoping import telescoped
from .estimate import Point, estimate
from .laplacian import factorise
from .model import Model, open_speeds
from .tangent import Linearisation

WATCHED = 64  # junctions, in each load case, that stand for all those outside their limits
BOLDNESS = 0.3  # the share of the shortfall that one round sets out to make up
MOST_ROUNDS = 200
TRIED = 8  # single enlargements solved at once
MOST_TRIED = 256  # in one round, before it gives up


def repair(search: Search, design: Ints, model: Model | None = None) -> Ints:
    """A design that holds, or that no enlargement brings nearer. Estimates only rank the moves.

    `model` may be of a problem with other load cases.
    """
    design = telescoped(search, design)
    problem, scores, row = search.problem, search.evaluate(design), 0
    for _ in range(MOST_ROUNDS):
        if (outside := scores.violation[row]) == 0:
            break
        model = model or Model(problem)
        solved = [Solution(*(each[[row]] for each in vars(s).values())) for s in scores.solutions]
        flows = [np.nan_to_num(solution.flow[0]) for solution in solved]
        for enlarged in _trials(model, problem, design, solved):
            trials = telescoped(search, enlarged)
            scores = search.evaluate(trials, flows)
            gain = outside - scores.violation
            gain[gain < 1e-4 * min(outside, 100.0)] = 0.0
            extra = np.maximum(problem.cost(trials) - problem.cost(design), 1e-9)
            row = int(np.argmax(gain / extra))
            if gain[row]:
                design = trials[row]
                break
        else:
            break
    return design


def _trials(
    model: Model, problem: Problem, design: Ints, solved: Sequence[Solution]
) -> Iterator[Ints]:
    """Many enlargements together while the design is far out; then one at a time, best first."""
    choices, links = problem.choices, problem.network.links
    options = design[:, None] + np.arange(choices.cost.shape[1])  # by how many steps up
    options[options > choices.largest[:, None]] = -1
    allowed, gain, short = options > design[:, None], np.zeros(options.shape), 0.0
    for case, solution in zip(problem.cases, solved, strict=True):
        short += _add_gains(model, case, solution, options, gain)
    if shut := choices.effects.get("closed"):
        closes = np.take_along_axis(shut.value, options[shut.decision], 1)
        closes -= closes[:, :1]
        # No estimate sees the water that a new pipe brings to a junction that has none.
        dry = np.isnan([solution.head[0] for solution in solved]).any(axis=0)
        rejoins = (dry[links.start] != dry[links.end])[shut.target, None] & (closes < 0)
        np.add.at(gain, shut.decision, 1e9 * rejoins)
        # Taking a pipe out would undo the repair of another load case.
        np.logical_and.at(allowed, shut.decision, (closes <= 0) | ~links.is_pipe[shut.target, None])
    cost = np.take_along_axis(choices.cost, options, 1)
    worth = allowed * (np.maximum(gain, 0) + 1e-9) / np.maximum(cost - cost[:, :1], 1e-9)
    decision, step = np.nonzero(allowed)
    # Each decision's best option comes before any one's second.
    order = np.lexsort((-worth[allowed], worth.argmax(axis=1)[decision] != step))
    decision, step = decision[order], step[order]

    helpful = gain[decision, step][: np.count_nonzero((allowed & (gain > 0)).any(axis=1))]
    if (count := np.searchsorted(np.cumsum(helpful), BOLDNESS * short)) > 1:
        together = design.copy()
        together[decision[:count]] += step[:count]
        yield together[None]
    for first in range(0, min(len(order), MOST_TRIED), TRIED):
        some = slice(first, first + TRIED)
        trials = np.tile(design, (len(decision[some]), 1))
        trials[np.arange(len(trials)), decision[some]] += step[some]
        yield trials


def _add_gains(
    model: Model, case: LoadCase, solution: Solution, options: Ints, gains: Floats
) -> float:
    """Add the metres of the shortfall that each option would make up; returns that shortfall."""
    problem = model.problem
    tangent = Linearisation(case).at(solution, problem.batch(case, options[:, 0]))
    conductance, ground, loss, flow, slack, gain = (column[0] for column in tangent)
    broken = np.argsort(slack, kind="stable")[: np.count_nonzero(slack < 0)]
    if not len(broken):
        return 0.0
    nodes = broken[broken < len(ground)]
    watched = np.array(nodes[:: 1 + len(nodes) // WATCHED] if len(nodes) else broken[:1])
    factor = np.empty(len(model.order.row))
    factorise(model.order, conductance, ground, factor)
    # A pipe that is shut can still be duplicated.
    speeds, twinned = open_speeds(problem, case), list(problem.added.values())
    speeds[:, twinned] = allowed_speeds(problem, case).band[:, twinned]
    point = Point(conductance, loss, flow, slack, gain, np.ones(len(slack)), speeds, factor)
    effect, own = np.zeros((*options.shape, len(watched)), np.float32), np.zeros(options.shape)
    every = np.arange(len(options), dtype=np.int64)
    estimate(model.order, model.conduits, point, watched, every, options, 0, effect, own)
    made_up = np.minimum(effect, -slack[watched].astype(np.float32), out=effect).sum(axis=2)
    scale = max(slack[nodes].sum() / slack[watched].sum(), 1.0)
    gains += np.nan_to_num(scale * made_up + own[:, :1] - own)
    return -float(slack[broken].sum())
