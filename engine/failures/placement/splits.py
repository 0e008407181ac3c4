"""Ways to split a segment in two, with one valve or with several, and what each may gain."""

import heapq

import numpy as np

from ...network.topology.bridges import bridges_of
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from .sites import Layout, Sites

SEEDS = 200
VISITS = 8  # times the vertices: how far all the regions of one round may grow
BREAKS, ASKED, FEEDS, OWN = range(4)


class Splits:
    """A split changes what a break loses in its own segment alone."""

    def __init__(self, sites: Sites, layout: Layout) -> None:
        self._sites, self._layout = sites, layout
        segment, size = layout.segment, sites.size
        self._free = sites.is_site & ~layout.valved
        self._values = _values(sites, layout, self._free)
        self._totals = np.array([np.bincount(segment, v, size)[segment] for v in self._values])
        # One search covers every segment, from a root that is joined to a vertex of each.
        heads = np.flatnonzero(segment == np.arange(size))
        ends = np.vstack([sites.ends, np.column_stack([heads, np.full(len(heads), size)])])
        bridges = bridges_of(ends, np.append(self._free, np.ones(len(heads), bool)), size)
        self.single = np.flatnonzero(bridges.is_bridge[: len(self._free)])
        self._beyond = np.array([bridges.behind(each)[self.single] for each in self._values])
        self._far_end = bridges.order[bridges.first[self.single]]

    def single_gains(self, at_most: bool = False) -> Floats:
        """For each edge in `single`: an estimate, or else a figure that its gain cannot exceed."""
        rows = [BREAKS, OWN if at_most else ASKED, FEEDS]
        part, whole = self._beyond[rows], self._totals[rows][:, self._far_end]
        lost, rest = self._layout.lost[self._layout.segment[self._far_end]], whole - part
        spared = [
            one[BREAKS] * (lost - one[ASKED]) * (other[FEEDS] > 0.5)
            for one, other in ((part, rest), (rest, part))
        ]
        return np.add(*spared)

    def through_loops(self, most: int, rng: np.random.Generator) -> list[tuple[float, Ints]]:
        """For each number of valves up to `most`, the best split that was met, and its estimate."""
        sites, layout = self._sites, self._layout
        looped = self._free.copy()
        looped[self.single] = False
        # A vertex of a loop stands for all that hangs from it.
        near_end = sites.ends[self.single].sum(axis=1) - self._far_end
        weights = self._values.T.copy()
        np.add.at(weights, near_end, self._beyond.T)
        np.add.at(weights, self._far_end, (self._totals[:, self._far_end] - self._beyond).T)
        vertices = np.unique(sites.ends[looped])
        lost = layout.lost[layout.segment]
        chance = np.sqrt(lost[vertices]) * np.where(weights[vertices, FEEDS] > 0.5, 5.0, 1.0)
        if most < 2 or not chance.sum():
            return []
        seeds = rng.choice(vertices, SEEDS, p=chance / chance.sum())
        visits, totals = VISITS * sites.size, self._totals.T.copy()
        gain, edges = _grow(sites.ends, looped, weights, totals, lost, seeds, most, visits)
        return [(gain[count], edges[count, :count]) for count in np.flatnonzero(gain > 0)]


def _values(sites: Sites, layout: Layout, free: Bools) -> Floats:
    """Of each vertex: its breaks, the demand at it or fed through it, its feeds, its own demand."""
    segment, size = layout.segment, sites.size
    here, there = np.vstack([sites.ends[~free], sites.ends[~free, ::-1]]).T
    apart = segment[here] != segment[there]
    here, there = here[apart], segment[there[apart]]
    hangs = layout.above[there] == segment[here]
    share = np.bincount(here, hangs * (layout.lost[there] + 1e-12), size)
    beyond = np.maximum(layout.lost - np.bincount(segment, sites.asked, size), 0.0)
    through = share * (beyond / np.maximum(np.bincount(segment, share, size), 1e-300))[segment]
    feeds = np.bincount(here, ~hangs, size)
    return np.array([sites.breaks, sites.asked + through, feeds, sites.asked])


@kernel
def _gain(part: Floats, whole: Floats, lost: float) -> float:
    """A break in one half spares the other only if that has a feed of its own."""
    gain = 0.0
    if whole[FEEDS] - part[FEEDS] > 0.5:
        gain += part[BREAKS] * (lost - part[ASKED])
    if part[FEEDS] > 0.5:
        gain += (whole[BREAKS] - part[BREAKS]) * (lost - whole[ASKED] + part[ASKED])
    return gain


@kernel
def _list_boundary(
    ends: Ints, first: Ints, following: Ints, place: Ints, region: Ints, edges: Ints
) -> None:
    written = 0
    for at in region:
        tip = first[at]
        while tip >= 0:
            if place[ends[tip // 2, 1 - tip % 2]] >= len(region):
                edges[written] = tip // 2
                written += 1
            tip = following[tip]


@kernel
def _grow(
    ends: Ints,
    usable: Bools,
    weights: Floats,
    totals: Floats,
    lost: Floats,
    seeds: Ints,
    most: int,
    visits: int,
) -> tuple[Floats, Ints]:
    """Grow a region from each seed, by the vertex that adds the fewest edges to its boundary."""
    size = len(lost)
    first, following, degree = np.full(size, -1), np.full(2 * len(ends), -1), np.full(size, 0)
    for tip in range(2 * len(ends)):
        if usable[tip // 2]:
            at = ends[tip // 2, tip % 2]
            following[tip], first[at] = first[at], tip
            degree[at] += 1
    best, edges = np.zeros(most + 1), np.full((most + 1, most), 0)
    place, adds, members = np.full(size, size), degree.copy(), np.full(size, 0)
    for turn in range(len(seeds)):
        if visits <= 0:
            break
        part, improved = np.zeros(weights.shape[1]), np.full(most + 1, 0)
        waiting = [(0, 0, seeds[turn])]
        count, boundary, met = 0, 0, 0
        while len(waiting) and boundary <= most + most // 2 + 3:
            at = heapq.heappop(waiting)[2]
            if place[at] < size:
                continue
            place[at], members[count] = count, at
            count, boundary = count + 1, boundary + adds[at]
            for column in range(len(part)):
                part[column] += weights[at, column]
            gain = _gain(part, totals[at], lost[at])
            if 0 < boundary <= most and gain > best[boundary]:
                best[boundary], improved[boundary] = gain, count
            tip = first[at]
            while tip >= 0:
                other = ends[tip // 2, 1 - tip % 2]
                adds[other] -= 2
                if place[other] == size:
                    # Every other region is kept round: it takes its neighbours in turn.
                    met += 1
                    cost = min(adds[other], 1) if turn % 2 else adds[other]
                    heapq.heappush(waiting, (cost, met, other))
                tip = following[tip]
        for boundary in range(most + 1):
            _list_boundary(
                ends, first, following, place, members[: improved[boundary]], edges[boundary]
            )
        for at in members[:count]:
            place[at], tip = size, first[at]
            while tip >= 0:
                adds[ends[tip // 2, 1 - tip % 2]] += 2
                tip = following[tip]
        visits -= count
    return best, edges
