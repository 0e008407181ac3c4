"""Where a sketch allows a valve, and how much head each could take.

Behind a link that is the only way in, a valve lowers every head alike and changes no flow. So one
solve without new valves tells what every choice of them would do. A valve is best at the lowest
setting that those behind it allow, and that does not depend on the other valves.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...reliability.bridges import find_bridges
from ..problem import NIGHT, PEAK, STILL, Cases, ValveProblem
from .sketch import Sketch, Use

MARGIN = 0.02  # m, kept inside both limits, so that rounding a setting never decides


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites from the sources outwards. Behind each is a run of `order`, `first` up to `last`."""

    order: Ints  # nodes
    head: Floats  # (2, nodes), as if every valve at a site stood open
    link: Ints
    first: Ints
    last: Ints
    drop: Floats  # (2, sites); the head taken at peak and at night
    held: Floats  # how far under its open peak head each of the site's valves holds its outlet
    count: Ints  # new valves, further feeds included
    price: Floats
    existing: Bools

    def behind(self, nodes: Ints) -> Bools:
        """For each site, which of these nodes it feeds."""
        return _behind(self.order, self.first, self.last, nodes)


def find_sites(
    problem: ValveProblem, cases: Cases, sketch: Sketch, head: Floats, flow: Floats
) -> Sites | None:
    """None if the sketch alone leaves a junction under its floor, or with no main feed."""
    links = problem.network.links
    bridges = find_bridges(problem.network, problem.usable & (sketch.use == Use.OPEN))
    unreached = problem.network.nodes.is_junction & ~np.isnan(head[PEAK])
    unreached[bridges.order] = False
    if unreached.any():  # by all but further feeds
        return None
    link = np.flatnonzero(bridges.is_bridge & (problem.candidate | problem.existing))
    link = link[np.argsort(bridges.first[link])]
    outlet = bridges.order[bridges.first[link]]
    forwards = links.end[link] == outlet
    inwards = (np.where(forwards, 1, -1) * flow[:, link] > -10 * STILL).all(axis=0)
    able = np.where(problem.existing[link], forwards, inwards) & ~np.isnan(head[PEAK, outlet])
    link, outlet = link[able], outlet[able]
    first, last, existing = bridges.first[link], bridges.last[link], problem.existing[link]

    lift = np.zeros_like(head)
    for site in np.flatnonzero(existing):
        taken = head[:, links.start[link[site]]] - head[:, outlet[site]]
        lift[:, bridges.order[first[site] : last[site]]] += np.nan_to_num(taken).clip(0)[:, None]
    fixed = existing & ~problem.resettable[link]
    opened = head + lift
    slack = problem.slack(opened, cases)
    if slack.min() < 0 or (fixed.any() and problem.slack(head, cases).min() < 0):
        return None

    runs = np.column_stack([first, last]).ravel()
    in_order = np.column_stack([slack[:, bridges.order], np.full(len(cases), np.inf)])
    spare = np.minimum.reduceat(in_order, runs, axis=1)[:, ::2] - MARGIN
    rise = opened[:, outlet] - opened[PEAK, outlet]
    held = (spare - rise).min(axis=0)
    count, price = (~existing).astype(int), problem.price[link]
    valid = np.ones(len(link), bool)
    if sketch.use.max() > Use.SHUT or problem.options.two_feeds:
        marked = np.flatnonzero(sketch.use)
        lower = sketch.outlet[marked]
        upper = links.start[marked] + links.end[marked] - lower
        has_lower, has_upper = (_behind(bridges.order, first, last, end) for end in (lower, upper))
        entering, leaving = has_lower & ~has_upper, has_upper & ~has_lower
        use, feed = sketch.use[marked], sketch.use[marked] == Use.FEED
        valved = (entering & (use > Use.SHUT)) | (leaving & ~problem.closable[marked])
        count += (valved & problem.candidate[marked]).sum(axis=1)
        price = price + valved @ problem.price[marked]
        outwards = np.where(links.end[marked] == lower, 1, -1) * flow[PEAK, marked] < -10 * STILL
        valid = ~((leaving & feed) | (entering & feed & outwards)).any(axis=1)
        if problem.options.two_feeds:  # but a dead end has no second way in
            valid &= (entering & valved).any(axis=1) | ~(entering | leaving).any(axis=1)
        # At night the feed that is set highest holds the zone.
        night = opened[NIGHT, lower] - opened[PEAK, lower]
        lowest = np.where(entering & feed, night, np.inf).min(axis=1, initial=np.inf)
        rise[NIGHT] = np.minimum(rise[NIGHT], lowest)

    drop = np.where(fixed, lift[:2, outlet], (held + rise[:2]).clip(0))
    kept = valid | existing
    columns = (link, first, last, drop, held, count, price, existing)
    return Sites(bridges.order, opened[:2], *(column[..., kept] for column in columns))


def _behind(order: Ints, first: Ints, last: Ints, nodes: Ints) -> Bools:
    place = np.full(max(order.max(initial=0), nodes.max(initial=0)) + 1, -1)
    place[order] = np.arange(len(order))
    return (first[:, None] <= place[nodes]) & (place[nodes] < last[:, None])
