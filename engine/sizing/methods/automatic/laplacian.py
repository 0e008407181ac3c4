"""Factorises and solves the whole network's matrix, on an order of elimination found once.

Entries are stored by slot: first each node's pivot, then each column's entries below it.
Vectors are indexed by place in the order.
"""

from typing import Any, NamedTuple

import numpy as np

from ....hydraulics.solver.pattern import elimination, entries_of
from ....network.model import Network
from ....runtime.arrays import Floats, Ints
from ....runtime.jit import kernel


class Order(NamedTuple):
    place: Ints  # (nodes,)
    ends: Ints  # (2, links) the places of each link's start and end
    slot: Ints  # (links,)
    first: Ints  # the rest are as in `Pattern`, but counted in slots
    row: Ints
    first_target: Ints
    target: Ints


def order_nodes(network: Network) -> Order:
    nodes, links = len(network.nodes), network.links
    place, pattern = elimination(nodes, links.start, links.end)
    ends = place[np.array([links.start, links.end])]
    slot = nodes + entries_of(pattern, ends.min(axis=0), ends.max(axis=0))
    pivots = np.zeros(nodes, int)
    # Unsigned, so that kernels skip the test for an index that counts from the end.
    columns = (
        place,
        ends,
        slot,
        nodes + pattern.first,
        np.append(pivots, pattern.row),
        np.append(pivots, pattern.first_target),
        nodes + pattern.target,
    )
    return Order._make(np.ascontiguousarray(column, np.uint32) for column in columns)


@kernel
def factorise(order: Order, conductance: Floats, ground: Floats, factor: Floats) -> None:
    """L D Lᵀ of the Laplacian, with the pivots inverted."""
    for slot in range(len(factor)):
        factor[slot] = 0.0
    for node in range(len(ground)):
        factor[order.place[node]] = ground[node]
    for link in range(len(conductance)):
        factor[order.ends[0, link]] += conductance[link]
        factor[order.ends[1, link]] += conductance[link]
        factor[order.slot[link]] -= conductance[link]
    for column in range(len(ground)):
        pivot = 1 / max(factor[column], 1e-13)
        factor[column] = pivot
        last = order.first[column + 1]
        for upper in range(order.first[column], last):
            multiplier, update = factor[upper] * pivot, order.first_target[upper]
            factor[order.row[upper]] -= multiplier * factor[upper]
            for lower in range(upper + 1, last):
                factor[order.target[update]] -= multiplier * factor[lower]
                update += 1
            factor[upper] = multiplier


@kernel
def solve_many(order: Order, factor: Floats, sides: Any) -> None:
    """Solve in place for every column of `sides`, in single precision: these are estimates."""
    nodes, width = sides.shape
    for column in range(nodes):
        for slot in range(order.first[column], order.first[column + 1]):
            multiplier, row = np.float32(factor[slot]), order.row[slot]
            for side in range(width):
                sides[row, side] -= multiplier * sides[column, side]
    for column in range(nodes - 1, -1, -1):
        pivot = np.float32(factor[column])
        for side in range(width):
            sides[column, side] *= pivot
        for slot in range(order.first[column], order.first[column + 1]):
            multiplier, row = np.float32(factor[slot]), order.row[slot]
            for side in range(width):
                sides[column, side] -= multiplier * sides[row, side]


@kernel
def sparse_inverse(order: Order, factor: Floats) -> Floats:
    """The inverse's entries at the factor's slots (Takahashi), for about one factorisation."""
    inverse = np.zeros(len(factor))
    for column in range(len(order.place) - 1, -1, -1):
        last, pivot = order.first[column + 1], factor[column]
        for upper in range(order.first[column], last):
            total, update = inverse[order.row[upper]] * factor[upper], order.first_target[upper]
            for lower in range(upper + 1, last):
                between = inverse[order.target[update]]
                total += between * factor[lower]
                inverse[lower] -= between * factor[upper]
                update += 1
            inverse[upper] -= total
            pivot -= factor[upper] * inverse[upper]
        inverse[column] = pivot
    return inverse


@kernel
def solve_coupled(order: Order, blocks: Floats, side: Floats) -> None:
    """Solve in place with two unknowns at each node; `blocks` is (slots, 4), row by row.

    Pivots have the signs [[+, ±], [±, −]], so none is singular and no pivoting is needed.
    """
    nodes = len(order.place)
    for column in range(nodes):
        # Rounding must not be allowed to change those signs.
        a, b, d = max(blocks[column, 0], 0.0), blocks[column, 1], min(blocks[column, 3], 0.0)
        scale = 1 / (a * d - b * b - 1e-30)
        a, b, d = d * scale, -b * scale, a * scale
        first, second = side[column, 0], side[column, 1]
        side[column, 0], side[column, 1] = a * first + b * second, b * first + d * second
        last = order.first[column + 1]
        for upper in range(order.first[column], last):
            m0 = blocks[upper, 0] * a + blocks[upper, 1] * b
            m1 = blocks[upper, 0] * b + blocks[upper, 1] * d
            m2 = blocks[upper, 2] * a + blocks[upper, 3] * b
            m3 = blocks[upper, 2] * b + blocks[upper, 3] * d
            row, update = order.row[upper], np.int64(order.first_target[upper]) - upper - 1
            for lower in range(upper, last):
                target = row if lower == upper else order.target[update + lower]
                l0, l1 = blocks[lower, 0], blocks[lower, 1]
                l2, l3 = blocks[lower, 2], blocks[lower, 3]
                blocks[target, 0] -= l0 * m0 + l1 * m1
                blocks[target, 1] -= l0 * m2 + l1 * m3
                blocks[target, 2] -= l2 * m0 + l3 * m1
                blocks[target, 3] -= l2 * m2 + l3 * m3
            blocks[upper, 0], blocks[upper, 1], blocks[upper, 2], blocks[upper, 3] = m0, m1, m2, m3
            side[row, 0] -= m0 * first + m1 * second
            side[row, 1] -= m2 * first + m3 * second
    for column in range(nodes - 1, -1, -1):
        for slot in range(order.first[column], order.first[column + 1]):
            first, second = side[order.row[slot], 0], side[order.row[slot], 1]
            side[column, 0] -= blocks[slot, 0] * first + blocks[slot, 2] * second
            side[column, 1] -= blocks[slot, 1] * first + blocks[slot, 3] * second
