"""Sends a main's water round the other side of a loop.

The cheapest designs carry nearly all their water along a tree, and each tree is a local optimum.
This is the move from one tree to the next.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...jit import kernel
from .chance import below, uniform

CAPACITY_PER_LOG_FLOW = 2.1  # how an economic pipe grows with its flow
MOST_DRAWS = 200


@kernel
def reroute(
    ends: Ints,
    is_source: Ints,
    of_link: Ints,
    smallest: Floats,
    capacity: Floats,
    flow: Floats,
    moves: Ints,
    stream: Ints,
) -> None:
    """Make `moves[row]` moves in each row, changing capacities and flows to match."""
    feed, path = np.empty(len(is_source), np.int64), np.empty(2 * len(is_source) + 1, np.int64)
    sense, seen = np.empty(len(path)), np.empty(len(is_source), np.int64)
    for row in range(len(capacity)):
        for _ in range(moves[row]):
            _main_feeds(ends, is_source, flow[row], feed)
            for _ in range(MOST_DRAWS):
                length, cuttable = _loop(ends, feed, seen, path, sense, stream)
                if cuttable == 0:
                    continue
                # Mostly near where the two sides meet: that moves the fewest customers.
                cut = path[int((cuttable + 1) ** uniform(stream)) - 1]
                conduit = of_link[cut]
                if conduit < 0 or (
                    capacity[row, conduit] < smallest[conduit] + 0.2 and uniform(stream) < 0.9
                ):
                    continue
                moved, main = abs(flow[row, cut]), capacity[row, conduit]
                for step in range(length):
                    link = path[step]
                    before = abs(flow[row, link]) + 1e-9
                    flow[row, link] += sense[step] * moved
                    after, conduit = abs(flow[row, link]) + 1e-9, of_link[link]
                    if conduit < 0:
                        continue
                    if capacity[row, conduit] > smallest[conduit] + 0.05:
                        capacity[row, conduit] += CAPACITY_PER_LOG_FLOW * np.log(after / before)
                    elif after > before:
                        capacity[row, conduit] = main + CAPACITY_PER_LOG_FLOW * np.log(
                            after / moved
                        )
                break


@kernel
def _main_feeds(ends: Ints, is_source: Ints, flow: Floats, feed: Ints) -> None:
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
