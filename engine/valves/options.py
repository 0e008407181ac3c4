"""What the user may ask of a valve placement, beyond the band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr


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


@dataclass(frozen=True)
class FireFlow:
    """A flow drawn at one junction at a time, on top of peak demand."""

    flow: float  # m³/s
    pressure: float = 14.0  # m, to be left at every customer
    junctions: Sequence[str] | None = None  # None: every junction that has a limit


@dataclass(frozen=True)
class Options:
    night_factor: float = 0.3  # night demand over peak demand
    candidates: Sequence[str] | None = None  # pipes that may take a valve; None: all
    closures: bool = True
    reset_existing: bool = True
    max_valves: int | None = None
    prices: ValvePrices | None = None
    fire: FireFlow | None = None
    two_feeds: bool = False
    seal_zones: bool = False  # close every pipe between zones, needed for the band or not
    leak_exponent: float = 1.0  # N1

    def __post_init__(self) -> None:
        wrong = []
        if not 0 <= self.night_factor <= 1:
            wrong.append(tr("The night factor must be between 0 and 1."))
        if self.max_valves is not None and self.max_valves < 0:
            wrong.append(tr("The number of valves must be zero or more."))
        if not 0 < self.leak_exponent <= 3:
            wrong.append(tr("The leakage exponent must be above 0 and at most 3."))
        if self.fire and not (0 < self.fire.flow < np.inf and 0 <= self.fire.pressure < np.inf):
            wrong.append(tr("The fire flow must be above zero, and its pressure zero or more."))
        if wrong:
            raise QaudalError(*(Finding("valve_option", message) for message in wrong))
