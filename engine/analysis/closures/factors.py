"""A factored sparse matrix that answers a block of nearly empty right-hand sides at once."""

from typing import Any

import numpy as np
from scipy.sparse import tril, triu
from scipy.sparse.linalg import splu

from ...runtime.arrays import Floats, Ints
from ...runtime.jit import HAVE_NUMBA, kernel

Triangle = tuple[Ints, Ints, Floats]  # where each pivot's entries begin, their unknowns and values


class Factors:
    """SuperLU factors the matrix. Its own solve takes one side at a time, which is slower."""

    def __init__(self, matrix: Any) -> None:
        options = {"SymmetricMode": True}
        self._lu = lu = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=1, options=options
        )
        # A pivot's equation is kept in the row of the unknown that it gives, so nothing is moved.
        self._unknown: Any = np.argsort(lu.perm_c).astype(np.uint32)
        self._row = self._unknown[lu.perm_r]
        self._lower, self._upper = (
            (part.indptr.astype(np.uint32), self._unknown[part.indices], part.data)
            for part in (tril(lu.L, -1, "csc"), triu(lu.U, 1, "csr"))
        )
        self._inverse = 1 / lu.U.diagonal()

    def solve(self, equations: Ints, values: Floats) -> Floats:
        """A column for each side. Side `s` is zero but for `values[:, s]` at its `equations`."""
        block = np.zeros((len(self._row), equations.shape[1]))
        rows = self._row[equations] if HAVE_NUMBA else equations
        np.add.at(block, (rows, np.arange(equations.shape[1])), values)
        if not HAVE_NUMBA:
            return self._lu.solve(block)
        _forward(self._unknown, self._lower, rows.ravel(), block)
        _backward(self._unknown, self._upper, self._inverse, block)
        return block


def largest_gap(block: Floats, above: Ints, below: Ints, weight: Floats) -> Floats:
    """For each side, the most that `(block[above] - block[below]) * weight` comes to, or zero."""
    if HAVE_NUMBA:
        return _largest_gap(block, above, below, weight)
    return ((block[above] - block[below]) * weight[:, None]).max(axis=0, initial=0.0)


@kernel
def _forward(unknown: Ints, lower: Triangle, filled: Ints, block: Floats) -> None:
    """Only the pivots that the filled rows lead to have any work."""
    first, target, value = lower
    reached = np.zeros(len(unknown), np.bool_)
    for row in filled:
        reached[row] = True
    for pivot, row in enumerate(unknown):
        if reached[row]:
            for entry in range(first[pivot], first[pivot + 1]):
                other, share = target[entry], value[entry]
                reached[other] = True
                for side in range(block.shape[1]):
                    block[other, side] -= share * block[row, side]


@kernel
def _backward(unknown: Ints, upper: Triangle, inverse: Floats, block: Floats) -> None:
    first, source, value = upper
    for pivot in range(len(unknown) - 1, -1, -1):
        own, scale = block[unknown[pivot]], inverse[pivot]
        for entry in range(first[pivot], first[pivot + 1]):
            other, share = block[source[entry]], value[entry]
            for side in range(len(own)):
                own[side] -= share * other[side]
        for side in range(len(own)):
            own[side] *= scale


@kernel
def _largest_gap(block: Floats, above: Ints, below: Ints, weight: Floats) -> Floats:
    largest = np.zeros(block.shape[1])
    for pair in range(len(above)):
        high, low, scale = above[pair], below[pair], weight[pair]
        for side in range(block.shape[1]):
            gap = (block[high, side] - block[low, side]) * scale
            largest[side] = gap if gap > largest[side] else largest[side]
    return largest
