"""A period as the search sees it: a few of its steps, and whole runs for the plans that matter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.limits import Limits
from ..analysis.period import period_model, tank_rows
from ..analysis.scenario import Scenario
from ..hydraulics.interface import Evaluator
from ..hydraulics.period import Periods, Runner, Series, Span, Variations, runner_for
from ..hydraulics.period.interface import EMPTY_WITHIN, LAST_DAY
from ..network.clock import clock_time
from ..network.model import Network
from ..runtime.arrays import Bools, Floats
from ..runtime.budget import Budget, Interruption
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Cancelled, Feedback
from ..runtime.i18n import tr
from .night import total_demand
from .options import Options, with_pressure_limit
from .plan import Plan
from .problem import Cases, ValveProblem, above, floors, problem_in, short_of, within_floor

MOST_ADDED = 4  # steps, besides those of most and least demand
OFFERED = 16  # hours of lowest pressure to choose them from, and as many of highest
NEAR, FAR = 0.25, 3.0  # m from a junction's extreme: near enough, and as bad as any further
MISJUDGED = 10.0  # what it weighs, in metres, to have a junction on the wrong side of a limit
# Of the least depth that a tank has today. A plan that leaves less in the last day is emptying it.
RESERVE = 0.5
SAME_FLOW = 0.02  # of the total supply


class PlanRun(NamedTuple):
    """A plan's period, by the batch solver."""

    supplied: bool  # it balances, and every tank that is supplied today keeps its reserve
    slack: Floats  # each junction's lowest head over its floor
    lowest_hour: Floats
    outside: int

    @property
    def holds(self) -> bool:
        return self.supplied and within_floor(self.slack)


def envelope(network: Network, run: Periods) -> Floats:
    """Each of the network's nodes' lowest head, NaN if it is ever cut off, and its highest."""
    lowest = np.where(np.isnan(run.cut_off_hour[0]), run.lowest[0], np.nan)
    return np.array([lowest, run.highest[0]])[:, : len(network.nodes)] + network.nodes.elevation


def refuse_unbalanced(run: Periods, network: Network) -> None:
    if not run.complete[0]:
        message = tr(
            "The network as it is today cannot be balanced on {when}.",
            when=clock_time(network, np.nan_to_num(run.reached[0])),
        )
        remedy = tr("Check its pumps, valves and controls, or give HOUR to work at one instant.")
        raise QaudalError(Finding("period_unconverged", message, remedy))


class PeriodRuns:
    """Runs the period of the network as it stands, and then of any plan. Each hour is a solve."""

    def __init__(
        self,
        evaluator: Evaluator,
        scenarios: Sequence[Scenario],
        limits: Limits,
        options: Options,
        budget: Budget,
    ) -> None:
        network, self.budget = evaluator.network, budget
        self.hours = float(scenarios[0].period or 0)
        self.solves = int(self.hours) + 1
        self._runner = runner_for(period_model(network, self.hours))
        today = self._run(self._runner, Span(self.hours), budget.feedback)
        refuse_unbalanced(today, network)
        self.dry = today.drained[0]
        bottom = np.array([tank.min_level for tank in network.nodes.tank[tank_rows(network)]])
        self.reserve = bottom + RESERVE * (today.level[0].min(axis=0) - bottom)
        self.floor = floors(network, limits, envelope(network, today)[0])

        steps, rows = self._steps(network, limits, options, today)
        states = [steps.steady(self._runner.network, row) for row in rows]
        hours = steps.hour[rows]
        cases = Cases.at(network, states, options.at_night(network, hours))
        drawn = cases.demand.clip(0).sum(axis=1)
        named = [
            Scenario(clock_time(network, hour), hour, factor=share)
            for hour, share in zip(hours.tolist(), drawn / (drawn[0] or 1), strict=True)
        ]
        fires = [each for each in scenarios if each.fires]
        if cases.at_night.any():  # a fire must be supplied at the night settings too
            busiest = named[int(np.where(cases.at_night, drawn, -1).argmax())]
            fires += [
                replace(each, name=f"{each.name} ({busiest.name})", hour=busiest.hour)
                for each in fires
            ]
        self.problem: ValveProblem = replace(
            problem_in(evaluator, cases, named, fires, limits, options), period=self.hours
        )
        self._outcomes = {Plan(): self._outcome(today)}
        self._lasting: dict[bytes, bool] = {self._flows(self.problem.before.flow): True}

    def outcome(self, plan: Plan, feedback: Feedback = SILENT) -> PlanRun:
        if plan not in self._outcomes:
            run = self._run(self._with(plan), Span(self.hours), feedback)
            self._outcomes[plan] = self._outcome(run)
        return self._outcomes[plan]

    def tried(self, plan: Plan) -> PlanRun | None:
        """Its `outcome`, unless the budget is interrupted first."""
        try:
            return self.outcome(plan, Interruption(self.budget))
        except Cancelled:
            return None

    def no_worse(self, plan: Plan, than: Plan) -> bool:
        new, old = self.outcome(plan), self.outcome(than)
        return (new.supplied, new.holds, -new.outside) >= (old.supplied, old.holds, -old.outside)

    def lasts(self, closed: Bools, flow: Floats) -> bool:
        """Whether these closures, which give these flows in the cases, hold the period.

        Closures that leave the same flows at the sources share one run.
        """
        key = self._flows(flow)
        if key not in self._lasting:
            model = self._runner.network
            shut = closed | Variations().filled(model)["closed"][0]
            span = Span(self.hours, min_pressure=self.floor - model.nodes.elevation)
            try:
                run = self._run(self._runner, span, Interruption(self.budget), shut)
            except Cancelled:
                return False
            if not run.complete[0]:  # a junction failed, which other closures may spare
                return False
            self._lasting[key] = self._outcome(run).supplied
        return self._lasting[key]

    def cases_at(self, plan: Plan, hours: Sequence[float]) -> Cases:
        """These steps of the plan's own run, to hold the period's floors in."""
        runner, network = self._with(plan), self.problem.network
        steps = self._run(runner, Span(max(hours) or self.hours, series=hours)).series[0]
        states = [steps.steady(runner.network, row) for row in range(len(steps.hour))]
        cases = Cases.at(network, states, self.problem.options.at_night(network, steps.hour))
        return replace(cases, floor=np.tile(self.floor, (len(cases), 1)))

    def _with(self, plan: Plan) -> Runner:
        return runner_for(self.problem.over_period(plan))

    def _run(
        self, runner: Runner, span: Span, feedback: Feedback = SILENT, closed: Bools | None = None
    ) -> Periods:
        run = runner.run(Variations(closed=closed), span, feedback)
        self.budget.count(int(np.nan_to_num(run.reached[0])) + 1)
        return run

    def _outcome(self, run: Periods) -> PlanRun:
        network, limits = self.problem.network, self.problem.limits
        head = envelope(network, run)
        lowest, highest = head - network.nodes.elevation
        last_day = run.level[0, -int(LAST_DAY) - 1 :].min(axis=0)
        emptying = run.drained[0] | (last_day < self.reserve - EMPTY_WITHIN)
        return PlanRun(
            bool(run.complete[0] and not (emptying & ~self.dry).any()),
            above(self.floor, head[0]),
            run.lowest_hour[0, : len(lowest)],
            int((short_of(limits, lowest) | limits.too_high(highest)).sum()),
        )

    def _flows(self, flow: Floats) -> bytes:
        problem = self.problem
        today, now = (
            np.array([problem.supply(row) for row in each[problem.service]])
            for each in (problem.before.flow, flow)
        )
        unit = max(SAME_FLOW * today[problem.peak].clip(0).sum(), 1e-9)
        return np.round((now - today) / unit).astype(int).tobytes()

    def _steps(
        self, network: Network, limits: Limits, options: Options, today: Periods
    ) -> tuple[Series, list[int]]:
        """Those of most and of least demand, then those that show most of the other extremes."""
        hour, total = total_demand(network, self.hours)
        at_night = options.at_night(network, hour)
        parts = [np.ones(len(hour), bool), at_night, ~at_night]
        first = [
            hour[part][pick(total[part])]
            for part in parts
            for pick in (np.argmax, np.argmin)
            if part.any()
        ]
        bound = with_pressure_limit(limits)
        others = [_commonest(at[0, bound]) for at in (today.lowest_hour, today.highest_hour)]
        asked = np.unique(np.concatenate([first, *others]))
        steps = self._run(
            self._runner, Span(self.hours, series=asked), self.budget.feedback
        ).series[0]
        peak, quiet, *rest = np.searchsorted(asked, first).tolist()
        rows = [peak, quiet, *sorted(set(rest) - {peak, quiet})]

        pressure = steps.head - network.nodes.elevation
        lowest, highest = today.lowest[0], today.highest[0]
        gaps = np.hstack([(pressure - lowest)[:, bound], (highest - pressure)[:, bound]])
        wrong = [
            (broken(extreme) & ~broken(pressure))[:, bound]
            for broken, extreme in ((limits.too_low, lowest), (limits.too_high, highest))
        ]
        gaps = (np.nan_to_num(gaps, nan=FAR).clip(NEAR, FAR) - NEAR) + MISJUDGED * np.hstack(wrong)
        # A step at which a tank is dry says nothing of the valves.
        cut_off = np.isnan(pressure[:, bound]).sum(axis=1)
        offered = np.flatnonzero(cut_off == cut_off.min())
        for _ in range(MOST_ADDED):
            left = gaps[rows].min(axis=0)
            gain = (left - gaps[offered]).clip(0).sum(axis=1)
            if gain.max() <= NEAR:
                break
            rows.append(int(offered[gain.argmax()]))
        return steps, rows


def _commonest(hours: Floats) -> Floats:
    distinct, count = np.unique(hours[~np.isnan(hours)], return_counts=True)
    return distinct[np.argsort(-count, kind="stable")[:OFFERED]]
