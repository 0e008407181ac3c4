"""Segments: the stretches of a network that its isolation valves can shut off."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...runtime.arrays import Bools, Floats, Ints
from ..model import Network
from .graph import open_links


@dataclass(frozen=True, eq=False)
class IsolationValves:
    """A valve that is a link of the network is halfway along that link."""

    id: tuple[str, ...]
    link: Ints
    position: Floats  # along the link, from 0 at its start to 1 at its end
    feature: Ints  # row in the table of valves
    closed: Bools  # in normal service
    stuck: Bools  # it stays as it is, open or closed

    @classmethod
    def none(cls) -> "IsolationValves":
        rows, flags = np.empty(0, np.int64), np.empty(0, bool)
        return cls((), rows, np.empty(0), rows, flags, flags)

    @property
    def can_close(self) -> Bools:
        return ~self.closed & ~self.stuck


@dataclass(frozen=True, eq=False)
class Joints:
    """Where water passes, as a graph. Its vertices are the nodes and then the pieces."""

    ends: Ints  # (joints, 2); a node comes first
    can_shut: Bools  # (joints,); the rest are inside a zone
    zone: Ints  # (vertices,); like a segment, but it may have no length of pipe
    of_valve: Ints  # (valves, 2): the vertex on each side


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
    joints: Joints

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
        """The open valves round each segment. One with the segment on both sides can stay open."""
        parts = (self.sides[:, 0] != self.sides[:, 1]) & self.valves.can_close
        parting = np.where(parts[:, None], self.sides, -1)
        return [rows // 2 for rows in grouped(parting.ravel(), len(self))]

    def holding(self, broken: Ints, position: Floats | None = None) -> Ints:
        """The segments of these breaks. With no position, one is in its link's longest piece."""
        count = self.link.max() + 1
        own, fit = np.isin(self.link, broken) & (self.share > 0), self.share
        if position is not None:
            at = np.zeros(count)
            at[broken] = position
            fit = np.minimum(at[self.link] - self.begin, self.finish - at[self.link])
        out = largest_by(self.link[own], fit[own], self.segment[own], count)
        return out[out >= 0]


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
    finish = np.where(links.is_pipe[link], finish, begin)

    # A link that a valve closes has water up to that valve.
    flows = np.tile(open_links(network) | np.isin(every, valves.link[valves.closed]), 2)
    plain = np.tile(links.is_pipe | np.isin(every, valves.link), 2)
    node = np.concatenate([links.start, links.end])
    piece = len(nodes) + np.concatenate([np.flatnonzero(first), np.flatnonzero(last)])
    after = len(nodes) + np.argsort(order)[len(links) :]
    of_valve = np.column_stack([after - 1, after])
    ends = np.vstack([np.column_stack([node, piece])[flows], of_valve[~valves.closed]])
    can_shut = np.append(~(plain & nodes.is_junction[node])[flows], ~valves.stuck[~valves.closed])
    zone = joined(ends[~can_shut], len(nodes) + len(link))

    # A pump or a control valve stops with the zone at either of its ends.
    stops = np.flatnonzero(~plain)
    zone = np.append(zone, zone[node[stops]])
    link = np.append(link, stops % len(links))
    begin, finish = (np.pad(positions, (0, len(stops))) for positions in (begin, finish))
    can_break = np.unique(zone[len(nodes) :][finish > begin])
    number = np.full(zone.max() + 1, -1)
    number[can_break] = np.arange(len(can_break))
    of_node, segment = np.split(number[zone], [len(nodes)])
    joints = Joints(ends, can_shut, zone, of_valve)
    return Segments(link, begin, finish, segment, of_node, number[zone[of_valve]], valves, joints)


def joined(ends: Ints, count: int) -> Ints:
    """A label for each of `count` vertices, shared by those that these pairs join."""
    graph = coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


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
