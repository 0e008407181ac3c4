"""Runs a method's plans over the period in EPANET, and chooses one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE
from ..analysis.period import explain_the_wait, tank_rows
from ..analysis.scenario import Scenario
from ..analysis.verify import Check, Verdict, verify
from ..hydraulics.interface import Solution
from ..hydraulics.period import WEEK, EpanetRunner, Periods, Span, Variations
from ..runtime.arrays import Floats
from ..runtime.budget import Budget, Interruption
from ..runtime.feedback import SILENT, Cancelled, Feedback
from ..runtime.i18n import tr
from ..runtime.threads import map_threads
from .automatic.settle import tune
from .checking import ALWAYS_TRIED, PlanChecker
from .fire import Fires
from .period import PeriodRuns, envelope, refuse_unbalanced
from .plan import Plan, valve_rows
from .problem import Cases, ValveProblem, floors
from .result import measured
from .solving import PlanSolver, State

BAND = (LOW_PRESSURE, HIGH_PRESSURE)
MOST_RAISES = 4
HOURS_A_RAISE = 3
LEAST_STEP = 0.5  # m; a night setting nearer than this to the day's is not worth a timer


def period_problem(runs: PeriodRuns) -> tuple[ValveProblem, Check]:
    """The problem as EPANET judges it, and its run of the network as it stands.

    Its rows are the peak instant, which is only for show; the search's other steps; and then
    each junction's lowest and highest head in the whole period.
    """
    searched, network = runs.problem, runs.problem.network
    check = _run(searched, Plan(), (), runs.budget.feedback)
    refuse_unbalanced(_period(check), network)
    head, flow = _rows(searched, check)
    nodes = len(network.nodes)
    band = {kind.name: np.tile(searched.limits[kind], (len(head), 1)) for kind in BAND}
    for kind in BAND:
        band[kind.name][0] = kind.unbound
    floor = np.full_like(head, -np.inf)
    floor[-2] = floors(network, searched.limits, head[-2])
    demand = np.vstack([network.nodes.demand, searched.cases.demand[1:], np.zeros((2, nodes))])
    night = np.append(searched.cases.at_night, [True, False])
    extremes = Scenario(tr("lowest")), Scenario(tr("highest"))
    problem = replace(
        searched,
        scenarios=(Scenario(tr("peak")), *searched.scenarios[1:], *extremes),
        band=replace(searched.limits, **band),
        cases=Cases(demand, floor, night=night),
        before=Solution(head, flow, demand, np.ones(len(head), bool)),
    )
    runs.budget.count(runs.solves)
    return problem, check


class PeriodChecker(PlanChecker):
    """It refuses any plan that drains a tank which does not drain today."""

    def __init__(
        self,
        problem: ValveProblem,
        budget: Budget,
        fires: Fires | None,
        keep_floors: bool,
        runs: PeriodRuns,
        today: Check,
    ) -> None:
        super().__init__(problem, budget, fires, keep_floors)
        self.searcher, self.runs = PlanSolver(runs.problem, budget), runs
        runs.budget = budget
        self.dry_tanks = tank_rows(self.problem.network)[_period(today).drained[0]].tolist()
        case = replace(today.case, scenario=replace(today.case.scenario, dry_tanks=self.dry_tanks))
        self._verified[Plan()] = self.before.state, Verdict((replace(today, case=case),))

    def check(self, plans: Sequence[Plan], most_valves: int | None) -> None:
        waiting, tried = self._wanted_first(plans, most_valves), 0
        if waiting:
            explain_the_wait(self.budget.feedback)
        while waiting and (
            self.solver.affordable(1, 2 * self.runs.solves)
            or (len(self.accepted) == 1 and tried < ALWAYS_TRIED)
        ):
            tried += 1
            found = waiting.pop(0)
            # Once there is an answer, the others are not worth waiting for.
            needed = len(self.accepted) == 1 and tried <= ALWAYS_TRIED
            feedback = SILENT if needed else Interruption(self.budget)
            try:
                plan = self._raised(found, feedback) if self.keep_floors else found
                if plan is None:
                    continue
                state = self._verify(plan, feedback)[0]
            except Cancelled:
                waiting.append(found)
                break
            if self._acceptable(state):
                self.accepted.append(measured(self.problem, state, self.before))
            # A run is large, and only the chosen plan's is needed again.
            if plan != Plan() and len(self.accepted) > ALWAYS_TRIED:
                del self._verified[plan]
        self.unchecked = len(waiting)

    def _timed(self, plan: Plan) -> Plan:
        """With one setting for each valve whose two hardly differ, if that is no worse."""
        valves = tuple(
            valve.set_to([max(valve.settings)]) if np.ptp(valve.settings) < LEAST_STEP else valve
            for valve in plan.valves
        )
        simpler = replace(plan, valves=valves)
        return simpler if self.runs.no_worse(simpler, plan) else plan

    def _raised(self, plan: Plan, feedback: Feedback) -> Plan | None:
        """With its settings raised until they hold at the steps where its own run falls short."""
        self.runs.outcome(plan, feedback)
        plan, cases = self._timed(plan), self.runs.problem.cases
        for _ in range(MOST_RAISES):
            found = self.runs.outcome(plan, feedback)
            if found.holds or not found.supplied:
                break
            short = np.flatnonzero(found.slack < 0)
            hours = found.lowest_hour[short[np.argsort(found.slack[short])]]
            worst = list(dict.fromkeys(hours[~np.isnan(hours)].tolist()))[:HOURS_A_RAISE]
            if not worst:
                return None
            cases = cases.extended(self.runs.cases_at(plan, worst))
            [raised] = tune(self.searcher, [plan], cases, raise_only=True)
            if raised is None or raised.plan == plan:
                return None
            plan = raised.plan
        return plan if self.runs.outcome(plan, feedback).holds else None

    def _verify(self, plan: Plan, feedback: Feedback = SILENT) -> tuple[State, Verdict]:
        if plan not in self._verified:
            searched = self.runs.problem
            check = _run(searched, plan, self.dry_tanks, feedback)
            network = check.case.network
            self.budget.count(self.runs.solves)
            sound = check.balanced and not check.breaking("tank_empty").any()
            state = replace(self.before.state, plan=plan, converged=False)
            if sound:
                head, flow = _rows(searched, check)
                nodes, links = len(searched.network.nodes), len(searched.network.links)
                inlet = head[:, network.links.start[valve_rows(searched.network, plan)]]
                state = State(plan, head[:, :nodes], flow[:, :links], inlet, True)
            self._verified[plan] = state, Verdict((check,))
        return self._verified[plan]


def _hours(searched: ValveProblem) -> Floats:
    return np.array([each.hour for each in searched.scenarios[1:]], float)


def _run(searched: ValveProblem, plan: Plan, dry: Sequence[int], feedback: Feedback) -> Check:
    """`verify` for the period, which also keeps the steps that the search worked on."""
    network, hours = searched.installed(plan), searched.period or WEEK
    limits = searched.limits.extended(network)
    case = Scenario(tr("period"), period=hours, dry_tanks=dry).on(network, limits)
    span = Span(hours, series=np.unique(_hours(searched)))
    feedback.stop_if_cancelled()
    runs: list[Callable[[], Any]] = [
        lambda: EpanetRunner(searched.over_period(plan)).run(Variations(), span, feedback),
        lambda: verify(network, [Scenario()], limits).checks[0],
    ]
    run, instant = map_threads(lambda each: each(), runs)
    return replace(instant, case=case, period=run)


def _period(check: Check) -> Periods:
    if check.period is None:
        raise ValueError("The check has no period.")
    return check.period


def _rows(searched: ValveProblem, check: Check) -> tuple[Floats, Floats]:
    steps, rows = _period(check).series[0], np.unique(_hours(searched), return_inverse=True)[1]
    head = np.vstack([check.head, steps.head[rows], envelope(check.case.network, _period(check))])
    return head, np.vstack([check.flow, steps.flow[rows], np.zeros((2, len(check.flow)))])
