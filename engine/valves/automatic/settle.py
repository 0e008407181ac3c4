"""Puts a plan's valves in the network, trims their settings, and undoes what is not needed."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..plan import Plan, Valve
from ..problem import STILL, Cases, ValveProblem
from ..solving import TOGETHER, PlanSolver, State
from .sites import MARGIN

MOST_TRIMS = 5


class Undoing(NamedTuple):
    link: int  # to be left as it was, or
    closes: bool  # to be closed in place of a valve that never opens


def tune(
    solver: PlanSolver,
    plans: Sequence[Plan],
    cases: Cases,
    raise_only: bool = False,
    insist: bool = True,
) -> list[State | None]:
    """Each plan at the lowest settings that hold every floor, or None if none were found.

    An interruption ends it at once or, if told to insist, as soon as one plan holds.
    """
    best: list[State | None] = [None] * len(plans)
    pending = dict(enumerate(plans))
    for _ in range(MOST_TRIMS):
        needed = insist and not any(best)
        if solver.budget.interrupted and not needed:
            break
        solved = solver.solve(list(pending.values()), cases, needed)
        states = dict(zip(pending, solved, strict=True))
        pending = {}
        for row, state in states.items():
            holder, holds = best[row], state.holds(cases)
            if holds and (not holder or _outside(solver, state) <= _outside(solver, holder)):
                best[row] = state
            if state.converged and not np.isnan(state.head[np.isfinite(cases.floor)]).any():
                plan = _trimmed(solver.problem, state, cases, raise_only)
                pairs = zip(plan.valves, state.plan.valves, strict=True)
                moves = [np.subtract(new.settings, old.settings) for new, old in pairs]
                moved = np.abs(moves).max(initial=0)
                if moved > (MARGIN if holds else 0):
                    pending[row] = plan
    return best


def with_resets(solver: PlanSolver, states: Sequence[State], cases: Cases) -> list[State]:
    """Lower the existing valves of zones that are still too high, where that brings anyone in.

    The search cannot weigh a zone whose valves draw from several others.
    """
    problem, links = solver.problem, solver.problem.network.links
    plans = {}
    for row, state in enumerate(states):
        zone = state.plan.zones(problem.network)
        idle = problem.resettable & np.isin(zone[links.end], zone[problem.too_high(state.head)])
        idle[state.plan.links] = False
        more = [
            Valve(link, int(links.end[link]), float(links.setting[link]))
            for link in np.flatnonzero(idle).tolist()
        ]
        if more:
            plans[row] = replace(state.plan, valves=tuple(sorted((*state.plan.valves, *more))))
    best = list(states)
    for row, tuned in zip(plans, tune(solver, [*plans.values()], cases, insist=False), strict=True):
        gains = tuned and _outside(solver, tuned) < _outside(solver, states[row])
        if tuned and gains and problem.keeps_sources(tuned.flow):
            best[row] = tuned if solver.no_worse(tuned, states[row]) else states[row]
    return best


def simplified(solver: PlanSolver, state: State, cases: Cases, share: float) -> State:
    """Reopen each closure, drop each valve and restore each setting that the band can spare."""
    while True:
        spare = []
        undoings = _undoings(solver.problem, state)
        while undoings and (count := solver.affordable(TOGETHER, len(cases), share)):
            some, undoings = undoings[:count], undoings[count:]
            tried = _tried(solver, state, some, cases)
            spare += [undoing for undoing, other in zip(some, tried, strict=True) if other]
        before = state
        for undoing in spare:
            if undoing in _undoings(solver.problem, state) and solver.affordable(
                1, len(cases), share
            ):
                [simpler] = _tried(solver, state, [undoing], cases)
                state = simpler if simpler and solver.no_worse(simpler, state) else state
        if state is before:
            return state


def at_gates(solver: PlanSolver, plan: Plan) -> Plan:
    """With each closure moved to the gate valve in line with it, where the floors allow."""
    problem = solver.problem
    gate = problem.gate
    valved = set(gate[plan.links].tolist())
    moved = {link: int(gate[link]) for link in plan.closed if gate[link] not in {-1, *valved}}
    if not moved:
        return plan

    def with_moves(links: Container[int]) -> Plan:
        closed = {moved[link] if link in links else link for link in plan.closed}
        return replace(plan, closed=tuple(sorted(closed)))

    if solver.solve([with_moves(moved)], problem.cases)[0].holds(problem.cases):
        return with_moves(moved)
    each = solver.solve([with_moves([link]) for link in moved], problem.cases)
    pairs = zip(moved, each, strict=True)
    return with_moves([link for link, state in pairs if state.holds(problem.cases)])


def _undoings(problem: ValveProblem, state: State) -> list[Undoing]:
    plan, two_feeds = state.plan, problem.options.two_feeds
    spare = [link for link in plan.links if problem.existing[link] or not two_feeds]
    idle = (np.abs(state.flow[problem.service]) < STILL).all(axis=0) & problem.closable
    return [
        *(Undoing(link, False) for link in (*plan.closed, *spare)),
        *(Undoing(link, True) for link in spare if idle[link]),
    ]


def _tried(
    solver: PlanSolver, state: State, undoings: Sequence[Undoing], cases: Cases
) -> list[State | None]:
    """The plan with each undoing in turn, where that is no worse."""
    problem, plan, outside = solver.problem, state.plan, _outside(solver, state)
    plans = [plan.without(*undoing) for undoing in undoings]
    results: list[State | None] = [None] * len(plans)
    # Only a plan that is no worse as it stands, but for a floor, is worth tuning.
    near = {}
    for row, other in enumerate(solver.solve(plans, cases, insist=False)):
        too_high = problem.too_high(other.head).sum()
        unsealed = problem.options.seal_zones and _unseals(problem, plan, other.plan)
        if unsealed or not problem.keeps_sources(other.flow):
            continue
        if other.holds(cases) and _outside(solver, other) <= outside:
            results[row] = other
        elif other.converged and too_high <= outside:
            near[row] = other.plan
    retuned = tune(solver, list(near.values()), cases, insist=False)
    for row, tuned in zip(near, retuned, strict=True):
        results[row] = tuned if tuned and _outside(solver, tuned) <= outside else None
    return results


def _unseals(problem: ValveProblem, plan: Plan, simpler: Plan) -> bool:
    """Whether a valve that was on a zone's boundary now has an open way past it."""
    zone, links = replace(simpler, spared=()).zones(problem.network), problem.network.links
    was = replace(plan, spared=()).zones(problem.network)
    rows = np.append(simpler.links, np.flatnonzero(problem.existing)).astype(int)
    start, end = links.start[rows], links.end[rows]
    return bool(((zone[start] == zone[end]) & (was[start] != was[end])).any())


def _outside(solver: PlanSolver, state: State) -> int:
    return int(solver.problem.outside(state.head).sum())


def _trimmed(problem: ValveProblem, state: State, cases: Cases, raise_only: bool) -> Plan:
    """Move all the valves of a zone together, by the head that it and those below it can spare."""
    network, links, plan = problem.network, problem.network.links, state.plan
    zone = plan.zones(network)
    slack = np.full((zone.max() + 1, len(cases)), np.inf)
    np.minimum.at(slack, zone, problem.slack(state.head, cases).T)

    others = np.setdiff1d(np.flatnonzero(problem.existing), plan.links)
    link = np.append(plan.links, others).astype(int)
    outlet = np.append([valve.outlet for valve in plan.valves], links.end[others]).astype(int)
    upper, lower = zone[links.start[link] + links.end[link] - outlet], zone[outlet]
    inlet = np.column_stack([state.inlet, state.head[:, links.start[others]]])
    flowing = np.abs(state.flow[:, link]) > STILL
    taken = np.where(flowing, (inlet - state.head[:, outlet]).clip(0), np.inf).T
    for _ in range(len(link)):
        earlier = slack.copy()
        np.minimum.at(slack, upper, taken + slack[lower])
        if np.allclose(earlier, slack):
            break

    # A valve that stands wide open can come down to its outlet's head before anything changes.
    count = len(plan.valves)
    settings = np.array([valve.settings for valve in plan.valves]).reshape(count, 2)
    target = network.nodes.elevation[outlet[:count]] + settings.T[cases.shift]
    idle = np.full_like(slack, np.inf)
    np.fmin.at(idle, lower[:count], (target - state.head[:, outlet[:count]]).clip(0).T)
    spare = np.nan_to_num(cases.least((slack + idle).T).T - MARGIN, posinf=0.0)
    # Where a source or another valve also holds the zone, lowering these would only shut them.
    shared = np.append(zone[~network.nodes.is_junction], lower[count:])
    spare[shared] = np.minimum(spare[shared], 0)
    spare = spare.clip(None, 0 if raise_only else np.inf)
    valves = tuple(
        valve.set_to(np.subtract(valve.settings, spare[zone[valve.outlet]]))
        for valve in plan.valves
    )
    return replace(plan, valves=valves)
