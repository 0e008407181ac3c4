"""Pumps, tanks and valves as decisions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ...network.model import LinkKind, Network, Pump
from ...runtime.arrays import Ints
from .choices import Choices, one_decision
from .works import Action, with_links_beside

THROTTLES_AS_IT_RISES = (LinkKind.PSV, LinkKind.PBV, LinkKind.TCV)


class Asset(Enum):
    PUMP = "pump"
    TANK = "tank"
    VALVE = "valve"


@dataclass(frozen=True)
class Offer:
    """One way to build a pump, a tank or a valve."""

    value: float  # a pump's rated head, a tank's elevation or a valve's setting; NaN: not built
    cost: float = 0.0
    model: str = ""
    pump: Pump | None = None
    efficiency: float | None = None  # of a pump; None: the job's

    @property
    def installed(self) -> bool:
        return not np.isnan(self.value)


NOT_INSTALLED = Offer(np.nan)


@dataclass(frozen=True)
class Equipment:
    """One decision. Its options are its offers, which `in_order` sorts."""

    asset: Asset
    row: int  # a link, or a node for a tank
    name: str
    offers: tuple[Offer, ...]
    life: float | None = None  # years; None: the usual one for its kind
    maintenance: float | None = None  # share of its cost, each year; None: the job's
    continuous: bool = False  # the offers are a grid over a range


def in_order(offers: Sequence[Offer], asset: Asset, kind: int = LinkKind.PUMP) -> tuple[Offer, ...]:
    """From the least capacity to the most: no pump lets nothing by, and no valve everything."""
    way = -1 if asset is Asset.VALVE and kind in THROTTLES_AS_IT_RISES else 1
    absent = np.inf if asset is Asset.VALVE else -np.inf
    return tuple(
        sorted(offers, key=lambda each: (way * each.value if each.installed else absent, each.cost))
    )


def modelled_pumps(equipment: Sequence[Equipment]) -> list[tuple[int, Offer]]:
    """Each pump's link and one of its models, in the order that `with_models` adds them."""
    pumps = [item for item in equipment if item.asset is Asset.PUMP]
    return [(item.row, offer) for item in pumps for offer in item.offers if offer.installed]


def with_models(network: Network, equipment: Sequence[Equipment]) -> Network:
    """A link for each pump model, beside the pump: a batch closes links but changes no curve."""
    models = modelled_pumps(equipment)
    beside = np.array([link for link, _ in models], np.int64)
    ids = [f"model_{number + 1}" for number in range(len(models))]
    return with_links_beside(network, beside, ids, pump=[offer.pump for _, offer in models])


def equipment_choices(
    network: Network, equipment: Sequence[Equipment], first_model: int
) -> list[Choices]:
    """A decision for each item. `first_model` is the first link that `with_models` added."""
    parts = []
    for item in equipment:
        own = np.array([item.row])
        value = np.array([offer.value for offer in item.offers])
        cost = np.array([offer.cost for offer in item.offers])
        installed = ~np.isnan(value)
        action = np.where(installed, float(Action.BUILD), float(Action.OMIT))
        records = {"cost": (own, cost), "action": (own, action)}
        if item.asset is Asset.VALVE:
            effects = {"setting": (own, value)}
        elif item.asset is Asset.PUMP:
            models = first_model + np.arange(installed.sum())
            first_model += len(models)
            closed = np.vstack([np.ones(len(value)), 1 - np.eye(len(value))[installed]])
            effects = {"closed": (np.concatenate([own, models]), closed)}
        else:
            level = network.nodes.head[item.row] - network.nodes.elevation[item.row]
            effects = {"head": (own, np.where(installed, value, np.nanmin(value)) + level)}
            if not installed.all():
                effects["closed"] = (links_at(network, item.row), 1.0 * ~installed)
            records = {}
        choices = one_decision(item.name, cost, effects, records)
        parts.append(replace(choices, continuous=item.continuous))
    return parts


def links_at(network: Network, node: int) -> Ints:
    return np.flatnonzero((network.links.start == node) | (network.links.end == node))
