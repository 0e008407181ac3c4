"""Solves a linear network only where the answer is large enough to matter.

Elimination leaves a tree, in which each unknown is a weighted sum of some of those above it.
Water put in at a node has work only on the path from there to the root. Below that path, no
change in a branch is larger than those that it hangs from, so most branches can be left out.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, diags
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from ...hydraulics.solver.pattern import Indices, elimination, entries_of
from ...runtime.arrays import Floats, Ints
from ...runtime.jit import HAVE_NUMBA, kernel


class Inflows(NamedTuple):
    """Water put in at nodes, in each of several cases."""

    node: Ints
    case: Ints
    flow: Floats


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes of head at some nodes, with a column for each case. Others count as none."""

    nodes: Ints
    values: Floats  # (nodes + 1, cases); the last row is zero
    slot: Ints  # by place in the elimination: a row of `values`, or -1
    place: Ints  # of each node

    def rows(self, nodes: Ints) -> Ints:
        return self.slot[self.place[nodes]]

    def at(self, nodes: Ints) -> Floats:
        return self.values[self.rows(nodes)]


class Tree:
    """The elimination of a network in which a rise at each of `start` sends water to its `end`."""

    def __init__(self, size: int, start: Ints, end: Ints) -> None:
        self.start, self.end = start, end
        self.place, self.pattern = elimination(size, start, end)
        self.node = np.argsort(self.place).astype(np.int64)
        first, row = self.pattern.first, self.pattern.row
        self.parent = np.full(size, size, np.int64)
        self.parent[first[1:] > first[:-1]] = row[first[:-1][first[1:] > first[:-1]]]
        children = csr_matrix((np.ones(size), (self.parent, np.arange(size))), (size + 1,) * 2)
        self.children = children.indptr.astype(np.int64), children.indices.astype(np.int64)
        # Nodes that are close in this order share most of their paths to the root.
        order = depth_first_order(children, size, return_predecessors=False)[1:]
        self.position = np.argsort(order)[self.place]
        ends = self.place[start], self.place[end]
        self.is_lower = ends[0] < ends[1]
        self.entry = entries_of(self.pattern, np.minimum(*ends), np.maximum(*ends))


class Factors:
    def __init__(self, tree: Tree, conductance: Floats, to_sources: Floats) -> None:
        self._tree, self._conductance, self._to_sources = tree, conductance, to_sources
        if HAVE_NUMBA:
            first, row, first_target, target = tree.pattern[:4]
            self._lower, self._upper = (
                np.bincount(tree.entry, conductance * half, len(row)).astype(float)
                for half in (tree.is_lower, ~tree.is_lower)
            )
            self._inverse, self._gain = to_sources[tree.node], np.ones(len(tree.node))
            numbers = self._lower, self._upper, self._inverse, self._gain
            _factorise(first, row, first_target, target, *numbers)

    def notice(self, per_metre: Floats) -> Floats:
        """For `spread`, which may leave out the nodes whose change times this is under one."""
        notice = per_metre[self._tree.node]
        if HAVE_NUMBA:
            _gather_notice(self._tree.parent, self._gain, notice)
        return notice

    def along_paths(self, inflows: Inflows, cases: int) -> Changes:
        """The changes at the nodes of the inflows, and at those above them in the tree."""
        tree, size = self._tree, len(self._tree.node)
        if not HAVE_NUMBA:
            values = np.zeros((size + 1, cases))
            np.add.at(values, inflows[:2], inflows.flow)
            values[:-1] = self._superlu.solve(values[:-1])
            return Changes(np.arange(size), values, tree.node, tree.place)
        slot, places = np.full(size, -1, np.int32), np.empty(size, np.int64)
        at = tree.place[inflows.node].astype(np.int64)
        places = places[: _find_paths(tree.parent, at, slot, places)]
        values = np.zeros((len(places) + 1, cases))
        np.add.at(values, (slot[at], inflows.case), inflows.flow)
        _up_and_down(
            *tree.pattern[:2], self._lower, self._upper, self._inverse, slot, places, values
        )
        return Changes(tree.node[places], values, slot, tree.place)

    def spread(self, paths: Changes, mix: Floats, notice: Floats) -> Changes:
        """From the paths into each branch that is noticed, for cases that `mix` makes of theirs."""
        tree, count = self._tree, len(paths.nodes)
        if not HAVE_NUMBA:
            return replace(paths, values=paths.values @ mix)
        size, slot = len(tree.node), paths.slot.copy()
        values, places = np.empty((size + 1, mix.shape[1])), np.empty(size, np.int64)
        values[:count], places[:count] = paths.values[:-1] @ mix, tree.place[paths.nodes]
        shape = *tree.pattern[:2], *tree.children
        count = _spread(*shape, self._upper, notice, count, slot, places, values)
        values[count] = 0.0
        return Changes(tree.node[places[:count]], values[: count + 1], slot, tree.place)

    @cached_property
    def _superlu(self) -> Any:
        tree, size = self._tree, len(self._to_sources)
        sent = coo_matrix((self._conductance, (tree.end, tree.start)), (size, size))
        total = np.bincount(tree.start, self._conductance, size) + self._to_sources
        return splu((diags(total) - sent).tocsc(), "MMD_AT_PLUS_A")


@kernel
def _factorise(
    first: Indices,
    row: Indices,
    first_target: Indices,
    target: Indices,
    lower: Floats,
    upper: Floats,
    inverse: Floats,
    gain: Floats,
) -> None:
    """The solver's `eliminate`, for one network. `inverse` comes as each node's way to a source."""
    for node in range(len(inverse)):
        begin, stop = np.int64(first[node]), np.int64(first[node + 1])
        pivot = grounded = inverse[node]
        for entry in range(begin, stop):
            pivot += lower[entry]
        inverse[node], shares = 1 / pivot, 0.0
        for entry in range(begin, stop):
            share, outward = upper[entry] / pivot, lower[entry] / pivot
            inverse[row[entry]] += grounded * share
            run = first_target[entry] - entry - 1
            for later in range(entry + 1, stop):
                lower[target[run + later]] += lower[later] * share
                upper[target[run + later]] += upper[later] * outward
            upper[entry] = share
            shares += share
        if shares > 1.0:  # only above a valve that holds a pressure
            gain[node] = shares


@kernel
def _gather_notice(parent: Ints, gain: Floats, notice: Floats) -> None:
    """Each node takes the largest value in its branch."""
    for node in range(len(notice)):
        notice[node] *= gain[node]
        if parent[node] < len(notice) and notice[parent[node]] < notice[node]:
            notice[parent[node]] = notice[node]


@kernel
def _find_paths(parent: Ints, starts: Ints, slot: Ints, places: Ints) -> int:
    """Lists the nodes from these up to the root, in the order of their elimination."""
    for node in starts:
        while node < len(parent) and slot[node] < 0:
            slot[node], node = 0, parent[node]
    count = 0
    for node in range(len(parent)):
        if slot[node] == 0:
            slot[node], places[count] = count, node
            count += 1
    return count


@kernel
def _up_and_down(
    first: Indices,
    row: Indices,
    lower: Floats,
    upper: Floats,
    inverse: Floats,
    slot: Ints,
    places: Ints,
    values: Floats,
) -> None:
    for at in range(len(places)):
        node = places[at]
        for case in range(values.shape[1]):
            values[at, case] *= inverse[node]
        for entry in range(first[node], first[node + 1]):
            other, share = np.uint32(slot[row[entry]]), lower[entry]
            for case in range(values.shape[1]):
                values[other, case] += share * values[at, case]
    for at in range(len(places) - 1, -1, -1):
        _add_those_above(first, row, upper, slot, places[at], values)


@kernel
def _add_those_above(
    first: Indices, row: Indices, upper: Floats, slot: Ints, node: int, values: Floats
) -> None:
    at, entry, stop = np.uint32(slot[node]), np.int64(first[node]), np.int64(first[node + 1])
    while entry < stop:  # four at once; past the last, it is taken again with no share
        b, c, d = min(entry + 1, stop - 1), min(entry + 2, stop - 1), min(entry + 3, stop - 1)
        of_a, of_b = upper[entry], upper[b] * (b > entry)
        of_c, of_d = upper[c] * (c > b), upper[d] * (d > c)
        at_a, at_b = np.uint32(slot[row[entry]]), np.uint32(slot[row[b]])
        at_c, at_d = np.uint32(slot[row[c]]), np.uint32(slot[row[d]])
        for case in range(values.shape[1]):
            added = of_a * values[at_a, case] + of_b * values[at_b, case]
            values[at, case] += added + of_c * values[at_c, case] + of_d * values[at_d, case]
        entry += 4


@kernel
def _spread(
    first: Indices,
    row: Indices,
    first_child: Ints,
    child: Ints,
    upper: Floats,
    notice: Floats,
    count: int,
    slot: Ints,
    places: Ints,
    values: Floats,
) -> int:
    """Lists each node's children that are noticed, from the root down. Returns how many nodes."""
    largest, on_paths, done = np.empty(len(places)), count, 0
    while done < count:
        at = on_paths - 1 - done if done < on_paths else done
        node, most = places[at], 0.0
        done += 1
        for case in range(values.shape[1]):
            most = abs(values[at, case]) if abs(values[at, case]) > most else most
        largest[at] = most
        for index in range(first_child[node], first_child[node + 1]):
            below, above = child[index], 0.0
            if slot[below] >= 0:
                continue
            for entry in range(first[below], first[below + 1]):
                there = largest[slot[row[entry]]]
                above = there if there > above else above
            if above * notice[below] >= 1.0:
                slot[below], places[count] = count, below
                for case in range(values.shape[1]):
                    values[count, case] = 0.0
                _add_those_above(first, row, upper, slot, below, values)
                count += 1
    return count
