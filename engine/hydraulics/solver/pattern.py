"""The order in which junctions are eliminated, and where each elimination writes.

It depends on the network's shape alone, so variations share it: a closed pipe keeps its place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csc_matrix, diags, tril
from scipy.sparse.linalg import splu

from ...runtime.arrays import Bools, Ints
from ...runtime.jit import kernel

Indices = NDArray[np.uint32]

NEARBY = 512  # junctions whose entries fit in the processor's nearest caches
LEAST_PANEL = 8  # entries in a panel's last column; shorter ones gain nothing


class Pattern(NamedTuple):
    """The entries below the diagonal of the factored matrix, column by column."""

    first: Indices  # (junctions + 1,) each column's first entry
    row: Indices  # (entries,)
    first_target: Indices  # (entries,) where this entry's run of `target` begins
    target: Indices  # the entry that an entry updates together with each later one of its column
    # Four columns with the same rows below the last update those rows' entries in one pass.
    panels: Indices  # (panels + 1, 4) in the order of their last columns; then one never reached
    first_deferred: Indices  # (junctions,) a column's entries from this one on wait for its panel


def elimination(size: int, start: Ints, end: Ints) -> tuple[Ints, Pattern]:
    """Each junction's place in the order, and the pattern, given the links between junctions."""
    place, lower = _minimum_degree(size, start, end)
    shuffled = _independent_first(lower)
    entries = lower.tocoo()
    lower = csc_matrix((entries.data, (shuffled[entries.row], shuffled[entries.col])), lower.shape)
    lower.sort_indices()
    first, row = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)

    # A column that is its parent's with one entry more updates the same entries. Sharing those runs
    # keeps the list about as long as the matrix, where a large grid's would be 100 times longer.
    count = np.diff(first)
    twin = count > 0
    twin[twin] = count[twin] == count[row[first[:-1][twin]]] + 1
    first_target = np.zeros(len(row), np.uint32)
    target = np.zeros(np.where(twin, count - 1, count * (count - 1) // 2).sum(), np.uint32)
    _list_targets(first, row, twin, first_target, target)
    panels = _panels(first, row, twin)
    pattern = Pattern(first.astype(np.uint32), row.astype(np.uint32), first_target, target, *panels)
    return shuffled[place], pattern


def entries_of(pattern: Pattern, column: Ints, row: Ints) -> Ints:
    size = len(pattern.first) - 1
    keys = np.repeat(np.arange(size, dtype=np.int64), np.diff(pattern.first)) * size + pattern.row
    return np.searchsorted(keys, column.astype(np.int64) * size + row)


def _panels(first: Ints, row: Ints, twin: Bools) -> tuple[Indices, Indices]:
    taken, found = set[int](), []
    for column in np.flatnonzero(twin & (np.diff(first) >= LEAST_PANEL + 3)).tolist():
        chain = [column]
        while len(chain) < 4 and twin[chain[-1]] and chain[-1] not in taken:
            chain.append(int(row[first[chain[-1]]]))
        if len(chain) == 4 and chain[-1] not in taken:
            taken.update(chain)
            found.append(chain)
    panels = np.array([*sorted(found, key=max), [len(twin)] * 4], np.uint32)
    first_deferred = first[1:].astype(np.uint32)
    first_deferred[panels[:-1]] = first[panels[:-1]] + (3, 2, 1, 0)
    return panels, first_deferred


def _minimum_degree(size: int, start: Ints, end: Ints) -> tuple[Ints, csc_matrix]:
    """SuperLU orders and factors a matrix of the same shape, in which nothing cancels."""
    if size == 0:
        return np.zeros(0, np.int64), csc_matrix((0, 0))
    joined = coo_matrix((np.ones(len(start)), (start, end)), shape=(size, size))
    joined = joined + joined.T
    matrix = diags(np.asarray(joined.sum(axis=0)).ravel() + 1e-9) - joined
    factors = splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    lower = tril(factors.L, -1, format="csc")
    lower.eliminate_zeros()
    lower.sort_indices()
    return factors.perm_c.astype(np.int64), lower


def _independent_first(lower: csc_matrix) -> Ints:
    """New places, with the same fill, in which an elimination seldom waits for the one before."""
    size = lower.shape[0]
    columns = np.flatnonzero(np.diff(lower.indptr))
    height = [0] * size
    parents = lower.indices[lower.indptr[columns]]
    for column, parent in zip(columns.tolist(), parents.tolist(), strict=True):
        height[parent] = max(height[parent], height[column] + 1)
    order = np.lexsort((np.diff(lower.indptr), np.array(height), np.arange(size) // NEARBY))
    return np.argsort(order)


@kernel
def _list_targets(
    first: Ints, row: Ints, twin: Bools, first_target: Indices, target: Indices
) -> None:
    listed = 0
    for column in range(len(twin) - 1, -1, -1):
        begin, stop = first[column], first[column + 1]
        for entry in range(begin, stop):
            if twin[column] and entry > begin:
                first_target[entry] = first_target[first[row[begin]] + entry - begin - 1]
                continue
            first_target[entry] = listed
            found = first[row[entry]]
            for later in range(entry + 1, stop):
                while row[found] != row[later]:
                    found += 1
                target[listed] = found
                listed += 1
