"""What changing one decision would do to the tightest limits, without solving the network.

Seen from a pipe's two ends, the rest of the linearised network is one source behind one resistance.
That gives the pipe's new loss in any size, and the change spreads as a push at its two ends would.
"""

from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.jit import inlined, kernel
from ...problem.violation import METRES_PER_VELOCITY
from .conduits import EXPONENT, Conduits
from .laplacian import Order, solve_many, sparse_inverse
from .tangent import FAR

MOST_CHANGE = 1e4  # m; closing the only way to a junction would otherwise be infinite


class Point(NamedTuple):
    """One row of a `Tangent`, with what its limits are worth and its matrix, factorised."""

    conductance: Floats
    loss: Floats
    flow: Floats
    slack: Floats
    gain: Floats
    penalty: Floats  # (gauges,) for a metre outside each limit
    speeds: Floats  # (2, links, options) the least and the most allowed; NaN where the link is shut
    factor: Floats


@kernel
def estimate(
    order: Order,
    conduits: Conduits,
    point: Point,
    watched: Ints,
    decisions: Ints,
    options: Ints,
    column: int,
    effect: Any,
    cost: Floats,
) -> None:
    """Add to `effect[decision, choice, column:]` the slack that each watched gauge would gain.

    `options[:, 0]` are the present ones. A pipe that would break a limit of its own that is not
    watched gets the penalty added to its `cost`.
    """
    nodes, ends, width = len(order.place), order.ends, len(watched)
    response = np.zeros((nodes, width), np.float32)
    watcher = np.full(len(point.slack), -1)
    for number in range(width):
        gauge = watched[number]
        watcher[gauge] = number
        if gauge < nodes:
            response[order.place[gauge], number] = point.gain[gauge]
        else:
            per_loss = point.gain[gauge] * point.conductance[gauge - nodes]
            response[ends[0, gauge - nodes], number] = per_loss
            response[ends[1, gauge - nodes], number] = -per_loss
    solve_many(order, point.factor, response)
    inverse = sparse_inverse(order, point.factor)
    conductance, flow = _sum_over_conduits(order, conduits, point)

    for row in range(len(decisions)):
        for conduit in range(conduits.first[decisions[row]], conduits.first[decisions[row] + 1]):
            link = conduits.link[conduit]
            if np.isnan(point.speeds[0, link, 0]):
                continue
            start, end, loss = ends[0, link], ends[1, link], point.loss[link]
            across = max(inverse[start] + inverse[end] - 2 * inverse[order.slot[link]], 1e-12)
            rest = max(1 / across - conductance[conduit], 1e-12)
            supply = flow[conduit] + rest * loss  # what would flow with no loss at all
            around = abs(flow[conduit] if abs(flow[conduit]) > 1e-7 else supply) + 1e-9
            present = conduits.resistance[conduit, options[row, 0]]
            if abs(loss) > 1e-4 and abs(flow[conduit]) > 1e-7 and present < np.inf:
                scale = abs(loss) / (present * around**2)
            else:
                scale = around ** (EXPONENT - 2)
            own = watcher[nodes + link]
            for choice in range(options.shape[1]):
                option = options[row, choice]
                if option < 0:
                    continue
                new_flow, new_loss = _balance(
                    scale * conduits.resistance[conduit, option], around, supply, rest
                )
                speed = abs(new_flow) / conduits.area[conduit, option]
                slack = METRES_PER_VELOCITY * min(
                    speed - point.speeds[0, link, option], point.speeds[1, link, option] - speed
                )
                slack = min(slack, FAR) if speed > 0 else FAR
                if own < 0 and slack < 0:
                    cost[row, choice] -= point.penalty[nodes + link] * slack
                if choice == 0:
                    continue
                push = np.float32(min(max(new_loss - loss, -MOST_CHANGE), MOST_CHANGE) / across)
                # No slice, whose references would be counted; unsigned, so that this vectorises.
                before = effect[row, choice, column + max(own, 0)]
                for number in range(width):
                    across_it = response[start, number] - response[end, number]
                    effect[row, choice, np.uint64(column + number)] += push * across_it
                if own >= 0:
                    effect[row, choice, column + own] = before + slack - point.slack[nodes + link]


@inlined
def _balance(resistance: float, around: float, supply: float, rest: float) -> tuple[float, float]:
    """Flow and loss where loss = resistance × flow² meets flow = supply − rest × loss."""
    if resistance == np.inf:
        return 0.0, supply / rest
    flow = 2 * abs(supply) / (1 + np.sqrt(1 + 4 * rest * resistance * abs(supply)))
    # The true exponent is under 2; this is (flow / around) to the difference, without a power.
    resistance *= 1 - 2.1 * (2 - EXPONENT) * (flow - around) / (flow + around)
    flow = 2 * supply / (1 + np.sqrt(1 + 4 * rest * resistance * abs(supply)))
    return flow, resistance * flow * abs(flow)


@kernel
def _sum_over_conduits(order: Order, conduits: Conduits, point: Point) -> tuple[Floats, Floats]:
    conductance, flow = np.zeros(len(conduits.link)), np.zeros(len(conduits.link))
    for link in range(len(point.flow)):
        conduit = conduits.of_link[link]
        if conduit >= 0:
            same_way = order.ends[0, link] == order.ends[0, conduits.link[conduit]]
            conductance[conduit] += point.conductance[link]
            flow[conduit] += point.flow[link] if same_way else -point.flow[link]
    return conductance, flow
