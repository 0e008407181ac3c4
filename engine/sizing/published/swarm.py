"""Particle swarm with enriched diversity and self-adaptation (Montalvo 2008, chapter 3)."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..choices import Choices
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
            flock.position[0, : len(start)] = start
        record, stalled, iteration, flows = np.inf, 0, 1, None
        while stalled < self.patience:
            scores = search.evaluate(flock.designs(), flows)
            flows = scores.flows if scores.solutions[0].converged.all() else None
            flock.remember(scores.cost + self.penalty * scores.violation)
            stalled = 0 if flock.best_value.min() < record else stalled + 1
            record = min(record, flock.best_value.min())
            flock.move(inertia(iteration))
            if self.diversity:
                flock.scatter(flock.collisions())
            iteration += 1


def inertia(iteration: int) -> float:
    """Equation 3.4.1."""
    return 0.5 + 1 / (2 * (np.log(iteration) + 1))


class Flock:
    """A row for each particle; a column for each decision, then any self-adapting parameters."""

    def __init__(self, settings: Swarm, choices: Choices, rng: np.random.Generator) -> None:
        self.settings, self.rng, self.decisions = settings, rng, len(choices)
        own = 3 if settings.adaptive else 0
        self.highest = np.append(choices.largest, OWN_HIGHEST[:own]).astype(np.float32)
        self.discrete = ~np.append(
            np.broadcast_to(choices.continuous, len(choices)), np.ones(own, bool)
        )
        shape = (settings.particles, len(self.highest))
        # Single precision halves the time of a move, and holds option numbers exactly.
        self.position, self.velocity, self.best = np.zeros((3, *shape), np.float32)
        self.best_value = np.empty(settings.particles)
        self.scatter(np.ones(settings.particles, bool))

    def designs(self) -> Ints:
        return np.rint(self.position[:, : self.decisions]).astype(np.int64)

    def scatter(self, rows: Bools) -> None:
        """Give particles a random position and velocity, and no memory."""
        if not rows.any():
            return
        place, pace = self.rng.random((2, rows.sum(), len(self.highest)))
        place = np.where(self.discrete, np.floor(place * (self.highest + 1)), place * self.highest)
        self.position[rows] = self.best[rows] = place
        self.velocity[rows] = self._whole((2 * pace - 1) * self._speed_caps(self.position[rows]))
        self.best_value[rows] = np.inf

    def remember(self, value: Floats) -> None:
        better = value < self.best_value
        self.best[better], self.best_value[better] = self.position[better], value[better]

    def move(self, inertia: float) -> None:
        """Equations 3.1.4 to 3.1.6, and 3.2.1 for discrete variables."""
        settings, position = self.settings, self.position
        c1, c2 = (
            (position[:, -3:-2], position[:, -2:-1])
            if settings.adaptive
            else (settings.c1, settings.c2)
        )
        r1, r2 = self.rng.random((2, *position.shape), np.float32)
        leader = self.best[self.best_value.argmin()]
        velocity = np.float32(inertia) * self.velocity
        velocity += c1 * r1 * (self.best - position)
        velocity += c2 * r2 * (leader - position)
        cap = self._speed_caps(position)
        self.velocity = self._whole(np.minimum(np.maximum(velocity, -cap), cap))
        self.position = np.minimum(np.maximum(position + self.velocity, 0), self.highest)

    def collisions(self) -> Bools:
        """The particles that have landed on one of the best, other than those themselves."""
        leaders = np.argsort(self.best_value, kind="stable")[: self.settings.leaders]
        designs = np.rint(self.position[:, : self.decisions])
        landed = np.zeros(len(designs), bool)
        for best in np.rint(self.best[leaders, : self.decisions]):
            landed |= (designs == best).all(axis=1)
        landed[leaders] = False
        return landed

    def _speed_caps(self, position: Floats) -> Floats:
        settings = self.settings
        speed = position[:, -1:] if settings.adaptive else settings.speed
        # A cap under one step would freeze a decision that has two options.
        steps = np.maximum(speed * self.highest, 1)
        return np.where(self.discrete, steps, settings.continuous_speed * self.highest)

    def _whole(self, velocity: Floats) -> Floats:
        whole = np.trunc(velocity)
        return whole if self.discrete.all() else np.where(self.discrete, whole, velocity)
