"""Valves that close off no zone, such as one on a main that goes on to another source."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..plan import Valve
from ..problem import STILL, Cases, ValveProblem
from ..solving import TOGETHER, PlanSolver, State
from ..unhelped import needed_head
from .sites import MARGIN


def added_inline(solver: PlanSolver, state: State, cases: Cases, share: float) -> Iterator[State]:
    """One valve more at a time, for as long as one brings a junction in."""
    problem, failed = solver.problem, set()
    while len(state.plan.new(problem.network)) < problem.most_valves:
        valves = [valve for valve in _promising(problem, state) if valve.link not in failed]
        valves = valves[: solver.affordable(TOGETHER, len(cases), share)]
        if not valves:
            return
        plans = [replace(state.plan, valves=tuple(sorted((*state.plan.valves, v)))) for v in valves]
        outside, gains = problem.outside(state.head).sum(), []
        for valve, other in zip(valves, solver.solve(plans, cases), strict=True):
            gain = outside - problem.outside(other.head).sum()
            if gain > 0 and other.holds(cases) and problem.keeps_sources(other.flow):
                gains.append((gain, -problem.price[valve.link], other))
            else:
                failed.add(valve.link)
        for *_, other in sorted(gains, key=lambda one: one[:2], reverse=True):
            if solver.no_worse(other, state):
                state = other
                yield state
                break
            failed.update(set(other.plan.links) - set(state.plan.links))


def _promising(problem: ValveProblem, state: State) -> list[Valve]:
    """A valve on each pipe into a junction that is too high and could spare it, largest first."""
    links, flow = problem.network.links, state.flow[problem.peak]
    lowest = needed_head(problem, state)[0] + MARGIN
    wanted = problem.too_high(state.head) & ~problem.too_low(state.head)
    wanted &= lowest < problem.ceiling
    outlet = np.where(flow > 0, links.end, links.start)
    able = problem.candidate & (np.abs(flow) > STILL) & wanted[outlet]
    able[state.plan.links] = False
    pressure = lowest - problem.network.nodes.elevation
    rows = np.flatnonzero(able)
    return [
        Valve(link, int(outlet[link]), 0.0).set_to([pressure[outlet[link]]])
        for link in rows[np.argsort(-np.abs(flow[rows]), kind="stable")].tolist()
    ]
