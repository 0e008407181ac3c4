"""Bridges: the links whose closure alone leaves junctions with no path to any source."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..network.graph import open_links
from ..network.model import Network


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
    rows = np.flatnonzero(open_links(network) if usable is None else usable)
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(root + 1)]
    ends = (rows.tolist(), vertex[links.start[rows]].tolist(), vertex[links.end[rows]].tolist())
    for link, start, end in zip(*ends, strict=True):
        neighbours[start].append((end, link))
        neighbours[end].append((start, link))

    first, last = np.zeros(len(links), np.int64), np.zeros(len(links), np.int64)
    order: list[int] = []
    found = {root: -1}  # place in the order
    reach = {root: -1}  # the earliest place that a node's descendants have a link to
    path = [(root, -1, iter(neighbours[root]))]
    while path:
        node, feed, untried = path[-1]
        for other, link in untried:
            if other not in found:
                found[other] = reach[other] = len(order)
                order.append(other)
                path.append((other, link, iter(neighbours[other])))
                break
            if link != feed:
                reach[node] = min(reach[node], found[other])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                reach[parent] = min(reach[parent], reach[node])
                if reach[node] == found[node]:
                    first[feed], last[feed] = found[node], len(order)
    return Bridges(np.array(order, np.int64), first, last)
