"""Looks for the best tree of mains among continuous designs: a trial costs a dozen solves."""

import numpy as np

from ....runtime.arrays import Bools
from ..random_numbers import new_stream
from ..search import Search
from .model import Model
from .relax import Relaxation, Relaxed
from .reroute import reroute

EMERGING = 60  # Newton steps from a start of large pipes
EVENNESS = 0.0, 0.45
SETTLING = np.geomspace(0.1, 0.005, 12)  # the barrier's weight at each step after a small change
CROSSED = 0.3  # the share of children that take a district from another design
RELAYED = 0.7  # the share of the rest that relay mains, rather than swap round a loop
MOST_SWAPS, MOST_RELAYS = 2, 30
CULL_EVERY = 5  # generations


def fresh_starts(search: Search, relaxation: Relaxation, rows: int, steps: int) -> Relaxed:
    """A heavy barrier, eased slowly, lets the mains emerge from a network of large pipes."""
    rng, (smallest, largest) = search.rng, relaxation.bounds
    level = largest - rng.uniform(0.3, 0.6, (rows, 1)) * (largest - smallest)
    relaxed = relaxation.starting_at(level - 2 * rng.random(level.shape))
    weights, evenness = np.geomspace(1.0, 0.005, steps), rng.uniform(*EVENNESS, (rows, 1))
    relaxation.improve(search, relaxed, weights, evenness=evenness)
    return relaxed


def evolve(search: Search, relaxation: Relaxation, parents: Relaxed, generations: int) -> Relaxed:
    """Each design is rerouted, or takes a district from another, and keeps what does better."""
    model, rng = relaxation.model, search.rng
    rows, stream = np.arange(len(parents.worth)), new_stream(rng)
    for generation in range(generations):
        children = parents.take(rows)
        mate = rng.permutation(rows)
        crossed = (rng.random(len(rows)) < CROSSED) & (
            np.abs(parents.worth - parents.worth[mate]) > 1e-5 * parents.worth
        )
        district = (
            districts(search, model, len(rows))[:, model.conduits.decision] & crossed[:, None]
        )
        children.capacity[district] = parents.capacity[mate][district]
        flow = np.ascontiguousarray(children.flow[:, rng.integers(children.flow.shape[1])])
        relayed = rng.random(len(rows)) < RELAYED
        swaps = rng.integers(1, MOST_SWAPS + 1, len(rows)) * (~crossed & ~relayed)
        relays = ((1 + MOST_RELAYS) ** rng.random(len(rows))).astype(int) * (~crossed & relayed)
        reroute(model.streets, children.capacity, flow, swaps, relays, stream)
        children.capacity = np.clip(children.capacity, *relaxation.bounds)
        relaxation.improve(search, children, SETTLING)
        kept = rows + len(rows) * (children.worth < parents.worth)
        parents = Relaxed.stacked([parents, children]).take(kept)
        if generation % CULL_EVERY == CULL_EVERY - 1:
            parents = parents.take(np.argsort(parents.worth)[rows % max(len(rows) - 1, 1)])
    return parents


def districts(search: Search, model: Model, rows: int) -> Bools:
    """For each row, a run of neighbouring decisions of any length up to half of them."""
    count = len(model.sequence)
    length = np.ceil(count / 2 * search.rng.random((rows, 1)) ** 2)
    inside = np.zeros((rows, len(model.problem.choices)), bool)
    inside[:, model.sequence] = (
        np.arange(count) + search.rng.integers(count, size=(rows, 1))
    ) % count < length
    return inside
