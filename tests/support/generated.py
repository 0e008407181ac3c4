"""Seeded networks of any size."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from qaudal.engine.network.model import Headloss, Links, Network, NodeKind, Nodes
from qaudal.engine.sizing.problem.catalogue import Catalogue

ROUGHNESS = {
    Headloss.HAZEN_WILLIAMS: 130.0,
    Headloss.DARCY_WEISBACH: 1e-4,
    Headloss.CHEZY_MANNING: 0.011,
}


def grid(
    rows,
    columns,
    seed=0,
    looped=1.0,
    sources=1,
    fall=10.0,
    source_above=45.0,
    demand=1e-3,
    diameter=0.2,
    headloss=Headloss.HAZEN_WILLIAMS,
):
    """Blocks of about 100 m on ground that falls away from the first corner, fed at the corners.

    `looped` is the share of loop-closing streets that get a pipe: 0 makes a tree.
    """
    rng = np.random.default_rng(seed)
    count = rows * columns
    cell = np.arange(count).reshape(rows, columns)
    row, column = np.divmod(np.arange(count), columns)
    xy = 100.0 * np.column_stack([column, -row]) + rng.uniform(-20, 20, (count, 2))
    slope = (row + column + rng.uniform(-0.3, 0.3, count)) / max(rows + columns - 2, 1)
    elevation = 100.0 + fall * (1 - np.clip(slope, 0, 1))

    start = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    end = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])
    rank = rng.permutation(len(start)) + 1.0
    tree = minimum_spanning_tree(coo_matrix((rank, (start, end)), shape=(count, count)))
    laid = np.isin(rank, tree.data) | (rng.random(len(start)) < looped)

    fed = np.array([cell[0, 0], cell[-1, -1], cell[0, -1], cell[-1, 0]])[:sources]
    outward = np.array([[-1, 1], [1, -1], [1, 1], [-1, -1]])[:sources]
    start = np.concatenate([count + np.arange(sources), start[laid]])
    end = np.concatenate([fed, end[laid]])
    head = elevation.max() + source_above
    nodes = Nodes.of(
        [f"J{n + 1}" for n in range(count)],
        elevation=elevation,
        demand=demand * rng.uniform(0.3, 1.7, count),
        xy=xy,
    ).extended(
        Nodes.of(
            [f"R{n + 1}" for n in range(sources)],
            kind=NodeKind.RESERVOIR,
            elevation=head,
            head=head,
            xy=xy[fed] + 70.0 * outward,
        )
    )
    links = Links.of(
        [f"P{n + 1}" for n in range(len(start))],
        start=start,
        end=end,
        length=np.hypot(*(nodes.xy[start] - nodes.xy[end]).T),
        diameter=diameter,
        roughness=ROUGHNESS[headloss],
    )
    return Network(nodes, links, headloss)


def catalogue(sizes_mm=(50, 75, 100, 150, 200, 250, 300, 400, 500, 600)):
    """Prices that grow as the diameter to the power 1.5."""
    sizes = np.array(sizes_mm, float)
    labels = tuple(f"{size:g}" for size in sizes)
    return Catalogue(sizes / 1000, 0.03 * sizes**1.5, np.full(len(sizes), np.nan), labels)
