"""The yearly cost of a design: capital, maintenance and energy (Matías, section 2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...hydraulics.interface import Solution
from ...hydraulics.period.energy import Tariff, tariffs
from ...network.model import LinkKind
from ...runtime.arrays import Floats, Ints
from ...tables.si import from_si
from .equipment import Asset, Equipment
from .problem import Problem, Pumping

HOURS_A_YEAR = 8760.0
WATER_WEIGHT = 9.80665  # kN/m³
USUAL_LIFE = {Asset.PUMP: 15.0, Asset.TANK: 50.0, Asset.VALVE: 20.0}  # years


@dataclass(frozen=True)
class Economics:
    interest: float = 0.05  # a year
    pipe_life: float = 50.0  # years
    maintenance: float = 0.01  # share of capital, each year
    energy_price: float = 0.0  # per kWh
    power_tariff: float = 0.0  # per kW of the greatest power drawn, each year
    efficiency: float = 0.75  # of pumps that have none of their own

    def annuity(self, life: float) -> float:
        """The share of a capital sum that repays it, with interest, in each year of its life."""
        rate = self.interest
        return rate / (1 - (1 + rate) ** -life) if rate else 1 / life

    @property
    def pipe_rate(self) -> float:
        """What a unit of capital spent on pipes costs each year."""
        return self.annuity(self.pipe_life) + self.maintenance


@dataclass(frozen=True, eq=False)
class CostItem:
    """One line of the account, with a value for each design."""

    asset: Asset | None  # None: all the pipes
    name: str
    capital: Floats
    repayment: Floats  # this and the rest are yearly
    maintenance: Floats
    energy: Floats
    power_charge: Floats
    kwh: Floats

    @property
    def yearly(self) -> Floats:
        return self.repayment + self.maintenance + self.energy + self.power_charge


class YearlyCost:
    """Itemises designs, and serves as a problem's `running_cost`."""

    def __init__(
        self, problem: Problem, economics: Economics, equipment: Sequence[Equipment] = ()
    ) -> None:
        """The equipment's decisions are the problem's last."""
        self.problem, self.economics, self.equipment = problem, economics, tuple(equipment)
        self._first = len(problem.choices) - len(equipment)
        links = problem.network.links
        own = [
            pump
            for pump in np.flatnonzero(links.kind == LinkKind.PUMP)
            if pump not in problem.added
        ]
        # The search runs a pump as one of its models, and EPANET's check as the pump itself.
        self._links_of = {
            int(pump): [pump, *(model for model, of in problem.added.items() if of == pump)]
            for pump in own
        }

    def __call__(
        self, designs: Ints, solutions: Sequence[Solution], period: Pumping | None = None
    ) -> Floats:
        """The yearly cost as the sum spent on pipes that would match it, less construction."""
        yearly = sum(item.yearly for item in self.items(designs, solutions, period))
        return yearly / self.economics.pipe_rate - self.problem.cost(designs)

    def items(
        self, designs: Ints, solutions: Sequence[Solution], period: Pumping | None = None
    ) -> list[CostItem]:
        """With a period, normal service draws the mean power of that, and not its instant's."""
        economics, links = self.economics, self.problem.network.links
        nothing = np.zeros(len(designs))

        def item(
            asset: Asset | None,
            name: str,
            capital: Floats,
            life: float,
            maintenance: float | None = None,
            drawn: tuple[Floats, Floats] = (nothing, nothing),
        ) -> CostItem:
            upkeep = economics.maintenance if maintenance is None else maintenance
            kwh, peak = drawn
            repayment = capital * economics.annuity(life)
            energy, charge = kwh * economics.energy_price, peak * economics.power_tariff
            return CostItem(asset, name, capital, repayment, capital * upkeep, energy, charge, kwh)

        items, kept_pumps = [], set(self._links_of)
        for decision, part in enumerate(self.equipment, self._first):
            option = designs[:, decision]
            drawn = (nothing, nothing)
            if part.asset is Asset.PUMP:
                kept_pumps.remove(part.row)
                rated = [offer.efficiency or economics.efficiency for offer in part.offers]
                drawn = self._drawn(part.row, np.array(rated)[option], solutions, period)
            capital = self.problem.choices.cost[decision, option]
            life = part.life or USUAL_LIFE[part.asset]
            items.append(item(part.asset, part.name, capital, life, part.maintenance, drawn))
        for pump in sorted(kept_pumps):
            drawn = self._drawn(pump, economics.efficiency, solutions, period)
            items.append(item(Asset.PUMP, links.id[pump], nothing, 1.0, drawn=drawn))
        pipes = self.problem.cost(designs) - sum(each.capital for each in items)
        return [item(None, "", pipes, economics.pipe_life), *items]

    def _drawn(
        self,
        pump: int,
        efficiency: Floats | float,
        solutions: Sequence[Solution],
        period: Pumping | None,
    ) -> tuple[Floats, Floats]:
        """A pump's kWh a year and its greatest kW. Failure cases, added later, draw none."""
        cases, network = self.problem.cases, self.problem.network
        start, end = network.links.start[pump], network.links.end[pump]
        lifted = np.array(
            [
                solution.flow[:, self._links_of[pump]].sum(axis=1)
                * (solution.head[:, end] - solution.head[:, start])
                for solution in solutions[: len(cases)]
            ]
        )
        weight = WATER_WEIGHT * network.specific_gravity
        power = weight * np.maximum(np.nan_to_num(lifted, posinf=0.0), 0.0) / efficiency
        hours = np.array([[case.scenario.hours_a_year] for case in cases])
        if period is None:
            return (hours * power).sum(axis=0), power.max(axis=0)
        # The run used the model's efficiency. Only a curve of a pump that is kept is better known.
        column = list(self._links_of).index(pump)
        tariff, kept = self._tariffs[column], len(self._links_of[pump]) == 1
        scale = 1.0 if tariff.curve and kept else _rated(tariff) / efficiency
        used, total = period.energy[:, column], period.energy.sum(axis=1)
        # The charge is for the most that all the pumps draw at once. They share it as they work.
        power[0] = scale * from_si(period.peak_power, "kW") * used / np.maximum(total, 1e-9)
        peak = power.max(axis=0)
        power[0] = scale * used / np.fmax(period.reached, 1e-9)
        return (hours * power).sum(axis=0), peak

    @cached_property
    def _tariffs(self) -> list[Tariff]:
        return tariffs(self.problem.network)


def _rated(tariff: Tariff) -> float:
    return max((efficiency for _, efficiency in tariff.curve), default=tariff.efficiency)
