"""A partition with its sites chosen: a plan, and what is expected of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats, Ints
from ..plan import Plan, Valve
from ..problem import ValveProblem
from .allocate import PRICE
from .partition import Partition, Use
from .sites import Sites

STANDBY_BELOW = 0.2  # m under the lowest head that its outlet normally has
STEP = 0.01  # m; the least fall in level from a zone to one that it feeds


@dataclass(frozen=True, eq=False)
class Layout:
    """Most are soon replaced by better ones, so the details are worked out when asked for."""

    problem: ValveProblem
    partition: Partition
    sites: Sites
    chosen: Ints
    flow: Floats  # at peak
    score: float  # see `allocate`
    closures: int

    @property
    def rank(self) -> tuple[float, int]:
        """Junctions outside and price come first. Excess pressure only settles ties."""
        return self.score // PRICE, self.closures

    @cached_property
    def holder(self) -> Ints:
        """For each node, the site that holds its head, or -1."""
        sites = self.sites
        holder = np.full(len(self.problem.network.nodes), -1)
        for site in self.chosen:
            holder[sites.order[sites.first[site] : sites.last[site]]] = site
        return holder

    @cached_property
    def head(self) -> Floats:
        """In each scenario."""
        return self.sites.head - np.pad(self.sites.drop, ((0, 0), (0, 1)))[:, self.holder]

    @cached_property
    def further(self) -> Bools:
        """The links that the partition gives a further valve, and that do lead down into a zone."""
        links, outlet = self.problem.network.links, self.partition.outlet
        marked = self.partition.use > Use.SHUT
        inlet = np.where(marked, links.start + links.end - outlet, 0)
        apart = marked & (self.holder[inlet] != self.holder[outlet])
        night = self.head[self.problem.night]
        falls = night[inlet] > night[outlet]
        return apart & np.where(self.partition.use == Use.FEED, self.holder[outlet] >= 0, falls)

    @property
    def buildable(self) -> bool:
        """Not if it counts on a link being shut that can neither be closed nor take a valve."""
        stuck = self.partition.closed & ~self.problem.closable
        return not stuck.any() or bool(self.further[stuck].all())

    @cached_property
    def plan(self) -> Plan:
        problem, partition, sites = self.problem, self.partition, self.sites
        link = np.append(sites.link[self.chosen], np.flatnonzero(self.further))
        outlet = np.append(sites.order[sites.first[self.chosen]], partition.outlet[self.further])
        target = np.where(
            partition.closed[link],
            problem.cases.least(self.head[:, outlet]) - STANDBY_BELOW,
            sites.head[problem.peak, outlet] - sites.held[:, self.holder[outlet]],
        )
        pressure = target - problem.network.nodes.elevation[outlet]
        valves = [
            Valve(int(link[row]), int(outlet[row]), 0.0).set_to(pressure[:, row])
            for row in np.flatnonzero(problem.candidate[link] | problem.resettable[link])
        ]
        closed = np.flatnonzero(partition.closed & ~self.further)
        return Plan(tuple(sorted(valves)), tuple(closed.tolist()))

    def feeds(self) -> Bools:
        """The links whose valves carry water."""
        feeds = np.zeros(len(self.flow), bool)
        feeds[self.plan.links] = True
        return feeds & ~self.partition.closed


def bounds_zones(
    problem: ValveProblem, partition: Partition, sites: Sites, offered: Ints, taken: Bools
) -> Bools:
    """For each row of `taken`, whether every shut link lies between two zones.

    One that does not can only lower pressure by friction, which fails as soon as demand falls.
    """
    links, shut = problem.network.links, np.flatnonzero(partition.closed)
    label = components(problem.network, problem.usable & ~problem.existing & ~partition.closed)
    shut = shut[label[links.start[shut]] == label[links.end[shut]]]
    if not len(shut):
        return np.ones(len(taken), bool)
    ends = np.array([links.start[shut], links.end[shut]])
    site, row = sites.parting(ends.ravel(), ends[::-1].ravel())
    crosses = csr_matrix(
        (np.ones(len(site)), (row % len(shut), site)), (len(shut), len(sites.link))
    )
    return (crosses[:, offered] @ taken.T).all(axis=0)


def levels(problem: ValveProblem, layout: Layout) -> Floats:
    """The layout as a zoning: each zone's highest night head, and under that of its feeders."""
    network, links = problem.network, problem.network.links
    zone = layout.plan.zones(network)
    level = np.full(zone.max() + 1, -1e6)
    np.fmax.at(level, zone, layout.head[problem.night])
    sourced = np.bincount(zone, ~network.nodes.is_junction) > 0
    valves = [(v.link, v.outlet) for v in layout.plan.valves if not layout.partition.closed[v.link]]
    link, outlet = np.array(valves, int).reshape(-1, 2).T
    upper, lower = zone[links.start[link] + links.end[link] - outlet], zone[outlet]
    apart = (upper != lower) & ~sourced[lower]
    upper, lower = upper[apart], lower[apart]
    for _ in range(len(upper)):  # a pump can lift a zone over the one that feeds it
        if (level[lower] < level[upper]).all():
            break
        np.minimum.at(level, lower, level[upper] - STEP)
    return level[zone]
