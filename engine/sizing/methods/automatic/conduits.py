"""Decisions as the water sees them: a resistance between two nodes for each option."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from ....hydraulics.headloss import pipe_loss
from ....network.model import Network, Status
from ....network.topology.graph import shortest_paths
from ....runtime.arrays import Bools, Floats, Ints
from ...problem.problem import Problem

# Loss is taken as resistance × flow to this power. That is exact for Hazen-Williams, and near
# enough for the rest, because every estimate is anchored on a real solve and checked by one.
EXPONENT = 1.852
PIPE_QUANTITIES = ("diameter", "roughness", "closed")


class Conduits(NamedTuple):
    """A conduit is the pipes that one decision lays side by side: usually one, or one and its twin.

    A group or a split pipe is several conduits of one decision. They are sorted by decision.
    """

    decision: Ints  # (conduits,)
    link: Ints  # (conduits,) one of its pipes, which gives it its ends and its direction
    of_link: Ints  # (links,) the conduit that a link is part of, or -1
    first: Ints  # (decisions + 1,) a decision's conduits are first[d]:first[d + 1]
    cost: Floats  # (conduits, options) its share, by length, of its decision's cost
    resistance: Floats  # (conduits, options); infinite where nothing is built
    diameter: Floats  # (conduits, options) of a single pipe with that resistance
    roughness: Floats  # (conduits, options) of that pipe
    area: Floats  # (conduits, options) the conduit's flow over the speed in its widest pipe


def find_conduits(problem: Problem) -> Conduits:
    """Decisions that touch anything but pipes, such as a pump or a tank, get no conduit."""
    network, choices = problem.network, problem.choices
    links, options = network.links, choices.cost.shape[1]
    owner = _owners(problem)
    pipes = np.flatnonzero(owner >= 0)
    ends = np.sort([links.start[pipes], links.end[pipes]], axis=0)
    keys, leader, member = np.unique(
        np.vstack([owner[pipes], ends]), axis=1, return_index=True, return_inverse=True
    )
    member = member.ravel()

    every_option = problem.batch(
        problem.cases[0], np.minimum(np.arange(options)[:, None], choices.largest)
    )
    shape = (options, len(links))
    diameter, roughness, closed = (
        np.broadcast_to(usual if varied is None else varied, shape)
        for varied, usual in (
            (every_option.diameter, links.diameter),
            (every_option.roughness, links.roughness),
            (every_option.closed, False),
        )
    )
    # A pipe that is shut in normal service still needs a resistance: another case may open it.
    closed = closed & (links.status != Status.CLOSED)
    with np.errstate(all="ignore"):
        flow = np.pi / 4 * np.median(diameter, axis=0) ** 2  # 1 m/s in the middle size
        conveyance = flow / pipe_loss(network, diameter, roughness, flow) ** (1 / EXPONENT)
        conveyance = np.where(closed, 0.0, conveyance)[:, pipes].T
        total = np.zeros((len(leader), options))
        np.add.at(total, member, conveyance)

        widest = np.tile(leader[:, None], options)
        for row in np.flatnonzero(leader[member] != np.arange(len(pipes))):
            wider = conveyance[row] > conveyance[widest[member[row]], np.arange(options)]
            widest[member[row], wider] = row
        option = np.arange(options)
        share = np.nan_to_num(conveyance[widest, option] / total, nan=1.0)
        bore = diameter[option, pipes[widest]]
        resistance = total**-EXPONENT

    decision, length = np.ascontiguousarray(keys[0]), links.length[pipes[leader]]
    of_link = np.full(len(links), -1)
    of_link[pipes] = member
    return Conduits(
        decision,
        pipes[leader],
        of_link,
        np.searchsorted(decision, np.arange(len(choices) + 1)),
        (length / np.bincount(decision, length)[decision])[:, None] * choices.cost[decision],
        resistance,
        bore * share ** (-EXPONENT / 4.871),
        np.ascontiguousarray(roughness[option, pipes[widest]]),
        np.pi / 4 * bore**2 / share,
    )


def has_conduit(conduits: Conduits) -> Bools:
    return np.diff(conduits.first) > 0


def along_the_pipes(network: Network, conduits: Conduits) -> Ints:
    """The decisions that have conduits, in an order that keeps neighbours near one another."""
    links, count = network.links, len(network.nodes)
    _, feed = shortest_paths(network, np.ones(len(links), bool), links.length)
    node = np.arange(count)
    parent = np.where(feed < 0, count, links.start[feed] + links.end[feed] - node)
    tree = coo_matrix((np.ones(count), (parent, node)), shape=(count + 1, count + 1))
    visit = np.argsort(depth_first_order(tree, count, return_predecessors=False))
    decisions = np.flatnonzero(has_conduit(conduits))
    link = conduits.link[conduits.first[decisions]]
    place = np.maximum(visit[links.start[link]], visit[links.end[link]])
    return decisions[np.argsort(place, kind="stable")]


def _owners(problem: Problem) -> Ints:
    """The decision that each link belongs to, or -1."""
    is_pipe = problem.network.links.is_pipe
    owner = np.full(len(is_pipe), -1)
    other = np.zeros(len(problem.choices), bool)
    for quantity, effect in problem.choices.effects.items():
        if quantity in PIPE_QUANTITIES:
            owner[effect.target] = effect.decision
            other[effect.decision[~is_pipe[effect.target]]] = True
        else:
            other[effect.decision] = True
    return np.where(np.append(other, True)[owner], -1, owner)
