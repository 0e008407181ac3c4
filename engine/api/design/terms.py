"""The sizing jobs' parameters as the engine's objects."""

from ...network.model import Headloss
from ...sizing.inputs.catalogue_series import choose_catalogue
from ...sizing.problem.ageing import Ageing
from ...sizing.problem.catalogue import Catalogue
from ...sizing.problem.yearly_cost import Economics
from ..declarations.design import Money, Prices, Requirements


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
