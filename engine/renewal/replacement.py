"""The cheapest year in which to replace each pipe (Kleiner; Montalvo 2008, 2.4.6 to 2.4.9).

Everything is worked per kilometre, so a pipe's year does not depend on its length.
"""

from dataclasses import dataclass

import numpy as np

from ..analysis.locate import link_names
from ..network.ids import Ids
from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from ..tables.si import from_si, to_si


@dataclass(frozen=True, eq=False)
class Sizes:
    """The pipes that can be bought, in order of rising bore."""

    diameter: Floats
    unit_cost: Floats  # per metre
    same_bore: float  # a size that is narrower by this share still replaces a pipe


@dataclass(frozen=True, eq=False)
class History:
    """A row for each link; NaN where unknown."""

    age: Floats  # years
    breaks: Floats  # over the years of the record
    growth: Floats  # of the break rate, a year
    recorded_length: Floats  # m of pipe that `breaks` were counted on


@dataclass(frozen=True)
class Renewal:
    break_cost: float  # of mending one break
    interest: float = 0.05
    growth: float = 0.05  # of the break rate, a year, where a pipe has none of its own
    new_rate: float = 0.05  # breaks per km a year of a new 100 mm pipe
    exponent: float = 1.27  # the rate falls as the diameter to this power
    record_years: float = 10.0  # the span of the break counts, up to today
    prior_breaks: float = 1.0  # the weight of the network's rate against a pipe's own record

    def describe(self) -> str:
        return tr(
            "A break costs {cost:g}, and interest is {interest:g}%. Breaks were counted over "
            "{years:g} years, and grow by {growth:g}% a year. A new 100 mm pipe has {rate:g} per "
            "km a year.",
            cost=self.break_cost,
            interest=from_si(self.interest, "%"),
            years=self.record_years,
            growth=from_si(self.growth, "%"),
            rate=self.new_rate,
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """A row for each link; NaN where it is no pipe or has no age."""

    wait: Floats  # years to the first replacement; negative if overdue, infinite if never
    cycle: Floats  # years between later replacements
    breaks: Floats  # expected a year, today
    cost: Floats  # of one replacement, at today's prices
    new_breaks: Floats  # expected in the first year of the replacement


def replacement_plan(network: Network, sizes: Sizes, history: History, renewal: Renewal) -> Plan:
    links, ids = network.links, Ids(network)
    planned = links.is_pipe & ~np.isnan(history.age)
    diameter = np.where(planned, links.diameter, np.nan)
    if blank := link_names(ids, planned & ~(diameter > 0)):
        message = tr(
            "{names:Pipe|Pipes} {names} {names:has|have} an age but no diameter.",
            names=listed(blank),
        )
        raise QaudalError(Finding("no_diameter", message, features=blank))
    size = np.searchsorted(sizes.diameter, diameter * (1 - sizes.same_bore))
    too_large = link_names(ids, planned & (size == len(sizes.diameter)))
    if too_large:
        message = tr(
            "{names:Pipe|Pipes} {names} {names:is|are} larger than any in the catalogue.",
            names=listed(too_large),
        )
        remedy = tr("Add a larger size to the catalogue.")
        raise QaudalError(Finding("no_replacement", message, remedy, features=too_large))
    per_km = to_si(1.0, "km") * np.append(sizes.unit_cost, np.nan)[size]
    bought = np.append(sizes.diameter, np.nan)[size]

    discount = np.log1p(renewal.interest)
    growth = np.where(np.isnan(history.growth), renewal.growth, history.growth)
    by_size = (diameter / 0.1) ** -renewal.exponent
    first_rate = _rate_when_new(history, links.length, growth, by_size, renewal)
    new_rate = renewal.new_rate * (bought / 0.1) ** -renewal.exponent
    cycle, later_cycles = cheapest_cycle(
        per_km, renewal.break_cost * new_rate, renewal.growth, discount
    )
    with np.errstate(divide="ignore"):  # a pipe that never breaks is never replaced
        rate_ratio = discount * (per_km + later_cycles) / (renewal.break_cost * first_rate)
    return Plan(
        np.log(rate_ratio) / growth - history.age,
        cycle,
        first_rate * np.exp(growth * history.age) * from_si(links.length, "km"),
        per_km * from_si(links.length, "km"),
        new_rate * from_si(links.length, "km"),
    )


def cheapest_cycle(
    price: Floats, first_repairs: Floats, growth: float, discount: float
) -> tuple[Floats, Floats]:
    """The years between replacements, and the present cost of all cycles from a new pipe on.

    A cycle should end when a year's repairs equal the interest on all that follows. Each pass
    prices the last cycle and applies that rule, which is Newton's method on the cost.
    """
    cycle = np.full(np.shape(price), 50.0)
    for _ in range(40):
        net = (growth - discount) or 1e-12
        repairs = first_repairs * np.expm1(net * cycle) / net
        later_cycles = (price * np.exp(-discount * cycle) + repairs) / -np.expm1(-discount * cycle)
        cycle = np.maximum(np.log(discount * (price + later_cycles) / first_repairs) / growth, 0.01)
    return cycle, later_cycles


def _rate_when_new(
    history: History, length: Floats, growth: Floats, by_size: Floats, renewal: Renewal
) -> Floats:
    """The breaks per km a year from which each pipe's have grown.

    A short pipe's count is mostly luck, so it is blended with the whole network's, as the mean of
    a gamma prior that weighs `prior_breaks`.
    """
    since = np.maximum(history.age - renewal.record_years, 0.0)
    grown = (np.exp(growth * history.age) - np.exp(growth * since)) / growth
    exposure = from_si(history.recorded_length, "km") * grown
    counted = (exposure * by_size > 0) & ~np.isnan(history.breaks)
    share = length[counted] / history.recorded_length[counted]  # a split pipe counts once
    seen = (history.breaks[counted] * share).sum()
    pooled = seen / ((exposure * by_size)[counted] * share).sum() if seen else renewal.new_rate
    usual, weight = pooled * by_size, renewal.prior_breaks
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(counted, (history.breaks + weight) / (exposure + weight / usual), usual)
