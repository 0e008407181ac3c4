"""How often pipes break and what a break costs (Montalvo 2008, equation 2.4.5)."""

from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.i18n import tr
from ...tables.si import from_si
from ...tables.units import DAY

YEAR = 365.0  # days


@dataclass(frozen=True)
class BreakModel:
    """The constants, in a utility's terms. Money is in the currency of the catalogue."""

    rate: float = 0.3  # breaks per km a year, at 100 mm
    exponent: float = 1.27  # the rate falls as the diameter to this power
    repair_days: float = 1.0
    repair_cost: float = 1000.0  # a day
    water_price: float = 2.0  # of a cubic metre brought by other means
    whole_demand: bool = False  # at low pressure a junction loses all of its demand, not a share

    @property
    def repair_seconds(self) -> float:
        return self.repair_days * DAY

    @property
    def repair_hours(self) -> float:
        return from_si(self.repair_seconds, "h")

    def breaks(self, length: Floats, diameter: Floats) -> Floats:
        """Breaks a year; none where there is no diameter. The arrays broadcast."""
        built = diameter > 0
        relative = np.where(built, diameter, 0.1) / 0.1
        return np.where(built, from_si(self.rate * length, "km") * relative**-self.exponent, 0.0)

    def downtime(self, breaks: Floats) -> Floats:
        """Years under repair in a year."""
        return breaks * self.repair_days / YEAR

    def volume(self, breaks: Floats, unserved: Floats) -> Floats:
        """Cubic metres not served in a year, from the mean flow not served during a repair."""
        return breaks * self.repair_days * DAY * unserved

    def cost(self, breaks: Floats, unserved: Floats) -> Floats:
        """Repairs and substitute water in a year."""
        repairs = breaks * self.repair_days * self.repair_cost
        return repairs + self.water_price * self.volume(breaks, unserved)

    def unserved(self, demand: Floats, delivered: Floats) -> Floats:
        """The flow that has to be paid for, summed over the nodes of each row of `delivered`."""
        short = np.where(demand > 0, np.maximum(demand - delivered, 0.0), 0.0)
        if self.whole_demand:
            short = np.where(short > 1e-5 * demand, np.maximum(demand, 0.0), 0.0)
        return short.sum(axis=-1)

    def describe(self) -> str:
        """The constants used, for the log and the report."""
        return tr(
            "Breaks: {rate:g} per km a year at 100 mm, falling as the diameter to the power "
            "{exponent:g}. Days to repair: {days:g} at {cost:g} a day. Substitute water: {price:g} "
            "per m³.",
            rate=self.rate,
            exponent=self.exponent,
            days=self.repair_days,
            cost=self.repair_cost,
            price=self.water_price,
        )
