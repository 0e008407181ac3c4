"""From continuous sizes to the catalogue, a few pipes at a time, so that the rest can make up."""

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..search import Search
from ..telescoping import telescoped
from .relax import Relaxation, Relaxed

SHARES = (0.3, 0.3, 0.35, 0.4, 0.5, 0.6, 1.0)  # of the sizes still free that each round fixes
WEIGHTS = np.full(3, 0.005)
MOST_ROUNDS = 10


def round_to_catalogue(search: Search, relaxation: Relaxation, relaxed: Relaxed) -> Ints:
    """A design for each row, near its limits but not always inside. `relaxed` is used up."""
    model = relaxation.model
    curves, conduits = model.curves, model.conduits
    rows, each = len(relaxed.capacity), np.arange(len(curves.knots))
    bounds = np.repeat(relaxation.bounds[:, None], rows, axis=1)
    designs = np.tile(relaxation.held, (rows, 1))
    free = np.ones(relaxed.capacity.shape, bool)
    cap = 1.5 * relaxed.price.max()
    for share in SHARES:
        knot, miss = _nearest_knots(relaxation, relaxed.capacity, bias=0.15 * share)
        # Sizes at a bound are left free to the end: they may yet be needed.
        between = free & (miss > 1e-6)
        ease = np.where(between, (miss + 0.1) / (curves.slope[each, knot] + 1e-9), np.inf)
        ease *= search.rng.lognormal(0, 0.3, ease.shape)
        last = (share * (between.sum(axis=1) - 1)).astype(int)
        level = np.sort(ease, axis=1)[np.arange(rows), last, None]
        chosen = free & (between & (ease <= level) | (share == 1))
        row, conduit = np.nonzero(chosen)
        designs[row, conduits.decision[conduit]] = curves.option[conduit, knot[row, conduit]]
        if share == 1:
            break
        fixed = np.zeros(designs.shape, bool)
        fixed[row, conduits.decision[conduit]] = True
        fixed = fixed[:, conduits.decision]
        taken = (curves.option == designs[:, conduits.decision, None]).argmax(axis=2)
        capacity = np.minimum(curves.capacity[each, taken], relaxation.bounds[1])
        relaxed.capacity[fixed] = bounds[0][fixed] = bounds[1][fixed] = capacity[fixed]
        free &= ~fixed
        relaxation.improve(search, relaxed, WEIGHTS, bounds, cap)
    return designs


def round_up_to_limits(
    search: Search, relaxation: Relaxation, relaxed: Relaxed, designs: Ints
) -> Ints:
    """Enlarge the pipes that do most for the limits that each design misses, until it holds.

    Annealing works a district at a time, which is too slow for a large network. `repair` would
    do, but it has no use for the relaxation's prices: designs end dearer where velocities bind.
    """
    conduits, designs = relaxation.model.conduits, designs.copy()
    each = np.arange(len(conduits.link))
    for _ in range(MOST_ROUNDS):
        designs = telescoped(search, designs)
        short = search.evaluate(designs).violation > 0
        if not short.any():
            break
        resistance = conduits.resistance[each, designs[:, conduits.decision]]
        with np.errstate(divide="ignore"):
            present = np.clip(-np.log(resistance), *relaxation.bounds)
        relaxed.capacity = present.copy()
        largest = np.broadcast_to(relaxation.bounds[1], present.shape)
        relaxation.improve(search, relaxed, WEIGHTS, np.array([present, largest]))
        growth = relaxed.capacity - present
        grown = growth > np.clip(0.3 * growth.max(axis=1, keepdims=True), 1e-6, 0.2)
        grown &= short[:, None]
        wanted = np.maximum(relaxed.capacity - 0.5, present + 1e-6)
        larger = relaxation.rounded_up(np.where(grown, wanted, -np.inf))
        row, conduit = np.nonzero(grown)
        designs[row, conduits.decision[conduit]] = larger[row, conduits.decision[conduit]]
    return designs


def _nearest_knots(relaxation: Relaxation, capacity: Floats, bias: float) -> tuple[Ints, Floats]:
    knots = relaxation.model.curves.capacity
    knot = np.abs(knots - (capacity + bias)[:, :, None]).argmin(axis=2)
    return knot, np.abs(knots[np.arange(len(knots)), knot] - capacity)
