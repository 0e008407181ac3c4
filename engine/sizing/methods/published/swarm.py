"""Particle swarm with enriched diversity and self-adaptation (Montalvo 2008, chapter 3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.jit import kernel
from ...problem.choices import Choices
from ..search import Search
from .settings import switch, within

# A self-adapting particle keeps its c1, c2 and speed cap between zero and these.
OWN_HIGHEST = (4.0, 4.0, 1.0)


@dataclass(frozen=True)
class Swarm:
    particles: int = within(100, 2, 10_000)
    c1: float = within(3.0, 0, 10)
    c2: float = within(2.0, 0, 10)
    speed: float = within(0.5, 0.01, 1)  # share of a discrete variable's range
    continuous_speed: float = within(0.2, 0.01, 1)
    patience: int = within(800, 1, 1_000_000)  # iterations without gain
    penalty: float = within(1e9, 0, 1e15)  # for each metre outside the limits
    diversity: bool = switch(True)
    leaders: int = within(5, 1, 10_000)  # the thesis's m
    adaptive: bool = switch(False)

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        """The whole swarm moves and is solved as a batch, so the leader changes once a move."""
        flock = Flock(self, search.problem.choices, search.rng)
        if start is not None:
            flock.place(0, start)
        record, stalled, iteration, flows = np.inf, 0, 1, None
        while stalled < self.patience:
            scores = search.evaluate(flock.designs, flows)
            flows = scores.flows if scores.solutions[0].converged.all() else None
            flock.remember(scores.cost + self.penalty * scores.violation)
            stalled = 0 if flock.best_value.min() < record else stalled + 1
            record = min(record, flock.best_value.min())
            flock.move(inertia(iteration))
            if self.diversity:
                flock.scatter(flock.collisions())
            iteration += 1


def compile_swarm(choices: Choices) -> None:
    """Before the clock starts."""
    flock = Flock(Swarm(particles=2), choices, np.random.default_rng(0))
    flock.move(1.0)
    flock.collisions()


def inertia(iteration: int) -> float:
    """Equation 3.4.1."""
    return 0.5 + 1 / (2 * (np.log(iteration) + 1))


class Flock:
    """A row for each particle; a column for each decision, then any self-adapting parameters."""

    def __init__(self, settings: Swarm, choices: Choices, rng: np.random.Generator) -> None:
        self.settings, self.rng, self.decisions = settings, rng, len(choices)
        own = 3 if settings.adaptive else 0
        self.highest = np.append(choices.largest, OWN_HIGHEST[:own]).astype(np.float32)
        continuous = np.broadcast_to(choices.continuous, len(choices))
        self.discrete = ~np.append(continuous, np.ones(own, bool))
        shape = (settings.particles, len(self.highest))
        # Single precision halves the time of a move, and holds option numbers exactly.
        self.position, self.velocity, self.best = np.zeros((3, *shape), np.float32)
        self.best_value = np.empty(settings.particles)
        self.designs = np.empty((settings.particles, len(choices)), np.int64)
        self.scatter(np.ones(settings.particles, bool))

    def scatter(self, rows: Bools) -> None:
        """Give particles a random position and velocity, and no memory."""
        if not rows.any():
            return
        place, pace = self.rng.random((2, rows.sum(), len(self.highest)))
        place = np.where(self.discrete, np.floor(place * (self.highest + 1)), place * self.highest)
        self.position[rows] = self.best[rows] = place
        self.designs[rows] = np.rint(place[:, : self.decisions])
        self.velocity[rows] = (2 * pace - 1) * self.settings.speed * self.highest
        self.best_value[rows] = np.inf

    def place(self, particle: int, design: Ints) -> None:
        self.position[particle, : self.decisions] = self.designs[particle] = design

    def remember(self, value: Floats) -> None:
        better = value < self.best_value
        self.best[better], self.best_value[better] = self.position[better], value[better]

    def move(self, inertia: float) -> None:
        settings, shape = self.settings, self.position.shape
        own = (
            self.position[:, -3:]
            if settings.adaptive
            else (settings.c1, settings.c2, settings.speed)
        )
        parameters = np.empty((shape[0], 5), np.float32)
        parameters[:, :3], parameters[:, 3:] = own, (settings.continuous_speed, inertia)
        # Sixteen bits for each r1 and r2: drawing floats would take longer than the move.
        raw = self.rng.bit_generator.random_raw(self.position.size // 2 + 1).view(np.uint16)
        chance = raw[: 2 * self.position.size].reshape(2, *shape)
        leader = self.best[self.best_value.argmin()]
        _fly(
            self.position,
            self.velocity,
            self.best,
            leader,
            parameters,
            chance,
            self.highest,
            self.discrete,
        )
        self.designs = np.rint(self.position[:, : self.decisions]).astype(np.int64)

    def collisions(self) -> Bools:
        """The particles that have landed on one of the best, other than those themselves."""
        leaders = np.argsort(self.best_value, kind="stable")[: self.settings.leaders]
        taken = np.rint(self.best[leaders, : self.decisions]).astype(np.int64)
        landed = _among(self.designs, taken)
        landed[leaders] = False
        return landed


@kernel
def _fly(
    position: Floats,
    velocity: Floats,
    best: Floats,
    leader: Floats,
    parameters: NDArray[np.float32],
    chance: Any,
    highest: NDArray[np.float32],
    discrete: Bools,
) -> None:
    """Equations 3.1.4 to 3.1.6, and 3.2.1 for discrete variables."""
    zero, half, one, unit = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2**-16)
    for particle in range(len(position)):
        c1, c2, speed, continuous_speed, inertia = parameters[particle]
        r1, r2 = chance[0, particle], chance[1, particle]
        x, v, own_best = position[particle], velocity[particle], best[particle]
        for at in range(len(x)):
            pace = inertia * v[at]
            pace += c1 * unit * np.float32(r1[at]) * (own_best[at] - x[at])
            pace += c2 * unit * np.float32(r2[at]) * (leader[at] - x[at])
            # Whole steps, and at least one, or a decision that has two options would freeze.
            steps = max(np.floor(speed * highest[at] + half), one)
            cap = steps if discrete[at] else continuous_speed * highest[at]
            pace = min(max(pace, -cap), cap)
            pace = np.trunc(pace) if discrete[at] else pace
            wanted = x[at] + pace
            x[at] = min(max(wanted, zero), highest[at])
            # The thesis leaves the ends of a range open. Unless it bounces, the swarm sticks there.
            v[at] = pace if x[at] == wanted else -pace


@kernel
def _among(designs: Ints, taken: Ints) -> Bools:
    found = np.zeros(len(designs), np.bool_)
    for row in range(len(designs)):
        for other in range(len(taken)):
            at = 0
            while at < designs.shape[1] and designs[row, at] == taken[other, at]:
                at += 1
            found[row] |= at == designs.shape[1]
    return found
