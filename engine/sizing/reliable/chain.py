"""Anneals one design on its cost plus the harm of the closures that matter most to it.

Most moves fail on the same closure as the last move of that decision did, so that one is tried
first, and only the few moves that pass are solved for every watched closure.
"""

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ..methods.annealing import Annealer, Scored
from ..methods.search import Search
from .closures import Closures, Exposure

WATCHED = 64  # closures
MOVES = 64  # proposed at once, from the same design; the best that passes is taken


class Chain(Annealer):
    leaps = 0.0

    def __init__(
        self, search: Search, closures: Closures, design: Ints, exposure: Exposure, price: float
    ) -> None:
        """`exposure` is the design's sweep, and `price` turns harm into cost."""
        self._closures, self._price = closures, price
        self._pipes = closures.pipes[np.lexsort((exposure.margin, -exposure.harm))[:WATCHED]]
        self._spoiler = np.zeros(len(design), np.int64)  # the closure that last undid its lowering
        self._harm, self._flows = self._closed(search, design, self._pipes, None)
        super().__init__(search, np.tile(design, (MOVES, 1)))
        self.now.value[:] += self._harm.sum()

    def score(self, designs: Ints, bar: Floats | None) -> Scored:
        scored, search = super().score(designs, bar), self.search
        if bar is None:
            return scored
        # A step towards the limits of the load cases is taken whatever it costs.
        bar[scored.outside < self.now.outside] = np.inf
        room = bar - self.total(scored)
        rows = np.flatnonzero((scored.outside <= self.now.outside) & (room >= 0))
        rows = rows[(designs[rows] != self.designs[0]).any(axis=1)]
        lowered = (designs - self.designs).argmin(axis=1)
        risky = rows[(designs[rows] < self.designs[0]).any(axis=1)]
        if len(risky):
            first = self._spoiler[lowered[risky]]
            harm = self._closed(search, designs[risky], self._pipes[first], self._flows[first])[0]
            total = self._harm.sum() + harm - self._harm[first]
            rows = np.setdiff1d(rows, risky[total > room[risky]])
        value = np.full(len(designs), np.nan)  # which passes no bar
        for row in rows[np.argsort(-room[rows], kind="stable")]:
            harm, flows = self._closed(search, designs[row], self._pipes, self._flows)
            if harm.sum() <= room[row]:
                value[row], self._harm, self._flows = scored.value[row] + harm.sum(), harm, flows
                break
            self._spoiler[lowered[row]] = np.argmax(harm - self._harm)
        return scored._replace(value=value)

    def propose(self, bar: Floats, temperature: Floats | float) -> Ints:
        return super().propose(bar + self._harm.sum(), temperature)

    def after(self, step: int, taken: Bools) -> None:
        if taken.any():
            self.copy_chains(np.arange(MOVES), int(taken.argmax()))

    def _closed(
        self, search: Search, designs: Ints, pipes: Ints, start: Floats | None
    ) -> tuple[Floats, Floats]:
        search.spend(len(pipes))
        solution = self._closures.solve(designs, pipes, start)
        return self._price * self._closures.expose(designs, pipes, solution).harm, solution.flow
