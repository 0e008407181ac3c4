"""Simulated annealing of several designs at once: a step is a walk on estimates and a solve.

`Annealer` makes one move for each solve, and this makes thousands, but only of pipes.
"""

from typing import Any

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.jit import kernel
from ...problem.problem import Problem
from ...problem.taper import breaking_options, tapered, telescopes, widths
from ...problem.violation import CUT_OFF
from ..annealing import typical_step
from ..random_numbers import new_stream
from ..search import Scores, Search
from ..telescoping import telescoped
from .model import Model
from .tangent import Tangent
from .walk import walk

HOT, COLD = 0.1, 0.01  # temperatures, in typical steps of cost
CHANGES = 12  # about how many decisions a walk may change before its estimates go stale
TOLERANCE = 10.0  # temperatures by which a walk's result may be worse than its start
RISE = 1.3  # of a broken limit's penalty, each step
# The first penalty, in typical steps of cost; and the steps to spend outside a limit for each step
# inside it, at first and at last. A walk that sees only one district must keep nearer to feasible.
BOLD, CAREFUL = (2.0, (1.0, 0.05)), (200.0, (0.2, 0.02))
TAPER_PENALTY = 30.0  # typical steps of cost, for a pipe that is wider than its feeders
NEAR = 0.3  # m
RESAMPLE_EVERY = 25  # steps


def anneal(search: Search, model: Model, starts: Ints, steps: int, heat: float = 1.0) -> Ints:
    """Cool a chain from each start; returns each chain's cheapest feasible design, or its last."""
    rng, designs = search.rng, telescoped(search, np.array(starts, np.int64))
    problem = search.problem
    scores = search.evaluate(designs)
    cost, tangent = scores.cost, _tangent(model, designs, scores)
    unseen, too_wide = _unseen(scores, tangent), _too_wide(problem, designs, scores)
    table = _cost_table(search, designs[0], cost[0])
    step_cost = typical_step(search.problem.choices.cost, designs)
    first_penalty, outside = CAREFUL if model.districts > 1 else BOLD
    # Each limit has its own penalty in each chain, which adapts to keep the chain near that limit.
    penalty, misses = (
        np.full(tangent.slack.shape, first_penalty * step_cost),
        np.zeros(tangent.slack.shape),
    )
    best, best_cost = designs.copy(), np.where(scores.violation == 0, cost, np.inf)
    stream = new_stream(rng)

    temperatures = step_cost * np.geomspace(heat * HOT, COLD, steps)
    easings = RISE ** -np.geomspace(*outside, steps)
    for step, (temperature, easing) in enumerate(zip(temperatures, easings, strict=True)):
        most_changes = CHANGES * np.exp2(rng.uniform(-2, 1, len(designs)))
        record = np.where(best_cost < np.inf, cost - best_cost + 1e-6 * step_cost, np.inf)
        moved = (_walk_tapering if telescopes(problem) else _walk)(
            model,
            table,
            designs,
            tangent,
            penalty,
            misses,
            temperature,
            most_changes,
            record,
            stream,
        )
        scores = search.evaluate(moved, list(tangent.flow))
        new = _tangent(model, moved, scores)
        better = (scores.violation == 0) & (scores.cost < best_cost)
        best[better], best_cost[better] = moved[better], scores.cost[better]

        # The walk has already paid for its rise in cost: this bar only catches bad estimates.
        room = cost - scores.cost + TOLERANCE * temperature * rng.exponential(size=len(designs))
        room[_unseen(scores, new) > unseen + CUT_OFF / 2] = -np.inf
        now_too_wide = _too_wide(problem, moved, scores)
        room += TAPER_PENALTY * step_cost * (too_wide - now_too_wide)
        taken = _accept(tangent.slack, new.slack, penalty, misses, room)
        designs[taken], cost[taken] = moved[taken], scores.cost[taken]
        too_wide[taken] = now_too_wide[taken]
        for row in np.flatnonzero(~taken).tolist():
            for kept, fresh in zip(tangent, new, strict=True):
                fresh[:, row] = kept[:, row]
        tangent = new
        highest = min(1e5 * step_cost, search.highest_penalty)
        owed = _adapt(tangent.slack, penalty, easing, 0.05 * step_cost, highest)

        if step % RESAMPLE_EVERY == RESAMPLE_EVERY - 1:
            fittest, weakest = np.argmin(cost + owed), np.argmax(cost + owed)
            designs[weakest], cost[weakest] = designs[fittest], cost[fittest]
            too_wide[weakest] = too_wide[fittest]
            for kept in (*tangent, penalty, misses):
                kept[:, weakest] = kept[:, fittest]
    return np.where(best_cost[:, None] < np.inf, best, designs)


def _walk_tapering(
    model: Model,
    table: Floats,
    designs: Ints,
    tangent: Tangent,
    penalty: Floats,
    misses: Floats,
    temperature: float,
    most_changes: Floats,
    record: Floats,
    stream: Ints,
) -> Ints:
    """Each chain walks alone, with no option that would break its own taper."""
    moved, flow = designs.copy(), tangent.flow[0]
    for row, design in enumerate(designs):
        own = slice(row, row + 1)
        prices = np.where(breaking_options(model.problem, design, flow[row]), np.inf, table)
        *point, owed, missed = (each[:, own].copy() for each in (*tangent, penalty, misses))
        limits = temperature, most_changes[own], record[own], stream
        moved[own] = _walk(model, prices, designs[own], Tangent(*point), owed, missed, *limits)
    return tapered(model.problem, moved, flow)


def _walk(model: Model, *arguments: Any) -> Ints:
    return walk(model.walk_tables, *arguments)


def _too_wide(problem: Problem, designs: Ints, scores: Scores) -> Ints:
    if not telescopes(problem):
        return np.zeros(len(designs), np.int64)
    return widths(problem, designs, scores.flows[0]).too_wide.sum(axis=1)


def _unseen(scores: Scores, tangent: Tangent) -> Floats:
    """The violation that no slack shows: of junctions cut off, or of a solve that failed."""
    if scores.violation.max() < CUT_OFF:
        return np.zeros(len(scores.violation))
    return scores.violation + np.minimum(tangent.slack, 0).sum(axis=(0, 2))


def _tangent(model: Model, designs: Ints, scores: Scores) -> Tangent:
    """The load cases are the first axis."""
    batch = model.problem.batch(model.problem.cases[0], designs)
    cases = [
        linearisation.at(solution, batch)
        for linearisation, solution in zip(model.linearisations, scores.solutions, strict=True)
    ]
    if len(cases) == 1:
        return Tangent(*(column[None] for column in cases[0]))
    return Tangent(*(np.stack(columns) for columns in zip(*cases, strict=True)))


def _cost_table(search: Search, design: Ints, cost: float) -> Floats:
    """Each option's cost, with the running cost's slope on either side of this design."""
    problem = search.problem
    table = np.array(problem.choices.cost)
    if problem.running_cost is None:
        return table
    running = cost - problem.cost(design)
    distance = np.arange(table.shape[1]) - design[:, None]
    for way in (-1, 1):
        movable = np.flatnonzero((design + way >= 0) & (design + way < problem.choices.count))
        for begin in range(0, len(movable), 64):
            decisions = movable[begin : begin + 64]
            moved = np.tile(design, (len(decisions), 1))
            moved[np.arange(len(decisions)), decisions] += way
            change = np.nan_to_num(search.evaluate(moved).cost - problem.cost(moved) - running)
            table[decisions] += change[:, None] * np.maximum(way * distance[decisions], 0)
    return table


@kernel
def _accept(before: Floats, after: Floats, penalty: Floats, misses: Floats, room: Floats) -> Bools:
    """Which chains' penalties rose by less than their room. Limits that broke get watched more."""
    taken = np.empty(len(room), np.bool_)
    for row in range(len(room)):
        rise = 0.0
        for case in range(len(before)):
            for gauge in range(before.shape[2]):
                was, now = min(before[case, row, gauge], 0.0), min(after[case, row, gauge], 0.0)
                rise += penalty[case, row, gauge] * (was - now)
                misses[case, row, gauge] = 0.98 * misses[case, row, gauge] + (
                    3.0 if now < 0 else 0.0
                )
        taken[row] = rise <= room[row]
    return taken


@kernel
def _adapt(slack: Floats, penalty: Floats, easing: float, lowest: float, highest: float) -> Floats:
    """Raise the penalties of broken limits, ease near ones'; returns what each chain owes."""
    owed = np.zeros(slack.shape[1])
    for case in range(len(slack)):
        for row in range(len(owed)):
            total = 0.0
            for gauge in range(slack.shape[2]):
                inside = slack[case, row, gauge]
                factor = RISE if inside < 0 else easing if inside < NEAR else 1.0
                value = min(max(penalty[case, row, gauge] * factor, lowest), highest)
                penalty[case, row, gauge] = value
                total -= value * min(inside, 0.0)
            owed[row] += total
    return owed
