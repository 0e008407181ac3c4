"""Anneals one design on its cost plus the harm of the closures that matter most to it.

Most moves fail on the same closure as the last move of that decision did, so that one is tried
first, and only the few moves that pass are solved for every watched closure.
"""

import numpy as np

from ...runtime.arrays import Floats, Ints
from ..methods.search import Search
from .closures import Closures, Exposure

WATCHED = 64  # closures
MOVES = 64  # proposed at once


class Walk:
    def __init__(self, closures: Closures, price: float, design: Ints) -> None:
        """`price` turns harm into cost."""
        self.closures, self.price, self.design = closures, price, design
        self._spoiler = np.full(len(design), -1)  # by decision: the pipe that last undid a move
        links, effect = closures.problem.network.links, closures.problem.choices.effects["diameter"]
        self._neighbours = _neighbours(
            links.start[effect.target], links.end[effect.target], effect.decision, len(design)
        )

    def run(self, search: Search, exposure: Exposure, temperature: float, solves: int) -> None:
        """Go on from `design`, whose sweep is `exposure`, for about that many solves."""
        closures, rng = self.closures, search.rng
        pipes = closures.pipes[np.lexsort((exposure.margin, -exposure.harm))[:WATCHED]]
        place = np.zeros(len(closures.problem.network.links) + 1, np.int64)
        place[pipes] = np.arange(len(pipes))
        scores = search.evaluate(self.design)
        cost, outside = scores.cost[0], scores.violation[0]
        intact = [flow[0] for flow in scores.flows]
        harm, flows = self._harm(search, self.design, pipes, None)
        while solves > 0:
            bar = cost + harm.sum() + temperature * rng.exponential(size=MOVES)
            moved, lowered = self._proposals(search, bar - cost)
            scores = search.evaluate(moved, intact)
            solves -= MOVES * len(intact)
            # A step towards the limits of the load cases is taken whatever it costs.
            bar[scores.violation < outside] = np.inf
            rows = np.flatnonzero((scores.violation <= outside) & (scores.cost <= bar))
            risky = rows[lowered[rows] >= 0]
            if len(risky):
                first = place[self._spoiler[lowered[risky]]]
                worse = self._harm(search, moved[risky], pipes[first], flows[first])[0]
                solves -= len(risky)
                total = scores.cost[risky] + harm.sum() + worse - harm[first]
                rows = np.setdiff1d(rows, risky[total > bar[risky]])
            for row in rows:
                new_harm, new_flows = self._harm(search, moved[row], pipes, flows)
                solves -= len(pipes)
                if scores.cost[row] + new_harm.sum() <= bar[row]:
                    self.design, harm, flows = moved[row], new_harm, new_flows
                    cost, outside = scores.cost[row], scores.violation[row]
                    intact = [flow[row] for flow in scores.flows]
                    break
                if lowered[row] >= 0:
                    self._spoiler[lowered[row]] = pipes[np.argmax(new_harm - harm)]

    def _harm(
        self, search: Search, designs: Ints, pipes: Ints, start: Floats | None
    ) -> tuple[Floats, Floats]:
        search.spend(len(pipes))
        solution = self.closures.solve(designs, pipes, start)
        return self.price * self.closures.expose(designs, pipes, solution).harm, solution.flow

    def _proposals(self, search: Search, room: Floats) -> tuple[Ints, Ints]:
        """Designs one decision down, one up, or both; and the decision lowered, or -1."""
        choices, design, rng = search.problem.choices, self.design, search.rng
        count = 8 * MOVES
        can_fall = np.flatnonzero(design > 0)
        down = rng.choice(can_fall if len(can_fall) else len(design), count)
        near = self._neighbours[down, rng.integers(self._neighbours.shape[1], size=count)]
        up = np.where(rng.random(count) < 0.6, near, rng.integers(len(design), size=count))
        kind = rng.random(count)
        fall = np.minimum((kind < 0.85) * rng.geometric(0.85, count), design[down])
        rise = (kind > 0.25) * (up != down) * rng.geometric(0.85, count)
        rise = np.minimum(rise, (choices.largest - design)[up])
        added = choices.cost[down, design[down] - fall] - choices.cost[down, design[down]]
        added += choices.cost[up, design[up] + rise] - choices.cost[up, design[up]]
        # For each place in the batch, the first of eight draws that cost alone does not rule out.
        hopeful = ((fall + rise > 0) & (added <= np.tile(room, 8))).reshape(8, MOVES)
        rows = np.arange(MOVES)
        taken = hopeful.argmax(axis=0) * MOVES + rows
        moved = np.tile(design, (MOVES, 1))
        moved[rows, down[taken]] -= fall[taken]
        moved[rows, up[taken]] += rise[taken]
        return moved, np.where(fall[taken] > 0, down[taken], -1)


def _neighbours(start: Ints, end: Ints, decision: Ints, count: int, width: int = 12) -> Ints:
    """(decisions, width): the decisions whose pipes share a node with each, repeated to fill."""
    at_node: dict[int, set[int]] = {}
    for node, owner in zip(np.concatenate([start, end]), np.tile(decision, 2), strict=True):
        at_node.setdefault(node, set()).add(owner)
    near: list[set[int]] = [set() for _ in range(count)]
    for owners in at_node.values():
        for owner in owners:
            near[owner] |= owners - {owner}
    return np.array([np.resize(sorted(found) or [own], width) for own, found in enumerate(near)])
