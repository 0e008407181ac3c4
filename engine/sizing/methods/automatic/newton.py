"""One primal-dual Newton step towards the cheapest continuous sizes.

The unknowns are the change in head at each node and the price of water there. Each conduit's
change in capacity is eliminated on its own link, so the system has the network's own sparsity
and a step costs about as much as a hydraulic solve.
"""

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.jit import inlined, kernel
from .conduits import EXPONENT
from .curves import CAPACITY_PER_LOG_DIAMETER
from .laplacian import Order, solve_coupled
from .tangent import FAR, Tangent

# More capacity draws more flow through a wider bore: what is left of that as speed.
SPEED_PER_CAPACITY = 1 / EXPONENT - 2 / CAPACITY_PER_LOG_DIAMETER
MOST_STEP = 2.5  # the factor by which a resistance may change in one step
LEAST_STRIDE, MOST_STRIDE = 0.02, 4.0


@kernel
def give(capacity: Floats, bounds: Floats, slope: Floats, pull: Floats) -> Floats:
    """How far each capacity moves for a unit of gradient: nowhere, if pressed against a bound."""
    result = np.zeros(capacity.shape)
    for row in range(len(capacity)):
        for conduit in range(capacity.shape[1]):
            value, price = capacity[row, conduit], slope[row, conduit]
            gradient = price + pull[row, conduit]
            room = (
                bounds[1, row, conduit] - value if gradient < 0 else value - bounds[0, row, conduit]
            )
            if room > 1e-9:
                # Cost grows as about the 0.3 power of conductance, and loss as its inverse.
                result[row, conduit] = 1 / (0.3 * price + max(price, abs(pull[row, conduit])))
    return result


@kernel
def step(capacity: Floats, bounds: Floats, change: Floats, stride: Floats, done: float) -> None:
    """Steps are taken in resistance, in which the loss along a branch is linear.

    Flow drifts only slowly from one side of a loop to the other, so a conduit's `stride` (signed
    as its last step) lengthens for as long as it keeps going the same way. Between pumps and
    tanks a size can swing to and fro instead, and then its stride shortens: the sooner, the more of
    the steps are `done`.
    """
    growth, swing = 1.3 - 0.2 * done, 0.5 - 0.48 * done
    for row in range(len(capacity)):
        for conduit in range(capacity.shape[1]):
            if change[row, conduit] != 0:
                length = abs(stride[row, conduit])
                onward = stride[row, conduit] * change[row, conduit] > 0
                least = LEAST_STRIDE if abs(change[row, conduit]) > swing else min(length, 1.0)
                length = min(growth * length, MOST_STRIDE) if onward else max(0.4 * length, least)
                stride[row, conduit] = length if change[row, conduit] > 0 else -length
                ratio = min(max(1 - change[row, conduit], 1 / MOST_STEP), MOST_STEP)
                value = max(capacity[row, conduit] - np.log(ratio), bounds[0, row, conduit])
                capacity[row, conduit] = min(value, bounds[1, row, conduit])


@inlined
def _barrier(slack: float, price: float, weight: float) -> tuple[float, float]:
    """A limit's push and stiffness. Outside it, a stand-in slack keeps both finite."""
    if slack >= FAR:
        return 0.0, 0.0
    inside = max(slack, -0.3 * slack, 0.3 * weight / price)
    stiffness = max(price, 0.1 * weight / inside) / inside
    return weight / inside + stiffness * (inside - slack), stiffness


@kernel
def pulls(
    order: Order,
    of_link: Ints,
    tangent: Tangent,
    gradient: Floats,
    give: Floats,
    price: Floats,
    weight: float,
    highest_price: float,
) -> Floats:
    """What one load case's limits add to the gradient of each conduit's cost.

    `price`, the worth of a metre of slack at each gauge, is updated in place. `weight` is the
    barrier's: about what is paid at each binding limit for staying inside it.
    """
    nodes, links, ends = len(order.place), len(of_link), order.ends
    pull = np.zeros(gradient.shape)
    blocks, side = np.empty((len(order.row), 4)), np.empty((nodes, 2))
    limit = np.empty((nodes + links, 2))
    for row in range(len(gradient)):
        blocks[:] = 0.0
        for gauge in range(nodes + links):
            limit[gauge, 0], limit[gauge, 1] = _barrier(
                tangent.slack[row, gauge], price[row, gauge], weight
            )
        for node in range(nodes):
            place = order.place[node]
            blocks[place, 0] = limit[node, 1]
            blocks[place, 1] = blocks[place, 2] = tangent.ground[row, node]
            side[place, 0], side[place, 1] = limit[node, 0] * tangent.gain[row, node], 0.0

        for link in range(links):
            conduit, push, stiffness = of_link[link], limit[nodes + link, 0], limit[nodes + link, 1]
            conductance, flow = tangent.conductance[row, link], tangent.flow[row, link]
            by_loss = tangent.gain[row, nodes + link] * conductance
            by_size = tangent.gain[row, nodes + link] * flow * SPEED_PER_CAPACITY
            soft = force = 0.0
            if conduit >= 0:
                soft = give[row, conduit] / (1 + give[row, conduit] * stiffness * by_size**2)
                force = gradient[row, conduit] - push * by_size
            cross, drawn = stiffness * by_loss * by_size, flow / EXPONENT
            heads = stiffness * by_loss**2 - soft * cross**2
            mixed, prices = conductance - soft * cross * drawn, -soft * drawn**2
            start, end = ends[0, link], ends[1, link]
            for slot, sign in ((start, 1.0), (end, 1.0), (order.slot[link], -1.0)):
                blocks[slot, 0] += sign * heads
                blocks[slot, 1] += sign * mixed
                blocks[slot, 2] += sign * mixed
                blocks[slot, 3] += sign * prices
            for place, sign in ((start, 1.0), (end, -1.0)):
                side[place, 0] += sign * (push * by_loss + soft * cross * force)
                side[place, 1] += sign * soft * drawn * force

        solve_coupled(order, blocks, side)

        for node in range(nodes):
            limit[node, 0] -= limit[node, 1] * tangent.gain[row, node] * side[order.place[node], 0]
        for link in range(links):
            conduit, gauge, flow = of_link[link], nodes + link, tangent.flow[row, link]
            loss = side[ends[0, link], 0] - side[ends[1, link], 0]
            gain, stiffness = tangent.gain[row, gauge], limit[gauge, 1]
            limit[gauge, 0] -= stiffness * gain * tangent.conductance[row, link] * loss
            if conduit >= 0:
                by_size = gain * flow * SPEED_PER_CAPACITY
                carrying = flow / EXPONENT * (side[ends[0, link], 1] - side[ends[1, link], 1])
                soft = give[row, conduit] / (1 + give[row, conduit] * stiffness * by_size**2)
                change = -soft * (gradient[row, conduit] + carrying - limit[gauge, 0] * by_size)
                limit[gauge, 0] -= stiffness * by_size * change
                pull[row, conduit] += carrying - limit[gauge, 0] * by_size
        for gauge in range(nodes + links):
            lowest = max(0.2 * price[row, gauge], 1e-12 * highest_price)
            price[row, gauge] = min(max(limit[gauge, 0], lowest), highest_price)
    return pull
