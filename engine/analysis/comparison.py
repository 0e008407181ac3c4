"""Two networks' costs, pressures and reliability, side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Bools, Floats
from .changes import ADDED, Changes


@dataclass(frozen=True, eq=False)
class Side:
    """One network's results, by node or by link."""

    name: str
    network: Network
    cost: Floats  # of each link; NaN where it has no price
    pressure: Floats  # at the instant; NaN where cut off
    lowest: Floats  # in the period, or else at the instant; zero while cut off
    highest: Floats
    required: Floats  # not finite where no minimum binds
    low: Bools  # under its minimum or cut off, at any time
    hours: float | None  # of its period
    figures: Mapping[str, float]  # the values of Simulate network and of Pipe failures
    volume: Floats | None = None  # m³ not served through a break in each link
    availability: Floats | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    first: Side
    other: Side
    changes: Changes

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.first, self.other

    def at_nodes(self, column: Callable[[Side], Floats | Bools | None]) -> tuple[Floats, Floats]:
        return self.changes.nodes.both(*map(column, self.sides))

    def in_links(self, column: Callable[[Side], Floats | None]) -> tuple[Floats, Floats]:
        return self.changes.links.both(*map(column, self.sides))

    @cached_property
    def costs(self) -> tuple[Floats, Floats]:
        """A pipe that a network lacks costs it nothing. Parts share their pipe's by length."""
        links, lengths = self.changes.links, [side.network.links.length for side in self.sides]
        with np.errstate(invalid="ignore"):
            share = np.where(
                links.other < 0, 1.0, links.both(*lengths)[1] / links.totals(*lengths)[1]
            )
        first = links.totals(self.first.cost, self.other.cost)[0] * share
        other = self.in_links(lambda side: side.cost)[1]
        return np.where(links.first < 0, 0.0, first), np.where(links.other < 0, 0.0, other)

    @property
    def cost_of_works(self) -> float:
        """Of the pipes that must be laid to make the first network into the other."""
        links = self.changes.links
        laid = (links.change == ADDED) | (links.shared & links.differs["diameter"])
        return float(np.nansum(self.costs[1][laid]))

    @cached_property
    def rise(self) -> Floats:
        """In the lowest pressure of each junction that both have."""
        first, other = self.at_nodes(lambda side: side.lowest)
        return np.where(self.changes.together.nodes.is_junction, other - first, np.nan)

    @property
    def largest_rise(self) -> float:
        return float(np.nanmax(self.rise, initial=0.0))

    @property
    def largest_fall(self) -> float:
        return abs(float(np.nanmin(self.rise, initial=0.0)))
