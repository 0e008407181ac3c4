"""Simulated annealing of many designs at once, with a real solve for every move.

It assumes nothing about what a decision does, so it serves every kind of problem.
"""

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.jit import kernel
from ..search import Search
from .chance import below, new_stream, uniform

RESAMPLE_EVERY = 20  # steps
MOST_DRAWS = 50


def anneal_blindly(search: Search, starts: Ints, steps: int, heat: float) -> Ints:
    """Cool a chain from each start. At `heat` 1, a typical step up in cost is often accepted."""
    problem, rng = search.problem, search.rng
    choices = problem.choices
    designs = np.array(starts, np.int64)
    scores = search.evaluate(designs)
    cost, outside, flows = scores.cost, scores.violation, scores.flows
    step_cost = typical_step(choices.cost, designs)
    penalty = 2 * step_cost  # for each metre outside the limits
    stream = new_stream(rng)

    for step, temperature in enumerate(heat * step_cost * np.geomspace(1, 0.03, steps)):
        # The bar is drawn first, so that moves whose cost alone fails it are never solved.
        bar = cost + penalty * outside + temperature * rng.exponential(size=len(designs))
        moved = _propose(designs, choices.cost, choices.count, bar - cost, stream)
        scores = search.evaluate(moved, flows)
        taken = scores.cost + penalty * scores.violation <= bar
        for kept, new in zip(
            (designs, cost, outside, *flows),
            (moved, scores.cost, scores.violation, *scores.flows),
            strict=True,
        ):
            kept[taken] = new[taken]

        # Optimal designs lie on the boundary, so the penalty keeps chains on both sides of it.
        penalty *= 1.02 if np.count_nonzero(outside) > 0.7 * len(outside) else 0.98
        penalty = float(np.clip(penalty, 1e-3 * step_cost, search.highest_penalty))
        if step % RESAMPLE_EVERY == RESAMPLE_EVERY - 1:
            order = np.argsort(cost + penalty * outside, kind="stable")
            replaced = len(order) // 16
            for kept in (designs, cost, outside, *flows):
                kept[order[len(order) - replaced :]] = kept[order[:replaced]]
    return designs[np.argsort(cost + penalty * outside, kind="stable")]


def typical_step(cost: Floats, designs: Ints) -> float:
    """The mean cost of moving one decision by one option, around these designs."""
    gaps = np.abs(np.diff(np.where(np.isfinite(cost), cost, np.nan), append=np.nan))
    near = gaps[np.arange(len(cost)), np.maximum(designs - 1, 0)]
    near = near[near > 0]
    return float(near.mean()) if len(near) else 1.0


@kernel
def _propose(designs: Ints, cost: Floats, count: Ints, room: Floats, stream: Ints) -> Ints:
    """Move one to three decisions of each design, adding no more than `room` to its cost."""
    moved = designs.copy()
    size = designs.shape[1]
    for row in range(len(designs)):
        for _ in range(MOST_DRAWS):
            added, changed = 0.0, False
            decision, way = below(stream, size), 2 * below(stream, 2) - 1
            for _ in range(1 + below(stream, 2) + below(stream, 2)):
                was = moved[row, decision]
                option = was + way if uniform(stream) < 0.85 else below(stream, count[decision])
                if 0 <= option < count[decision] and option != was:
                    moved[row, decision] = option
                    added += cost[decision, option] - cost[decision, was]
                    changed = True
                    way = -way  # pay for a larger pipe with a smaller one
                decision = below(stream, size)
            if changed and added <= room[row]:
                break
            for decision in range(size):
                moved[row, decision] = designs[row, decision]
    return moved
