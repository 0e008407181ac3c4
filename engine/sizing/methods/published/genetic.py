"""The Gray-coded genetic algorithm (Matías, section 3), with Villalba's gentler mutation."""

import math
from dataclasses import dataclass

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..search import Search
from .gray import GrayCode
from .settings import one_of, within

# The paper leaves the penalty open. A metre starts at this share of the cost, so little that a
# feasible start cannot take the population over. It grows dearer while the fittest design is
# outside the limits, and cheaper while it is inside.
FIRST_PENALTY, PENALTY_STEP = 1e-4, 1.01


@dataclass(frozen=True)
class Genetic:
    population: int = within(100, 4, 10_000)
    generations: int = within(1000, 1, 1_000_000)
    selection: str = one_of("tournament", ("roulette", "tournament"))
    crossover: str = one_of("two_point", ("one_point", "two_point"))
    crossover_rate: float = within(0.9, 0, 1)
    mutation: str = one_of("bit", ("bit", "neighbour"))
    mutation_rate: float | None = within(None, 0, 1, auto=True)  # auto: every other design
    elite: int = within(1, 0, 10_000)

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        """The first generation is random, but for the start if there is one."""
        code, rng = GrayCode(search.problem.choices.count), search.rng
        bits = rng.random((self.population, len(code))) < 0.5
        if start is not None:
            bits[0] = code.encode(start)
        penalty = 0.0
        for _ in range(self.generations):
            scores = search.evaluate(code.decode(bits))
            scale = max(float(scores.cost.mean()), 1e-9)
            penalty = penalty or FIRST_PENALTY * scale
            fitness = 1 / np.maximum(scores.cost + penalty * scores.violation, 1e-9)
            outside = scores.violation[fitness.argmax()] > 0
            penalty = min(
                penalty * PENALTY_STEP if outside else penalty / PENALTY_STEP, 1e3 * scale
            )

            elite = bits[np.argsort(-fitness, kind="stable")[: min(self.elite, len(bits) - 1)]]
            bits = self.mutate(self.cross(bits[self.select(fitness, rng)], rng), code, rng)
            bits[: len(elite)] = elite

    def select(self, fitness: Floats, rng: np.random.Generator) -> Ints:
        """As many parents as there are designs, in random order."""
        if self.selection == "roulette":
            return rng.choice(len(fitness), len(fitness), p=fitness / fitness.sum())
        one, other = rng.integers(len(fitness), size=(2, len(fitness)))
        return np.where(fitness[one] >= fitness[other], one, other)

    def cross(self, parents: Bools, rng: np.random.Generator) -> Bools:
        pairs, length = len(parents) // 2, parents.shape[1]
        cuts = rng.integers(1, max(length, 2), (pairs, 2))
        if self.crossover == "one_point":
            cuts[:, 1] = length
        cuts[rng.random(pairs) >= self.crossover_rate] = length
        return swap_between(parents, np.sort(cuts))

    def mutate(self, bits: Bools, code: GrayCode, rng: np.random.Generator) -> Bools:
        places = len(code) if self.mutation == "bit" else len(code.count)
        rate = 0.5 / places if self.mutation_rate is None else self.mutation_rate
        struck = by_chance(rng, len(bits) * places, rate).reshape(len(bits), places)
        if self.mutation == "bit":
            return bits ^ struck
        designs = code.decode(bits)
        designs[struck] += rng.choice((-1, 1), struck.sum())
        return code.encode(designs.clip(0, code.count - 1))


def swap_between(parents: Bools, cuts: Ints) -> Bools:
    """Each pair of rows swaps the bits from its first cut up to its second."""
    children = parents.copy()
    for pair, (first, last) in enumerate(cuts.tolist()):
        children[2 * pair, first:last] = parents[2 * pair + 1, first:last]
        children[2 * pair + 1, first:last] = parents[2 * pair, first:last]
    return children


def by_chance(rng: np.random.Generator, count: int, rate: float) -> Bools:
    """`rng.random(count, np.float32) < rate`, in half the time: it takes the raw bits.

    Each of those floats is the top 24 bits of half a draw. Only `random` can use a half that
    is left over, or leave one.
    """
    left_over = min(rng.bit_generator.state["has_uint32"], count)
    first = rng.random(left_over, np.float32) < rate
    halves = rng.bit_generator.random_raw((count - left_over) // 2).view(np.uint32)
    last = rng.random((count - left_over) % 2, np.float32) < rate
    return np.concatenate([first, halves < math.ceil(np.float32(rate) * 2**24) << 8, last])
