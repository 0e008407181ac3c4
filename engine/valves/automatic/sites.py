"""Where a partition allows a valve, and how much head each could take.

Behind a link that is the only way in, a valve lowers every head alike and changes no flow. So one
solve without new valves tells what every choice of them would do. A valve is best at the lowest
setting that those behind it allow, and that does not depend on the other valves.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...network.topology.bridges import find_bridges
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from ..problem import STILL, Cases, ValveProblem, within_floor
from .partition import Partition, Use

MARGIN = 0.02  # m, kept inside both limits, so that rounding a setting never decides


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites from the sources outwards. Behind each is a run of `order`, `first` up to `last`."""

    order: Ints  # nodes
    head: Floats  # (scenarios, nodes), as if every valve at a site stood open
    link: Ints
    first: Ints
    last: Ints
    drop: Floats  # (scenarios, sites); the head taken
    # How far under its open peak head each of a site's valves holds its outlet: a row for all
    # hours, or one for the day and one for the night.
    held: Floats
    count: Ints  # new valves, further feeds included
    price: Floats
    existing: Bools

    def parting(self, inner: Ints, outer: Ints) -> tuple[Ints, Ints]:
        """Each site and row of these nodes where the site feeds the inner but not the outer."""
        return _parting(self.order, self.first, self.last, inner, outer)


def find_sites(
    problem: ValveProblem, cases: Cases, partition: Partition, head: Floats, flow: Floats
) -> Sites | None:
    """None if the partition alone leaves a junction under its floor, or with no main feed."""
    links, peak, service = problem.network.links, problem.peak, problem.service
    bridges = find_bridges(problem.network, problem.usable & (partition.use == Use.OPEN))
    unreached = problem.network.nodes.is_junction & ~np.isnan(head[peak])
    unreached[bridges.order] = False
    if unreached.any():  # by all but further feeds
        return None
    link = np.flatnonzero(bridges.is_bridge & (problem.candidate | problem.existing))
    link = link[np.argsort(bridges.first[link])]
    outlet = bridges.order[bridges.first[link]]
    forwards = links.end[link] == outlet
    inwards = (np.where(forwards, 1, -1) * flow[:, link] > -10 * STILL).all(axis=0)
    able = np.where(problem.existing[link], forwards, inwards) & ~np.isnan(head[peak, outlet])
    link, outlet = link[able], outlet[able]
    first, last, existing = bridges.first[link], bridges.last[link], problem.existing[link]

    lift = np.zeros_like(head)
    for site in np.flatnonzero(existing):
        taken = head[:, links.start[link[site]]] - head[:, outlet[site]]
        lift[:, bridges.order[first[site] : last[site]]] += np.nan_to_num(taken).clip(0)[:, None]
    fixed = existing & ~problem.resettable[link]
    opened = head + lift
    slack = problem.slack(opened, cases)
    if not within_floor(slack) or (fixed.any() and not within_floor(problem.slack(head, cases))):
        return None

    runs = np.column_stack([first, last]).ravel()
    in_order = np.column_stack([slack[:, bridges.order], np.full(len(cases), np.inf)])
    spare = np.minimum.reduceat(in_order, runs, axis=1)[:, ::2] - MARGIN
    rise = np.nan_to_num(opened[:, outlet] - opened[peak, outlet])
    held, shift = cases.least(spare - rise), cases.shift[service]
    count, price = (~existing).astype(int), problem.price[link]
    valid = np.ones(len(link), bool)
    if partition.use.max() > Use.SHUT or problem.options.two_feeds:
        marked = np.flatnonzero(partition.use)
        lower = partition.outlet[marked]
        upper = links.start[marked] + links.end[marked] - lower
        use, size = partition.use[marked], len(link)
        into, entering = _parting(bridges.order, first, last, lower, upper)
        out_of, leaving = _parting(bridges.order, first, last, upper, lower)
        feeds, stuck = use[entering] > Use.SHUT, ~problem.closable[marked[leaving]]
        site = np.append(into[feeds], out_of[stuck])
        valved = marked[np.append(entering[feeds], leaving[stuck])]
        count += np.bincount(site[problem.candidate[valved]], minlength=size)
        price = price + np.bincount(site, problem.price[valved], size)
        feed = use == Use.FEED
        outwards = np.where(links.end[marked] == lower, 1, -1) * flow[peak, marked] < -10 * STILL
        valid[out_of[feed[leaving]]] = valid[into[(feed & outwards)[entering]]] = False
        if problem.options.two_feeds:  # but a dead end has no second way in
            valid[np.setdiff1d(np.append(into, out_of), into[feeds])] = False
        # Away from the peak, the feed that is set highest holds the zone.
        shared = feed[entering]
        at_feeds = (opened[service, lower] - opened[peak, lower])[:, entering[shared]]
        np.minimum.at(rise[service].T, into[shared], at_feeds.T)

    drop = np.where(fixed, lift[service, outlet], (held[shift] + rise[service]).clip(0))
    kept = valid | existing
    columns: tuple[Any, ...] = (link, first, last, drop, held, count, price, existing)
    return Sites(bridges.order, opened[service], *(each[..., kept] for each in columns))


def _parting(order: Ints, first: Ints, last: Ints, inner: Ints, outer: Ints) -> tuple[Ints, Ints]:
    place = np.full(max(nodes.max(initial=0) for nodes in (order, inner, outer)) + 1, -1)
    place[order] = np.arange(len(order))
    nearest = np.searchsorted(first, place[inner], "right") - 1
    return _climb(first, last, nearest, place[inner], place[outer])


@kernel
def _climb(first: Ints, last: Ints, nearest: Ints, inner: Ints, outer: Ints) -> tuple[Ints, Ints]:
    """From each inner place towards the sources, until a site has the outer place behind it too."""
    parent = np.full(len(first), -1)
    for site in range(len(first)):
        above = site - 1
        while above >= 0 and last[above] <= first[site]:
            above = parent[above]
        parent[site] = above
    sites, rows = np.full(0, 0), np.full(0, 0)
    for counted in (False, True):
        size = 0
        for row in range(len(inner)):
            site = nearest[row]
            while site >= 0 and last[site] <= inner[row]:
                site = parent[site]
            while site >= 0 and not first[site] <= outer[row] < last[site]:
                if counted:
                    sites[size], rows[size] = site, row
                size, site = size + 1, parent[site]
        if not counted:
            sites, rows = np.full(size, 0), np.full(size, 0)
    return sites, rows
