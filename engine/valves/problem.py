"""The limits to hold in each scenario, the network as it stands, and what may be done to it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE, TOLERANCE, Limits
from ..analysis.period import fed_tanks, period_model
from ..analysis.scenario import Scenario
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..hydraulics.period import WEEK, Variations
from ..network.features import user_ids
from ..network.model import LinkKind, Links, Network, NodeKind, Status
from ..network.operations import controlled_links
from ..network.topology.graph import open_links
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from .gates import gate_of_each_link
from .options import Options, with_pressure_limit
from .plan import Plan, installed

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
    # Steps of a period also have these. None: as the network stands.
    head: Floats | None = None  # (cases, nodes); read at tanks and reservoirs
    closed: Bools | None = None  # (cases, links); the links that controls have closed
    setting: Floats | None = None  # (cases, links); read where `switched`
    night: Bools | None = None  # (cases,); the valves' night settings are in force
    switched: Bools | None = None  # (links,); those that controls act on

    @classmethod
    def at(cls, network: Network, states: Sequence[Network], night: Bools) -> "Cases":
        """The network at some instants, which may have more rows. No floor is set yet."""
        nodes, links = len(network.nodes), len(network.links)
        switched = _switched(network)
        filled = [Variations().filled(state) for state in states]
        head, closed, setting = (
            np.vstack([each[name] for each in filled]) for name in ("head", "closed", "setting")
        )
        demand = np.array([state.nodes.demand[:nodes] for state in states])
        operated = head[:, :nodes], closed[:, :links] & switched, setting[:, :links]
        return cls(demand, np.full_like(demand, -np.inf), *operated, night, switched)

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def at_night(self) -> Bools:
        return np.zeros(len(self), bool) if self.night is None else self.night

    @cached_property
    def shift(self) -> Ints:
        """Which of a valve's settings each row has: 1 at night, if there is a day too."""
        return (self.at_night & ~self.at_night.all()).astype(int)

    def least(self, values: Floats) -> Floats:
        """The least of the rows, or of the first few: by day, and then by night if there is one."""
        shift = self.shift[: len(values)]
        return np.array([np.fmin.reduce(values[shift == at]) for at in range(self.shift.max() + 1)])

    def extended(self, more: "Cases") -> "Cases":
        rows = {
            name: np.concatenate([own, getattr(more, name)])
            for name in ("demand", "floor", "head", "closed", "setting", "night")
            if (own := getattr(self, name)) is not None
        }
        return replace(self, **rows)

    def batch(
        self,
        network: Network,
        closed: Bools,
        setting: Floats | None = None,
        at_night: Floats | None = None,
    ) -> Batch:
        """Each row of closures and settings in each case, on a network that may have more parts."""
        plans, nodes = len(closed), self.demand.shape[1]
        demand, head = np.zeros((len(self), len(network.nodes))), None
        demand[:, :nodes] = self.demand
        closed = np.repeat(closed, len(self), axis=0)
        if setting is None and self.setting is not None:
            setting = np.tile(Variations().filled(network)["setting"], (plans, 1))
        if setting is not None:
            setting = np.repeat(setting, len(self), axis=0)
            if at_night is not None:
                rows = np.flatnonzero(np.tile(self.shift, plans))
                setting[rows] = at_night[rows // len(self)]
        if setting is not None and self.setting is not None and self.closed is not None:
            links = np.flatnonzero(np.asarray(self.switched))
            setting[:, links] = np.tile(self.setting[:, links], (plans, 1))
            closed[:, links] |= np.tile(self.closed[:, links], (plans, 1))
        if self.head is not None:
            head = np.tile(network.nodes.head, (len(closed), 1))
            head[:, :nodes] = np.tile(self.head, (plans, 1))
        demand = np.tile(demand, (plans, 1))
        return Batch(len(closed), closed=closed, setting=setting, demand=demand, head=head)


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
    usable: Bools  # open, in some of the cases at least
    period: float | None = None  # the hours that the scenarios are taken from

    def installed(self, plan: Plan) -> Network:
        return installed(self.network, plan, self.options.night)

    def over_period(self, plan: Plan) -> Network:
        """The model to run."""
        return period_model(self.installed(plan), self.period or WEEK, self.stores)

    @cached_property
    def stores(self) -> list[int]:
        """As in `Scenario`: the tanks that are fed today."""
        return list(np.flatnonzero(fed_tanks(self.network)))

    @cached_property
    def peak(self) -> int:
        """The scenario in which customers draw the most. Zones are drawn along its flows."""
        return 0 if self.period else int(self.cases.demand.clip(0).sum(axis=1).argmax())

    @cached_property
    def night(self) -> int:
        """The one in which they draw the least; of equals, the last."""
        if self.period:
            return 1
        return len(self.cases) - 1 - int(self.cases.demand[::-1].clip(0).sum(axis=1).argmin())

    @property
    def service(self) -> slice:
        """The rows that are not fires."""
        return slice(len(self.scenarios))

    @property
    def extremes(self) -> slice:
        """The rows of a result that hold each junction's lowest and highest pressure."""
        return slice(-2, None) if self.period else self.service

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
    def existing(self) -> Bools:
        """The pressure-reducing valves already at work."""
        return _working_valves(self.network.links)

    @cached_property
    def gate(self) -> Ints:
        """For each link, the gate valve that can shut it, or -1."""
        return gate_of_each_link(self.network, ~_switched(self.network), self.bound)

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
    service = tuple(each for each in scenarios if not each.fires)
    if not service or not all(map(_only_demands, scenarios)):
        raise ValueError(
            "The scenarios may differ in demands and limits, and one must have no fire."
        )
    demand = np.array([each.demand(evaluator.network) for each in service])
    fires = [each for each in scenarios if each.fires]
    return problem_in(evaluator, Cases(demand, demand), service, fires, limits, options)


def problem_in(
    evaluator: Evaluator,
    cases: Cases,
    service: Sequence[Scenario],
    fires: Sequence[Scenario],
    limits: Limits,
    options: Options,
) -> ValveProblem:
    """With a case for each scenario of normal service. It sets their floors."""
    network, links = evaluator.network, evaluator.network.links
    bounds = {
        kind.name: np.array([(each.limits or limits)[kind] for each in service])
        for kind in (LOW_PRESSURE, HIGH_PRESSURE)
    }
    band = replace(limits, **bounds)
    if not band.binds(HIGH_PRESSURE).any():
        message = tr("No junction has a maximum pressure to hold.")
        remedy = tr("Give a maximum pressure. It applies to the junctions that have demand.")
        raise QaudalError(Finding("no_band", message, remedy))

    usable = open_links(network)
    if cases.closed is None:
        before = evaluator.solve(Batch(len(cases), demand=cases.demand))
    else:
        usable = usable | (_switched(network) & ~cases.closed.all(axis=0))
        before = evaluator.solve(cases.batch(network, ~usable[None]))
    if failed := [service[row].name for row in np.flatnonzero(~before.converged)]:
        message = tr(
            "The network cannot be balanced as it is today ({cases}).", cases=listed(failed)
        )
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))

    # A control would undo a closure or a new setting.
    free = ~_switched(network)
    pipes = links.is_pipe & (links.status != Status.CLOSED)
    candidate = pipes if options.candidates is None else pipes & options.candidates
    price = options.prices.of(links.diameter) if options.prices else np.zeros(len(links))
    return ValveProblem(
        network,
        limits,
        options,
        tuple(service),
        tuple(fires),
        band,
        replace(cases, floor=floors(network, band, before.head)),
        before,
        candidate=candidate & np.isfinite(price),
        closable=pipes & free & (links.status == Status.OPEN) & options.closures,
        resettable=_working_valves(links) & free & options.reset_existing,
        price=np.where(candidate & np.isfinite(price), price, 0.0),
        unpriced=candidate & np.isinf(price),
        usable=usable,
    )


def floors(network: Network, band: Limits, head: Floats) -> Floats:
    """The heads that no change may go under, from today's."""
    nodes = network.nodes
    # A junction with no minimum is to keep a pressure of zero.
    least = replace(band, min_pressure=np.where(band.binds(LOW_PRESSURE), band.min_pressure, 0.0))
    short = least.too_low(head - nodes.elevation)
    floor = np.where(short, head - FURTHER_LOSS, least.heads(network)[0])
    floor = np.where(head >= nodes.elevation, np.fmax(floor, nodes.elevation), floor)
    return np.where(nodes.is_junction & ~np.isnan(head), floor, -np.inf)


def _switched(network: Network) -> Bools:
    return np.isin(network.links.id, list(controlled_links(network)))


def _only_demands(scenario: Scenario) -> bool:
    instant = scenario.hour is None and not scenario.period
    return instant and not len(scenario.closed) and not scenario.pressure_driven


def _working_valves(links: Links) -> Bools:
    return (links.kind == LinkKind.PRV) & (links.status == Status.ACTIVE)
