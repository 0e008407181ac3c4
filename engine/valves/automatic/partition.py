"""Zone boundaries, before any valve is chosen.

A zoning is a level for each node: neighbours at one level share a zone, and water crosses only
from a higher level to a lower one.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from ...network.model import NodeKind
from ...network.topology.bridges import find_bridges
from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats, Ints
from ..problem import STILL, ValveProblem


class Use(IntEnum):
    """What becomes of a link. A zone's main feed is left open: it is then the only way in."""

    OPEN = 0
    SHUT = 1
    FEED = 2  # a further valve, which shares the zone's flow
    STANDBY = 3  # a further valve, set so that it normally stays shut


@dataclass(frozen=True, eq=False)
class Partition:
    use: Ints  # (links,)
    outlet: Ints  # (links,); the lower end of a link on a boundary

    @property
    def closed(self) -> Bools:
        return (self.use == Use.SHUT) | (self.use == Use.STANDBY)

    @property
    def key(self) -> bytes:
        marked = np.flatnonzero(self.use)
        valved = self.outlet[marked] * (self.use[marked] > Use.SHUT)
        return np.array([marked, self.use[marked], valved], np.int32).tobytes()

    def with_change(self, before: "Partition", after: "Partition") -> "Partition":
        """This partition, changed as another was."""
        changed = before.use != after.use
        return Partition(
            np.where(changed, after.use, self.use), np.where(changed, after.outlet, self.outlet)
        )


@dataclass(frozen=True, eq=False)
class Preference:
    """Which of a zone's boundary links are to feed it."""

    kept: Bools  # feed whichever zone they still enter
    merit: Floats  # for a zone that keeps none
    flow: Floats  # as last solved, at peak
    share: float = np.inf  # such a zone also takes the links that brought this share of its water


class Partitioner:
    """Turns zonings into partitions."""

    def __init__(self, problem: ValveProblem) -> None:
        self.problem = problem
        self.may_feed = problem.candidate | problem.existing
        # Links that can be neither shut nor valved hold their ends in one zone.
        rigid = problem.usable & ~self.may_feed & ~problem.closable
        self.block = components(problem.network, rigid)

    @cached_property
    def trunk(self) -> Bools:
        """The nodes on the busiest routes between sources, where there is a tank to keep joined."""
        problem, network = self.problem, self.problem.network
        links, size = network.links, len(network.nodes)
        on_route = np.zeros(size, bool)
        if not (network.nodes.kind == NodeKind.TANK).any():
            return on_route
        rows = np.flatnonzero(problem.usable)
        rows = rows[np.argsort(-np.abs(problem.before.flow[:, rows]).sum(axis=0), kind="stable")]
        low, high = np.sort([links.start[rows], links.end[rows]], axis=0)
        rank = np.unique(low * size + high, return_index=True)[1]  # one of each set of twins
        tree = minimum_spanning_tree(coo_matrix((rank + 1, (low[rank], high[rank])), (size, size)))
        in_tree = np.isin(np.arange(len(links)), rows[tree.data.astype(int) - 1])
        route = in_tree & ~find_bridges(network, in_tree).is_bridge
        on_route[links.start[route]] = on_route[links.end[route]] = True
        return on_route

    def zones(self, level: Floats) -> Ints:
        links = self.problem.network.links
        flat = level[links.start] == level[links.end]
        return components(self.problem.network, self.problem.usable & flat)

    def partition(self, level: Floats, preference: Preference) -> Partition:
        problem, links = self.problem, self.problem.network.links
        level, zone, sourced = self._fed(level)
        falls = level[links.start] > level[links.end]
        outlet = np.where(falls, links.end, links.start)
        rows = np.flatnonzero(problem.usable & (level[links.start] != level[links.end]))
        into = zone[outlet[rows]]
        inflow = np.where(falls[rows], 1, -1) * preference.flow[rows]
        existing, closable = problem.existing[rows], problem.closable[rows]
        able = ~sourced[into] & (~existing | falls[rows])
        valved = able & self.may_feed[rows]

        feeds = valved & (existing | preference.kept[rows])
        unfed = np.bincount(into, feeds, len(sourced))[into] == 0
        total = np.bincount(into, inflow.clip(0), len(sourced))[into] + STILL
        feeds |= valved & unfed & (inflow / total > preference.share)
        # By merit in each zone: its feeds, then links that could be, then the rest.
        order = np.lexsort((-preference.merit[rows], ~existing, ~valved, ~feeds, ~able, into))
        rank = np.empty(len(rows), int)
        rank[order] = np.arange(len(rows)) - np.searchsorted(into[order], into[order])
        second = valved & (rank == 1) & problem.options.two_feeds

        use = np.zeros(len(links), np.int8)
        use[rows] = np.select(
            [able & (rank == 0), feeds, second, closable, valved],
            [Use.OPEN, Use.FEED, Use.STANDBY, Use.SHUT, Use.STANDBY],
            Use.OPEN,
        )
        return Partition(use, outlet)

    def confluences(self, partition: Partition, flow: Floats) -> Partition:
        """The same closures, with every inflow to a junction but its largest as a further feed.

        That changes no flow, and makes a possible zone of whatever lies downstream of a pipe.
        """
        problem, links = self.problem, self.problem.network.links
        rows = np.flatnonzero(problem.usable & ~partition.closed & (np.abs(flow) > STILL))
        outlet = np.where(
            partition.closed, partition.outlet, np.where(flow > 0, links.end, links.start)
        )
        rows = rows[np.lexsort((-np.abs(flow[rows]), self.may_feed[rows], outlet[rows]))]
        lesser = rows[1:][outlet[rows[1:]] == outlet[rows[:-1]]]
        lesser = lesser[self.may_feed[lesser] & problem.network.nodes.is_junction[outlet[lesser]]]
        use = np.where(partition.closed, partition.use, Use.OPEN).astype(np.int8)
        use[lesser] = Use.FEED
        return Partition(use, outlet)

    def without_backflow(self, partition: Partition, flow: Floats) -> Partition:
        """Shut the further feeds that turn out to carry water away from their zone."""
        inflow = np.where(self.problem.network.links.end == partition.outlet, flow, -flow)
        backwards = (partition.use == Use.FEED) & (inflow < -10 * STILL)
        shut = np.where(self.problem.closable, Use.SHUT, Use.STANDBY)
        return Partition(np.where(backwards, shut, partition.use).astype(np.int8), partition.outlet)

    def relieved(self, partition: Partition, head: Floats) -> Partition:
        """Feed water through the closures that hold back the most head, at peak."""
        links = self.problem.network.links
        rows = np.flatnonzero((partition.use == Use.SHUT) & self.problem.candidate)
        lower = partition.outlet[rows]
        upper = links.start[rows] + links.end[rows] - lower
        strain = np.nan_to_num(head[upper] - head[lower], nan=1e3) * links.diameter[rows]
        worst = np.argsort(-strain, kind="stable")[: 1 + len(rows) // 8]
        use = partition.use.copy()
        use[rows[worst[strain[worst] > 0]]] = Use.FEED
        return replace(partition, use=use)

    def _fed(self, level: Floats) -> tuple[Floats, Ints, Bools]:
        """A zone with no source and no higher neighbour joins its highest neighbour."""
        network, usable = self.problem.network, self.problem.usable
        start, end = network.links.start[usable], network.links.end[usable]
        level = _highest(self.block, level)[self.block]
        while True:
            zone = self.zones(level)
            sourced = np.bincount(zone, ~network.nodes.is_junction) > 0
            apart = zone[start] != zone[end]
            here = np.concatenate([start[apart], end[apart]])
            there = np.concatenate([end[apart], start[apart]])
            beside = _highest(zone[here], level[there], len(sourced))[zone]
            stranded = ~sourced[zone] & (beside < level) & np.isfinite(beside)
            if not stranded.any():
                return level, zone, sourced
            level = np.where(stranded, beside, level)


def _highest(label: Ints, values: Floats, size: int | None = None) -> Floats:
    highest = np.full(size or len(label), -np.inf)
    order = np.argsort(values)
    highest[label[order]] = values[order]  # the last write wins
    return highest
