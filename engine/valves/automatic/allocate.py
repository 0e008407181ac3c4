"""The best sites for every number of valves, exactly, by dynamic programming on their tree.

A junction's pressure depends only on the nearest valve above it, so the state is a site, which
site above it holds the head, and the number of valves to spend.
"""

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from ..problem import ValveProblem
from .sites import Sites

# One float ranks by junctions outside, then price, then metres of excess.
PRICE = 2.0**19
OUTSIDE = 2.0**38
PRICE_STEPS = 1000
CLEAR = 0.002  # m under the maximum


def allocate(problem: ValveProblem, sites: Sites) -> tuple[Floats, Ints, Bools]:
    """For 0, 1, 2… new valves: the best score, and which of the sites returned it takes."""
    low = problem.too_low(sites.head)
    over = np.nan_to_num(sites.head - problem.top, nan=-1.0)[:, sites.order] + CLEAR
    weight = np.where(low, 0.0, OUTSIDE)[sites.order]
    price = PRICE * np.round(sites.price * PRICE_STEPS / (problem.price.max() or 1.0))

    # Site 0 stands for the sources.
    first, last = np.append(0, sites.first), np.append(len(sites.order), sites.last)
    count, price = np.append(0, sites.count), np.append(0.0, price)
    forced = np.append(True, sites.existing)
    drop = np.column_stack([np.zeros(len(over)), sites.drop])
    over, drop = np.ascontiguousarray(over.T), np.ascontiguousarray(drop.T)
    kept, parent = _worthwhile(first, last, count, price, forced, drop, over)

    size = len(kept)
    owner, depth, reach = np.zeros(len(over), np.int64), np.zeros(size, np.int64), count[kept]
    child, sibling = np.full(size, size), np.full(size, size)  # `size` is no site
    _relate(parent, first[kept], last[kept], owner, depth, reach, child, sibling)
    depth, reach = np.append(depth, 0), np.append(np.minimum(reach, problem.most_valves) + 1, 1)
    own = np.zeros((size, depth.max() + 1))
    _own_scores(parent, depth, owner, drop[kept], over, weight, own)

    start = np.append(0, np.cumsum(np.maximum(depth, 1) * reach))
    table, choice = np.full(start[-1], np.inf), np.zeros(start[-1], np.int32)
    tree = (depth, reach, child, sibling, start, count[kept])
    _fill(*tree, price[kept], forced[kept], own, table, choice)
    taken = np.zeros((reach[0], size), bool)
    _trace(*tree, table, choice, np.zeros((2, size + 1), np.int64), taken)
    return table[: reach[0]] + OUTSIDE * low.sum(), kept[1:] - 1, taken[:, 1:]


@kernel
def _excess(over: Floats, node: int, drop: Floats, site: int) -> float:
    """How far a node stays over its maximum behind a site's valve, in its worst scenario."""
    worst = -np.inf
    for case in range(over.shape[1]):
        worst = max(worst, over[node, case] - drop[site, case])
    return worst


@kernel
def _worthwhile(
    first: Ints, last: Ints, count: Ints, price: Floats, forced: Bools, drop: Floats, over: Floats
) -> tuple[Ints, Ints]:
    """Leave out a site if the one above it does all that it does for no more. Gives parents too."""
    kept, parent = np.zeros_like(first), np.zeros_like(first)
    size = 1
    for site in range(1, len(first)):
        above = size - 1
        while last[kept[above]] <= first[site]:
            above = parent[above]
        rival = kept[above]
        if count[rival] > count[site] or price[rival] > price[site]:
            rival = 0
        useful = forced[site]
        node = first[site]
        while not useful and node < last[site]:
            useful = _excess(over, node, drop, site) <= 0 < _excess(over, node, drop, rival)
            node += 1
        if useful:
            kept[size], parent[size] = site, above
            size += 1
    return kept[:size], parent[:size]


@kernel
def _relate(
    parent: Ints,
    first: Ints,
    last: Ints,
    owner: Ints,
    depth: Ints,
    reach: Ints,
    child: Ints,
    sibling: Ints,
) -> None:
    """Each node's nearest site, and the valves that a site, its offspring and later kin take."""
    size = len(parent)
    for site in range(1, size):
        depth[site] = depth[parent[site]] + 1
        for node in range(first[site], last[site]):
            owner[node] = site
    for site in range(size - 1, -1, -1):
        if site:
            sibling[site], child[parent[site]] = child[parent[site]], site
        for kin in (child[site], sibling[site]):
            if kin < size:
                reach[site] += reach[kin]


@kernel
def _own_scores(
    parent: Ints, depth: Ints, owner: Ints, drop: Floats, over: Floats, weight: Floats, own: Floats
) -> None:
    """The score of a site's own junctions, by the depth of the site that holds their head."""
    for node in range(len(owner)):
        holder = owner[node]
        for level in range(depth[holder], -1, -1):
            excess = _excess(over, node, drop, holder)
            if excess > 0:
                own[owner[node], level] += weight[node] + excess
            holder = parent[holder]


@kernel
def _fill(
    depth: Ints,
    reach: Ints,
    child: Ints,
    sibling: Ints,
    start: Ints,
    count: Ints,
    price: Floats,
    forced: Bools,
    own: Floats,
    table: Floats,
    choice: Ints,
) -> None:
    """The best score of a site with its offspring and later siblings, by holder and valves spent.

    `choice` is twice the valves spent on the site and its offspring, plus one if it takes its own.
    """
    none = len(count)
    table[start[none]] = 0.0
    for site in range(none - 1, -1, -1):
        below, beside = child[site], sibling[site]
        for holder in range(max(depth[site], 1)):
            row = start[site] + holder * reach[site]
            rest = start[beside] + (holder * reach[beside] if beside < none else 0)
            for takes in range(1 if forced[site] else 0, 2):
                level = depth[site] if takes else holder
                under = start[below] + (level * reach[below] if below < none else 0)
                for spent_below in range(reach[below]):
                    spent = spent_below + takes * count[site]
                    score = own[site, level] + takes * price[site] + table[under + spent_below]
                    for more in range(min(reach[beside], reach[site] - spent)):
                        if score + table[rest + more] < table[row + spent + more]:
                            table[row + spent + more] = score + table[rest + more]
                            choice[row + spent + more] = 2 * spent + takes


@kernel
def _trace(
    depth: Ints,
    reach: Ints,
    child: Ints,
    sibling: Ints,
    start: Ints,
    count: Ints,
    table: Floats,
    choice: Ints,
    state: Ints,
    taken: Bools,
) -> None:
    """Follow the choices down from the sources. `state` is each site's holder and valves left."""
    for valves in range(reach[0]):
        if table[valves] == np.inf:
            continue
        state[1, 0] = valves
        for site in range(len(count)):
            holder, left = state[0, site], state[1, site]
            chosen = choice[start[site] + holder * reach[site] + left]
            spent, takes = chosen // 2, chosen % 2
            taken[valves, site] = takes == 1
            state[0, child[site]] = depth[site] if takes else holder
            state[1, child[site]] = spent - takes * count[site]
            state[0, sibling[site]], state[1, sibling[site]] = holder, left - spent
