"""The yearly account of a sized design, from EPANET's flows and heads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..network.model import LinkKind, Network
from ..runtime.arrays import Floats
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr, translatable
from ..tables.si import from_si
from .problem.equipment import Asset
from .problem.works import ACTION_LABELS, Action
from .problem.yearly_cost import YearlyCost
from .result import Sizing
from .verdict import money

ASSET_LABELS = {
    None: translatable("Pipes"),
    Asset.PUMP: translatable("Pump"),
    Asset.TANK: translatable("Tank"),
    Asset.VALVE: translatable("Valve"),
}


@dataclass(frozen=True, eq=False)
class Line:
    asset: Asset | None  # None: all the pipes
    name: str
    place: Floats
    action: Action
    model: str
    value: float  # rated head, elevation or setting, in `unit`; NaN if there is none
    unit: str
    capital: float
    repayment: float  # this and the rest are yearly
    maintenance: float
    energy: float
    power_charge: float
    kwh: float

    @property
    def yearly(self) -> float:
        return self.repayment + self.maintenance + self.energy + self.power_charge

    @property
    def title(self) -> str:
        return f"{tr(ASSET_LABELS[self.asset])} {self.name}".strip()

    @property
    def choice(self) -> str:
        if self.action is not Action.BUILD:
            return tr(ACTION_LABELS[self.action])
        value = "" if np.isnan(self.value) else f"{self.value:g} {self.unit}".strip()
        return ", ".join(filter(None, [self.model, value]))


def account(sizing: Sizing) -> list[Line]:
    """Nothing if the problem has no yearly cost."""
    costing, network = sizing.problem.running_cost, sizing.problem.network
    if not isinstance(costing, YearlyCost):
        return []
    solutions = [check.solution for check in sizing.checks]
    options = sizing.design[len(sizing.design) - len(costing.equipment) :]
    offers = {
        (item.asset, item.name): item.offers[option]
        for item, option in zip(costing.equipment, options, strict=True)
    }
    lines = []
    for item in costing.items(sizing.design[None], solutions, sizing.checks[0].period):
        place, unit = _whereabouts(network, item.asset, item.name)
        action, model, value = Action.KEEP if item.asset else Action.BUILD, "", np.nan
        if item.asset and (offer := offers.get((item.asset, item.name))):
            action = Action.BUILD if offer.installed else Action.OMIT
            model, value = offer.model, from_si(offer.value, unit)
            if offer.pump and not offer.pump.curve:
                value, unit = from_si(offer.pump.power, "kW"), "kW"
        sums = (item.capital, item.repayment, item.maintenance, item.energy, item.power_charge)
        figures = (float(each[0]) for each in (*sums, item.kwh))
        unit = "" if np.isnan(value) else unit
        lines.append(Line(item.asset, item.name, place, action, model, value, unit, *figures))
    return lines


def _whereabouts(network: Network, asset: Asset | None, name: str) -> tuple[Floats, str]:
    """An item's place on the map, and the unit in which its value is shown."""
    if asset is None:
        return np.full(2, np.nan), ""
    if asset is Asset.TANK:
        return network.nodes.xy[network.nodes.index[name]], "m"
    link = network.links.index[name]
    path = network.path(link)
    middle = (path[(len(path) - 1) // 2] + path[len(path) // 2]) / 2
    units = {LinkKind.FCV: "L/s", LinkKind.TCV: ""}
    return middle, units.get(LinkKind(network.links.kind[link]), "m")


def log_account(lines: Sequence[Line], feedback: Feedback) -> None:
    for line in lines:
        text = tr(
            "{item}: capital {capital}; each year, repayment {repayment}, maintenance "
            "{maintenance} and energy {energy}.",
            item=f"{line.title} ({line.choice})" if line.choice else line.title,
            capital=money(line.capital),
            repayment=money(line.repayment),
            maintenance=money(line.maintenance),
            energy=money(line.energy + line.power_charge),
        )
        feedback.info(text)
    feedback.info(tr("Yearly cost: {cost}", cost=money(sum(line.yearly for line in lines))))
