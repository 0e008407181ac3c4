"""How far designs stand outside their limits, as one number of metres each.

Estimates know two things of `Limits`: a band of heads at each node, and of speeds in each pipe.
Telescoping and the number of sizes count here too; taper.py and few_sizes.py aim at them.
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...analysis.limits import velocity
from ...analysis.scenario import LoadCase
from ...hydraulics.interface import Solution
from ...runtime.arrays import Floats, Ints
from ...runtime.jit import kernel
from .choices import Choices
from .narrowed import bores_laid
from .problem import Problem
from .taper import telescopes, widths

METRES_PER_VELOCITY = 10.0  # 0.1 m/s too fast weighs as much as a metre too low
CUT_OFF = 1e3  # for a junction that has a minimum pressure and no water
UNSOLVED = 1e12
TOO_WIDE = 0.5  # for a pipe that is wider than those that feed it
EXTRA_SIZE = 5.0


class Speeds(NamedTuple):
    """What one load case allows each link, for each option of the decision that sizes it."""

    decision: Ints  # (links,); any, where none does
    area: Floats  # (links, options)
    band: Floats  # (2, links, options) the slowest and the fastest
    binds: tuple[bool, bool]  # whether each of those does, anywhere


_speeds: WeakKeyDictionary[LoadCase, tuple[Choices, Speeds]] = WeakKeyDictionary()


def violation(problem: Problem, designs: Ints, solutions: Sequence[Solution]) -> Floats:
    total = np.zeros(len(designs))
    if telescopes(problem):
        total += TOO_WIDE * widths(problem, designs, solutions[0].flow).too_wide.sum(axis=1)
    if (most := problem.limits.max_sizes.min()) < np.inf:
        laid = np.sort(bores_laid(problem)[np.arange(designs.shape[1]), designs])
        total += EXTRA_SIZE * np.maximum((np.diff(laid, prepend=0.0) > 0).sum(axis=1) - most, 0)
    for case, solution in zip(problem.cases, solutions, strict=True):
        total += _heads_outside(solution.head, *case.limits.heads(case.network))
        decision, area, band, (has_least, has_most) = allowed_speeds(problem, case)
        rows = designs if designs.shape[1] else np.zeros((len(designs), 1), np.int64)
        if has_most:
            rows = np.require(rows, np.int64, ["C", "W"])
            total += METRES_PER_VELOCITY * _too_fast(solution.flow, area, band[1], decision, rows)
        if has_least:
            slowest = band[0, np.arange(len(decision)), rows[:, decision]]
            speed = velocity(case.network, problem.batch(case, designs), solution)
            total += METRES_PER_VELOCITY * np.fmax(slowest - speed, 0).sum(axis=1)
        total[~solution.converged] = UNSOLVED
    return total


def allowed_speeds(problem: Problem, case: LoadCase) -> Speeds:
    """Worked out once for a case, since every solve of a search is held against it."""
    choices, links = problem.choices, case.network.links
    known = _speeds.get(case)
    if known and known[0] is choices:
        return known[1]
    decision, sizes = np.zeros(len(links), np.int64), {}
    for name in ("roughness", "diameter"):
        sizes[name] = np.tile(getattr(links, name), (max(choices.cost.shape[1], 1), 1))
        if effect := choices.effects.get(name):
            decision[effect.target], sizes[name][:, effect.target] = effect.decision, effect.value.T
    area = np.ascontiguousarray(np.pi / 4 * sizes["diameter"].T ** 2)
    band = np.empty((2, *area.shape))
    band[0].T[:], band[1].T[:] = case.limits.speeds(case.network, **sizes)
    speeds = Speeds(decision, area, band, tuple(np.isfinite(band).any(axis=(1, 2)).tolist()))
    _speeds[case] = choices, speeds
    return speeds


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


@kernel
def _too_fast(flow: Floats, area: Floats, fastest: Floats, decision: Ints, designs: Ints) -> Floats:
    """Summed m/s. Each size is read from its table, which spares a batch."""
    total = np.zeros(len(flow))
    for row in range(len(flow)):
        outside = 0.0
        for link in range(len(decision)):
            option = designs[row, decision[link]]
            over = abs(flow[row, link]) / area[link, option] - fastest[link, option]
            outside += over if over > 0 else 0.0
        total[row] = outside
    return total
