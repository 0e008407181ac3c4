"""OPUS finished by RAD: round, raise, lower (García 2013, section 2.7)."""

from dataclasses import dataclass

import numpy as np

from ....runtime.arrays import Ints
from ..search import Search
from .adjust import CRITERIA, Adjuster
from .opus import opus
from .pipes import ROUNDINGS, Pipes, rounded
from .settings import one_of, within
from .target_heads import MOST_SAG


@dataclass(frozen=True)
class Rad:
    sag: float | None = within(None, 0, MOST_SAG, auto=True)
    rounding: str = one_of("nearest", ROUNDINGS)
    exponent: float = within(2.6, 0.1, 10)
    criterion: str = one_of("slope", tuple(CRITERIA))

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        """A start takes the place of OPUS, and has no target losses."""
        pipes = Pipes(search.problem)
        target_loss = np.zeros(len(pipes.network.links))
        if start is None:
            continuous = opus(search, pipes, self.sag)
            start = rounded(continuous.diameters, pipes.sizes, self.rounding, self.exponent)
            target_loss = continuous.target_loss
        adjuster = Adjuster(search, pipes)
        trial = adjuster.raise_until_feasible(adjuster.trial(start), self.criterion, target_loss)
        adjuster.sweep_down(trial)
