"""Which links a break in each pipe takes out: the whole pipe, or its segment."""

from dataclasses import dataclass

import numpy as np

from ..analysis.closures.sweep import pipe_closures
from ..network.model import Network
from ..network.topology.segments import Segments, largest_by
from ..runtime.arrays import Bools, Floats, Ints, flattened


@dataclass(frozen=True, eq=False)
class Outages:
    """Pipes in pieces, each with the closure that a break in it calls for."""

    closures: list[Ints]
    link: Ints  # (pieces,)
    share: Floats  # (pieces,) of the link's length
    middle: Floats  # (pieces,) position along the link
    closure: Ints  # (pieces,)
    segment: Ints | None = None  # (closures,), if they are segments

    def per_closure(self, of_links: Floats) -> Floats:
        """Share out among the closures what the links have by length, such as their breaks."""
        shares = of_links[self.link] * self.share
        return np.bincount(self.closure, shares, len(self.closures)).astype(float)

    def main_closure(self, link_count: int) -> Ints:
        """For each link, the closure of its longest piece; -1 if it is not among the pipes."""
        return largest_by(self.link, self.share, self.closure, link_count)


def outages_for(network: Network, chosen: Bools | None, segments: Segments | None) -> Outages:
    """The outages of the chosen pipes, or of all."""
    pipes = network.links.is_pipe if chosen is None else network.links.is_pipe & chosen
    if segments is None:
        closures = pipe_closures(network, np.flatnonzero(pipes))
        parts, closure = flattened(closures)
        return Outages(closures, parts, np.ones(len(parts)), np.full(len(parts), 0.5), closure)
    pieces = np.flatnonzero(pipes[segments.link] & (segments.share > 0))
    broken, closure = np.unique(segments.segment[pieces], return_inverse=True)
    closures = segments.closures()
    return Outages(
        [closures[segment] for segment in broken],
        segments.link[pieces],
        segments.share[pieces],
        (segments.begin + segments.finish)[pieces] / 2,
        closure,
        broken,
    )
