"""Sends a main's water another way.

The cheapest designs carry nearly all their water along a tree, and each tree is a local optimum.
These are the moves from one tree to the next.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.jit import kernel
from ..random_numbers import below, uniform

CAPACITY_PER_LOG_FLOW = 2.1  # how an economic pipe grows with its flow
COST_PER_LOG_FLOW = 0.7  # and how its cost does
MOST_DRAWS = 200
# A relaid main is nudged off its old route: the last few links cost more, and all vary a little.
MOST_SHUNNED, SHUNNING, NOISE = 8, 1.3, 0.2


class Streets(NamedTuple):
    ends: Ints  # (2, links)
    length: Floats
    of_link: Ints  # as in `Conduits`
    smallest: Floats  # (conduits,) capacity
    is_source: Bools  # (nodes,)


@kernel
def reroute(
    streets: Streets, capacity: Floats, flow: Floats, swaps: Ints, relays: Ints, stream: Ints
) -> None:
    """Make so many moves of each kind in each row, changing capacities and flows to match."""
    feed = np.empty(len(streets.is_source), np.int64)
    for row in range(len(capacity)):
        for move in range(relays[row] + swaps[row]):
            _main_feeds(streets.ends, streets.is_source, flow[row], feed)
            before = flow[row].copy()
            if move < relays[row]:
                cut = _relay(streets, feed, capacity[row], flow[row], stream)
            else:
                cut = _swap(streets, feed, capacity[row], flow[row], stream)
            if cut >= 0:
                _resize(streets, capacity[row], before, flow[row], cut)


@kernel
def _resize(streets: Streets, capacity: Floats, before: Floats, after: Floats, cut: int) -> None:
    """Mains grow and shrink with their flow; new ones take after the one that was cut."""
    main, moved = capacity[streets.of_link[cut]], abs(before[cut]) + 1e-9
    for link in range(len(before)):
        conduit, was, now = streets.of_link[link], abs(before[link]), abs(after[link]) + 1e-9
        if conduit < 0 or before[link] == after[link]:
            continue
        if capacity[conduit] > streets.smallest[conduit] + 0.05:
            capacity[conduit] += CAPACITY_PER_LOG_FLOW * np.log(now / (was + 1e-9))
        elif now > was:
            capacity[conduit] = main + CAPACITY_PER_LOG_FLOW * np.log(now / moved)


@kernel
def _swap(streets: Streets, feed: Ints, capacity: Floats, flow: Floats, stream: Ints) -> int:
    """Send a link's water round the other side of one loop. Returns that link, or -1."""
    path, sense = np.empty(2 * len(feed) + 1, np.int64), np.empty(2 * len(feed) + 1)
    seen = np.empty(len(feed), np.int64)
    for _ in range(MOST_DRAWS):
        length, cuttable = _loop(streets.ends, feed, seen, path, sense, stream)
        if cuttable == 0:
            continue
        # Mostly near where the two sides meet: that moves the fewest customers.
        cut = path[int((cuttable + 1) ** uniform(stream)) - 1]
        conduit = streets.of_link[cut]
        if conduit < 0 or (
            capacity[conduit] < streets.smallest[conduit] + 0.2 and uniform(stream) < 0.9
        ):
            continue
        moved = abs(flow[cut])
        for step in range(length):
            flow[path[step]] += sense[step] * moved
        return cut
    return -1


@kernel
def _relay(streets: Streets, feed: Ints, capacity: Floats, flow: Floats, stream: Ints) -> int:
    """Bring a main's water from a source by the route where it adds least to the cost.

    Cost grows more slowly than flow, so that route joins other mains where it can.
    Returns the main, or -1.
    """
    ends = streets.ends
    cut, node = -1, 0
    for _ in range(MOST_DRAWS):
        node = below(stream, len(feed))
        conduit = streets.of_link[feed[node]] if feed[node] >= 0 else -1
        if conduit >= 0 and capacity[conduit] > streets.smallest[conduit] + 0.5:
            cut = feed[node]
            break
    if cut < 0:
        return cut
    moved, price = abs(flow[cut]), np.empty((2, len(flow)))
    toll = streets.length.copy()
    upper, left = node, len(feed)
    shunned = int((1 + MOST_SHUNNED) ** uniform(stream))
    while feed[upper] >= 0 and left:
        link = feed[upper]
        flow[link] -= min(moved, 0.999 * abs(flow[link])) * (1 if flow[link] > 0 else -1)
        if len(feed) - left < shunned:
            toll[link] *= SHUNNING
        upper, left = ends[0, link] + ends[1, link] - upper, left - 1
    power, noise = COST_PER_LOG_FLOW, NOISE * uniform(stream)
    alone = moved**power  # against each link's flow, which spares half of the powers
    for link in range(len(flow)):
        shut = flow[link] == 0 and streets.of_link[link] < 0
        toll[link] = np.inf if shut else toll[link] * (1 + noise * uniform(stream))
        for way in range(2):
            along = max(flow[link] if way == 0 else -flow[link], 0.0)
            added = (along + moved) ** power - along**power if along > 0 else alone
            price[way, link] = toll[link] * added + 1e-12
    _cheapest_feeds(ends, streets.is_source, price, feed)
    while feed[node] >= 0:
        link = feed[node]
        flow[link] += moved if ends[1, link] == node else -moved
        node = ends[0, link] + ends[1, link] - node
    return cut


@kernel
def _cheapest_feeds(ends: Ints, is_source: Bools, price: Floats, feed: Ints) -> None:
    """Bellman and Ford's sweeps, to and fro; `price` is for each way along each link."""
    paid, links = np.empty(len(feed)), ends.shape[1]
    for node in range(len(feed)):
        paid[node], feed[node] = 0.0 if is_source[node] else np.inf, -1
    for sweep in range(len(feed)):
        changed = False
        for number in range(links):
            link = links - 1 - number if sweep % 2 else number
            for way in range(2):
                offer, node = paid[ends[way, link]] + price[way, link], ends[1 - way, link]
                if offer < paid[node]:
                    paid[node], feed[node], changed = offer, link, True
        if not changed:
            return


@kernel
def _main_feeds(ends: Ints, is_source: Bools, flow: Floats, feed: Ints) -> None:
    """The link that brings each junction most of its water."""
    for node in range(len(feed)):
        feed[node] = -1
    for link in range(len(flow)):
        node = ends[1, link] if flow[link] > 0 else ends[0, link]
        most = abs(flow[feed[node]]) if feed[node] >= 0 else 1e-7
        if abs(flow[link]) > most and not is_source[node]:
            feed[node] = link


@kernel
def _loop(
    ends: Ints, feed: Ints, seen: Ints, path: Ints, sense: Floats, stream: Ints
) -> tuple[int, int]:
    """Draw a link off the tree, and list the loop that it closes with each link's sense.

    Returns its length, and how many of its first links lie on the side that would lose water.
    """
    chord, side = below(stream, ends.shape[1]), below(stream, 2)
    giver, taker = ends[side, chord], ends[1 - side, chord]
    if feed[giver] == chord or feed[taker] == chord:
        return 0, 0
    for node in range(len(seen)):
        seen[node] = 0
    node = giver
    while seen[node] == 0:
        seen[node] = 1
        if feed[node] >= 0:
            node = ends[0, feed[node]] + ends[1, feed[node]] - node
    length, node = 0, taker
    while seen[node] == 0 and feed[node] >= 0:
        seen[node], link = 2, feed[node]
        path[length], sense[length] = link, 1.0 if ends[0, link] == node else -1.0
        length, node = length + 1, ends[0, link] + ends[1, link] - node
    cuttable, fork, node = length, node, giver
    path[length], sense[length] = chord, 1.0 if side == 0 else -1.0
    length += 1
    while node != fork and seen[node] == 1 and feed[node] >= 0:
        seen[node], link = 2, feed[node]
        path[length], sense[length] = link, 1.0 if ends[1, link] == node else -1.0
        length, node = length + 1, ends[0, link] + ends[1, link] - node
    return length, cuttable
