"""The fires that a plan must still supply, wherever the network supplies them today."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.limits import LOW_PRESSURE, Limits
from ..analysis.scenario import Scenario
from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch
from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.budget import GRACE, Budget
from ..runtime.errors import Finding, Severity, listed
from ..runtime.i18n import tr
from .plan import Plan
from .problem import Cases, ValveProblem, short_of

AT_ONCE = 128
MOST_WORK = 600_000  # fires in one batch, times links
SWEEP_SHARE = 0.06  # of the time, for one pass over the fires; a search makes about ten

TIGHTEST = 4  # fires of a plan that EPANET solves again


class Fires:
    """A problem's fire scenarios. They are too many to search on, so the worst are picked out."""

    def __init__(self, problem: ValveProblem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self._no_limits = Limits.of(problem.network)
        # For each fire, who has its minimum pressure today, as bits: it is junctions squared.
        self._served: dict[Scenario, Any] = {}
        self._ranked: dict[Plan, tuple[list[Scenario], list[Scenario]]] = {}
        # In no order, so that those for which there is time stand all over the network.
        order = np.random.default_rng(0).permutation(len(problem.fires))
        untried, unmet = {problem.fires[row]: None for row in order}, []
        allowed = budget.part(SWEEP_SHARE * budget.seconds_left)
        for fire, pressure in self._solve(problem.network, list(untried), allowed):
            del untried[fire]
            limits = fire.limits or problem.limits
            short = short_of(limits, pressure)
            if short[list(fire.fires)].any():
                unmet.append(fire)
            else:
                self._served[fire] = np.packbits(limits.binds(LOW_PRESSURE) & ~short)
        self.required = list(self._served)
        self.notes = (*_never_met(self._hydrants(unmet)), *_untried(self._hydrants(list(untried))))

    def cases(self, fires: Sequence[Scenario]) -> Cases:
        network = self.problem.network
        floor = [self._limits(fire).heads(network)[0] for fire in fires]
        if not self.problem.period:
            return Cases(np.array([fire.demand(network) for fire in fires]), np.array(floor))
        now = (network.operations and network.operations.hour) or 0.0
        hours = np.array([now if fire.hour is None else fire.hour for fire in fires])
        states = [fire.applied(network) for fire in fires]
        cases = Cases.at(network, states, self.problem.options.at_night(network, hours))
        return replace(cases, floor=np.array(floor))

    def met(self, plan: Plan) -> bool:
        return not self.failing(plan)

    def failing(self, plan: Plan) -> list[Scenario]:
        """Of the fires that the plan cannot supply, the worst in each zone, worst first."""
        return self._rank(plan)[0]

    def tightest(self, plan: Plan) -> list[Scenario]:
        """The few fires that leave the plan the least to spare, with the limits asked of it."""
        return [replace(fire, limits=self._limits(fire)) for fire in self._rank(plan)[1]]

    def _rank(self, plan: Plan) -> tuple[list[Scenario], list[Scenario]]:
        if plan not in self._ranked:
            network, deficit, fails = self.problem.network, {}, {}
            for fire, pressure in self._solve(self.problem.installed(plan), self.required):
                limits = self._limits(fire)
                lacking = np.nan_to_num(limits.min_pressure - pressure, nan=np.inf)
                deficit[fire] = lacking[limits.binds(LOW_PRESSURE)].max(initial=-np.inf)
                fails[fire] = short_of(limits, pressure).any()
            ranked, zone = sorted(deficit, key=lambda fire: -deficit[fire]), plan.zones(network)
            worst: dict[int, Scenario] = {}
            for fire in filter(fails.get, ranked):
                worst.setdefault(zone[next(iter(fire.fires))], fire)
            self._ranked[plan] = list(worst.values()), ranked[:TIGHTEST]
        return self._ranked[plan]

    def _limits(self, fire: Scenario) -> Limits:
        least = (fire.limits or self.problem.limits).min_pressure
        served = np.unpackbits(self._served[fire], count=len(least))
        return replace(self._no_limits, min_pressure=np.where(served, least, -np.inf))

    def _hydrants(self, fires: Sequence[Scenario]) -> tuple[str, ...]:
        nodes = sorted({node for fire in fires for node in fire.fires})
        return self.problem.network.nodes.names(np.array(nodes, np.int64))

    def _solve(
        self, network: Network, fires: Sequence[Scenario], allowed: Budget | None = None
    ) -> Iterator[tuple[Scenario, Floats]]:
        """Pressures in each fire: in one batch at least, then for as long as is allowed."""
        grace = self.budget.part(GRACE)  # no plan is handed over unchecked
        for hour in dict.fromkeys(fire.hour for fire in fires):
            some = [fire for fire in fires if fire.hour == hour]
            yield from self._solve_at(Scenario(hour=hour).applied(network), some, allowed, grace)

    def _solve_at(
        self, network: Network, fires: Sequence[Scenario], allowed: Budget | None, grace: Budget
    ) -> Iterator[tuple[Scenario, Floats]]:
        evaluator = evaluator_for(network)
        elevation = self.problem.network.nodes.elevation
        at_once = min(max(MOST_WORK // len(network.links), 32), AT_ONCE)
        for first in range(0, len(fires), at_once):
            if first and allowed and allowed.seconds_left <= 0:
                return
            if grace.seconds_left < 0:
                self.budget.feedback.stop_if_cancelled()
            some = fires[first : first + at_once]
            demand = np.array([fire.demand(network) for fire in some])
            solution = evaluator.solve(Batch(len(some), demand=demand))
            self.budget.count(len(some))
            head = np.where(solution.converged[:, None], solution.head, np.nan)
            yield from zip(some, head[:, : len(elevation)] - elevation, strict=True)


def _never_met(names: tuple[str, ...]) -> tuple[Finding, ...]:
    if not names:
        return ()
    message = tr(
        "{names:Junction|Junctions} {names} cannot give the fire flow even without new valves, so "
        "the plan does not require it there.",
        names=listed(names),
    )
    return (Finding("fire_never_met", message, severity=Severity.WARNING, features=names),)


def _untried(names: tuple[str, ...]) -> tuple[Finding, ...]:
    if not names:
        return ()
    message = tr(
        "For lack of time, the fire flow is NOT checked at {count} {count:junction|junctions}: "
        "{names}.",
        count=len(names),
        names=listed(names),
    )
    remedy = tr("Raise the time limit, or give a layer of the hydrants that matter.")
    return (Finding("fire_not_checked", message, remedy, Severity.WARNING, features=names),)
