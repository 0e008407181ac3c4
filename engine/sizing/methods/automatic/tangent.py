"""The network linearised around solved designs, and how far each of them is from its limits."""

from typing import NamedTuple

import numpy as np

from ....hydraulics.interface import Batch, Solution
from ....network.model import LinkKind
from ....runtime.arrays import Floats, Ints
from ....runtime.jit import kernel
from ...problem.problem import LoadCase
from ...problem.violation import METRES_PER_VELOCITY
from .conduits import EXPONENT

PUMP_EXPONENT = 0.8  # head over flow × slope: 2/3 at a curve's duty point, 1 at constant power
HELD = 1e9  # conductance to the ground of a node whose head cannot move, m²/s
FAR = 1e6  # the slack where there is no limit


class Tangent(NamedTuple):
    """A row for each design. A gauge is a node's head or, after all the nodes, a link's speed."""

    conductance: Floats  # (rows, links) flow gained for a metre more of loss
    ground: Floats  # (rows, nodes) the same, from each node to a fixed head
    loss: Floats  # (rows, links)
    flow: Floats  # (rows, links)
    slack: Floats  # (rows, gauges) metres inside the nearer limit; negative outside it
    gain: Floats  # (rows, gauges) slack gained for each metre of head, or each m³/s of flow


class Linearisation:
    def __init__(self, case: LoadCase) -> None:
        nodes, links, limits = case.network.nodes, case.network.links, case.limits
        self._ends = np.array([links.start, links.end])
        self._exponent = np.where(links.kind == LinkKind.PUMP, PUMP_EXPONENT, EXPONENT)
        # The node whose head a valve holds while it throttles.
        self._holds = np.select(
            [links.kind == LinkKind.PRV, links.kind == LinkKind.PSV], [links.end, links.start], -1
        )
        # A trace of ground keeps the matrix regular where closures isolate a node.
        self._ground = np.where(nodes.is_junction, 1e-12, HELD)
        self._case, self._heads = case, np.array(limits.heads(case.network))
        self._minor_loss = np.array(links.minor_loss)

    def at(self, solution: Solution, batch: Batch, headroom: float = 0.1) -> Tangent:
        """`batch` gives each row's pipes.

        A valve that throttles by less than `headroom` metres is taken as open, as it soon may be.
        """
        network = self._case.network
        diameter, roughness = (
            np.array(usual, ndmin=2) if varied is None else varied
            for varied, usual in (
                (batch.diameter, network.links.diameter),
                (batch.roughness, network.links.roughness),
            )
        )
        speeds = np.empty((2, *solution.flow.shape))
        speeds[0], speeds[1] = self._case.limits.speeds(network, diameter, roughness)
        return Tangent(
            *_linearise(
                np.require(solution.head, float, ["C", "W"]),
                np.require(solution.flow, float, ["C", "W"]),
                diameter,
                self._ends,
                self._exponent,
                self._holds,
                self._minor_loss,
                headroom,
                self._ground,
                self._heads,
                speeds,
            )
        )


@kernel
def _linearise(
    head: Floats,
    flow: Floats,
    diameter: Floats,
    ends: Ints,
    exponent: Floats,
    holds: Ints,
    minor_loss: Floats,
    headroom: float,
    grounded: Floats,
    heads: Floats,
    speeds: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    rows, nodes, links = len(head), head.shape[1], flow.shape[1]
    conductance, loss = np.empty((rows, links)), np.empty((rows, links))
    ground = np.empty((rows, nodes))
    slack, gain = np.empty((rows, nodes + links)), np.empty((rows, nodes + links))
    for row in range(rows):
        for node in range(nodes):
            value = head[row, node]
            above, below = value - heads[0, node], heads[1, node] - value
            known = abs(value) < FAR
            ground[row, node] = grounded[node] if known else HELD
            slack[row, node] = min(above, below, FAR) if known else FAR
            gain[row, node] = 1.0 if above <= below else -1.0
        for link in range(links):
            drop = head[row, ends[0, link]] - head[row, ends[1, link]]
            drop = drop if abs(drop) < FAR else 0.0
            carried = flow[row, link] if abs(flow[row, link]) < FAR else 0.0
            loss[row, link] = drop
            # The secant needs no formula, and so serves every kind of link, open or shut.
            conductance[row, link] = (abs(carried) + 1e-8) / (exponent[link] * abs(drop) + 1e-6)
            area = np.pi / 4 * diameter[min(row, len(diameter) - 1), link] ** 2
            gauge, speed = nodes + link, abs(carried) / area
            throttled = drop - minor_loss[link] * speed**2 / 19.6
            if holds[link] >= 0 and carried > 0 and throttled > headroom:
                ground[row, holds[link]] = HELD
                conductance[row, link] = 1e-12
            above, below = speed - speeds[0, row, link], speeds[1, row, link] - speed
            flows = speed > 0 and min(above, below) < FAR
            slack[row, gauge] = METRES_PER_VELOCITY * min(above, below) if flows else FAR
            rises = (above <= below) == (carried > 0)
            gain[row, gauge] = (1.0 if rises else -1.0) * METRES_PER_VELOCITY / area if flows else 0
    return conductance, ground, loss, flow, slack, gain
