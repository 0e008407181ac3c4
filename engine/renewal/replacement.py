"""The cheapest year in which to replace each pipe (Kleiner; Montalvo 2008, 2.4.6 to 2.4.9).

Everything is worked per kilometre, so a pipe's year does not depend on its length.
"""

from dataclasses import dataclass

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from ..sizing.problem.catalogue import Catalogue
from ..sizing.problem.new_pipes import SAME_BORE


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
            interest=100 * self.interest,
            years=self.record_years,
            growth=100 * self.growth,
            rate=self.new_rate,
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """A row for each link; NaN where it is no pipe or has no age."""

    wait: Floats  # years to the first replacement; negative if overdue, infinite if never
    cycle: Floats  # years between later replacements
    breaks: Floats  # expected a year, today
    cost: Floats  # of one replacement, at today's prices


def replacement_plan(
    network: Network, catalogue: Catalogue, history: History, renewal: Renewal
) -> Plan:
    links = network.links
    planned = links.is_pipe & ~np.isnan(history.age)
    diameter = np.where(planned, links.diameter, np.nan)
    if blank := links.names(planned & ~(diameter > 0)):
        message = tr("Pipes {names} have an age but no diameter.", names=listed(blank))
        raise QaudalError(Finding("no_diameter", message, features=blank))
    size = np.searchsorted(catalogue.diameter, diameter * (1 - SAME_BORE))
    too_large = links.names(planned & (size == len(catalogue)))
    if too_large:
        message = tr("Pipes {names} are larger than any in the catalogue.", names=listed(too_large))
        remedy = tr("Add a size that can replace them.")
        raise QaudalError(Finding("no_replacement", message, remedy, features=too_large))
    per_km = 1000 * np.append(catalogue.unit_cost, np.nan)[size]
    bought = np.append(catalogue.diameter, np.nan)[size]

    discount = np.log1p(renewal.interest)
    growth = np.where(np.isnan(history.growth), renewal.growth, history.growth)
    by_size = (diameter / 0.1) ** -renewal.exponent
    first_rate = _rate_when_new(history, links.length, growth, by_size, renewal)
    new_rate = renewal.new_rate * (bought / 0.1) ** -renewal.exponent
    cycle, ever_after = cheapest_cycle(
        per_km, renewal.break_cost * new_rate, renewal.growth, discount
    )
    with np.errstate(divide="ignore"):  # a pipe that never breaks is never replaced
        worth_it = discount * (per_km + ever_after) / (renewal.break_cost * first_rate)
    return Plan(
        np.log(worth_it) / growth - history.age,
        cycle,
        first_rate * np.exp(growth * history.age) * links.length / 1000,
        per_km * links.length / 1000,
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
        ever_after = (price * np.exp(-discount * cycle) + repairs) / -np.expm1(-discount * cycle)
        cycle = np.maximum(np.log(discount * (price + ever_after) / first_repairs) / growth, 0.01)
    return cycle, ever_after


def _rate_when_new(
    history: History, length: Floats, growth: Floats, by_size: Floats, renewal: Renewal
) -> Floats:
    """The breaks per km a year from which each pipe's have grown.

    A short pipe's count is mostly luck, so it is blended with the whole network's, as the mean of
    a gamma prior that weighs `prior_breaks`.
    """
    since = np.maximum(history.age - renewal.record_years, 0.0)
    grown = (np.exp(growth * history.age) - np.exp(growth * since)) / growth
    exposure = history.recorded_length / 1000 * grown
    counted = (exposure * by_size > 0) & ~np.isnan(history.breaks)
    share = length[counted] / history.recorded_length[counted]  # a split pipe counts once
    seen = (history.breaks[counted] * share).sum()
    pooled = seen / ((exposure * by_size)[counted] * share).sum() if seen else renewal.new_rate
    usual, weight = pooled * by_size, renewal.prior_breaks
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(counted, (history.breaks + weight) / (exposure + weight / usual), usual)
