"""I-pai Wu's sagging grade line, laid over a network (García 2013, sections 2.5.5 to 2.5.7)."""

from collections.abc import Callable

import numpy as np

from ....runtime.arrays import Bools, Floats
from ..search import Search
from .routes import Routes

MOST_SAG = 0.25  # a parabola that sagged more would dip under its own far end
TRIED_SAGS = np.linspace(0.0, MOST_SAG, 11)
LEAST_HEAD = 1e-3  # m left to lose on the way to a junction that stands too high


def _parabola(along: Floats, sag: Floats) -> Floats:
    return (1 - along) * (1 - 4 * sag * along)


def _straight(along: Floats, sag: Floats) -> Floats:
    return (1 - along) * np.ones_like(sag)


def _catenary(along: Floats, sag: Floats) -> Floats:
    """Hung from both ends, with its lowest point at or beyond the far one."""
    # sinh(k/2) / sinh(k) is the height at mid-length of the curve sinh(k (1 - x)) / sinh(k).
    k = 2 * np.arccosh(1 / (1 - 2 * np.maximum(sag, 1e-9)))
    return np.sinh(k * (1 - along)) / np.sinh(k)


def _reciprocal(along: Floats, sag: Floats) -> Floats:
    return (1 - along) / (1 + 4 * sag / (0.5 - sag) * along / 2)


# The share of the available head that is left at a share of the length: 0.5 - sag at half way.
CURVES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "parabola": _parabola,
    "straight": _straight,
    "catenary": _catenary,
    "reciprocal": _reciprocal,
}


def target_heads(
    search: Search, routes: Routes, free: Bools, least_loss: Floats, curve: str, sags: Floats
) -> Floats:
    """A row of heads for each sag; NaN where no limit lies downstream.

    Only `free` pipes count as distance; the other links lose just their `least_loss`. Each pipe
    follows the highest of the curves that lead to the junctions beyond it, not only to the sinks,
    and so clears high ground. A branch picks its own curve up from the head at its fork.
    """
    network, left = search.problem.network, CURVES[curve]
    length = np.where(free, network.links.length, 0.0)
    fixed_loss = np.where(free, 0.0, least_loss)
    claims = _claims(search, routes, length, fixed_loss)
    head = np.tile(np.where(network.nodes.is_junction, np.nan, network.nodes.head), (len(sags), 1))
    distance = np.where(network.nodes.is_junction, np.inf, 0.0)
    for link, upstream, downstream in routes.arcs():
        search.spend(0)
        here, there = distance[upstream], distance[upstream] + length[link]
        distance[downstream] = min(distance[downstream], there)
        _, beyond, needed = claims[downstream]
        if not len(needed):
            continue
        loss = least_loss[link]
        if length[link] > 0:
            kept = left(there / (there + beyond), sags[:, None])
            kept /= np.maximum(left(here / (there + beyond), sags[:, None]), 1e-300)
            available = np.maximum(head[:, upstream, None] - needed, LEAST_HEAD)
            loss = np.maximum(loss, (available * (1 - kept)).min(axis=1))
        head[:, downstream] = np.fmin(head[:, downstream], head[:, upstream] - loss)
    return head


def _claims(search: Search, routes: Routes, length: Floats, fixed_loss: Floats) -> list[Floats]:
    """For each node, three rows: junctions at or beyond it, their distance, the head they need."""
    problem = search.problem
    required = problem.network.nodes.elevation + problem.limits.min_pressure
    claims = [
        np.array([[node], [0.0], [head]]) if np.isfinite(head) else np.empty((3, 0))
        for node, head in enumerate(required)
    ]
    for node in reversed(routes.order):
        search.spend(0)
        found = claims[node][:, np.argsort(claims[node][1], kind="stable")]
        shortest = np.sort(np.unique(found[0], return_index=True)[1])
        found = found[:, shortest[::-1]]
        # A junction that is nearer and lower than another has the lower curve.
        found = claims[node] = found[:, found[2] >= np.maximum.accumulate(found[2])]
        for link, upstream, _ in routes.into[node]:
            farther = found + np.array([[0.0], [length[link]], [fixed_loss[link]]])
            claims[upstream] = np.hstack([claims[upstream], farther])
    return claims
