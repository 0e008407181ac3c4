"""Segments: the stretches of a network that its isolation valves can shut off."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...runtime.arrays import Floats, Ints
from ..model import Network
from .graph import open_links


@dataclass(frozen=True, eq=False)
class IsolationValves:
    id: tuple[str, ...]
    link: Ints
    position: Floats  # along the link, from 0 at its start to 1 at its end
    feature: Ints  # row in the user's layer


@dataclass(frozen=True, eq=False)
class Segments:
    """Valves cut links into pieces, of no length where a valve is at a node.

    A break takes out a segment: every link with a piece in it stops flowing.
    """

    link: Ints  # (pieces,)
    begin: Floats  # (pieces,) positions along the link
    finish: Floats
    segment: Ints  # (pieces,); -1 where the piece is in no segment that has any length of pipe
    of_node: Ints  # (nodes,); -1 likewise, and for sources
    sides: Ints  # (valves, 2): the segment on each side of a valve
    valves: IsolationValves

    def __len__(self) -> int:
        return int(self.segment.max(initial=-1)) + 1

    @property
    def share(self) -> Floats:
        return self.finish - self.begin

    def pieces(self) -> list[Ints]:
        return grouped(self.segment, len(self))

    def closures(self) -> list[Ints]:
        return [np.unique(self.link[pieces]) for pieces in self.pieces()]

    def to_shut(self) -> list[Ints]:
        """The valves round each segment. One with the segment on both sides can stay open."""
        parting = np.where(self.sides[:, :1] != self.sides[:, 1:], self.sides, -1)
        return [rows // 2 for rows in grouped(parting.ravel(), len(self))]

    def isolate(self, broken: Ints, position: Floats | None = None) -> tuple[Ints, Ints]:
        """The links that stop, and the valves to shut, to repair these links all at once.

        Without its position along the link, a break is in the link's longest piece.
        """
        count = self.link.max() + 1
        own, fit = np.isin(self.link, broken) & (self.share > 0), self.share
        if position is not None:
            at = np.zeros(count)
            at[broken] = position
            fit = np.minimum(at[self.link] - self.begin, self.finish - at[self.link])
        out = largest_by(self.link[own], fit[own], self.segment[own], count)
        out = out[out >= 0]
        dry = np.isin(self.sides, out)
        stopped = np.union1d(broken, self.link[np.isin(self.segment, out)])
        return stopped, np.flatnonzero(dry[:, 0] != dry[:, 1])


def find_segments(network: Network, valves: IsolationValves) -> Segments:
    """Sources, pumps, control valves and closed pipes bound a segment too: they can be shut."""
    links, nodes = network.links, network.nodes
    every = np.arange(len(links))
    # A piece begins at each link's start and at each valve.
    link = np.concatenate([every, valves.link])
    begin = np.concatenate([np.zeros(len(links)), valves.position])
    order = np.lexsort((begin, link))
    link, begin = link[order], begin[order]
    first = order < len(links)
    last = np.append(first[1:], True)
    finish = np.where(last, 1.0, np.append(begin[1:], 1.0))

    passes = links.is_pipe & open_links(network)
    piece = np.concatenate([np.flatnonzero(first), np.flatnonzero(last)])
    node = np.concatenate([links.start, links.end])
    joins = np.tile(passes, 2) & nodes.is_junction[node]
    size = len(link) + len(nodes)
    graph = coo_matrix(
        (np.ones(joins.sum()), (piece[joins], len(link) + node[joins])), shape=(size, size)
    )
    label = connected_components(graph, directed=False)[1]
    can_break = np.unique(label[: len(link)][links.is_pipe[link] & (finish > begin)])
    number = np.full(label.max() + 1, -1)
    number[can_break] = np.arange(len(can_break))
    segment, of_node = number[label[: len(link)]], number[label[len(link) :]]
    after = np.argsort(order)[len(links) :]
    sides = np.column_stack([segment[after - 1], segment[after]])

    # A pump or a control valve stops with the segment at either of its ends.
    stops = np.flatnonzero(np.tile(~links.is_pipe, 2) & (of_node[node] >= 0))
    return Segments(
        np.concatenate([link, stops % len(links)]),
        np.concatenate([begin, np.zeros(len(stops))]),
        np.concatenate([finish, np.zeros(len(stops))]),
        np.concatenate([segment, of_node[node[stops]]]),
        of_node,
        sides,
        valves,
    )


def grouped(label: Ints, count: int) -> list[Ints]:
    """The rows that have each label from 0 up to `count`."""
    order = np.argsort(label, kind="stable")
    edges = np.searchsorted(label[order], np.arange(count + 1))
    return [order[edges[at] : edges[at + 1]] for at in range(count)]


def largest_by(group: Ints, size: Floats, value: Ints, count: int) -> Ints:
    """For each group from 0 up to `count`, the value of its largest member, or -1."""
    order = np.lexsort((-size, group))
    order = order[group[order] >= 0]
    present, first = np.unique(group[order], return_index=True)
    result = np.full(count, -1)
    result[present] = value[order[first]]
    return result
