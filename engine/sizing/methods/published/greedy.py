"""OPUS finished by the weighted greedy algorithm (García 2013, section 3.2)."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ....analysis.indices import todini
from ....hydraulics.interface import Solution
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Finding, QaudalError
from ....runtime.i18n import tr
from ..search import Search
from .adjust import Adjuster, Trial, acceptable
from .opus import opus
from .pipes import Pipes, rounded
from .settings import switch, within
from .target_heads import MOST_SAG

# Every way to share 1 among the four weights in steps of 0.2.
SWEPT_WEIGHTS = [np.array(fifths) / 5 for fifths in product(range(6), repeat=4) if sum(fifths) == 5]
MOST_CELLS = 2**19  # designs × links in one batch: bounds the memory, and the wait for a cancel


@dataclass(frozen=True)
class Greedy:
    sag: float | None = within(None, 0, MOST_SAG, auto=True)
    saving: float = within(0.4, 0, 1)
    pressure: float = within(0.2, 0, 1)
    power: float = within(0.0, 0, 1)
    resilience: float = within(0.4, 0, 1)
    sweep: bool = switch(False)

    def __post_init__(self) -> None:
        if abs(self.weights.sum() - 1) > 1e-6:
            message = tr(
                "The weights saving, pressure, power and resilience add up to {total:g}, not to 1.",
                total=self.weights.sum(),
            )
            raise QaudalError(Finding("weights", message, tr("Give all four.")))

    @property
    def weights(self) -> Floats:
        return np.array([self.saving, self.pressure, self.power, self.resilience])

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        pipes, largest = Pipes(search.problem), search.problem.choices.largest
        if start is None:
            start = rounded(opus(search, pipes, self.sag).diameters, pipes.sizes, "up")
        adjuster = Adjuster(search, pipes)
        hot_start = adjuster.trial(start)
        while hot_start.lack > 0 and (hot_start.design < largest).any():
            hot_start = adjuster.trial(np.minimum(hot_start.design + 1, largest), hot_start)

        tried = [self.weights]
        if self.sweep:
            tried += [each for each in SWEPT_WEIGHTS if not np.allclose(each, self.weights)]
        costs = [descend(adjuster, hot_start, weights).scores.cost[0] for weights in tried]
        # A candidate that was passed over may be cheaper than where the descent ended.
        ended = min(costs)
        while search.best and search.best.feasible and search.best.cost < ended * (1 - 1e-12):
            ended = descend(adjuster, adjuster.trial(search.best.design), self.weights).scores.cost[
                0
            ]
        if self.sweep:
            best = ", ".join(f"{weight:g}" for weight in tried[int(np.argmin(costs))])
            search.budget.feedback.info(
                tr("Best weights for saving, pressure, power and resilience: {best}.", best=best)
            )


def descend(adjuster: Adjuster, trial: Trial, weights: Floats) -> Trial:
    """Try every pipe one size down and take the best, until none can go down."""
    rows = max(MOST_CELLS // len(adjuster.pipes.network.links), 1)
    while len(lowerable := np.flatnonzero(trial.design > 0)):
        before = _measures(adjuster, trial.scores.cost, trial.scores.solutions[0])
        candidates, measures = [], []
        for first in range(0, len(lowerable), rows):
            decisions = lowerable[first : first + rows]
            designs = np.tile(trial.design, (len(decisions), 1))
            designs[np.arange(len(decisions)), decisions] -= 1
            scores, lack = adjuster.evaluate(designs, trial)
            allowed = acceptable(scores, lack, trial)
            candidates += decisions[allowed].tolist()
            measures.append(_measures(adjuster, scores.cost, scores.solutions[0])[:, allowed])
        if not candidates:
            break
        cost, pressure, power, resilience = np.hstack(measures)
        values = decision_values(before[0] - cost, pressure, power, resilience - before[3], weights)
        trial = adjuster.step(trial, candidates[values.argmax()], -1)
    return trial


def decision_values(
    saving: Floats, pressure: Floats, power: Floats, resilience_change: Floats, weights: Floats
) -> Floats:
    """Equation 15: each score runs from 0 for the worst candidate to 1 for the best."""
    scores = np.nan_to_num([saving, pressure, -power, -np.abs(resilience_change)])
    spread = np.ptp(scores, axis=1, keepdims=True)
    return weights @ ((scores - scores.min(axis=1, keepdims=True)) / np.where(spread, spread, 1))


def _measures(adjuster: Adjuster, cost: Floats, solution: Solution) -> Floats:
    """Rows of cost, pressure to spare at the critical junction, unit power and Todini's index."""
    network, required = adjuster.pipes.network, adjuster.opened.limits.min_pressure
    links, head = network.links, solution.head
    spare = np.fmin.reduce(head - (network.nodes.elevation + required), axis=1, initial=1e9)
    spent = solution.flow * (head[:, links.start] - head[:, links.end])
    power = np.nansum(spent[:, links.is_pipe], axis=1)
    return np.array([cost, spare, power, todini(network, solution, required)])
