"""The Gray-coded genetic algorithm (Matías, section 3), with Villalba's gentler mutation."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.threads import alongside
from ..search import Scores, Search
from .gray import GrayCode
from .settings import one_of, within

# The paper leaves the penalty open. A metre starts at this share of the cost, so little that a
# feasible start cannot take the population over. It grows dearer while the fittest design is
# outside the limits, and cheaper while it is inside.
FIRST_PENALTY, PENALTY_STEP = 1e-4, 1.01
WORTH_A_CORE = 80_000  # bits in a generation: their mutations take about 0.15 ms to draw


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
        penalty, draw_mutations = 0.0, partial(self.draw_mutations, code, rng)

        def score(bits: Bools) -> Scores:
            return search.evaluate(code.decode(bits))

        for _ in range(self.generations):
            # No draw depends on the scores, so the longest can be made while they are found.
            picks, cuts = self.draw_picks(rng), self.draw_cuts(len(code), rng)
            if bits.size < WORTH_A_CORE:
                mutations, scores = draw_mutations(), score(bits)
            else:
                scores, mutations = alongside(partial(score, bits), draw_mutations)
            scale = max(float(scores.cost.mean()), 1e-9)
            penalty = penalty or FIRST_PENALTY * scale
            fitness = 1 / np.maximum(scores.cost + penalty * scores.violation, 1e-9)
            outside = scores.violation[fitness.argmax()] > 0
            penalty = min(
                penalty * PENALTY_STEP if outside else penalty / PENALTY_STEP, 1e3 * scale
            )

            elite = bits[np.argsort(-fitness, kind="stable")[: min(self.elite, len(bits) - 1)]]
            children = swap_between(bits[self.select(fitness, picks)], cuts)
            bits = self.mutate(children, code, *mutations)
            bits[: len(elite)] = elite

    def draw_picks(self, rng: np.random.Generator) -> Floats | Ints:
        """For each parent, where the wheel stops, or the two designs that compete."""
        count = self.population
        if self.selection == "roulette":
            return rng.random(count)
        return rng.integers(count, size=(2, count))

    def select(self, fitness: Floats, picks: Any) -> Ints:
        """As many parents as there are designs, in random order."""
        if self.selection == "roulette":
            wheel = np.cumsum(fitness / fitness.sum())
            return np.searchsorted(wheel / wheel[-1], picks, "right")
        one, other = picks
        return np.where(fitness[one] >= fitness[other], one, other)

    def draw_cuts(self, length: int, rng: np.random.Generator) -> Ints:
        pairs = self.population // 2
        cuts = rng.integers(1, max(length, 2), (pairs, 2))
        if self.crossover == "one_point":
            cuts[:, 1] = length
        cuts[rng.random(pairs) >= self.crossover_rate] = length
        return np.sort(cuts)

    def draw_mutations(self, code: GrayCode, rng: np.random.Generator) -> tuple[Ints, Ints | int]:
        """The bits or genes that are struck, counted through all the rows, and a gene's step."""
        places = len(code) if self.mutation == "bit" else len(code.count)
        rate = 0.5 / places if self.mutation_rate is None else self.mutation_rate
        struck = np.flatnonzero(by_chance(rng, self.population * places, rate))
        return struck, 0 if self.mutation == "bit" else rng.choice((-1, 1), len(struck))

    def mutate(self, bits: Bools, code: GrayCode, struck: Ints, steps: Ints | int) -> Bools:
        """`bits` is used up."""
        if self.mutation == "bit":
            bits.flat[struck] ^= True
            return bits
        designs = code.decode(bits)
        designs.flat[struck] += steps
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
