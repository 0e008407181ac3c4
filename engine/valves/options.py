"""What the user may ask of a valve placement, besides its limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE, Limits
from ..analysis.scenario import Scenario
from ..network.ids import Ids
from ..network.model import Network
from ..runtime.arrays import Bools, Floats
from ..runtime.i18n import tr
from .night import Night


@dataclass(frozen=True, eq=False)
class ValvePrices:
    """The installed price of each size, smallest first."""

    diameter: Floats
    cost: Floats

    def of(self, bore: Floats) -> Floats:
        """The price of the smallest valve that fits each bore; infinite where none does."""
        # A 152.4 mm pipe takes a 150 mm valve.
        size = np.searchsorted(self.diameter, bore * 0.95)
        return np.append(self.cost, np.inf)[size]


@dataclass(frozen=True, eq=False)
class Options:
    candidates: Bools | None = None  # the links that may take a valve; None: all
    closures: bool = True
    reset_existing: bool = True
    max_valves: int | None = None
    prices: ValvePrices | None = None
    two_feeds: bool = False
    seal_zones: bool = False  # close every pipe between zones, needed for the limits or not
    leak_exponent: float = 1.0  # N1
    night: Night | None = None  # when valves may have a second setting; it needs a period
    water_cost: float | None = None  # of a m³

    def at_night(self, network: Network, hours: Floats) -> Bools:
        """Whether the night settings are in force at these hours from the model's start."""
        return self.night.covers(network, hours) if self.night else np.zeros(len(hours), bool)


def peak_and_night(night_factor: float = 0.3) -> list[Scenario]:
    """The usual scenarios. The network stands at its peak."""
    return [Scenario(tr("peak")), Scenario(tr("night"), factor=night_factor)]


@dataclass(frozen=True)
class FireFlow:
    """A flow drawn at one junction at a time, on top of peak demand."""

    flow: float  # m³/s
    pressure: float = 14.0  # m, to be left at every hydrant and every junction that has a limit
    junctions: Sequence[str] | None = None  # None: every junction that has a limit

    def scenarios(self, network: Network, limits: Limits) -> list[Scenario]:
        counted = with_pressure_limit(limits)
        if self.junctions is None:
            hydrants = np.flatnonzero(counted)
        else:
            hydrants = np.unique(Ids(network).junctions(self.junctions))
        counted[hydrants] = True
        least = Limits.of(network, min_pressure=np.where(counted, self.pressure, -np.inf))
        return [
            Scenario(tr("fire at {name}", name=name), fires={node: self.flow}, limits=least)
            for node, name in zip(hydrants.tolist(), network.nodes.names(hydrants), strict=True)
        ]


def with_pressure_limit(limits: Limits) -> Bools:
    return limits.binds(LOW_PRESSURE) | limits.binds(HIGH_PRESSURE)
