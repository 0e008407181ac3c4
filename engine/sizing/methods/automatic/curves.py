"""Each conduit's options joined into a smooth curve, so that its size can be any number.

Size is measured as capacity: minus the logarithm of resistance.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.jit import kernel
from .conduits import Conduits

CAPACITY_PER_LOG_DIAMETER = 4.871
UNBUILT = np.log(6)  # "nothing" is a pipe this much thinner than the thinnest: 1% of its flow


class Curves(NamedTuple):
    """Knots of rising capacity and rising cost; an option that another beats on both has none."""

    knots: Ints  # (conduits,) how many
    option: Ints  # (conduits, knots)
    capacity: Floats  # (conduits, knots); infinite past the last
    cost: Floats
    slope: Floats  # cost over capacity
    log_diameter: Floats
    roughness: Floats


def cost_curves(conduits: Conduits) -> Curves:
    cost = conduits.cost
    rows = np.arange(len(cost))[:, None]

    with np.errstate(all="ignore"):
        capacity, log_diameter = -np.log(conduits.resistance), np.log(conduits.diameter)
        built = np.isfinite(capacity)
        thinnest = np.where(built, capacity, np.inf).argmin(axis=1)[:, None]
        capacity, log_diameter, roughness = (
            np.where(built, table, table[rows, thinnest] - less)
            for table, less in (
                (capacity, UNBUILT * CAPACITY_PER_LOG_DIAMETER),
                (log_diameter, UNBUILT),
                (conduits.roughness, 0.0),
            )
        )
        rising = np.lexsort((-cost, capacity))
        useful = _cheaper_than_all_larger(cost[rows, rising], capacity[rows, rising])
        useful &= ~_false_economies(cost[rows, rising], capacity[rows, rising], useful)
        option = rising[rows, np.argsort(~useful, axis=1, kind="stable")]
        count = useful.sum(axis=1)
        past = np.arange(cost.shape[1]) >= count[:, None]
        capacity, cost = np.where(past, np.inf, capacity[rows, option]), cost[rows, option]
        # The harmonic mean of the two chords keeps each cubic piece rising.
        run = np.where(past[:, 1:], np.nan, np.diff(capacity) / np.diff(cost))
        before = np.pad(run, ((0, 0), (1, 0)), constant_values=np.nan)
        after = np.pad(run, ((0, 0), (0, 1)), constant_values=np.nan)
        slope = np.nan_to_num(2 / (np.fmin(before, after) + np.fmax(before, after)))
    return Curves(
        count, option, capacity, cost, slope, log_diameter[rows, option], roughness[rows, option]
    )


def _cheaper_than_all_larger(cost: Floats, capacity: Floats) -> Bools:
    larger = np.pad(cost[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
    cheapest_larger = np.minimum.accumulate(larger[:, ::-1], axis=1)[:, ::-1]
    return (cost < cheapest_larger) & (np.diff(capacity, append=np.inf) != 0)


def _false_economies(cost: Floats, capacity: Floats, useful: Bools) -> Bools:
    """The options between the cheapest and the one that sheds resistance at the lowest price.

    A thin twin beside a large main costs much and carries little. As knots, such options would
    wall off the cheapest from the rest, and a size that once fell to it could never rise again.
    """
    first = useful.argmax(axis=1)[:, None]
    rows, number = np.arange(len(cost))[:, None], np.arange(cost.shape[1])
    price = (cost - cost[rows, first]) / -np.expm1(capacity[rows, first] - capacity)
    thriftiest = np.where(useful & (number > first), price, np.inf).argmin(axis=1)[:, None]
    return (first < number) & (number < thriftiest)


@kernel
def read_curves(
    curves: Curves, capacity: Floats, link: Ints, diameter: Floats, roughness: Floats
) -> tuple[Floats, Floats]:
    """Each row's cost and each conduit's marginal cost; writes its pipe into the links' rows."""
    total, slope = np.zeros(len(capacity)), np.zeros(capacity.shape)
    for row in range(len(capacity)):
        for conduit in range(len(link)):
            value, last = capacity[row, conduit], curves.knots[conduit] - 1
            low = 0
            while low + 1 < last and curves.capacity[conduit, low + 1] < value:
                low += 1
            high = min(low + 1, last)
            width = max(curves.capacity[conduit, high] - curves.capacity[conduit, low], 1e-12)
            t = (value - curves.capacity[conduit, low]) / width
            chord = (curves.cost[conduit, high] - curves.cost[conduit, low]) / width
            start, end = curves.slope[conduit, low], curves.slope[conduit, high]
            square, cube = 3 * chord - 2 * start - end, start + end - 2 * chord
            total[row] += curves.cost[conduit, low] + width * t * (start + t * (square + t * cube))
            slope[row, conduit] = start + t * (2 * square + 3 * t * cube)
            diameter[row, link[conduit]] = np.exp(
                (1 - t) * curves.log_diameter[conduit, low] + t * curves.log_diameter[conduit, high]
            )
            roughness[row, link[conduit]] = (1 - t) * curves.roughness[conduit, low] + (
                t * curves.roughness[conduit, high]
            )
    return total, slope
