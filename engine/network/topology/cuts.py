"""The junctions that each of many sets of links cuts off, in time that the set's size decides.

Each link outside a spanning tree draws a random label. A link of the tree gets the exclusive or
of the labels of the loops through it. A loop crosses any cut an even number of times, so the
labels of a cut cancel, and those of other sets do so only by a chance of one in 2⁶³.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import depth_first_order

from ...runtime.arrays import Bools, Ints
from ..model import Network
from .graph import open_links, shortest_paths


class Cuts:
    """As with `Bridges`, links count whichever way they flow, and a cut is runs of one order."""

    def __init__(self, network: Network, closures: Sequence[Ints]) -> None:
        self._order, self._label, self._behind = _labelled_tree(network)
        self._span = len(self._order) + 1
        self._place = np.full(len(network.nodes), self._span - 1, np.int64)
        self._place[self._order] = np.arange(len(self._order))
        self._runs = [self._runs_behind(links.tolist()) for links in closures]
        self.size = np.array([sum(runs[1::2]) - sum(runs[::2]) for runs in self._runs], np.int64)
        bounds = [row * self._span + at for row, runs in enumerate(self._runs) for at in runs]
        self._bounds = np.array(bounds, np.int64)

    def nodes(self, closure: int) -> Ints:
        runs = self._runs[closure]
        parts = (self._order[a:b] for a, b in zip(runs[::2], runs[1::2], strict=True))
        return np.concatenate([self._order[:0], *parts])

    def includes(self, closures: Ints, nodes: Ints) -> Bools:
        """Whether each closure cuts off the node beside it."""
        keys = closures.astype(np.int64) * self._span + self._place[nodes]
        return np.searchsorted(self._bounds, keys, "right") % 2 == 1

    def _runs_behind(self, links: list[int]) -> list[int]:
        """Where each run begins and ends. Gaussian elimination finds the labels that cancel."""
        independent: list[tuple[int, frozenset[int]]] = []
        runs: list[tuple[int, int]] = []
        for link in links:
            label, bounds = self._label[link], frozenset(self._behind.get(link, ()))
            for other, others in independent:
                if label ^ other < label:
                    label, bounds = label ^ other, bounds ^ others
            if label:
                independent.append((label, bounds))
            else:
                ordered = sorted(bounds)
                runs += zip(ordered[::2], ordered[1::2], strict=True)
        merged: list[int] = []
        for first, last in sorted(runs):
            if merged and first <= merged[-1]:
                merged[-1] = max(merged[-1], last)
            else:
                merged += first, last
        return merged


def _labelled_tree(network: Network) -> tuple[Ints, list[int], dict[int, tuple[int, int]]]:
    """The junctions depth first, each link's label, and the run behind each link of the tree."""
    links, root, usable = network.links, len(network.nodes), open_links(network)
    feed = shortest_paths(network, usable, np.ones(len(links)))[1]
    fed = np.flatnonzero(feed >= 0)
    parent = np.full(root, root)
    above = links.start[feed[fed]] + links.end[feed[fed]] - fed
    parent[fed] = np.where(network.nodes.is_junction[above], above, root)
    tree = csr_matrix((np.ones(len(fed)), (parent[fed], fed)), shape=(root + 1,) * 2)
    order = depth_first_order(tree, root, return_predecessors=False)[1:].astype(np.int64)

    label = np.random.default_rng(0).integers(1, 2**63, len(links), np.int64) * usable
    label[feed[fed]] = 0
    crossing = np.zeros(root + 1, np.int64)
    np.bitwise_xor.at(crossing, np.append(links.start, links.end), np.tile(label, 2))
    leaving, size, parents = crossing.tolist(), [1] * (root + 1), parent.tolist()
    for node in order[::-1].tolist():
        leaving[parents[node]] ^= leaving[node]
        size[parents[node]] += size[node]
    label[feed[order]] = np.array(leaving, np.int64)[order]
    ways_in = zip(feed[order].tolist(), order.tolist(), strict=True)
    behind = {link: (at, at + size[node]) for at, (link, node) in enumerate(ways_in)}
    return order, label.tolist(), behind
