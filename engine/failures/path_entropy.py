"""Flow entropy with credit for independent paths (Awumah, Goulter and Bhatt 1990), as in wntr.

Listing the paths takes exponential time. Only their mean length and the links that they use
matter, and both follow from one pass down the flows.
"""

from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from math import log, nan

import numpy as np

from ..analysis.closures.linear import STILL
from ..network.model import Network
from ..runtime.arrays import Floats

MOST_LINKS = 5000  # memory grows as the square

Feeds = dict[int, Counter[int]]  # node: {a node that feeds it: by how many parallel links}
Paths = tuple[float, float]  # their number, and their summed length


def path_entropy(network: Network, flow: Floats) -> float:
    """NaN where a pump drives water round a loop, and on networks of over `MOST_LINKS`."""
    links, is_source = network.links, ~network.nodes.is_junction
    if len(links) > MOST_LINKS:
        return nan
    feeds: Feeds = defaultdict(Counter)
    carried: dict[tuple[int, int], float] = defaultdict(float)
    for link in np.flatnonzero(np.abs(flow) > STILL):
        upper, lower = (int(links.start[link]), int(links.end[link]))[
            :: 1 if flow[link] > 0 else -1
        ]
        feeds[lower][upper] += 1
        carried[upper, lower] += abs(flow[link])
    try:
        order = list(TopologicalSorter(feeds).static_order())
    except CycleError:
        return nan

    bit = {pair: 1 << number for number, pair in enumerate(carried)}
    total, entropy = sum(carried.values()), 0.0
    above: dict[int, int] = {}  # the links on a node's paths from the sources, as bits
    paths: dict[int, Paths] = {}
    for node in order:
        fed_by = [upper for upper in feeds[node] if paths[upper][0]]
        count, length = _extended(paths, feeds[node])
        paths[node] = count + bool(is_source[node]), length
        above[node] = 0
        for upper in fed_by:
            above[node] |= above[upper] | bit[upper, node]
        for upper in () if is_source[node] else fed_by:
            between, mean_length = _between(upper, node, feeds, above, bit)
            mean_length += paths[upper][1] / paths[upper][0]
            independent = (above[upper].bit_count() + between) / mean_length
            share = carried[upper, node] / total
            entropy += share * log(independent / share)
    return entropy


def _extended(paths: dict[int, Paths], feeds: Counter[int]) -> Paths:
    """The paths to a node, from those to its feeders. Parallel links share one step of length."""
    reached = [(paths[upper], parallel) for upper, parallel in feeds.items() if upper in paths]
    return (
        sum(count * parallel for (count, _), parallel in reached),
        sum(length * parallel + count for (count, length), parallel in reached),
    )


def _between(
    upper: int, lower: int, feeds: Feeds, above: dict[int, int], bit: dict[tuple[int, int], int]
) -> tuple[int, float]:
    """How many links the paths from one node to another use, and those paths' mean length."""
    if len(feeds[lower]) == 1:
        return 1, 1 / feeds[lower][upper]
    outlets = sum(bit[upper, node] for node in feeds if upper in feeds[node])
    inside, waiting = {lower}, [lower]
    while waiting:
        found = [n for n in feeds[waiting.pop()] if n not in inside and above[n] & outlets]
        inside.update(found)
        waiting += found
    paths, used = {upper: (1.0, 0.0)}, 0
    for node in sorted(inside, key=lambda node: above[node].bit_count()):  # upstream first
        used += sum(feeder in paths for feeder in feeds[node])
        paths[node] = _extended(paths, feeds[node])
    return used, paths[lower][1] / paths[lower][0]
