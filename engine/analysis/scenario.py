"""What a network is asked to do: an instant or a period, with its demands, fires and closures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from ..network.ids import Ids
from ..network.model import Network, Status
from ..network.operations import at_hour
from ..network.schedule import Rule
from ..runtime.arrays import Floats
from ..runtime.i18n import tr
from .limits import Limits


@dataclass(frozen=True, eq=False)
class Scenario:
    """Nodes and links are rows of the network, which `Ids` and `Locator` find for a user's."""

    name: str = ""  # empty: normal service
    hour: float | None = None  # None: the instant that the network stands at
    period: float | None = None  # hours from the model's start, in place of one instant
    dry_tanks: Sequence[int] = ()  # that may run dry in the period
    stores: Sequence[int] = ()  # tanks that were fed before a change, and so can drain after it
    factor: float = 1.0  # on what customers draw; water that is fed in stays as it is
    demands: Mapping[int, float] = field(default_factory=dict)  # in place of a junction's own
    fires: Mapping[int, float] = field(default_factory=dict)  # drawn on top
    closed: Collection[int] = ()  # each with the other parts of its feature
    pressure_driven: bool = False  # a junction under its minimum gets less than it asks for
    limits: Limits | None = None  # in place of the job's
    hours_a_year: float = 0.0  # spent in it, for the cost of energy

    def demand(self, network: Network) -> Floats:
        """For a network that stands at the scenario's hour."""
        own = network.nodes.demand
        demand = np.where(own > 0, self.factor * own, own)
        demand[list(self.demands)] = list(self.demands.values())
        demand[list(self.fires)] += list(self.fires.values())
        return demand

    def applied(self, network: Network) -> Network:
        """The network in this scenario, with the same nodes and links."""
        if self.hour is not None:
            network = at_hour(network, self.hour)
        if self.factor != 1 or self.demands or self.fires:
            network = network.with_nodes(demand=self.demand(network))
        return held_closed(network, self.closed) if len(self.closed) else network

    def on(self, network: Network, limits: Limits) -> "LoadCase":
        name = self.name or tr("Normal service")
        return LoadCase(name, self.applied(network), self.limits or limits, self)


NORMAL_SERVICE = Scenario()


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A scenario worked out on a network, ready to solve many times."""

    name: str
    network: Network
    limits: Limits
    scenario: Scenario = NORMAL_SERVICE


def held_closed(network: Network, links: Collection[int]) -> Network:
    """With these features closed, whatever a control, a rule or a speed pattern says."""
    closed = Ids(network).whole(links)
    network = network.with_links(status=np.where(closed, Status.CLOSED, network.links.status))
    if (operations := network.operations) is None:
        return network
    held = set(network.links.names(closed))

    def closing(rule: Rule) -> Rule:
        conditions = tuple(takewhile(lambda clause: clause.word != "THEN", rule.clauses))
        actions = (
            action._replace(attribute="STATUS", value="CLOSED") if action.part in held else action
            for action in rule.clauses[len(conditions) :]
        )
        return rule._replace(clauses=(*conditions, *actions))

    operations = replace(
        operations,
        controls=tuple(control for control in operations.controls if control.link not in held),
        rules=tuple(map(closing, operations.rules)),
        speed_patterns={k: v for k, v in operations.speed_patterns.items() if k not in held},
        moved_links={k: v for k, v in operations.moved_links.items() if k not in held},
    )
    return replace(network, operations=operations)
