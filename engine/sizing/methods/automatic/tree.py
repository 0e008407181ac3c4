"""The cheapest sizes on the tree that carries the water, with every flow held as it is.

From the far ends to the sources, each junction gets a front: the least that everything beyond it
can cost for each head that it might be given. On a branched network this is the whole problem.
"""

from typing import NamedTuple

import numpy as np

from ....hydraulics.headloss import pipe_loss
from ....network.model import LinkKind, Status
from ....network.topology.graph import shortest_paths
from ....runtime.arrays import Floats, Ints
from ...problem.problem import LoadCase
from ...problem.violation import allowed_speeds
from ..search import Search
from .model import Model

NO_PIPE = 1e9  # the loss through a pipe that is not built


class Tree(NamedTuple):
    """A row for each node, about the link that feeds it."""

    outward: Ints  # the fed nodes, each after its parent
    parent: Ints
    decision: Ints  # -1 where there is nothing to choose
    loss: Floats  # (nodes, options)
    cost: Floats  # (nodes, options); infinite where an option is not allowed
    least: Floats  # the head that the node itself needs
    most: Floats  # a source's head, or the setting of the valve that feeds it


class Front(NamedTuple):
    head: Floats  # rising
    cost: Floats  # falling, with one more at first: infinity, for less head than any

    def cost_at(self, head: Floats) -> Floats:
        return self.cost[self.head.searchsorted(head, "right")]


def main_tree(model: Model, case: LoadCase, head: Floats, flow: Floats) -> Tree:
    """Each conduit on the tree costs its share of its decision, as if it could be sized alone."""
    conduits, network, limits = model.conduits, case.network, case.limits
    nodes, links, node = network.nodes, network.links, np.arange(len(network.nodes))
    member = np.flatnonzero(conduits.of_link >= 0)
    leader = conduits.link[conduits.of_link[member]]
    way = np.where(links.start[member] == links.start[leader], 1, -1)
    flow = np.where(conduits.of_link < 0, flow, np.bincount(leader, way * flow[member], len(flow)))

    drop = head[links.start] - head[links.end]
    usable = (links.status != Status.CLOSED) & np.isfinite(drop)
    usable[member[member != leader]] = False
    _, feed = shortest_paths(network, usable, (1e-4 + np.abs(flow)) ** -2.0)
    parent = np.where(feed < 0, node, links.start[feed] + links.end[feed] - node)

    options = conduits.resistance.shape[1]
    diameter, roughness = (np.tile(row, (options, 1)) for row in (links.diameter, links.roughness))
    diameter[:, conduits.link], roughness[:, conduits.link] = (
        conduits.diameter.T,
        conduits.roughness.T,
    )
    with np.errstate(all="ignore"):
        open_loss = pipe_loss(network, diameter, roughness, flow).T
    reduces = (links.kind == LinkKind.PRV) & (links.status == Status.ACTIVE)
    loss = np.where((reduces | (conduits.of_link >= 0))[:, None], open_loss, drop[:, None])
    loss = loss[feed] * np.where(links.end[feed] == node, 1, -1)[:, None]

    speed = np.abs(flow[conduits.link, None]) / conduits.area
    unbuilt = np.isinf(conduits.resistance)
    slowest, fastest = allowed_speeds(model.problem, case).band[:, conduits.link]
    allowed = unbuilt | ((speed >= slowest) & (speed <= fastest))
    free = np.where(np.arange(options) == 0, 0.0, np.inf)
    conduit = np.where(feed < 0, -1, conduits.of_link[feed])
    cost = np.vstack([np.where(allowed, conduits.cost, np.inf), free])[conduit]
    loss[np.vstack([unbuilt, free < 0])[conduit]] = NO_PIPE

    most = np.where(
        reduces[feed] & (links.end[feed] == node), nodes.elevation + links.setting[feed], np.inf
    )
    return Tree(
        _outward(parent),
        parent,
        np.append(conduits.decision, -1)[conduit],
        loss,
        cost,
        limits.heads(network)[0],
        np.where(feed < 0, head, most),
    )


def _outward(parent: Ints) -> Ints:
    depth, ancestor = (parent != np.arange(len(parent))).astype(int), parent
    while (ancestor != ancestor[ancestor]).any():
        depth, ancestor = depth + depth[ancestor], ancestor[ancestor]
    return np.argsort(depth, kind="stable")[np.count_nonzero(depth == 0) :]


def cheapest_on_tree(search: Search, tree: Tree, most_points: int) -> tuple[Ints | None, bool]:
    """Each node's option, or None if no sizes will do; and whether no front had to be thinned."""
    ceiling = tree.most.copy()
    least_loss = np.where(np.isfinite(tree.cost), tree.loss, np.inf).min(axis=1)
    for node in tree.outward:
        ceiling[node] = min(ceiling[node], ceiling[tree.parent[node]] - least_loss[node])
    if (tree.least > ceiling).any() or np.isinf(least_loss[tree.outward]).any():
        return None, True

    free, allowed = np.array([np.inf, 0.0]), np.isfinite(tree.cost)
    fronts, exact = [Front(least, free) for least in tree.least[:, None]], True
    for node in tree.outward[::-1].tolist():
        search.spend(0)
        parent, usable = tree.parent[node], allowed[node]
        front = fronts[node]
        if len(front.head) > most_points:
            front, exact = _thinned(front, most_points), False
            fronts[node] = front
        fed = _front(
            (tree.loss[node][usable][:, None] + front.head).ravel(),
            (tree.cost[node][usable][:, None] + front.cost[1:]).ravel(),
            ceiling[parent] + 1e-9,
        )
        if tree.parent[parent] != parent:
            heads = np.concatenate([fronts[parent].head, fed.head])
            fronts[parent] = _front(
                heads, fronts[parent].cost_at(heads) + fed.cost_at(heads), np.inf
            )

    head, chosen = tree.most.copy(), np.zeros(len(ceiling), np.int64)
    for node in tree.outward.tolist():
        heads = np.minimum(head[tree.parent[node]] - tree.loss[node], tree.most[node])
        chosen[node] = (tree.cost[node] + fronts[node].cost_at(heads + 1e-8)).argmin()
        head[node] = heads[chosen[node]]
    return chosen, exact


def _front(head: Floats, cost: Floats, ceiling: float) -> Front:
    """The points under the ceiling that no other point beats on both head and cost."""
    order = head.argsort(kind="stable")
    head = head[order]
    order = order[: head.searchsorted(ceiling, "right")]
    lowest = np.minimum.accumulate(np.concatenate([[np.inf], cost[order]]))
    kept = (lowest[1:] < lowest[:-1]).nonzero()[0]
    return Front(head[kept], np.concatenate([[np.inf], lowest[1:][kept]]))


def _thinned(front: Front, points: int) -> Front:
    kept = np.linspace(0, len(front.head) - 1, points).astype(int)
    return Front(front.head[kept], front.cost[np.append(0, kept + 1)])
