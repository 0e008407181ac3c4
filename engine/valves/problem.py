"""The limits to hold in each scenario, the network as it stands, and what may be done to it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE, TOLERANCE, Limits
from ..analysis.scenario import Scenario
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..network.features import user_ids
from ..network.model import LinkKind, Links, Network, NodeKind, Status
from ..network.operations import controlled_links
from ..network.topology.graph import open_links
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from .options import Options, with_pressure_limit

# What a junction that was already short of pressure may still lose. With nothing to spare,
# one such junction would forbid every closure in its loops.
FURTHER_LOSS = 0.5  # m
LEAST_FILLING = 0.8  # of what a tank takes in today
MOST_VALVES = 250  # unless the user allows more; a search's time and memory grow with it
STILL = 1e-7  # m³/s; less is no flow


@dataclass(frozen=True, eq=False)
class Cases:
    """Scenarios as the search solves them, a row each: those of normal service, then any fires."""

    demand: Floats  # (cases, nodes)
    floor: Floats  # (cases, nodes); heads that no change may go under

    def __len__(self) -> int:
        return len(self.demand)

    def extended(self, more: "Cases") -> "Cases":
        return Cases(np.vstack([self.demand, more.demand]), np.vstack([self.floor, more.floor]))

    def batch(self, network: Network, closed: Bools, setting: Floats | None = None) -> Batch:
        """Each row of closures and settings in each case, on a network that may have more nodes."""
        demand = np.zeros((len(self), len(network.nodes)))
        demand[:, : self.demand.shape[1]] = self.demand
        return Batch(
            len(closed) * len(self),
            closed=np.repeat(closed, len(self), axis=0),
            setting=None if setting is None else np.repeat(setting, len(self), axis=0),
            demand=np.tile(demand, (len(closed), 1)),
        )


def within_floor(slack: Floats) -> bool:
    """Whether heads that are this far above their floors hold them all."""
    return bool((slack >= -TOLERANCE).all())


@dataclass(frozen=True, eq=False)
class ValveProblem:
    """Heads and flows come with a row for each case. The band ignores the rows of fires."""

    network: Network
    limits: Limits
    options: Options
    scenarios: tuple[Scenario, ...]  # of normal service
    fires: tuple[Scenario, ...]
    band: Limits  # pressure limits, with a row for each of `scenarios`
    cases: Cases  # of `scenarios`
    before: Solution
    candidate: Bools  # (links,); may take a new valve
    closable: Bools
    resettable: Bools
    price: Floats  # (links,); zero without a price list
    unpriced: Bools  # would be a candidate, but no priced valve fits it

    @cached_property
    def peak(self) -> int:
        """The scenario in which customers draw the most. Zones are drawn along its flows."""
        return int(self.cases.demand.clip(0).sum(axis=1).argmax())

    @cached_property
    def night(self) -> int:
        """The one in which they draw the least; of equals, the last."""
        return len(self.cases) - 1 - int(self.cases.demand[::-1].clip(0).sum(axis=1).argmin())

    @property
    def service(self) -> slice:
        """The rows that are not fires."""
        return slice(len(self.scenarios))

    @cached_property
    def bottom(self) -> Floats:
        """The band as heads, in each scenario."""
        return self.band.heads(self.network)[0]

    @cached_property
    def top(self) -> Floats:
        return self.band.heads(self.network)[1]

    @cached_property
    def ceiling(self) -> Floats:
        """The highest head that suits every scenario."""
        return self.top.min(axis=0)

    @cached_property
    def bound(self) -> Bools:
        return with_pressure_limit(self.band).any(axis=0)

    @cached_property
    def usable(self) -> Bools:
        return open_links(self.network)

    @cached_property
    def existing(self) -> Bools:
        """The pressure-reducing valves already at work."""
        return _working_valves(self.network.links)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """As in the user's layers: the parts of a split pipe share its id."""
        return user_ids(self.network.links)

    def names_of(self, links: Iterable[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.link_names[link] for link in links))

    @property
    def most_valves(self) -> int:
        cap = self.options.max_valves
        return min(len(self.candidate), MOST_VALVES) if cap is None else cap

    def pressure(self, head: Floats) -> Floats:
        return head[self.service] - self.network.nodes.elevation

    def too_low(self, head: Floats) -> Bools:
        """In any scenario. Cut off counts as too low."""
        return short_of(self.band, self.pressure(head)).any(axis=0)

    def too_high(self, head: Floats) -> Bools:
        return self.band.too_high(self.pressure(head)).any(axis=0)

    def outside(self, head: Floats) -> Bools:
        return self.too_low(head) | self.too_high(head)

    def excess(self, head: Floats) -> Floats:
        """Metres over the maximum, in each junction's worst scenario."""
        return np.fmax.reduce(head[self.service] - self.top).clip(0)

    def slack(self, head: Floats, cases: Cases) -> Floats:
        """How far each head may fall. A junction that now has its minimum is to keep it."""
        floor, rows = cases.floor.copy(), self.service
        short = short_of(self.band, self.pressure(head))
        floor[rows] = np.where(short, floor[rows], np.fmax(floor[rows], self.bottom))
        return above(floor, head)

    def supply(self, flow: Floats) -> Floats:
        """What each source gives, from one case's flows."""
        links, size = self.network.links, len(self.network.nodes)
        given = np.bincount(links.start, flow, size) - np.bincount(links.end, flow, size)
        return np.asarray(given[~self.network.nodes.is_junction], float)

    def keeps_sources(self, flow: Floats) -> bool:
        """Whether no source that matters is shut out at peak, and tanks still fill."""
        before, peak = self._supply_before, self.peak
        after = np.array([self.supply(row) for row in flow[self.service]])
        matters = np.abs(before) > max(0.01 * before[peak].clip(0).sum(), STILL)
        nodes = self.network.nodes
        shut_out = (before[peak] > 0) & (after[peak] <= STILL) & matters[peak]
        filling = (nodes.kind[~nodes.is_junction] == NodeKind.TANK) & (before < 0) & matters
        return not (shut_out.any() or (filling & (after > LEAST_FILLING * before)).any())

    @cached_property
    def _supply_before(self) -> Floats:
        return np.array([self.supply(row) for row in self.before.flow])


def short_of(limits: Limits, pressure: Floats) -> Bools:
    return limits.too_low(pressure) | limits.cut_off(pressure)


def above(floor: Floats, head: Floats) -> Floats:
    """How far each head is above its floor; far below it where the junction is cut off."""
    return np.where(np.isneginf(floor), np.inf, np.nan_to_num(head - floor, nan=-1e6))


def valve_problem(
    evaluator: Evaluator, scenarios: Sequence[Scenario], limits: Limits, options: Options
) -> ValveProblem:
    """Solves the evaluator's network as it stands, in each scenario that has no fire."""
    network = evaluator.network
    nodes, links = network.nodes, network.links
    service = tuple(each for each in scenarios if not each.fires)
    if not service or not all(map(_only_demands, scenarios)):
        raise ValueError(
            "The scenarios may differ in demands and limits, and one must have no fire."
        )
    bounds = {
        kind.name: np.array([(each.limits or limits)[kind] for each in service])
        for kind in (LOW_PRESSURE, HIGH_PRESSURE)
    }
    band = replace(limits, **bounds)
    if not band.binds(HIGH_PRESSURE).any():
        message = tr("No junction has a maximum pressure to hold.")
        remedy = tr("Give a maximum pressure. It applies to the junctions that have demand.")
        raise QaudalError(Finding("no_band", message, remedy))

    demand = np.array([each.demand(network) for each in service])
    before = evaluator.solve(Batch(len(demand), demand=demand))
    if failed := [service[row].name for row in np.flatnonzero(~before.converged)]:
        message = tr(
            "The network cannot be balanced as it is today ({cases}).", cases=listed(failed)
        )
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    # A junction with no minimum is to keep a pressure of zero.
    least = replace(band, min_pressure=np.where(band.binds(LOW_PRESSURE), band.min_pressure, 0.0))
    short = least.too_low(before.head - nodes.elevation)
    floor = np.where(short, before.head - FURTHER_LOSS, least.heads(network)[0])
    floor = np.where(before.head >= nodes.elevation, np.fmax(floor, nodes.elevation), floor)
    floor = np.where(nodes.is_junction & ~np.isnan(before.head), floor, -np.inf)

    # A control would undo a closure or a new setting.
    free = ~np.isin(links.id, list(controlled_links(network)))
    pipes = links.is_pipe & (links.status != Status.CLOSED)
    candidate = pipes if options.candidates is None else pipes & options.candidates
    price = options.prices.of(links.diameter) if options.prices else np.zeros(len(links))
    return ValveProblem(
        network,
        limits,
        options,
        service,
        tuple(each for each in scenarios if each.fires),
        band,
        Cases(demand, floor),
        before,
        candidate=candidate & np.isfinite(price),
        closable=pipes & free & (links.status == Status.OPEN) & options.closures,
        resettable=_working_valves(links) & free & options.reset_existing,
        price=np.where(candidate & np.isfinite(price), price, 0.0),
        unpriced=candidate & np.isinf(price),
    )


def _only_demands(scenario: Scenario) -> bool:
    """`Cases` has no rows yet for tank levels, pump states or closures."""
    instant = scenario.hour is None and not scenario.period
    return instant and not len(scenario.closed) and not scenario.pressure_driven


def _working_valves(links: Links) -> Bools:
    return (links.kind == LinkKind.PRV) & (links.status == Status.ACTIVE)
