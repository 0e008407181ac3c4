"""Simulated annealing of many designs at once, with a real solve for every move.

It assumes nothing about what a decision does, so it serves every kind of problem. The front and
reliable sizing give it their own objectives.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from .random_numbers import below, new_stream, uniform
from .search import Search

RESAMPLE_EVERY = 20  # steps
MOST_DRAWS = 50
# Optimal designs lie on the limits, so each chain's penalty adapts to keep it on both sides.
RISE, EASING = 1.05, 0.97


class Scored(NamedTuple):
    """A row for each chain."""

    value: Floats  # what is minimised
    outside: Floats  # metres outside the limits
    flows: tuple[Floats, ...]  # of each load case, for the next solve to start from
    notes: tuple[Floats, ...] = ()  # whatever else a subclass keeps about each design


class Annealer:
    """Minimises cost by random moves, unless a subclass scores or proposes in another way."""

    now: Scored
    leaps = 0.15  # the share of changes that go to any option, rather than the next

    def __init__(self, search: Search, starts: Ints) -> None:
        self.search, self.designs = search, np.array(starts, np.int64)
        self.stream = new_stream(search.rng)
        self.now = self.score(self.designs, None)

    def cool(self, temperatures: Iterable[Floats | float], step_cost: Floats | float) -> Ints:
        """A step at each temperature, or row of them. Returns the designs, the best first."""
        search, now = self.search, self.now
        self.penalty = np.full(len(self.designs), 3.0) * step_cost  # for a metre outside
        for step, temperature in enumerate(temperatures):
            # The bar is drawn first, so that moves whose cost alone fails it are never solved.
            bar = self.total(now) + temperature * search.rng.exponential(size=len(self.designs))
            moved = self.propose(bar, temperature)
            new = self.score(moved, bar)
            taken = self.total(new) <= bar
            for kept, fresh in zip(_arrays(self.designs, now), _arrays(moved, new), strict=True):
                kept[taken] = fresh[taken]
            self.penalty *= np.where(now.outside > 0, RISE, EASING)
            highest = np.minimum(1e6 * step_cost, search.highest_penalty)
            self.penalty = np.clip(self.penalty, step_cost / 10, highest)
            self.after(step, taken)
        return self.designs[self._ranking()]

    def total(self, scored: Scored) -> Floats:
        return scored.value + self.penalty * scored.outside

    def score(self, designs: Ints, bar: Floats | None) -> Scored:
        """A design whose total is over its `bar` will be refused. The starts have none."""
        scores = self.search.evaluate(designs, None if bar is None else self.now.flows)
        return Scored(scores.cost, scores.violation, scores.flows)

    def propose(self, bar: Floats, temperature: Floats | float) -> Ints:
        """The next design of each chain. It may raise `bar` by a rise that it has accepted."""
        choices = self.search.problem.choices
        room = bar - self.now.value
        return _moved(self.designs, choices.cost, choices.count, room, self.leaps, self.stream)

    def after(self, step: int, taken: Bools) -> None:
        """Now and then, the best chains take the place of the worst."""
        if step % RESAMPLE_EVERY == RESAMPLE_EVERY - 1:
            order = self._ranking()
            replaced = len(order) // 16
            self.copy_chains(order[len(order) - replaced :], order[:replaced])

    def copy_chains(self, into: Ints, source: Ints | int) -> None:
        for kept in (*_arrays(self.designs, self.now), self.penalty):
            kept[into] = kept[source]

    def _ranking(self) -> Ints:
        return np.argsort(self.now.value + self.penalty.mean() * self.now.outside, kind="stable")


def _arrays(designs: Ints, scored: Scored) -> tuple[Any, ...]:
    return designs, scored.value, scored.outside, *scored.flows, *scored.notes


def typical_step(cost: Floats, designs: Ints) -> float:
    """The mean cost of moving one decision by one option, around these designs."""
    gaps = np.abs(np.diff(np.where(np.isfinite(cost), cost, np.nan), append=np.nan))
    near = gaps[np.arange(len(cost)), np.maximum(designs - 1, 0)]
    near = near[near > 0]
    return float(near.mean()) if len(near) else 1.0


@kernel
def _moved(
    designs: Ints, cost: Floats, count: Ints, room: Floats, leaps: float, stream: Ints
) -> Ints:
    """Move one to three decisions of each design, adding no more than `room` to its cost."""
    moved = designs.copy()
    size = designs.shape[1]
    for row in range(len(designs)):
        for _ in range(MOST_DRAWS):
            added, changed = 0.0, False
            decision, way = below(stream, size), 2 * below(stream, 2) - 1
            for _ in range(1 + below(stream, 2) + below(stream, 2)):
                was = moved[row, decision]
                option = (
                    was + way if uniform(stream) < 1 - leaps else below(stream, count[decision])
                )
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
