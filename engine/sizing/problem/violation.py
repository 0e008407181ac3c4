"""How far designs stand outside their limits, as one number of metres each."""

from collections.abc import Sequence

import numpy as np

from ...hydraulics.interface import Solution
from ...network.model import Status
from ...runtime.arrays import Floats, Ints
from ...runtime.jit import kernel
from .problem import LoadCase, Problem

METRES_PER_VELOCITY = 10.0  # 0.1 m/s too fast weighs as much as a metre too low
CUT_OFF = 1e3  # for a junction that has a minimum pressure and no water
UNSOLVED = 1e12


def violation(problem: Problem, designs: Ints, solutions: Sequence[Solution]) -> Floats:
    total = np.zeros(len(designs))
    for case, solution in zip(problem.cases, solutions, strict=True):
        limits, elevation = case.limits, case.network.nodes.elevation
        lowest, highest = elevation + limits.min_pressure, elevation + limits.max_pressure
        total += _heads_outside(solution.head, lowest, highest)
        if np.isfinite(limits.max_velocity).any():
            total += METRES_PER_VELOCITY * _over_speed(problem, case, designs, solution.flow)
        if limits.min_velocity.any():
            speed = velocities(problem, case, designs, solution.flow)
            total += METRES_PER_VELOCITY * np.fmax(limits.min_velocity - speed, 0).sum(axis=1)
        total[~solution.converged] = UNSOLVED
    return total


def velocities(problem: Problem, case: LoadCase, designs: Ints, flow: Floats) -> Floats:
    """Speed in each link; NaN, which breaks no limit, where it is shut or not built."""
    batch, links = problem.batch(case, designs), case.network.links
    diameter = links.diameter if batch.diameter is None else batch.diameter
    closed = links.status == Status.CLOSED if batch.closed is None else batch.closed
    return np.where(closed, np.nan, np.abs(flow) / (np.pi / 4 * diameter**2))


@kernel
def _heads_outside(head: Floats, lowest: Floats, highest: Floats) -> Floats:
    total = np.zeros(len(head))
    for row in range(len(head)):
        outside = 0.0
        for node in range(len(lowest)):
            value = head[row, node]
            short, over = lowest[node] - value, value - highest[node]
            outside += short if short > 0 else 0.0
            outside += over if over > 0 else 0.0
            outside += CUT_OFF if value != value and lowest[node] > -np.inf else 0.0
        total[row] = outside
    return total


def _over_speed(problem: Problem, case: LoadCase, designs: Ints, flow: Floats) -> Floats:
    """Summed m/s over the maximum. It reads each bore from its table, which spares a batch."""
    diameter, fastest = case.network.links.diameter, case.limits.max_velocity
    decision = np.zeros(len(diameter), np.int64)
    bore = diameter[:, None].repeat(max(problem.choices.cost.shape[1], 1), axis=1)
    if effect := problem.choices.effects.get("diameter"):
        decision[effect.target], bore[effect.target] = effect.decision, effect.value
    rows = designs if designs.shape[1] else np.zeros((len(designs), 1))
    with np.errstate(divide="ignore"):
        per_area = 4 / np.pi / bore**2
    return _speeds_over(flow, per_area, decision, np.require(rows, np.int64, ["C", "W"]), fastest)


@kernel
def _speeds_over(
    flow: Floats, per_area: Floats, decision: Ints, designs: Ints, fastest: Floats
) -> Floats:
    total = np.zeros(len(flow))
    for row in range(len(flow)):
        outside = 0.0
        for link in range(len(fastest)):
            speed = abs(flow[row, link]) * per_area[link, designs[row, decision[link]]]
            outside += speed - fastest[link] if speed > fastest[link] else 0.0
        total[row] = outside
    return total
