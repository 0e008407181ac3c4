"""Chooses the sites: every choice where they are few, and otherwise a search."""

from contextlib import suppress
from itertools import combinations
from math import comb

import numpy as np

from ...network.topology.segments import grouped
from ...runtime.arrays import Floats, Ints
from ...runtime.feedback import Cancelled, Feedback
from ...runtime.jit import HAVE_NUMBA
from .sites import Layout, Sites
from .splits import Splits

# Work is counted in vertices searched, not in seconds, so that every computer gives one answer.
WORK = 6e8 if HAVE_NUMBA else 6e6
CALL = 400  # what it costs to start any search
ROUND = 50  # evaluations that cost as much as listing the splits
ENUMERATING = 0.25  # of the work
MOST_TRIES = 300
CHECKED = 3  # of the best estimates of each kind are evaluated
# A split is worth its gain over its valves to one of these powers; the lower favours large ones.
POWERS = (1.0, 0.6, 0.0)
NOTICEABLE = 1e-9  # of the loss


class Placement:
    def __init__(self, sites: Sites, count: int, feedback: Feedback) -> None:
        self.sites, self.count, self._feedback = sites, count, feedback
        self.best = self.bare = sites.layout(np.zeros(len(sites.ends), bool))
        self.is_exact, self._rounds, self._random = False, 0, np.random.default_rng(0)
        self._least = NOTICEABLE * self.bare.loss
        self._edges_at = [tips // 2 for tips in grouped(sites.ends.ravel(), sites.size)]

    def run(self) -> None:
        """A cancel keeps the best layout so far."""
        choices = np.flatnonzero(self.sites.is_site).tolist()
        count = min(self.count, len(choices))
        with suppress(Cancelled):
            if comb(len(choices), count) < ENUMERATING * WORK / (self.sites.size + CALL):
                for chosen in combinations(choices, count):
                    self._keep(self.sites.toggled(self.bare, list(chosen)))
                    if self.sites.evaluations % 1000 == 0:
                        self._spent()
                self.is_exact = True
            else:
                self.search()

    def search(self) -> None:
        """Several fresh starts. Then some valves are taken out and placed anew, again and again."""
        self._keep(self._shifted(self.one_at_a_time()))
        for power in POWERS:
            if power == POWERS[0] or self._spent() < 1:
                self._keep(self._shifted(self._filled(self.bare, power)))
        for _ in range(MOST_TRIES):
            boundaries = self.sites.boundaries(self.best)
            if self._spent() >= 1 or not boundaries:
                break
            taken = self._random.permutation(len(boundaries))[: self._random.integers(1, 6)]
            fewer = self.sites.toggled(self.best, np.concatenate([boundaries[at] for at in taken]))
            self._keep(self._shifted(self._filled(fewer, self._random.uniform(0.0, 1.2))))

    def one_at_a_time(self) -> Layout:
        """The best single valve, each time. In a loop no single valve gains anything."""
        layout = self.bare
        while layout.count < self.count:
            splits, best = self._splits(layout), layout
            most = splits.single_gains(at_most=True)
            for at in np.argsort(-most, kind="stable"):
                if most[at] <= layout.loss - best.loss + self._least:
                    break
                tried = self.sites.toggled(layout, splits.single[[at]])
                best = tried if tried.loss < best.loss - self._least else best
            if best is layout:
                break
            layout = best
        return layout

    def in_order(self) -> tuple[Ints, Floats]:
        """The best layout's valves, and what each gains after those before it.

        The boundary that gains least for its valves comes last. Those that gain nothing go.
        """
        sites, layout, backwards = self.sites, self.best, list[int]()
        known: dict[tuple[float, ...], float] = {}
        while boundaries := sites.boundaries(layout):
            worth = []
            for edges in boundaries:
                # It stays the same while its two segments do.
                sides = layout.segment[sites.ends[edges[0]]]
                key = (*edges, *sides, *layout.breaks[sides], *layout.lost[sides])
                if key not in known:
                    known[key] = (sites.toggled(layout, edges).loss - layout.loss) / len(edges)
                worth.append(known[key])
            edges = boundaries[int(np.argmin(worth))]
            backwards += edges.tolist() if backwards or min(worth) > self._least else []
            layout = sites.toggled(layout, edges)
        losses = [layout.loss]
        for edge in backwards[::-1]:
            layout = sites.toggled(layout, [edge])
            losses.append(layout.loss)
        gains = -np.diff(losses)
        return np.array(backwards[::-1], np.int64), np.where(gains > self._least, gains, 0.0)

    def _filled(self, layout: Layout, power: float) -> Layout:
        while (left := self.count - layout.count) > 0:
            splits = self._splits(layout)
            singles = np.argsort(-splits.single_gains(), kind="stable")[:CHECKED]
            loops = splits.through_loops(left, self._random)
            loops.sort(key=lambda split: -split[0] / len(split[1]) ** power)
            best, most = layout, self._least
            for edges in [*splits.single[singles, None], *(e for _, e in loops[:CHECKED])]:
                tried = self.sites.toggled(layout, edges)
                if (worth := (layout.loss - tried.loss) / len(edges) ** power) > most:
                    best, most = tried, worth
            if best is layout:
                break
            layout = best
        return layout

    def _shifted(self, layout: Layout) -> Layout:
        """Move a boundary past one vertex at a time, while that gains and takes no more valves."""
        sites = self.sites
        waiting = set(sites.ends[layout.valved].ravel().tolist())
        while waiting:
            self._feedback.stop_if_cancelled()
            edges = self._edges_at[waiting.pop()]
            edges = edges[sites.is_site[edges]]
            valved, free = edges[layout.valved[edges]], edges[~layout.valved[edges]]
            across = layout.segment[sites.ends[valved]].sum(axis=1)
            for side in np.unique(across):
                moved = valved[across == side]
                if layout.count - len(moved) + len(free) <= self.count:
                    tried = sites.toggled(layout, np.append(moved, free))
                    if tried.loss < layout.loss - self._least:
                        layout = tried
                        waiting.update(sites.ends[free].ravel().tolist())
                        break
        return layout

    def _splits(self, layout: Layout) -> Splits:
        self._keep(layout)
        self._rounds += 1
        self._spent()
        return Splits(self.sites, layout)

    def _keep(self, layout: Layout) -> None:
        if layout.loss < self.best.loss - self._least:
            self.best = layout

    def _spent(self) -> float:
        """The share of the work that is done. It also shows progress and heeds a cancel."""
        sites = self.sites
        share = (sites.evaluations + ROUND * self._rounds) * (sites.size + CALL) / WORK
        self._feedback.progress(min(share, 1.0))
        self._feedback.stop_if_cancelled()
        return share
