"""The design problem that every method searches: decisions, load cases and cost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from ...analysis.case_sets import CaseSet
from ...analysis.limits import Limits
from ...analysis.scenario import LoadCase, held_closed
from ...analysis.verify import Verdict, verify_cases
from ...hydraulics.interface import Batch, Solution
from ...hydraulics.period import Runner
from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import controlled_links
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from .catalogue import Catalogue
from .choices import Choices


class Pumping(Protocol):
    """What pumps drew over a period, a row for each design."""

    @property
    def reached(self) -> Floats: ...  # hours run

    @property
    def energy(self) -> Floats: ...  # (designs, pumps) kWh

    @property
    def peak_power(self) -> Floats: ...  # W, all together


@dataclass(frozen=True, eq=False)
class PeriodTerms:
    """How a search holds designs to the period that normal service's scenario states."""

    # The period is run again from the levels at which it ended. Or else the cheapest design would
    # be one whose tanks run dry an hour after it.
    repeated: bool = False
    spare: Floats | float = 0.0  # m inside each junction's limits
    even_option: int = 0  # the one that came nearest to holding, when every decision took it
    runners: dict[bytes, Runner] = field(default_factory=dict)  # by the equipment installed

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "runners": {}}


@dataclass(frozen=True, eq=False)
class Problem:
    cases: tuple[LoadCase, ...]  # all with the same nodes and links; the first is normal service
    choices: Choices
    catalogue: Catalogue
    fixed_cost: float = 0.0  # of what is built whatever the design
    # Added to construction cost, on the same time base. It takes the designs, a solution for each
    # case, and the period if one was run.
    running_cost: Callable[[Ints, Sequence[Solution], Pumping | None], Floats] | None = None
    # Links that only the problem has (duplicates, pump models), each to the link it stands beside.
    # They follow the user's links, whose rows are therefore unchanged.
    added: Mapping[int, int] = field(default_factory=dict)
    fixed_link_cost: Floats | float = 0.0  # `fixed_cost`, link by link
    # Cases that a design must hold too, but are too many to list. `verify` leaves them out.
    case_sets: tuple[CaseSet, ...] = ()
    case_margin: float = 0.0  # m that a search keeps inside their limits
    period: PeriodTerms | None = None  # None: a search sees only the instants of the load cases

    @property
    def network(self) -> Network:
        return self.cases[0].network

    @property
    def limits(self) -> Limits:
        return self.cases[0].limits

    def cost(self, designs: Ints) -> Floats:
        """Construction cost of each row of designs."""
        return self.fixed_cost + _sum_costs(self.choices.cost, _rows(designs))

    def batch(self, case: LoadCase, designs: Ints, start_flow: Floats | None = None) -> Batch:
        """Rows of designs as variations on a case's network."""
        designs = _rows(designs)
        varied: dict[str, Any] = {}
        for quantity, effect in self.choices.effects.items():
            base = np.array(_unvaried(case.network, quantity), float)
            varied[quantity] = _look_up(base, effect.target, effect.decision, effect.value, designs)
        if "closed" in varied:
            # A link that the case has shut stays shut, whatever is built there.
            varied["closed"] = (varied["closed"] > 0) | _unvaried(case.network, "closed")
        return Batch(len(designs), start_flow=start_flow, **varied)

    def built(self, design: Ints, case: LoadCase | None = None) -> Network:
        """A case's network (normal service by default) with one design in place."""
        case = case or self.cases[0]
        batch, network = self.batch(case, design), case.network
        links, nodes = network.links, network.nodes
        status = links.status
        if batch.diameter is not None:
            network = network.with_links(diameter=batch.diameter[0])
        if batch.roughness is not None:
            network = network.with_links(roughness=batch.roughness[0])
        if batch.setting is not None:
            held_open = np.isnan(batch.setting[0])
            regulates = (links.kind > LinkKind.PUMP) & (status != Status.CLOSED)
            status = np.where(regulates, np.where(held_open, Status.OPEN, Status.ACTIVE), status)
            network = network.with_links(
                setting=np.where(held_open, links.setting, batch.setting[0])
            )
        if batch.closed is not None:
            status = np.where(batch.closed[0], Status.CLOSED, status)
        if batch.head is not None:
            # A tank moves whole, keeping its level.
            rise = np.where(nodes.kind == NodeKind.JUNCTION, 0.0, batch.head[0] - nodes.head)
            network = network.with_nodes(head=batch.head[0], elevation=nodes.elevation + rise)
        network = network.with_links(status=status)
        if (effect := self.choices.effects.get("closed")) is None:
            return network
        unbuilt = np.zeros(len(links), bool)
        unbuilt[effect.target] = effect.chosen(np.ravel(design)) > 0
        return _with_models_installed(network, self.added, unbuilt)

    def in_service(self, design: Ints) -> LoadCase:
        """Normal service, with one design in place."""
        return replace(self.cases[0], network=self.built(design))

    def verify(self, design: Ints) -> Verdict:
        return verify_cases(replace(case, network=self.built(design, case)) for case in self.cases)

    def laid_diameters(self, designs: Ints) -> Floats:
        """(designs, links): zero where there is no open pipe in normal service."""
        batch, links = self.batch(self.cases[0], designs), self.network.links
        closed = links.status == Status.CLOSED if batch.closed is None else batch.closed
        diameter = links.diameter if batch.diameter is None else batch.diameter
        return np.atleast_2d(np.where(links.is_pipe & ~closed, diameter, 0.0))

    def nearest(self, diameter: Floats) -> Ints:
        """The design closest to a diameter for each link; the largest size where it is blank."""
        choices = self.choices
        miss = np.zeros(choices.cost.shape)
        effect = choices.effects["diameter"]
        np.add.at(miss, effect.decision, np.abs(effect.value - diameter[effect.target, None]))
        design = np.where(np.isfinite(choices.cost), np.nan_to_num(miss), np.inf).argmin(axis=1)
        return np.where(np.isnan(miss[:, 0]), choices.largest, design)


def _with_models_installed(network: Network, added: Mapping[int, int], unbuilt: Bools) -> Network:
    """Move each chosen pump model into the user's own link, which is the one that controls name.

    No control may open a link that is not built.
    """
    links = network.links
    if models := [link for link in added if links.kind[link] == LinkKind.PUMP]:
        pump, status = links.pump.copy(), links.status.copy()
        for model in (model for model in models if not unbuilt[model]):
            pump[added[model]], status[added[model]] = pump[model], status[model]
            unbuilt[added[model]] = False
        status[models] = Status.CLOSED
        network = network.with_links(pump=pump, status=status)
    held = [row for name in controlled_links(network) if unbuilt[row := links.index[name]]]
    return held_closed(network, sorted(held)) if held else network


def _rows(designs: Ints) -> Ints:
    """One array type, so that each kernel compiles once."""
    return np.require(np.atleast_2d(designs), np.int64, ["C", "W"])


def _unvaried(network: Network, quantity: str) -> Any:
    links = network.links
    if quantity == "closed":
        return links.status == Status.CLOSED
    if quantity == "setting":
        held_open = (links.kind > LinkKind.PUMP) & (links.status == Status.OPEN)
        return np.where(held_open, np.nan, links.setting)
    return network.nodes.head if quantity == "head" else getattr(links, quantity)


@kernel
def _sum_costs(cost: Floats, designs: Ints) -> Floats:
    total = np.zeros(len(designs))
    for row in range(len(designs)):
        running = 0.0
        for decision in range(designs.shape[1]):
            running += cost[decision, designs[row, decision]]
        total[row] = running
    return total


@kernel
def _look_up(base: Floats, target: Ints, decision: Ints, value: Floats, designs: Ints) -> Floats:
    varied = np.empty((len(designs), len(base)))
    for row in range(len(designs)):
        for column in range(len(base)):
            varied[row, column] = base[column]
        for entry in range(len(target)):
            varied[row, target[entry]] = value[entry, designs[row, decision[entry]]]
    return varied
