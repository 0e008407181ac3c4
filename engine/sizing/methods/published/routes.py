"""The ways that water takes from the sources, as a graph with no cycle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....network.model import Network
from ....runtime.arrays import Floats


class Arc(NamedTuple):
    link: int
    upstream: int
    downstream: int


class Routes:
    """`order` has every node that water reaches, each after all that feed it."""

    def __init__(self, network: Network, direction: Floats) -> None:
        """`direction` is positive along a link, negative against it, and zero to leave it out."""
        nodes, links = network.nodes, network.links
        upstream = np.where(direction > 0, links.start, links.end)
        downstream = np.where(direction > 0, links.end, links.start)
        leaving: list[list[Arc]] = [[] for _ in nodes.id]
        for link in np.flatnonzero((direction != 0) & nodes.is_junction[downstream]).tolist():
            leaving[upstream[link]].append(Arc(link, int(upstream[link]), int(downstream[link])))

        self.order = _depth_first(leaving, np.flatnonzero(~nodes.is_junction).tolist())
        place = {node: number for number, node in enumerate(self.order)}
        self.into: list[list[Arc]] = [[] for _ in nodes.id]
        for node in self.order:
            for arc in leaving[node]:
                if place[arc.downstream] > place[node]:  # all but water going round a pump
                    self.into[arc.downstream].append(arc)

    def arcs(self) -> Iterator[Arc]:
        """Each arc, after all those that feed it."""
        for node in self.order:
            yield from self.into[node]


def _depth_first(leaving: list[list[Arc]], sources: list[int]) -> list[int]:
    """Nodes in reverse order of finishing."""
    finished, seen = [], set(sources)
    stack = [(source, iter(leaving[source])) for source in sources]
    while stack:
        node, arcs = stack[-1]
        arc = next(arcs, None)
        if arc is None:
            finished.append(node)
            stack.pop()
        elif arc.downstream not in seen:
            seen.add(arc.downstream)
            stack.append((arc.downstream, iter(leaving[arc.downstream])))
    return finished[::-1]
