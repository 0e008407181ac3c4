"""The heads along a path, over the ground and under what the pipes can bear."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..hydraulics.period import Periods
from ..network.features import user_ids
from ..network.model import Network, NodeKind
from ..network.topology.graph import feeding_path
from ..runtime.arrays import Floats, Ints
from ..runtime.i18n import tr
from .content import BLACK, GREY, ORANGE, PINK, RED, SKY, Chart, Series

GROUND = "#d9d2c5"


@dataclass(frozen=True, eq=False)
class Profile:
    """`nodes` and `path` are rows of the network; the other arrays cover all of it."""

    network: Network
    nodes: Ints
    path: Ints  # the link from each node to the next
    head: Floats
    min_pressure: Floats
    rating: Floats | None = None  # m, by link
    static_head: Floats | None = None
    period: Periods | None = None

    @property
    def distance(self) -> Floats:
        return np.append(0.0, np.cumsum(self.network.links.length[self.path]))

    @property
    def names(self) -> Sequence[str]:
        return user_ids(self.network.nodes.take(self.nodes))

    @property
    def ground(self) -> Floats:
        """A reservoir has a head and no ground of its own."""
        nodes = self.network.nodes
        return np.where(nodes.kind == NodeKind.RESERVOIR, np.nan, nodes.elevation)[self.nodes]

    @property
    def node_rating(self) -> Floats:
        """That of the weaker of the path's two pipes at each node."""
        rating = np.full(len(self.path), np.nan) if self.rating is None else self.rating[self.path]
        return np.fmin(np.append(np.nan, rating), np.append(rating, np.nan))

    @property
    def greatest_pressure(self) -> Floats:
        """At the instant, with no demand, or in the period."""
        heads = [self.head, *self._extremes(), self.static_head]
        return np.fmax.reduce([h[self.nodes] for h in heads if h is not None]) - self.ground

    def chart(self, state: str = "") -> Chart:
        distance, ground, names = self.distance, self.ground, self.names
        needed = ground + self.min_pressure[self.nodes]
        # The line breaks where there is no minimum, so a junction on its own needs a point.
        bound = np.pad(np.isfinite(needed), 1)
        alone = bound[1:-1] & ~bound[:-2] & ~bound[2:]
        is_line = (bound[1:-1] & ~alone).any()
        series = [
            Series(tr("Ground"), distance, ground, "ground", GROUND),
            Series(tr("Head needed"), distance, needed if is_line else [], "limit", RED),
            Series(
                "" if is_line else tr("Head needed"), distance[alone], needed[alone], "points", RED
            ),
        ]
        if self.rating is not None:
            # Both ends of each pipe, so that the line steps where the class changes.
            ends = np.repeat(np.arange(len(distance)), 2)[1:-1]
            bears = ground[ends] + np.repeat(self.rating[self.path], 2)
            series.append(
                Series(tr("Ground plus pipe rating"), distance[ends], bears, "limit", BLACK)
            )
        if self.static_head is not None:
            static = self.static_head[self.nodes]
            series.append(Series(tr("Head with no demand"), distance, static, "limit", GREY))
        for label, head, colour in zip(
            (tr("Lowest head in the period"), tr("Highest head in the period")),
            self._extremes(),
            (ORANGE, SKY),
            strict=False,
        ):
            series.append(Series(label, distance, head[self.nodes], "line", colour))
        series.append(Series(tr("Hydraulic grade line"), distance, self.head[self.nodes]))
        devices = np.flatnonzero(~self.network.links.is_pipe[self.path])
        at_devices = self.head[self.nodes[devices]]
        series.append(Series(tr("Pump or valve"), distance[devices], at_devices, "points", PINK))
        title = tr("Head from {first} to {last}", first=names[0], last=names[-1])
        return Chart(
            f"{title} ({state.lower()})" if state else title,
            tr("Distance along the pipes (m)"),
            tr("Head (m)"),
            [each for each in series if np.isfinite(each.y).any()],
            stations=[(distance[n], names[n]) for n in self._by_interest()],
        )

    def _by_interest(self) -> list[int]:
        """Places on the path: its ends, those nearest to each limit, and then the rest."""
        lowest = np.fmin.reduce([head[self.nodes] for head in (self.head, *self._extremes())])
        spares = (
            lowest - self.ground - self.min_pressure[self.nodes],
            self.node_rating - self.greatest_pressure,
        )
        tightest = [int(np.nanargmin(spare)) for spare in spares if np.isfinite(spare).any()]
        return [0, len(self.path), *tightest, *range(len(self.path))]

    def _extremes(self) -> list[Floats]:
        if self.period is None:
            return []
        elevation = self.network.nodes.elevation
        return [self.period.lowest[0] + elevation, self.period.highest[0] + elevation]


def profile_chart(
    network: Network,
    head: Floats,
    flow: Floats,
    min_pressure: Floats,
    junction: int,
    state: str = "",
    rating: Floats | None = None,
    period: Periods | None = None,
) -> Chart:
    """Along the way that most water takes to a junction."""
    profile = Profile(network, *feeding_path(network, flow, junction), head, min_pressure)
    return replace(profile, rating=rating, period=period).chart(state)
