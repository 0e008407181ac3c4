"""The service that a network gives today, and whether it survives a set of closures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...analysis.case_sets import Confirmed, confirm_all, margins, seconds_to_confirm
from ...analysis.fires import Fires
from ...analysis.limits import TOLERANCE, Limits
from ...analysis.period import fed_tanks, period_model, tank_rows
from ...analysis.scenario import Scenario
from ...analysis.verify import Check, verify
from ...hydraulics.choose import evaluator_for
from ...hydraulics.interface import Batch, Evaluator
from ...hydraulics.period import Periods, Span, Variations, runner_for
from ...network.model import Network, Status
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.budget import Budget, Interruption
from ...runtime.errors import Finding, QaudalError
from ...runtime.feedback import Cancelled, Feedback
from ...runtime.i18n import tr
from ...runtime.threads import map_threads
from .trace import with_closed

MAY_LOSE = 0.5  # m, for a junction that is under its minimum today
MARGIN = 0.005  # m that the search keeps in hand, since EPANET has the last word
SCREEN = 5.0  # m; a layout that is this short at the peak is not run over the period
TANK_SLACK = 0.1  # of its depth
WORST = 50.0  # m; no junction counts as shorter
LANES = 8  # periods that the solver runs together


def lowered(least: Floats, today: Floats) -> Floats:
    """Each minimum pressure or, where it is not met today, a little under today's pressure."""
    least = np.where(today < least, today - MAY_LOSE, least)
    return np.where(np.isnan(today), -np.inf, least)


@dataclass(frozen=True, eq=False)
class FiresAsToday(Fires):
    """A junction that a fire leaves under the pressure today may only lose a little more."""

    low: Mapping[int, tuple[Ints, Floats]] = field(default_factory=dict)  # by fire

    @classmethod
    def of(cls, fires: Fires, evaluator: Evaluator, feedback: Feedback) -> "FiresAsToday":
        low, ground = {}, fires.network.nodes.elevation
        for numbers in fires.in_blocks(np.arange(len(fires))):
            feedback.stop_if_cancelled()
            solution, spare = fires.solve(evaluator, Batch(), numbers)
            today = np.where(solution.converged[:, None], solution.head - ground, np.nan)
            for row in np.flatnonzero(spare.min(axis=1) < 0):
                nodes = np.flatnonzero(spare[row] < 0)
                least = lowered(np.full(len(nodes), fires.pressure), today[row, nodes])
                low[int(numbers[row])] = nodes, least
        return cls(**vars(fires), low=low)

    def _least(self, numbers: Ints) -> Floats:
        least = super()._least(numbers)
        for row, number in enumerate(numbers.tolist()):
            if number in self.low:
                least[row, self.low[number][0]] = self.low[number][1]
        return least


@dataclass(frozen=True, eq=False)
class Confirmation:
    """EPANET's word on a set of closures."""

    check: Check
    fires: Confirmed | None
    unfed: Bools  # the tanks that it leaves with nothing to fill them

    @property
    def holds(self) -> bool:
        fires = self.fires is None or self.fires.feasible
        return self.check.holds and fires and not self.unfed.any()

    def findings(self) -> list[Finding]:
        fires = self.fires.cases.findings(self.fires) if self.fires else ()
        return [*self.check.findings(), *fires]


class Service:
    """Closures come as a row for each trial, over all links, without those closed today."""

    def __init__(
        self,
        network: Network,
        asked: Limits,
        hours: float | None,
        fires: Fires | None,
        budget: Budget,
    ) -> None:
        self.network, self.asked, self.hours = network, asked, hours
        feedback = self.feedback = budget.feedback
        began = budget.seconds
        self.today = today = verify(network, [Scenario(period=hours)], asked, feedback).checks[0]
        self.seconds_to_confirm = budget.seconds - began
        if not today.balanced:
            message = tr("EPANET cannot balance the network as it is today.")
            remedy = tr("Run Simulate network to see why, or give HOUR or a shorter DURATION.")
            raise QaudalError(Finding("unconverged", message, remedy))
        lowest, self.dry_tanks = today.lowest, np.empty(0, np.int64)
        if today.period:
            lowest = np.where(np.isnan(today.period.cut_off_hour[0]), lowest, np.nan)
            self.dry_tanks = tank_rows(network)[today.period.drained[0]]
        self.limits = Limits.of(network, min_pressure=lowered(asked.min_pressure, lowest))
        self.fed = fed_tanks(network)
        self.evaluator = evaluator_for(network)
        self.fires = FiresAsToday.of(fires, self.evaluator, feedback) if fires else None
        if self.fires:
            built = Scenario().on(network, self.limits)
            self.seconds_to_confirm += seconds_to_confirm(self.fires, built, budget)
        self.binding: list[int] = []  # the fires that have failed in some layout
        self._shut = network.links.status == Status.CLOSED
        self._periods: dict[bytes, float] = {}

        # The search also keeps out of suction the junctions that have no limit.
        least = np.where(network.nodes.is_junction & (lowest > 0), 0.0, -np.inf)
        bound = np.isfinite(self.limits.min_pressure)
        least = np.where(bound, self.limits.min_pressure, least)
        now = self.evaluator.solve(Batch())
        self.flow, pressure = now.flow[0], now.head[0] - network.nodes.elevation
        self.busiest = np.abs(self.flow)
        at_peak = np.minimum(least + MARGIN, pressure) - (SCREEN if hours else TOLERANCE)
        self._heads = np.nan_to_num(at_peak, nan=-np.inf, neginf=-np.inf) + network.nodes.elevation
        self._likely_heads = self._heads
        if hours:
            self._watch_period(hours, least)
            spare = np.nan_to_num(lowest - least, nan=np.inf, posinf=np.inf).clip(TOLERANCE)
            self._likely_heads = np.nan_to_num(now.head[0] - spare, nan=-np.inf, neginf=-np.inf)

    def _watch_period(self, hours: float, least: Floats) -> None:
        self._runner = runner_for(period_model(self.network, hours))
        run = self._runner.run(Variations(), Span(hours), self.feedback)
        self.busiest = run.peak_flow[0]
        least = np.minimum(least + MARGIN, run.lowest[0] - TOLERANCE)
        self._span = Span(
            hours, min_pressure=np.where(np.isnan(run.cut_off_hour[0]), least, np.nan)
        )
        rows = tank_rows(self.network)
        depth = [tank.max_level - tank.min_level for tank in self.network.nodes.tank[rows]]
        self._watched = ~np.isin(rows, self.dry_tanks) & ~run.drained[0]
        self._recovery = run.level[0, -25:].min(axis=0) - TANK_SLACK * np.array(depth)

    def shortfall(self, closed: Bools, budget: Budget) -> tuple[Floats, Floats]:
        """For each row, zero if it holds and more the further it is from that; and its flows."""
        rows = closed | self._shut
        solution = self.evaluator.solve(Batch(len(rows), closed=rows))
        budget.count(len(rows))
        short = _metres_short(margins(solution, self._heads))
        if self.fires is not None and self.binding:
            for row in np.flatnonzero(short == 0):
                short[row] = self._in_fires(
                    self.fires, closed[row], np.array(self.binding), budget
                ).sum()
        if self.hours:
            short[short > 0] += 10.0  # worse than any that is run
            short[short == 0] = self._over_the_period(closed[short == 0], budget)
        return short, solution.flow

    def likely(self, closed: Bools, budget: Budget) -> Bools:
        """Without running the period: at the peak, nobody loses more than it has to spare."""
        budget.count(len(closed))
        solution = self.evaluator.solve(Batch(len(closed), closed=closed | self._shut))
        return _metres_short(margins(solution, self._likely_heads)) == 0

    def holds_every_fire(self, closed: Bools, budget: Budget) -> bool:
        """If not, `shortfall` counts the worst fires from now on."""
        if self.fires is None:
            return True
        short = self._in_fires(self.fires, closed, np.arange(len(self.fires)), budget)
        worst = np.argsort(-short, kind="stable")[:2]
        self.binding += [int(n) for n in worst if short[n] > 0 and n not in self.binding]
        return not short.any()

    def confirm(self, closed: Bools, budget: Budget) -> Confirmation:
        network = with_closed(self.network, closed)
        scenario = Scenario(period=self.hours, dry_tanks=self.dry_tanks.tolist())
        check, fires = verify(network, [scenario], self.limits).checks[0], None
        budget.count(1)
        if self.fires is not None:
            built = Scenario().on(network, self.limits)
            fires = confirm_all(replace(self.fires, network=network), built, budget)
        return Confirmation(check, fires, self.unfed(closed))

    def unfed(self, closed: Bools) -> Bools:
        """A tank that nothing fills would count as a source that never runs dry."""
        return self.fed & ~fed_tanks(with_closed(self.network, closed))

    def _in_fires(self, fires: Fires, closed: Bools, numbers: Ints, budget: Budget) -> Floats:
        design = Batch(closed=closed | self._shut)
        budget.count(len(numbers))
        blocks = fires.in_blocks(numbers)
        return np.concatenate(
            map_threads(lambda b: _metres_short(fires.solve(self.evaluator, design, b)[1]), blocks)
        )

    def _over_the_period(self, closed: Bools, budget: Budget) -> list[float]:
        keys = [np.flatnonzero(row).tobytes() for row in closed]
        new = [row for row, key in enumerate(keys) if key not in self._periods]
        shut = self._runner.network.links.status == Status.CLOSED

        def run(block: list[int]) -> None:
            if budget.interrupted:
                return
            varied = Variations(len(block), closed=closed[block] | shut)
            try:
                found = self._runner.run(varied, self._span, Interruption(budget))
            except Cancelled:
                return
            self._periods.update(zip([keys[r] for r in block], self._scored(found), strict=True))
            budget.count(len(block))

        map_threads(run, [new[at : at + LANES] for at in range(0, len(new), LANES)])
        return [self._periods.get(key, np.inf) for key in keys]

    def _scored(self, run: Periods) -> list[float]:
        """A tank that no longer comes back to today's levels would run dry after the period."""
        sunk = np.nan_to_num(self._recovery - run.level[:, -25:].max(axis=1)).clip(0)
        tanks = ((run.drained + sunk / (1 + sunk)) * self._watched).sum(axis=1)
        stopped = 2 - np.nan_to_num(run.reached) / self._span.hours
        return np.where(run.complete, tanks / (1 + tanks), stopped).tolist()


def _metres_short(spare: Floats) -> Floats:
    return (-spare).clip(0, WORST).sum(axis=1)
