"""Which streets each year's budget replaces, by risk and, to compare, by age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.locate import link_names
from ..network.ids import Ids
from ..network.model import Network
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .knapsack import best_set, first_that_fit
from .replacement import History, Plan, Renewal
from .streets import find_streets

RECENT = 15  # years; a younger pipe is not dug up for the sake of its old neighbours
CENTS = 100


@dataclass(frozen=True, eq=False)
class Risks:
    """A row for each link; NaN where it is not planned. A risk is money a year."""

    plan: Plan
    history: History
    renewal: Renewal
    volume: Floats  # m³ not served through one break
    water_price: float

    @cached_property
    def per_break(self) -> Floats:
        return self.renewal.break_cost + self.water_price * np.nan_to_num(self.volume)

    def old(self, years: float) -> Floats:
        """Of the pipes that lie there today, so many years on."""
        own = self.history.growth
        growth = np.where(np.isnan(own), self.renewal.growth, own)
        return self.plan.breaks * np.exp(growth * years) * self.per_break

    def new(self, age: Floats | float) -> Floats:
        return self.plan.new_breaks * np.exp(self.renewal.growth * age) * self.per_break

    def by_year(self, wait: Floats, horizon: int) -> Floats:
        """The network's, after each year's works. `wait` is NaN for a link that stays."""
        risks = (np.where(wait <= t, self.new(t - wait), self.old(t)) for t in range(horizon))
        return np.array([np.nansum(risk) for risk in risks])


@dataclass(frozen=True, eq=False)
class Programme:
    network: Network
    risks: Risks
    street: Ints  # of each link, or -1
    names: Sequence[str]  # of each link's street, where it has one
    budget: float
    horizon: int

    @classmethod
    def of(
        cls, network: Network, risks: Risks, names: Sequence[str], budget: float, horizon: int
    ) -> "Programme":
        recent = risks.history.age < RECENT
        street = find_streets(network, names, recent, risks.plan.cost, budget)
        return cls(network, risks, street, names, budget, horizon)

    def summed(self, of_links: Floats) -> Floats:
        """For each street."""
        planned = self.street >= 0
        return np.bincount(self.street[planned], of_links[planned]).astype(float)

    def of_links(self, of_streets: Floats) -> Floats:
        return np.append(of_streets, np.nan)[self.street]

    @cached_property
    def cost(self) -> Floats:
        return self.summed(self.risks.plan.cost)

    @cached_property
    def length(self) -> Floats:
        return self.summed(self.network.links.length)

    @cached_property
    def age(self) -> Floats:
        """The mean by length."""
        return self.summed(self.risks.history.age * self.network.links.length) / self.length

    def gain(self, year: int) -> Floats:
        """The risk that each street's replacement removes, if it is done in that year."""
        return self.summed(self.risks.old(year) - self.risks.new(0.0))

    def by_risk(self, feedback: Feedback) -> Floats:
        """The years that each street waits; NaN if its turn does not come."""

        def choose(year: int, left: Ints) -> Bools:
            feedback.stop_if_cancelled()
            feedback.progress(year / self.horizon)
            return best_set(self._cents[left], self.gain(year)[left], self._budget_cents)

        return self._filled(np.arange(len(self.cost)), choose)

    def by_age(self) -> Floats:
        """The same for the oldest streets first."""
        return self._filled(
            np.argsort(-self.age, kind="stable"),
            lambda _, left: first_that_fit(self._cents[left], self._budget_cents),
        )

    def findings(self) -> list[Finding]:
        ids, findings = Ids(self.network), []
        if names := link_names(ids, self.of_links(self._cents) > self._budget_cents):
            message = tr(
                "{names:Pipe|Pipes} {names} {names:costs|each cost} more than a year's budget, "
                "and {names:is|are} never replaced.",
                names=listed(names),
            )
            remedy = tr("Raise the budget, or split long pipes in your layer.")
            findings.append(
                Finding("over_budget", message, remedy, Severity.WARNING, features=names)
            )
        if names := link_names(ids, (self.street >= 0) & np.isnan(self.risks.volume)):
            message = tr(
                "The risk of {names:pipe|pipes} {names} counts only the repair, because the water "
                "not served could not be calculated.",
                names=listed(names),
            )
            findings.append(Finding("no_volume", message, "", Severity.WARNING, features=names))
        return findings

    @cached_property
    def _cents(self) -> Floats:
        return np.ceil((self.cost * CENTS).round(6))

    @property
    def _budget_cents(self) -> float:
        return float(np.floor(round(self.budget * CENTS, 6)))

    def _filled(self, left: Ints, choose: Callable[[int, Ints], Bools]) -> Floats:
        wait = np.full(len(self.cost), np.nan)
        for year in range(self.horizon):
            chosen = choose(year, left)
            wait[left[chosen]], left = year, left[~chosen]
        return wait
