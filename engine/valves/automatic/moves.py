"""Changes to a layout's zones, for the search to try."""

from functools import cached_property

import numpy as np

from ...network.model import NodeKind
from ...network.topology.graph import components, shortest_paths
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from ..problem import STILL, Cases
from .cut import upper_side
from .layout import Layout, levels
from .partition import Partition, Partitioner, Preference

CHANCES = (0.2, 0.15, 0.25, 0.1, 0.05, 0.11, 0.07, 0.07)  # of each step in `draw`


class Moves:
    """Draws partitions near one layout."""

    def __init__(
        self, partitioner: Partitioner, cases: Cases, layout: Layout, rng: np.random.Generator
    ) -> None:
        self.partitioner, self.layout, self.rng = partitioner, layout, rng
        self.problem = problem = partitioner.problem
        self.network, self.links = problem.network, problem.network.links
        self.level = levels(problem, layout)
        self.feeds = layout.feeds()
        self._known_routes: dict[bytes, tuple[Ints, Ints]] = {}
        self.floor = cases.floor.max(axis=0)
        self.high = problem.too_high(layout.head) & ~problem.too_low(layout.head)

    def tidied(self) -> Partition:
        """The same zones, with no closure left inside one."""
        merit = np.abs(self.layout.flow)
        return self.partitioner.partition(
            self.level, Preference(self.feeds, merit, self.layout.flow)
        )

    def draw(self) -> Partition:
        rng, flow = self.rng, self.layout.flow
        level, kept = self.level.copy(), self.feeds.copy()
        steps = (
            self._carve,
            self._rezone,
            self._shift,
            self._refeed,
            self._dissolve,
            self._shorten,
            self._thin,
            self._relieve,
        )
        for _ in range(rng.geometric(0.65)):
            step = rng.choice(len(steps), p=CHANCES) if len(self._boundary(level)) else 0
            steps[step](level, kept)
        # A feed is best where the water already comes in, or else where the pipe is wide.
        bore = np.nan_to_num(self.links.diameter)
        merit = (np.abs(flow) + rng.choice([0.01, 0.5]) * bore**2) * rng.lognormal(
            0, 0.7, len(flow)
        )
        shares = (1, 1, 1, 0.25, 0.1, 0.03) if self.problem.options.closures else (1, 0, 0)
        return self.partitioner.partition(level, Preference(kept, merit, flow, rng.choice(shares)))

    def terraced(self) -> Partition:
        """The whole of the high ground at once, in tiers by the head that each node can spare.

        Water keeps to the mains that it uses today, which a large or tightly sized town needs.
        """
        rng, layout, problem = self.rng, self.layout, self.problem
        head, flow = layout.head[problem.peak], np.abs(layout.flow)
        if rng.random() < 0.3 and problem.options.closures:
            link, lower = self._routes(self.level, self.feeds)
        else:
            link, lower = self._flows
            inflow = np.bincount(lower, flow[link], len(head))
            main = flow[link] >= rng.choice([0.1, 0.3, 0.49]) * inflow[lower]
            link, lower = link[main], lower[main]
        own = np.where(self.partitioner.trunk & (rng.random() < 0.8), np.inf, self._own_need)
        spare = np.nan_to_num(head - self._passed_up(own, link, lower, 1.0)).clip(0, 1e3)
        helped = self.high & (head - spare < problem.ceiling)
        if not helped.any():
            return self.tidied()
        width = np.median((problem.ceiling - self.floor)[helped])
        first = np.quantile(spare[helped], rng.choice([0, 0.01, 0.05])) * rng.uniform(0.6, 1.1)
        step = max(width * rng.uniform(0.35, 0.95), 1.0)
        drop = np.where(spare > first, first + (spare - first) // step * step, 0.0)
        level = self.level - np.minimum(drop, drop[helped].max())
        share = 10 ** rng.uniform(-2.7, -0.3) if problem.options.closures else 0.0
        return self.partitioner.partition(level, Preference(self.feeds, flow, layout.flow, share))

    def _boundary(self, level: Floats) -> Ints:
        apart = level[self.links.start] != level[self.links.end]
        return np.flatnonzero(self.problem.usable & apart)

    def _some_boundary(self, level: Floats) -> tuple[int, int, int]:
        """A link on a boundary, more often beside a junction that is too high; upper end first."""
        rows = self._boundary(level)
        start, end = self.links.start[rows], self.links.end[rows]
        urge = 1.0 + 3 * (self.high[start] | self.high[end])
        pick = self.rng.choice(len(rows), p=urge / urge.sum())
        upper, lower = sorted((start[pick], end[pick]), key=lambda node: -level[node])
        return rows[pick], upper, lower

    def _shift(self, level: Floats, kept: Bools) -> None:
        """Hand a junction on a boundary, or a few, to the zone across it."""
        _, stays, goes = self._some_boundary(level)
        if self.rng.random() < 0.6:
            stays, goes = goes, stays
        moved = np.zeros(len(level), bool)
        moved[goes] = True
        start, end = self.links.start, self.links.end
        for _ in range(self.rng.geometric(0.5) - 1):
            near = self.problem.usable & (moved[start] | moved[end])
            ring = np.concatenate([start[near], end[near]])
            fits = (level[ring] == level[goes]) & (self.floor[ring] < level[stays])
            moved[ring[fits & (self.rng.random(len(ring)) < 0.7)]] = True
        moved = (
            np.isin(self.partitioner.block, self.partitioner.block[moved])
            & self.network.nodes.is_junction
        )
        level[moved] = level[stays]

    def _refeed(self, level: Floats, kept: Bools) -> None:
        """Feed a zone by another link, by one more, or by one fewer."""
        link, _, lower = self._some_boundary(level)
        if not kept[link] and self.rng.random() < 0.7:
            ends = np.minimum(level[self.links.start], level[self.links.end])
            kept[ends == level[lower]] = False
        kept[link] = not kept[link]

    def _thin(self, level: Floats, kept: Bools) -> None:
        """Do without some of the feeds that bring a zone the least."""
        rows = self._ways_in(level)
        rows = rows[kept[rows] & ~self.problem.existing[rows]]
        weakest = rows[np.argsort(np.abs(self.layout.flow[rows]))][:-1]
        kept[weakest[: int((len(weakest) + 1) ** self.rng.random())]] = False

    def _relieve(self, level: Floats, kept: Bools) -> None:
        """Feed a zone also where its closures hold back the most water."""
        rows, links, head = (
            self._ways_in(level),
            self.links,
            self.layout.sites.head[self.problem.peak],
        )
        rows = rows[~kept[rows] & self.problem.candidate[rows]]
        start, end = links.start[rows], links.end[rows]
        held = np.nan_to_num((head[start] - head[end]) * np.sign(level[start] - level[end]))
        urge = held * links.diameter[rows] * self.rng.lognormal(0, 0.4, len(rows))
        kept[rows[np.argsort(-urge)[: self.rng.geometric(0.6)]]] = True

    def _ways_in(self, level: Floats) -> Ints:
        """The links that lead down into some zone."""
        rows, lower = self._boundary(level), self._some_boundary(level)[2]
        ends = np.minimum(level[self.links.start[rows]], level[self.links.end[rows]])
        return rows[ends == level[lower]]

    def _shorten(self, level: Floats, kept: Bools) -> None:
        """Redraw a boundary across the fewest pipes, through the junctions that suit both sides."""
        _, upper, lower = self._some_boundary(level)
        high, low, top = level[upper], level[lower], self.problem.ceiling
        in_upper, in_lower = level == high, level == low
        # The lower zone may rise for as long as none of its junctions leaves the band.
        room = top[in_lower & (top >= low)].min(initial=high)
        held = low + self.rng.random() * (min(room, high) - low)
        feeding = np.zeros(len(level), bool)
        feeding[self.links.start[kept]] = feeding[self.links.end[kept]] = self.rng.random() < 0.5
        above = in_upper & ((self._need(level, kept) > held) | feeding)
        above |= in_upper & ~self.network.nodes.is_junction
        below = in_lower & ((top < high) | feeding | ~self.network.nodes.is_junction)
        both, start, end = in_upper | in_lower, self.links.start, self.links.end
        rows = self.problem.usable & both[start] & both[end]
        if above.any() and below.any():
            level[both] = np.where(upper_side(start[rows], end[rows], above, below), high, low)[
                both
            ]

    def _dissolve(self, level: Floats, kept: Bools) -> Bools:
        """Join a zone to the one above it."""
        _, upper, lower = self._some_boundary(level)
        freed = level == level[lower]
        level[freed] = level[upper]
        return freed

    def _rezone(self, level: Floats, kept: Bools) -> None:
        """Dissolve a zone, or a few in a row, and carve their ground afresh."""
        freed = self._dissolve(level, kept)
        start, end = self.links.start, self.links.end
        for _ in range(self.rng.geometric(0.4) - 1):
            rows = self._boundary(level)
            rows = rows[freed[start[rows]] | freed[end[rows]]]
            if len(rows):
                link = self.rng.choice(rows)
                low, high = sorted((level[start[link]], level[end[link]]))
                freed |= level == low
                level[level == low] = high
        self._carve(level, kept, freed)

    def _carve(self, level: Floats, kept: Bools, freed: Bools | None = None) -> None:
        """Make a zone of all that can share a head with a junction that is too high.

        Often that is the highest such junction, and the ground beneath is then carved in turn.
        """
        rng, top = self.rng, self.problem.ceiling
        need = self._need(level, kept)
        high = self.high if freed is None else self.high | (freed & (top < level))
        high = high & (need <= top)
        within = high if freed is None or rng.random() < 0.3 else freed
        # What friction will take between the feed and the highest customer is not yet known.
        allowance = rng.choice([0.0, 1.0, 3.0, 8.0]) * rng.random()
        for turn in range(rng.choice([1, 1, 2, 4, 12])):
            seeds = np.flatnonzero(high & within)
            if not len(seeds):
                return
            at_random = turn == 0 and rng.random() < 0.5
            seed = rng.choice(seeds) if at_random else seeds[top[seeds].argmax()]
            fits = need <= max(top[seed] - allowance, need[seed])
            inside = self.problem.usable & fits[self.links.start] & fits[self.links.end]
            label = components(self.network, inside)
            zone = label == label[seed]
            level[zone] = np.minimum(level[zone], top[seed] - 1e-3 * rng.random())
            high &= ~zone | (top < top[seed])
            within = within | zone if freed is not None else zone if turn == 0 else within

    def _need(self, level: Floats, kept: Bools) -> Floats:
        """The head that each node must have, for itself and for those supplied through it."""
        rng = self.rng
        as_it_flows = rng.random() < (0.2 if self.problem.options.closures else 0.7)
        link, lower = self._flows if as_it_flows else self._routes(level, kept)
        return self._passed_up(self._own_need, link, lower, rng.choice([0, 0.5, 1, 1]))

    def _passed_up(self, own: Floats, link: Ints, lower: Ints, friction: float) -> Floats:
        """Needs, handed up these links with a share of the head that each loses now."""
        upper = self.links.start[link] + self.links.end[link] - lower
        head = np.nan_to_num(self.layout.head[self.problem.peak])
        loss = (head[upper] - head[lower]).clip(0) * (self.links.is_pipe & ~self.feeds)[link]
        need = own.copy()
        _pass_up(upper, lower, friction * loss, need)
        return need

    @cached_property
    def _flows(self) -> tuple[Ints, Ints]:
        """The links that carry water and the nodes that they lead to, last first."""
        flow = self.layout.flow
        link = np.flatnonzero(np.abs(flow) > STILL)
        lower = np.where(flow > 0, self.links.end, self.links.start)[link]
        order = np.argsort(self.layout.head[self.problem.peak, lower])
        return link[order], lower[order]

    def _routes(self, level: Floats, kept: Bools) -> tuple[Ints, Ints]:
        """As `_flows`, for one route to each node: by large flows and high ground, in a new mix."""
        rng, start, end = self.rng, self.links.start, self.links.end
        usable = self.problem.usable & ((level[start] == level[end]) | kept | self.problem.existing)
        key = usable.tobytes()
        if key in self._known_routes and rng.random() < 0.75:  # the dearest step of any move
            return self._known_routes[key]
        ground = np.minimum(self._ground[start], self._ground[end])
        weight = (np.abs(self.layout.flow) + 1e3 * STILL) ** -rng.uniform(0, 1.5)
        weight *= np.exp(np.minimum((ground.max() - ground) * rng.uniform(0, 0.3), 25))
        weight *= rng.uniform(1, 2, len(start))
        distance, feed = shortest_paths(self.network, usable, weight)
        lower = np.argsort(-distance)
        lower = lower[feed[lower] >= 0]
        self._known_routes[key] = feed[lower], lower
        return self._known_routes[key]

    @cached_property
    def _ground(self) -> Floats:
        return np.maximum(self.floor, self.network.nodes.elevation)

    @cached_property
    def _own_need(self) -> Floats:
        """A reservoir can head a zone of its own. A tank must stay where it can be filled."""
        nodes = self.network.nodes
        need = np.where(nodes.is_junction, self.floor, self.layout.head[self.problem.night])
        if (nodes.kind == NodeKind.TANK).any():
            need[~nodes.is_junction] = np.inf
        return need


@kernel
def _pass_up(upper: Ints, lower: Ints, loss: Floats, need: Floats) -> None:
    for link in range(len(upper)):
        need[upper[link]] = max(need[upper[link]], need[lower[link]] + loss[link])


def compile_moves() -> None:
    _pass_up(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
