"""The keywords of the sizing jobs, by topic, in the users' units."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.closures.breaks import BreakModel
from ...network.model import Headloss
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...sizing.inputs.catalogue_series import SERIES, choose_catalogue
from ...sizing.problem.ageing import Ageing
from ...sizing.problem.catalogue import Catalogue
from ...sizing.problem.yearly_cost import HOURS_A_YEAR, Economics
from ...sizing.reliable import Reliability
from ...tables.table import Table

FAILURE_SHARE = 0.75  # of the minimum pressure: the default under a closure


def require_range(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        message = tr(
            "{name} must be between {least:g} and {most:g}.", name=name, least=least, most=most
        )
        raise QaudalError(Finding("bad_parameter", message, field=name))


@dataclass(frozen=True, eq=False)
class Prices:
    catalogue: Table | None = None
    series: str = SERIES[0]
    sizes: str | Sequence[float] | None = None
    price_a: float | None = None
    price_b: float | None = None

    def read(self, headloss: Headloss) -> Catalogue:
        return choose_catalogue(
            self.catalogue, headloss, self.series, self.sizes, self.price_a, self.price_b
        )


@dataclass(frozen=True, eq=False)
class Requirements:
    min_pressure: float = 15.0
    max_pressure: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    all_junctions: bool = False
    load_cases: Table | None = None
    design_years: float | None = None  # from today
    roughness_growth: float = 0.025  # mm a year
    full_period: bool = False

    def ageing(self) -> Ageing | None:
        require_range("DESIGN_YEARS", self.design_years, 0, 200)
        require_range("ROUGHNESS_GROWTH", self.roughness_growth, 0, 10)
        return (
            Ageing(self.design_years, self.roughness_growth / 1000) if self.design_years else None
        )


@dataclass(frozen=True, eq=False)
class Decisions:
    pipe_options: Table | None = None
    equipment: Table | None = None


@dataclass(frozen=True)
class Money:
    interest_rate: float = 5.0  # % a year
    pipe_life: float = 50.0  # years
    maintenance_rate: float = 1.0  # % of capital a year
    energy_price: float | None = None  # per kWh
    power_tariff: float | None = None  # per kW a year
    pump_efficiency: float = 75.0  # %
    pumping_hours: float | None = None  # a year in normal service; None: all that the cases leave

    @property
    def prices_energy(self) -> bool:
        return self.energy_price is not None or self.power_tariff is not None

    def economics(self) -> Economics:
        require_range("INTEREST_RATE", self.interest_rate, 0, 100)
        require_range("PIPE_LIFE", self.pipe_life, 1, 1000)
        require_range("MAINTENANCE_RATE", self.maintenance_rate, 0, 100)
        require_range("ENERGY_PRICE", self.energy_price, 0, 1e9)
        require_range("POWER_TARIFF", self.power_tariff, 0, 1e12)
        require_range("PUMP_EFFICIENCY", self.pump_efficiency, 5, 100)
        require_range("PUMPING_HOURS", self.pumping_hours, 0, HOURS_A_YEAR)
        return Economics(
            self.interest_rate / 100,
            self.pipe_life,
            self.maintenance_rate / 100,
            self.energy_price or 0.0,
            self.power_tariff or 0.0,
            self.pump_efficiency / 100,
        )


@dataclass(frozen=True)
class Failures:
    reliability: int = 0  # 0 none, 1 price the failures, 2 survive any one closure
    failure_pressure: float | None = None
    break_rate: float = BreakModel.rate
    break_exponent: float = BreakModel.exponent
    repair_days: float = BreakModel.repair_days
    repair_cost: float = BreakModel.repair_cost
    water_price: float = BreakModel.water_price
    whole_demand: bool = False

    def asked(self, min_pressure: float, economics: Economics) -> Reliability | None:
        require_range("RELIABILITY", self.reliability, 0, 2)
        if not self.reliability:
            return None
        pressure = None
        if self.reliability == 2:
            pressure = self.failure_pressure
            require_range("FAILURE_PRESSURE", pressure, 0, min_pressure)
            pressure = FAILURE_SHARE * min_pressure if pressure is None else pressure
        breaks = BreakModel(
            self.break_rate,
            self.break_exponent,
            self.repair_days,
            self.repair_cost,
            self.water_price,
            self.whole_demand,
        )
        return Reliability(pressure, breaks, economics)
