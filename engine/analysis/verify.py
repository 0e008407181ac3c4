"""EPANET's last word. Nothing else may call a network feasible."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..hydraulics.confirm import Confirmation, confirm, unless_interrupted
from ..hydraulics.epanet import EpanetEvaluator
from ..hydraulics.interface import LARGE, Batch, PressureDriven, Solution
from ..hydraulics.laws import law_warnings
from ..hydraulics.period import Periods, Span
from ..network.clock import clock_time
from ..network.ids import user_names
from ..network.model import LinkKind, Network, Status
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr, translatable
from ..runtime.threads import map_threads
from ..tables.si import from_si
from .limits import HIGH_PRESSURE, LOW_PRESSURE, TOLERANCE, Kind, Limits
from .period import run_in_epanet, seconds_to_run, tank_rows
from .scenario import LoadCase, Scenario

LEAST_REQUIRED = 0.1  # m; EPANET's least, since demand cannot go from none to all at one pressure
CUT_OFF = (
    translatable("No water reaches {names:junction|junctions} {names}."),
    translatable("Look for closed pipes, and check valves or pumps drawn the wrong way."),
)
DRAINED = translatable(
    "{names:Tank|Tanks} {names} {names:is|are} empty at some time in the last day. "
    "{names:It|The first} runs dry on {when}."
)


@dataclass(frozen=True, eq=False)
class Breach:
    """The nodes or links that break one limit, the worst first."""

    code: str
    of_links: bool
    rows: Ints
    excess: Floats  # in the limit's unit; for a tank, the hour at which it first runs dry
    message: str  # with {names} and {worst}; translated when it is shown
    remedy: str
    hour: Floats | None = None  # in a period: when each is at its worst

    def only(self, kept: Bools) -> "Breach":
        hour = None if self.hour is None else self.hour[kept]
        return replace(self, rows=self.rows[kept], excess=self.excess[kept], hour=hour)

    def finding(self, network: Network) -> Finding:
        names = user_names(network.links if self.of_links else network.nodes, self.rows)
        when = clock_time(network, self.excess[0]) if self.code == "tank_empty" else ""
        text = tr(self.message, names=listed(names), worst=self.excess[0], when=when)
        if self.hour is not None:
            text += " " + tr("The worst is on {when}.", when=clock_time(network, self.hour[0]))
        remedy = self.remedy and tr(self.remedy)
        return Finding(self.code, text, remedy, Severity.WARNING, features=names)


@dataclass(frozen=True, eq=False)
class Check(Confirmation):
    """EPANET's solve of one load case, held against its limits."""

    case: LoadCase
    variation: Batch  # of one row; empty for the case's network as it is
    period: Periods | None = None  # of one row. With it, the instant is only for show

    @property
    def pressure(self) -> Floats:
        return self.head - self.case.network.nodes.elevation

    @property
    def lowest(self) -> Floats:
        """Each node's lowest pressure: over the period, if there is one."""
        return self.pressure if self.period is None else self.period.lowest[0]

    @property
    def negative(self) -> Bools:
        """The junctions that have no minimum, and are at negative pressure."""
        free = self.case.network.nodes.is_junction & ~self.case.limits.binds(LOW_PRESSURE)
        return free & self.converged & (self.lowest < -TOLERANCE)

    @property
    def solution(self) -> Solution:
        converged = np.array([self.converged])
        return Solution(self.head[None], self.flow[None], self.delivered[None], converged)

    @property
    def busiest(self) -> Solution:
        """With each link at its greatest flow of the period, if there is one."""
        period = self.period
        return self.solution if period is None else replace(self.solution, flow=period.peak_flow)

    @property
    def balanced(self) -> bool:
        return self.converged and (self.period is None or bool(self.period.complete[0]))

    @property
    def holds(self) -> bool:
        return self.balanced and not self.breaches and not self._forced_valves

    @cached_property
    def breaches(self) -> tuple[Breach, ...]:
        """None if EPANET did not converge, since its numbers then mean nothing."""
        found = self._over(self.period) if self.period else self._at_the_instant()
        return tuple(breach for breach in found if len(breach.rows)) if self.converged else ()

    def breaking(self, *codes: str) -> Bools:
        """The nodes that commit any of these breaches."""
        found = np.zeros(len(self.head), bool)
        for breach in self.breaches:
            if breach.code in codes:
                found[breach.rows] = True
        return found

    def findings(self) -> list[Finding]:
        return [*self.cautions(), *(breach.finding(self.case.network) for breach in self.breaches)]

    def cautions(self) -> Iterator[Finding]:
        """What is wrong besides the breaches."""
        nodes = self.case.network.nodes
        if not self.balanced:
            message = tr("EPANET could not balance the network.")
            remedy = tr("Check its pumps and valves.")
            code = "period_unconverged" if self.converged else "unconverged"
            yield Finding(code, message, remedy, Severity.WARNING)
        yield from self._forced_valves
        if names := user_names(nodes, self.negative):
            message = tr(
                "{names:Junction|Junctions} {names}, which {names:has|have} no limit, "
                "{names:is|are} at negative pressure.",
                names=listed(names),
            )
            remedy = tr("If that matters, set a minimum pressure there.")
            yield Finding("negative_pressure", message, remedy, Severity.WARNING, features=names)

    @cached_property
    def _forced_valves(self) -> tuple[Finding, ...]:
        """EPANET lets the demand behind a valve force it past its setting. The valve would not."""
        network = _varied(self.case.network, self.variation)
        return law_warnings(network, self.head, self.flow, self.converged)

    def _at_the_instant(self) -> Iterator[Breach]:
        limits = self.case.limits
        cut = np.flatnonzero(limits.cut_off(self.pressure))
        yield Breach("cut_off", False, cut, limits.min_pressure[cut], *CUT_OFF)
        yield from (self._breach(kind, self.solution) for kind in limits.in_use())

    def _breach(self, kind: Kind, solution: Solution) -> Breach:
        limits = self.case.limits
        value = kind.measure(self.case.network, self.variation, solution)[0]
        excess = from_si(kind.excess(limits[kind], value), kind.unit)
        rows = _worst_first(limits.broken(kind, value), excess)
        return Breach(kind.code, kind.of_links, rows, excess[rows], kind.message, kind.remedy)

    def _over(self, period: Periods) -> Iterator[Breach]:
        network, limits, hour = self.case.network, self.case.limits, period.cut_off_hour[0]
        remedy = translatable("Look at the tanks, and at the pumps and mains that fill them.")
        drained = period.drained[0] & ~np.isin(tank_rows(network), self.case.scenario.dry_tanks)
        first = period.first_empty_hour[0]
        order = _worst_first(drained, -first)
        yield Breach("tank_empty", False, tank_rows(network)[order], first[order], DRAINED, remedy)
        rows = _worst_first(limits.binds(LOW_PRESSURE) & ~np.isnan(hour), -hour)
        least = limits.min_pressure[rows]
        yield Breach("period_cut_off", False, rows, least, CUT_OFF[0], remedy, hour[rows])
        for code, kind, value, hour in (
            ("period_low", LOW_PRESSURE, period.lowest, period.lowest_hour[0]),
            ("period_high", HIGH_PRESSURE, period.highest, period.highest_hour[0]),
        ):
            breach = self._breach(
                kind, replace(self.solution, head=value + network.nodes.elevation)
            )
            yield replace(breach, code=code, remedy=kind.remedy or remedy, hour=hour[breach.rows])
        # A pipe is judged at its greatest flow, against a minimum as against a maximum.
        for kind in limits.in_use():
            if kind.of_links or kind.of_the_works:
                yield self._breach(kind, self.solution if kind.of_the_works else self.busiest)


@dataclass(frozen=True, eq=False)
class Verdict:
    checks: tuple[Check, ...]  # one for each scenario

    @property
    def feasible(self) -> bool:
        return all(check.holds for check in self.checks)

    @property
    def accuracy(self) -> float:
        return max(check.accuracy for check in self.checks)

    def findings(self) -> list[Finding]:
        return [self.named(check, each) for check in self.checks for each in check.findings()]

    def named(self, check: Check, finding: Finding) -> Finding:
        """With the name of its case, where there are several."""
        if len(self.checks) == 1:
            return finding
        return replace(finding, message=f"{check.case.name}: {finding.message}")

    def lowest_pressure(self) -> tuple[float, int, Check] | None:
        """How much, where and when: among the junctions that have a minimum, if any has."""
        checks = self.checks
        bound = np.array([check.case.limits.binds(LOW_PRESSURE) for check in checks])
        counted = bound if bound.any() else checks[0].case.network.nodes.is_junction
        pressure = np.array([np.where(check.converged, check.lowest, np.nan) for check in checks])
        pressure = np.where(counted, pressure, np.nan)
        if np.isnan(pressure).all():
            return None
        case, node = np.unravel_index(np.nanargmin(pressure), pressure.shape)
        return float(pressure[case, node]), int(node), checks[case]

    def log_lowest_pressure(self, feedback: Feedback) -> None:
        if lowest := self.lowest_pressure():
            pressure, node, check = lowest
            where = {"pressure": pressure, "name": user_names(check.case.network.nodes, [node])[0]}
            if len(self.checks) == 1:
                feedback.info(tr("Lowest pressure: {pressure:.2f} m, at junction {name}.", **where))
            else:
                message = translatable(
                    "Lowest pressure: {pressure:.2f} m, at junction {name} ({case})."
                )
                feedback.info(tr(message, case=check.case.name, **where))


def verify(
    network: Network, scenarios: Sequence[Scenario], limits: Limits, feedback: Feedback = SILENT
) -> Verdict:
    """Solve each scenario in EPANET, from the text that OUTPUT_INP holds, against the limits."""
    return verify_cases([scenario.on(network, limits) for scenario in scenarios], feedback)


def verify_cases(cases: Iterable[LoadCase], feedback: Feedback = SILENT) -> Verdict:
    """`verify`, for scenarios that are already worked out. Only a period can be cancelled."""
    cases = list(cases)

    def period(case: LoadCase) -> Periods:
        span, stores = Span(case.scenario.period or 0.0), case.scenario.stores
        model = _demand_model(case)
        return run_in_epanet(case.network, span, feedback, stores=stores, pressure_driven=model)

    timed = [case for case in cases if case.scenario.period]
    runs: list[Callable[[], Any]] = [partial(period, case) for case in timed]
    runs += [partial(confirm, case.network, _demand_model(case)) for case in cases]
    large = any(len(case.network.links) > LARGE for case in cases)
    done = map_threads(lambda run: run(), runs) if large else [run() for run in runs]
    periods = dict(zip(timed, done, strict=False))
    return Verdict(
        tuple(
            Check(**vars(solved), case=case, variation=Batch(), period=periods.get(case))
            for case, solved in zip(cases, done[len(timed) :], strict=True)
        )
    )


def seconds_to_verify(cases: Sequence[LoadCase], budget: Budget) -> float:
    """How long `verify_cases` takes on this machine. With no time limit nothing is run."""
    first = cases[0]
    solve = partial(confirm, first.network, _demand_model(first))
    seconds = len(cases) * budget.seconds_for(
        lambda: unless_interrupted(budget, first.network, solve)
    )
    for case in cases:
        if (hours := case.scenario.period) and not budget.feedback.cancelled():
            seconds += seconds_to_run(case.network, hours, budget, case.scenario.stores)
    return seconds


class Verifier:
    """Checks many designs, closures or fires at one instant. EPANET opens the case once."""

    def __init__(self, case: LoadCase) -> None:
        self._case, self._epanet = case, EpanetEvaluator(case.network, _demand_model(case))

    def __call__(self, variation: Batch) -> Check:
        solved = self._epanet.solve(variation)
        state = solved.head[0], solved.flow[0], solved.delivered[0], bool(solved.converged[0])
        return Check(*state, self._epanet.as_it_stands.accuracy, self._case, variation)


def verify_each(case: LoadCase, variations: Iterable[Batch]) -> Iterator[Check]:
    """Batches of one row, each solved as it is asked for, so that the caller can stop."""
    return map(Verifier(case), variations)


def pressure_driven(min_pressure: Floats) -> PressureDriven:
    return PressureDriven(np.maximum(min_pressure, LEAST_REQUIRED))


def _demand_model(case: LoadCase) -> PressureDriven | None:
    return pressure_driven(case.limits.min_pressure) if case.scenario.pressure_driven else None


def _varied(network: Network, variation: Batch) -> Network:
    """As far as its valves go."""
    links = network.links
    if not np.isin(links.kind, (LinkKind.PSV, LinkKind.FCV)).any():
        return network
    setting = links.setting if variation.setting is None else np.ravel(variation.setting)
    closed = False if variation.closed is None else np.ravel(variation.closed)
    status = np.where(np.isnan(setting), Status.OPEN, links.status)
    return network.with_links(setting=setting, status=np.where(closed, Status.CLOSED, status))


def _worst_first(broken: Bools, excess: Floats) -> Ints:
    rows = np.flatnonzero(broken)
    return rows[np.argsort(-excess[rows], kind="stable")]
