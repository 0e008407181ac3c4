"""Cuts a graph into connected parts of like size, along its cheapest edges. No hydraulics.

Nodes are gathered into ever larger clusters, and the cut is annealed from the coarsest graph down
to the finest, so that a whole district changes sides as easily as one junction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix

from ...runtime.arrays import Floats, Ints
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...runtime.jit import compile_aside, kernel

CLUSTERS = 8  # to a part, on the coarsest graph
SWEEPS = 40
OUT_OF_BAND = 60.0  # closures, for a part that is a whole mean size outside the band
FARTHEST = 400  # nodes searched for a way round one that leaves its part
MODULUS, MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's random numbers
SIZE, COUNT, PLACE = range(3)  # the columns of `Graph.load`; a place takes all the rest


@dataclass(frozen=True, eq=False)
class Graph:
    start: Ints
    end: Ints
    weight: Floats  # in closures
    load: Floats  # a row for each node, which adds up over a cluster

    def merged(self, cluster: Ints) -> "Graph":
        apart = cluster[self.start] != cluster[self.end]
        start, end = cluster[self.start[apart]], cluster[self.end[apart]]
        return Graph(start, end, self.weight[apart], totals(self.load, cluster))

    def rows(self) -> tuple[Ints, Ints, Floats]:
        """Where each node's edges begin, and their far ends and weights."""
        ends = np.append(self.start, self.end), np.append(self.end, self.start)
        matrix = coo_matrix((np.tile(self.weight, 2), ends), (len(self.load),) * 2).tocsr()
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def totals(load: Floats, label: Ints) -> Floats:
    return np.column_stack([np.bincount(label, column) for column in load.T])


def outside_band(size: Floats, tolerance: float) -> Floats:
    """Sizes are shares of the mean."""
    return np.maximum(np.abs(size - 1) - tolerance - 1e-9, 0.0)


def spread(load: Floats, label: Ints) -> float:
    """The sum of squared distances from each node's place to the middle of its part."""
    total = totals(load, label)
    middles = (total[:, PLACE:] ** 2).sum(axis=1) / total[:, COUNT].clip(1)
    return float((load[:, PLACE:] ** 2).sum() - middles.sum())


def cut(
    graph: Graph, parts: int, tolerance: float, rng: np.random.Generator, start: Ints | None = None
) -> Ints:
    """A part for each node of a connected graph: a new cut, or one that begins as `start`."""
    label = np.zeros(len(graph.load), np.int64) if start is None else start
    largest, levels = rng.uniform(0.15, 0.5), []
    rows = graph.rows()
    while len(label) > CLUSTERS * parts:
        order, noise = rng.permutation(len(label)), rng.uniform(0.5, 1.5, len(rows[1]))
        cluster = _gather(rows[0], rows[1], rows[2] * noise, graph.load, label, order, largest)
        _, first, cluster = np.unique(cluster, return_index=True, return_inverse=True)
        if not parts <= len(first) <= 0.9 * len(label):
            break
        levels.append((graph, rows, cluster))
        graph, label = graph.merged(cluster), label[first]
        rows = graph.rows()
    label = _first_cut(graph, parts, rng) if start is None else label.copy()
    heat = rng.uniform(0.5, 3.0) if start is None else rng.uniform(0.2, 1.2)
    while True:
        total, seed = totals(graph.load, label), int(rng.integers(1, MODULUS))
        _anneal(*rows, graph.load, label, total, tolerance, heat, seed)
        if not levels:
            return label
        graph, rows, cluster = levels.pop()
        label, heat = label[cluster], max(0.5 * heat, 0.2)


def warm_up(feedback: Feedback) -> None:
    """Load the kernels before a clock starts, or compile them and say so."""
    ring = np.arange(4 * CLUSTERS)
    graph = Graph(ring, np.roll(ring, 1), np.ones(len(ring)), np.ones((len(ring), PLACE)))
    message = tr("Compiling the search for sectors. It takes under a minute, once.")
    compile_aside(lambda: cut(graph, 2, 1.0, np.random.default_rng(0)), feedback, message)


def _first_cut(graph: Graph, parts: int, rng: np.random.Generator) -> Ints:
    """The smallest cluster joins a small neighbour that it is well tied to, until few are left."""
    label, size = np.arange(len(graph.load), dtype=np.int64), graph.load[:, SIZE] + 1e-6
    near, far = np.append(graph.start, graph.end), np.append(graph.end, graph.start)
    weight = np.tile(graph.weight, 2) * rng.uniform(0.5, 1.5, len(near))
    for _ in range(len(label) - parts):
        least = size.argmin()
        leaving = (label[near] == least) & (label[far] != least)
        ties = np.bincount(label[far[leaving]], weight[leaving], len(label))
        host = (ties / (size + size[least]) ** 2).argmax()
        label[label == least] = host
        size[host], size[least] = size[host] + size[least], np.inf
    return np.unique(label, return_inverse=True)[1].astype(np.int64)


@kernel
def _gather(
    first: Ints, far: Ints, weight: Floats, load: Floats, label: Ints, order: Ints, largest: float
) -> Ints:
    """Each node that is still alone joins a neighbour's cluster, within its own part."""
    cluster, members = np.arange(len(label)), np.ones(len(label))
    size = load[:, SIZE].copy()
    for node in order:
        if members[cluster[node]] > 1:
            continue
        host, best = -1, 0.0
        for edge in range(first[node], first[node + 1]):
            other = cluster[far[edge]]
            fits = label[far[edge]] == label[node] and size[other] + size[node] <= largest
            if fits and weight[edge] / members[other] > best:
                host, best = other, weight[edge] / members[other]
        if host >= 0:
            cluster[node] = host
            members[host] += 1
            size[host] += size[node]
    return cluster


@kernel
def _anneal(
    first: Ints,
    far: Ints,
    weight: Floats,
    load: Floats,
    label: Ints,
    total: Floats,
    tolerance: float,
    heat: float,
    seed: int,
) -> None:
    """Moves nodes across the boundary, one at a time. No part is emptied, or cut in two."""
    seen, queue = np.full(len(label), -1), np.empty(len(label), np.int64)
    visit = 0
    for sweep in range(SWEEPS):
        temperature = heat * max(1 - 1.15 * sweep / SWEEPS, 0.0)
        for node in range(len(label)):
            for edge in range(first[node], first[node + 1]):
                own, new = label[node], label[far[edge]]
                if own == new or total[own, COUNT] - load[node, COUNT] < 0.5:
                    continue
                change = _change(total, own, load, node, -1.0, tolerance)
                change += _change(total, new, load, node, 1.0, tolerance)
                for other in range(first[node], first[node + 1]):
                    side = label[far[other]]
                    change += weight[other] * (int(side == own) - int(side == new))
                seed = seed * MULTIPLIER % MODULUS
                if change > -temperature * np.log(seed / MODULUS):
                    continue
                visit += 2
                if _way_round(first, far, label, node, seen, visit, queue):
                    label[node] = new
                    for column in range(load.shape[1]):
                        total[own, column] -= load[node, column]
                        total[new, column] += load[node, column]


@kernel
def _change(
    total: Floats, part: int, load: Floats, node: int, sign: float, tolerance: float
) -> float:
    """In a part's penalty for its size and in its `spread`, when it gains or loses a node."""
    was = max(abs(total[part, SIZE] - 1) - tolerance, 0.0)
    now = max(abs(total[part, SIZE] + sign * load[node, SIZE] - 1) - tolerance, 0.0)
    # The square lets a part that is far too large pass nodes on through one that is full.
    change = OUT_OF_BAND * (now - was + 2 * (now**2 - was**2))
    count = max(total[part, COUNT] + sign * load[node, COUNT], 1.0)
    for column in range(PLACE, load.shape[1]):
        change += total[part, column] ** 2 / max(total[part, COUNT], 1.0)
        change -= (total[part, column] + sign * load[node, column]) ** 2 / count
    return change


@kernel
def _way_round(
    first: Ints, far: Ints, label: Ints, node: int, seen: Ints, visit: int, queue: Ints
) -> bool:
    """Whether a node's neighbours in its part still reach each other without it."""
    wanted = 0
    for edge in range(first[node], first[node + 1]):
        if label[far[edge]] == label[node]:
            seen[far[edge]], queue[0] = visit - 1, far[edge]
            wanted += 1
    if wanted < 2:
        return True
    seen[node] = seen[queue[0]] = visit
    done, found = 0, 1
    while done < min(found, FARTHEST):
        for edge in range(first[queue[done]], first[queue[done] + 1]):
            other = far[edge]
            if label[other] == label[node] and seen[other] != visit:
                wanted -= int(seen[other] == visit - 1)
                if wanted == 1:
                    return True
                seen[other], queue[found] = visit, other
                found += 1
        done += 1
    return False
