"""The band to hold, the network as it stands, and what may be done to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.limits import Limits
from ..analysis.locate import links_named
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..network.features import MappedNetwork
from ..network.model import LinkKind, Links, Network, NodeKind, Status
from ..network.operations import controlled_links
from ..network.topology.graph import open_links
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.i18n import tr
from .options import Options

PEAK, NIGHT = 0, 1
# What a junction that was already short of pressure may still lose. With nothing to spare,
# one such junction would forbid every closure in its loops.
FURTHER_LOSS = 0.5  # m
LEAST_FILLING = 0.8  # of what a tank takes in today
MOST_VALVES = 250  # unless the user allows more; a search's time and memory grow with it
STILL = 1e-7  # m³/s; less is no flow


@dataclass(frozen=True, eq=False)
class Cases:
    """Demands to solve for: peak, night, then any fires."""

    demand: Floats  # (cases, nodes)
    floor: Floats  # (cases, nodes); heads that no change may go under

    def __len__(self) -> int:
        return len(self.demand)

    def extended(self, more: "Cases") -> "Cases":
        return Cases(np.vstack([self.demand, more.demand]), np.vstack([self.floor, more.floor]))


@dataclass(frozen=True, eq=False)
class ValveProblem:
    network: Network
    limits: Limits
    options: Options
    cases: Cases  # peak and night
    before: Solution
    candidate: Bools  # (links,); may take a new valve
    closable: Bools
    resettable: Bools
    price: Floats  # (links,); zero without a price list
    notes: tuple[Finding, ...]

    @cached_property
    def bottom(self) -> Floats:
        """The band as heads."""
        return self.network.nodes.elevation + self.limits.min_pressure

    @cached_property
    def top(self) -> Floats:
        return self.network.nodes.elevation + self.limits.max_pressure

    @cached_property
    def bound(self) -> Bools:
        return np.isfinite(self.bottom) | np.isfinite(self.top)

    @cached_property
    def usable(self) -> Bools:
        return open_links(self.network)

    @cached_property
    def existing(self) -> Bools:
        """The pressure-reducing valves already at work."""
        return _working_valves(self.network.links)

    @property
    def most_valves(self) -> int:
        cap = self.options.max_valves
        return min(len(self.candidate), MOST_VALVES) if cap is None else cap

    def too_low(self, head: Floats) -> Bools:
        """Of heads shaped (cases, nodes), at peak or at night. Cut off counts as too low."""
        return self.bound & ~(head[:2] >= self.bottom).all(axis=0)

    def too_high(self, head: Floats) -> Bools:
        return (head[:2] > self.top).any(axis=0)

    def outside(self, head: Floats) -> Bools:
        return self.too_low(head) | self.too_high(head)

    def slack(self, head: Floats, cases: Cases) -> Floats:
        """How far each head may fall. A junction that now has its minimum is to keep it."""
        floor = cases.floor.copy()
        floor[:2] = np.where(head[:2] >= self.bottom, np.fmax(floor[:2], self.bottom), floor[:2])
        return np.where(np.isneginf(floor), np.inf, np.nan_to_num(head - floor, nan=-1e6))

    def supply(self, flow: Floats) -> Floats:
        """What each source gives, from one case's flows."""
        links, size = self.network.links, len(self.network.nodes)
        given = np.bincount(links.start, flow, size) - np.bincount(links.end, flow, size)
        return np.asarray(given[~self.network.nodes.is_junction], float)

    def keeps_sources(self, flow: Floats) -> bool:
        """Whether no source that matters is shut out at peak, and tanks still fill."""
        before, after = self._supply_before, np.array([self.supply(row) for row in flow[:2]])
        matters = np.abs(before) > max(0.01 * before[PEAK].clip(0).sum(), STILL)
        nodes = self.network.nodes
        shut_out = (before[PEAK] > 0) & (after[PEAK] <= STILL) & matters[PEAK]
        filling = (nodes.kind[~nodes.is_junction] == NodeKind.TANK) & (before < 0) & matters
        return not (shut_out.any() or (filling & (after > LEAST_FILLING * before)).any())

    @cached_property
    def _supply_before(self) -> Floats:
        return np.array([self.supply(row) for row in self.before.flow])


def valve_problem(evaluator: Evaluator, limits: Limits, options: Options) -> ValveProblem:
    """Solves the evaluator's network as it stands, at peak and at night."""
    network = evaluator.network
    nodes, links = network.nodes, network.links
    if not np.isfinite(limits.max_pressure).any():
        message = tr("No junction has a maximum pressure to hold.")
        remedy = tr("Give a maximum pressure. It binds the junctions that have demand.")
        raise QaudalError(Finding("no_band", message, remedy))

    demand = np.array([nodes.demand, options.night_factor * nodes.demand])
    before = evaluator.solve(Batch(2, demand=demand))
    if not before.converged.all():
        message = tr("The network as it stands could not be balanced, at peak or at night.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    least = nodes.elevation + np.where(np.isfinite(limits.min_pressure), limits.min_pressure, 0.0)
    floor = np.where(before.head >= least, least, before.head - FURTHER_LOSS)
    floor = np.where(before.head >= nodes.elevation, np.fmax(floor, nodes.elevation), floor)
    floor = np.where(nodes.is_junction & ~np.isnan(before.head), floor, -np.inf)

    # A control would undo a closure or a new setting.
    free = ~np.isin(links.id, list(controlled_links(network)))
    pipes = links.is_pipe & (links.status != Status.CLOSED)
    candidate = pipes
    if options.candidates is not None:
        candidate = pipes & links_named(MappedNetwork(network, {}), options.candidates)
    price = options.prices.of(links.diameter) if options.prices else np.zeros(len(links))
    return ValveProblem(
        network,
        limits,
        options,
        Cases(demand, floor),
        before,
        candidate=candidate & np.isfinite(price),
        closable=pipes & free & (links.status == Status.OPEN) & options.closures,
        resettable=_working_valves(links) & free & options.reset_existing,
        price=np.where(candidate & np.isfinite(price), price, 0.0),
        notes=_unpriced(links.names(candidate & np.isinf(price))),
    )


def _working_valves(links: Links) -> Bools:
    return (links.kind == LinkKind.PRV) & (links.status == Status.ACTIVE)


def _unpriced(names: tuple[str, ...]) -> tuple[Finding, ...]:
    if not names:
        return ()
    message = tr(
        "Pipes {names} are wider than every priced valve, so they take none.", names=listed(names)
    )
    return (Finding("unpriced", message, severity=Severity.WARNING, features=names),)
