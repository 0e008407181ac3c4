"""Raising and lowering pipes a size at a time (García 2013, sections 2.7.9 and 2.7.10).

It is the last stage of RAD, and Villalba's constraint programming.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....network.topology.graph import open_links, shortest_paths
from ....runtime.arrays import Bools, Floats, Ints
from ...problem.problem import LoadCase, Problem
from ...problem.violation import violation
from ..search import Scores, Search, merit
from .pipes import Pipes

# The pipe to raise is the one with most of this. García lists loss × flow twice.
CRITERIA = {
    "slope": lambda loss, target, flow, length: loss / length,
    "loss": lambda loss, target, flow, length: loss,
    "power": lambda loss, target, flow, length: loss * flow,
    "slope_flow": lambda loss, target, flow, length: loss / length * flow,
    "excess_slope": lambda loss, target, flow, length: (loss - target) / length,
    "excess_loss": lambda loss, target, flow, length: loss - target,
}


@dataclass(frozen=True, eq=False)
class Trial:
    design: Ints
    scores: Scores
    lack: float  # that part of the violation which larger pipes mend


def without_ceilings(problem: Problem) -> Problem:
    """The problem less its maximum pressures and minimum velocities."""

    def opened(case: LoadCase) -> LoadCase:
        limits = replace(
            case.limits,
            max_pressure=np.full_like(case.limits.max_pressure, np.inf),
            min_velocity=np.zeros_like(case.limits.min_velocity),
        )
        return replace(case, limits=limits)

    return replace(problem, cases=tuple(opened(case) for case in problem.cases))


class Adjuster:
    def __init__(self, search: Search, pipes: Pipes) -> None:
        self.search, self.pipes = search, pipes
        self.opened = without_ceilings(search.problem)

    def evaluate(self, designs: Ints, near: Trial | None = None) -> tuple[Scores, Floats]:
        """Scores, and each design's lack."""
        starts = [np.nan_to_num(flow[0]) for flow in near.scores.flows] if near else None
        scores = self.search.evaluate(designs, starts)
        return scores, violation(self.opened, designs, scores.solutions)

    def trial(self, design: Ints, near: Trial | None = None) -> Trial:
        scores, lack = self.evaluate(design[None], near)
        return Trial(design, scores, float(lack[0]))

    def step(self, trial: Trial, decision: int, sizes: int) -> Trial:
        design = trial.design.copy()
        design[decision] += sizes
        return self.trial(design, trial)

    def raise_until_feasible(self, trial: Trial, criterion: str, target_loss: Floats) -> Trial:
        largest = self.search.problem.choices.largest
        while trial.lack > 0 and (trial.design < largest).any():
            worst = self.pipes.by_decision(self._urgency(trial, criterion, target_loss))
            can_grow = np.flatnonzero(trial.design < largest)
            trial = self.step(trial, can_grow[worst[can_grow].argmax()], +1)
        return trial

    def sweep_down(self, trial: Trial) -> Trial:
        """Away from the sources and back, lower each pipe that can be lowered."""
        network = self.pipes.network
        distance, _ = shortest_paths(network, open_links(network), network.links.length)
        mean_distance = (distance[network.links.start] + distance[network.links.end]) / 2
        outward = np.argsort(self.pipes.by_decision(mean_distance), kind="stable")
        for decision in (*outward, *outward[::-1]):
            if trial.design[decision] > 0:
                trial = self._lowered(trial, decision)
        return trial

    def lower_gentlest_first(self, trial: Trial) -> Trial:
        """Lower the pipe whose slope would grow least, until each one has been refused."""
        pipes, refused = self.pipes, trial.design == 0
        steeper = pipes.steepening(trial.design, trial.scores.flows[0][0])
        while not refused.all():
            decision = int(np.flatnonzero(~refused)[steeper[~refused].argmin()])
            lower = self._lowered(trial, decision)
            refused[decision] = lower is trial or lower.design[decision] == 0
            if lower is not trial:
                trial, steeper = lower, pipes.steepening(lower.design, lower.scores.flows[0][0])
        return trial

    def _lowered(self, trial: Trial, decision: int) -> Trial:
        lower = self.step(trial, decision, -1)
        return lower if acceptable(lower.scores, np.array([lower.lack]), trial)[0] else trial

    def _urgency(self, trial: Trial, criterion: str, target_loss: Floats) -> Floats:
        """Each link's claim to be raised, in the load case that lacks most."""
        problem, links = self.opened, self.pipes.network.links
        lacks = [
            violation(replace(problem, cases=(case,)), trial.design[None], [solution])[0]
            for case, solution in zip(problem.cases, trial.scores.solutions, strict=True)
        ]
        worst = int(np.argmax(lacks))
        solution, fastest = trial.scores.solutions[worst], problem.cases[worst].limits.max_velocity
        head, flow = solution.head[0], np.abs(solution.flow[0])
        loss = np.abs(head[links.start] - head[links.end])
        urgency = CRITERIA[criterion](loss, target_loss, flow, np.maximum(links.length, 1e-9))
        link = self.pipes.link
        area = np.pi / 4 * self.pipes.sizes[trial.design[self.pipes.decision]] ** 2
        urgency[link[flow[link] > fastest[link] * area]] = np.inf
        return urgency


def acceptable(scores: Scores, lack: Floats, before: Trial) -> Bools:
    """Which designs may replace a trial: feasible and no dearer, or nearer if it is infeasible."""
    if before.lack == 0:
        return (lack == 0) & (scores.cost <= before.scores.cost[0])
    return merit(scores.cost, lack) < merit(before.scores.cost[0], before.lack)
