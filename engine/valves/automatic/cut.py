"""The boundary that crosses the fewest pipes."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...runtime.arrays import Bools, Ints


def upper_side(start: Ints, end: Ints, above: Bools, below: Bools) -> Bools:
    """The nodes on the side of `above`, in a least cut of these links between it and `below`."""
    free = np.unique(np.concatenate([start, end]))
    free = free[~above[free] & ~below[free]]
    vertex = np.where(above, 0, 1)
    vertex[free] = 2 + np.arange(len(free))
    apart = vertex[start] != vertex[end]
    tail, head = vertex[start[apart]], vertex[end[apart]]
    arcs = np.concatenate([tail, head]), np.concatenate([head, tail])
    capacity = csr_matrix((np.ones(2 * len(tail), np.int32), arcs), shape=(len(free) + 2,) * 2)
    residual = capacity - maximum_flow(capacity, 0, 1).flow
    residual.eliminate_zeros()
    return np.isin(vertex, breadth_first_order(residual, 0, return_predecessors=False))
