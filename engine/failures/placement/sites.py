"""The places for a new valve, and the yearly loss with valves at some of them.

A break loses the demand of its segment and of all that has no other path to a source. Water may
go either way along a link, and no pressure is calculated, so a layout takes one graph search.
"""

from dataclasses import dataclass

import numpy as np

from ...network.model import Network
from ...network.topology.segments import Segments, joined
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel


@dataclass(frozen=True, eq=False)
class Layout:
    """Some new valves, and what they make. A segment is known by its lowest vertex."""

    valved: Bools  # (edges,)
    segment: Ints  # (vertices,)
    lost: Floats  # by segment: m³ in one repair
    breaks: Floats  # by segment: a year
    above: Ints  # by segment: the nearest other whose loss cuts it off, or else the sources
    loss: float  # m³ a year

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.valved))


class Sites:
    """A graph of nodes and pieces of pipe. Vertex 0 is all the sources."""

    def __init__(self, network: Network, segments: Segments, asked: Floats, breaks: Floats) -> None:
        """`asked` is each node's m³ during one repair, and `breaks` each link's in a year."""
        joints, nodes = segments.joints, len(network.nodes)
        node, piece = joints.ends[:, 0], joints.ends[:, 1] - nodes
        is_site = ~joints.can_shut & (node < nodes) & (segments.share[piece] > 0)
        sources = np.flatnonzero(~network.nodes.is_junction)
        together = np.column_stack([sources, np.roll(sources, 1)])
        fixed = ~joints.can_shut & ~is_site
        vertex = joined(np.vstack([joints.ends[fixed], together]), len(joints.zone))
        vertex = (vertex - vertex[sources[0]]) % (vertex.max() + 1)
        self.size = int(vertex.max()) + 1
        self.ends, self.is_site = vertex[joints.ends[~fixed]], is_site[~fixed]
        self.node, self.link = node[~fixed], segments.link[piece[~fixed]]  # of each site
        self.asked = np.bincount(vertex[:nodes], asked, self.size).astype(float)
        of_pieces = breaks[segments.link] * segments.share
        self.breaks = np.bincount(vertex[nodes:], of_pieces, self.size).astype(float)
        self.evaluations = 0

    def layout(self, valved: Bools) -> Layout:
        self.evaluations += 1
        found = _losses(self.ends, self.is_site & ~valved, self.asked, self.breaks)
        return Layout(valved, *found)

    def toggled(self, layout: Layout, edges: Ints | list[int]) -> Layout:
        """With a valve at each of these edges that has none, and none where there is one."""
        valved = layout.valved.copy()
        valved[edges] ^= True
        return self.layout(valved)

    def boundaries(self, layout: Layout) -> list[Ints]:
        """The new valves between each two segments. They are of use only all together."""
        edges = np.flatnonzero(layout.valved)
        low, high = np.sort(layout.segment[self.ends[edges]], axis=1).T
        pair = low * self.size + high
        return [edges[pair == each] for each in np.unique(pair)]


@kernel
def _losses(
    ends: Ints, joins: Bools, asked: Floats, breaks: Floats
) -> tuple[Ints, Floats, Floats, Ints, float]:
    size = len(asked)
    segment = np.arange(size)
    for edge in range(len(ends)):
        if joins[edge]:
            one, other = ends[edge, 0], ends[edge, 1]
            while segment[one] != one:
                segment[one] = segment[segment[one]]
                one = segment[one]
            while segment[other] != other:
                segment[other] = segment[segment[other]]
                other = segment[other]
            segment[max(one, other)] = min(one, other)
    own, yearly = np.zeros(size), np.zeros(size)
    for vertex in range(size):
        segment[vertex] = segment[segment[vertex]]
        own[segment[vertex]] += asked[vertex]
        yearly[segment[vertex]] += breaks[vertex]

    # Tarjan's search for cut vertices, on the segments. Each has its untried edges as a chain.
    untried, following = np.full(size, -1), np.empty(2 * len(ends), np.int64)
    for edge in range(len(ends)):
        if not joins[edge]:
            for side in range(2):
                at = segment[ends[edge, side]]
                following[2 * edge + side], untried[at] = untried[at], 2 * edge + side
    found, reach, parent = np.full(size, -1), np.full(size, 0), np.full(size, 0)
    order, below, lost = np.full(size, 0), own.copy(), np.zeros(size)
    found[0], at, count, loss = 0, 0, 1, 0.0
    while at != 0 or untried[0] >= 0:
        tip = untried[at]
        if tip < 0:
            lost[at] += own[at]
            loss += lost[at] * yearly[at]
            up = parent[at]
            below[up] += below[at]
            reach[up] = min(reach[up], reach[at])
            if reach[at] >= found[up]:
                lost[up] += below[at]
            at = up
            continue
        untried[at] = following[tip]
        other = segment[ends[tip // 2, 1 - tip % 2]]
        if found[other] < 0:
            found[other], reach[other], parent[other], order[count] = count, count, at, other
            at, count = other, count + 1
        else:
            reach[at] = min(reach[at], found[other])
    above = np.full(size, 0)
    for at in order[1:count]:
        up = parent[at]
        above[at] = up if reach[at] >= found[up] else above[up]
    return segment, lost, yearly, above, loss
