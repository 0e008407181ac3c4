"""What a valve placement found."""

from dataclasses import dataclass

import numpy as np

from ..analysis.leakage import mean_leakage
from ..analysis.verify import Verdict
from ..hydraulics.period import WEEK, Periods
from ..network.model import Network
from ..network.outflows import leaks
from ..network.schedule import DAY
from ..runtime.arrays import Floats, Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding
from .plan import Plan, part_names
from .problem import ValveProblem
from .solving import State

LEAST_GAIN = 0.01  # of the junctions outside the band today, for a valve to be worth its place
YEAR = 365 * DAY


@dataclass(frozen=True, eq=False)
class Alternative:
    """A point on the trade-off, as EPANET solves it. Each junction counts at its worst."""

    state: State
    pressure: Floats  # (scenarios, nodes of the original network); NaN if cut off
    valves: int  # new ones
    cost: float  # zero without a price list
    outside: int
    too_low: int
    too_high: int
    mean_excess: float  # m, over the junctions that are too high
    worst_excess: float
    leakage_saved: float  # a share of today's
    leakage: float | None  # m³/s on average, if the network's leakage is modelled

    @property
    def plan(self) -> Plan:
        return self.state.plan

    @property
    def closures(self) -> int:
        return len(self.plan.closed)


@dataclass(frozen=True)
class Duty:
    """What one valve has to do."""

    id: str
    link: int  # of the original network: its pipe, or the existing valve
    outlet: int
    new: bool
    setting: float
    night_setting: float | None  # None: the same
    flow: float  # at peak
    inlet_pressure: float  # the highest of any scenario
    standby: bool  # shut in every scenario
    zone: int
    cost: float

    @property
    def ratio(self) -> float:
        return self.inlet_pressure / max(min(self.setting, self.night_setting or self.setting), 0.1)


@dataclass(frozen=True)
class Unhelped:
    node: int
    reason: str  # a code of `unhelped.REASONS`
    message: str
    needed_by: int | None = None  # the node downstream that needs its head


@dataclass(frozen=True)
class Reliability:
    """What the failure of one pipe at a time does, at peak demand."""

    mean_unmet: float  # m³/s
    worst_unmet: float
    worst_pipe: str
    cutting: int  # pipes whose failure cuts a junction off
    todini: float


@dataclass(frozen=True, eq=False)
class Placement:
    problem: ValveProblem
    method: str  # "automatic" or "genetic"
    network: Network  # with the chosen plan; the original's nodes and links keep their rows
    before: Alternative
    chosen: Alternative
    alternatives: tuple[Alternative, ...]  # by number of valves
    archive: tuple[Alternative, ...]  # every plan that EPANET solved, bettered or not
    duties: tuple[Duty, ...]
    zone: Ints  # for each original node, from 1 for the highest head
    unhelped: tuple[Unhelped, ...]
    reliability: tuple[Reliability, Reliability] | None  # before and after; None if nothing changes
    findings: tuple[Finding, ...]
    verdict: Verdict  # on `network`, in each scenario and in the tightest fires
    evaluations: int
    seconds: float
    budget: Budget
    period_before: Periods | None = None  # EPANET's run of the network as it stands
    hour: float | None = None  # the one instant that the user asked for

    @property
    def feasible(self) -> bool:
        return self.verdict.feasible

    @property
    def last_that_pays(self) -> Alternative | None:
        """The plan after which further valves gain less than `LEAST_GAIN` each, if there is one."""
        price = LEAST_GAIN * self.before.outside
        best = min(
            self.alternatives, key=lambda one: (one.outside + price * one.valves, -one.valves)
        )
        return best if 0 < best.valves < self.alternatives[-1].valves else None

    @property
    def link_zone(self) -> Ints:
        """A valve stands at the far end of its pipe, which so belongs to the zone above."""
        links, flow = self.problem.network.links, self.chosen.state.flow[self.problem.peak]
        upstream = np.where(flow >= 0, links.start, links.end)
        for duty in self.duties:
            upstream[duty.link] = links.start[duty.link] + links.end[duty.link] - duty.outlet
        return self.zone[upstream]

    @property
    def period(self) -> Periods | None:
        """EPANET's run of the chosen plan."""
        return self.verdict.checks[0].period

    @property
    def water_saved(self) -> float | None:
        """m³ a year, if leakage is modelled."""
        before, after = self.before.leakage, self.chosen.leakage
        return None if before is None or after is None else (before - after) * YEAR

    @property
    def money_saved(self) -> float | None:
        volume, cost = self.water_saved, self.problem.options.water_cost
        return None if volume is None or cost is None else volume * cost


def measured(problem: ValveProblem, state: State, before: Alternative | None = None) -> Alternative:
    """`before` is the network as it stands, measured already; None for that itself."""
    network, head = problem.network, state.head
    excess = problem.excess(head)[problem.too_high(head)]
    new = [valve.link for valve in state.plan.new(network)]
    today, now, lost = leakage(problem, problem.before.head), leakage(problem, head), None
    if leaks(network) and (before is None or before.leakage is not None):
        mean = float(mean_leakage(problem.installed(state.plan), problem.period or WEEK).sum())
        if not np.isnan(mean):
            today, now, lost = (before and before.leakage) or mean, mean, mean
    return Alternative(
        state,
        pressure=problem.pressure(head),
        valves=len(new),
        cost=float(problem.price[new].sum()),
        outside=int(problem.outside(head).sum()),
        too_low=int(problem.too_low(head).sum()),
        too_high=len(excess),
        mean_excess=float(excess.sum() / max(len(excess), 1)),
        worst_excess=float(excess.max(initial=0)),
        leakage_saved=round(1 - now / today, 6) + 0.0 if today else 0.0,  # no -0
        leakage=lost,
    )


def leakage(problem: ValveProblem, head: Floats) -> float:
    """In no unit: pressure to the power N1, by the length of pipe round each junction."""
    nodes, links = problem.network.nodes, problem.network.links
    length = sum(np.bincount(end, links.length, len(nodes)) for end in (links.start, links.end))
    pressure = np.nan_to_num(problem.pressure(head)).clip(0) * nodes.is_junction
    if problem.period:
        pressure = pressure[[problem.peak, problem.night]]
    return float((length * pressure**problem.options.leak_exponent).sum())


def numbered_zones(problem: ValveProblem, state: State) -> Ints:
    label = state.plan.zones(problem.network)
    highest = np.full(label.max() + 1, -np.inf)
    junctions = problem.network.nodes.is_junction
    np.fmax.at(highest, label[junctions], state.head[problem.night, junctions])
    return np.argsort(np.argsort(-highest.round(2), kind="stable"))[label] + 1


def duties(problem: ValveProblem, state: State) -> tuple[Duty, ...]:
    before = problem.network
    zone = numbered_zones(problem, state)
    new_ids = iter(part_names(before, state.plan.new(before), "", before.links.index))
    listed = []
    for column, valve in enumerate(state.plan.valves):
        link, outlet, setting, night = valve
        new = bool(before.links.is_pipe[link])
        inwards = state.flow[:, link] * (1 if before.links.end[link] == outlet else -1)
        inlet = np.nan_to_num(state.inlet[:, column] - before.nodes.elevation[outlet])
        held = before.nodes.elevation[outlet] + np.take(valve.settings, problem.cases.shift)
        listed.append(
            Duty(
                id=next(new_ids) if new else before.links.id[link],
                link=link,
                outlet=outlet,
                new=new,
                setting=setting,
                night_setting=night,
                flow=float(max(inwards[problem.peak], 0.0)),
                inlet_pressure=float(inlet.max()),
                standby=bool((state.head[:, outlet] > held + 0.01).all()),
                zone=int(zone[outlet]),
                cost=float(problem.price[link]),
            )
        )
    return tuple(listed)
