"""The sizing jobs' parameters as the engine's objects."""

from ...network.model import Headloss
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...sizing.inputs.catalogue_series import choose_catalogue
from ...sizing.problem.ageing import Ageing
from ...sizing.problem.catalogue import Catalogue
from ...sizing.problem.yearly_cost import Economics
from ...sizing.reliable import Reliability
from ..declarations.design import Failures, Money, Prices, Requirements

FAILURE_SHARE = 0.75  # of the minimum pressure: the default under a closure


def catalogue_of(prices: Prices, headloss: Headloss) -> Catalogue:
    return choose_catalogue(
        prices.catalogue, headloss, prices.series, prices.sizes, prices.price_a, prices.price_b
    )


def ageing_of(asked: Requirements) -> Ageing | None:
    return Ageing(asked.design_years, asked.roughness_growth) if asked.design_years else None


def economics_of(money: Money) -> Economics:
    return Economics(
        money.interest_rate,
        money.pipe_life,
        money.maintenance_rate,
        money.energy_price or 0.0,
        money.power_tariff or 0.0,
        money.pump_efficiency,
    )


def reliability_of(failures: Failures, min_pressure: float, money: Money) -> Reliability | None:
    if not failures.reliability:
        return None
    pressure = None
    if failures.reliability == 2:
        pressure = failures.failure_pressure
        pressure = FAILURE_SHARE * min_pressure if pressure is None else pressure
        if pressure > min_pressure:
            message = tr("FAILURE_PRESSURE cannot be above MIN_PRESSURE.")
            raise QaudalError(Finding("bad_parameter", message, field="FAILURE_PRESSURE"))
    return Reliability(pressure, failures.break_model(), economics_of(money))
