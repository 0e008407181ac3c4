"""Bridges: the links whose closure alone leaves junctions with no path to any source."""

from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from ..model import Network
from .graph import open_links


@dataclass(frozen=True, eq=False)
class Bridges:
    """Who each link cuts off, in linear space: a run of `order`, from `first` up to `last`.

    Links count whichever way they flow, so a solve may find more behind pumps and check valves.
    """

    order: Ints  # the junctions that have a path to a source, depth first
    first: Ints  # (links,)
    last: Ints  # (links,); equal to `first` where a link is no bridge

    @property
    def is_bridge(self) -> Bools:
        return self.last > self.first

    def cut_off(self, link: int) -> Ints:
        """The junctions that lose their last path when this link closes."""
        return self.order[self.first[link] : self.last[link]]

    def behind(self, values: Floats | Bools) -> Floats:
        """For each link, the sum of a value of the nodes over those that it cuts off."""
        running = np.concatenate([[0.0], np.cumsum(values[self.order])])
        return running[self.last] - running[self.first]


def find_bridges(network: Network, usable: Bools | None = None) -> Bridges:
    """Tarjan's search over the usable links (the open ones by default), all sources as one root."""
    links, root = network.links, len(network.nodes)
    vertex = np.where(network.nodes.is_junction, np.arange(root), root)
    ends = np.column_stack([vertex[links.start], vertex[links.end]])
    return bridges_of(ends, open_links(network) if usable is None else usable, root)


def bridges_of(ends: Ints, usable: Bools, root: int) -> Bridges:
    """The same in any graph, of which `root` is the last vertex."""
    tips, rows = ends.T.astype(np.int64).ravel(), np.flatnonzero(usable).astype(np.int64)
    return Bridges(*_search(tips, rows, root))


@kernel
def _search(ends: Ints, usable: Ints, root: int) -> tuple[Ints, Ints, Ints]:
    """`ends` has every link's start, then every link's end."""
    count = len(ends) // 2
    # Each node's untried link ends, as a chain.
    untried, following = np.full(root + 1, -1), np.full(len(ends), -1)
    for link in usable:
        for tip in (link, link + count):
            following[tip] = untried[ends[tip]]
            untried[ends[tip]] = tip

    first, last, order = np.full(count, 0), np.full(count, 0), np.full(root, 0)
    found = np.full(root + 1, -2)  # place in the order
    reach = np.full(root + 1, -1)  # the earliest place that a node's descendants have a link to
    feed = np.full(root + 1, -1)  # the parent's end of the link that a node was found by
    found[root], node, size = -1, root, 0
    while node != root or untried[root] >= 0:
        tip = untried[node]
        if tip < 0:
            parent = ends[feed[node]]
            reach[parent] = min(reach[parent], reach[node])
            if reach[node] == found[node]:
                first[feed[node] % count], last[feed[node] % count] = found[node], size
            node = parent
            continue
        untried[node] = following[tip]
        opposite = (tip + count) % len(ends)
        other = ends[opposite]
        if found[other] == -2:
            found[other] = reach[other] = size
            order[size], feed[other], node = other, tip, other
            size += 1
        elif opposite != feed[node]:
            reach[node] = min(reach[node], found[other])
    return order[:size], first, last
