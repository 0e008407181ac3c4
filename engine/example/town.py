"""The town: streets along the slope, lanes down it, and reservoirs above."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ..network.model import Links, Network, NodeKind, Nodes
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr
from ..tables.size_limit import refuse_oversize
from .hillside import CRS, Hillside
from .prices import BORES, ROUGHNESS

BLOCK = np.array([85.0, 62.0])  # m along the slope, and down it
PIPES_PER_JUNCTION = 1.4
FEWEST_PIPES = 20


def town(
    pipes: int = 320,
    fall: float = 70.0,
    seed: int = 0,
    source_above: float = 25.0,
    sources: int = 1,
    demand: float = 0.5e-3,
) -> Network:
    """A looped network of exactly `pipes` pipes, laid generously by rule of thumb.

    `fall` is from the highest junction to the lowest, the reservoirs stand `source_above` the
    highest, and `demand` is a junction's mean at the peak.
    """
    hillside, streets = plan(pipes, fall, seed, sources)
    rng = np.random.default_rng([seed, 3])
    place, count = streets.place, len(streets.place) - sources
    elevation = np.round(hillside.elevation(*place[:count].T), 2)
    head = elevation.max() + source_above
    crowding = (1.5 - hillside.remoteness(*place[:count].T)).clip(0.3) * rng.gamma(6, size=count)
    xy = hillside.xy(*place.T).round(2)
    nodes = Nodes.of(
        [f"J{n + 1}" for n in range(count)],
        elevation=elevation,
        demand=np.round(demand * crowding / crowding.mean(), 6),
        xy=xy[:count],
    ).extended(
        Nodes.of(
            [f"R{n + 1}" for n in range(sources)],
            kind=NodeKind.RESERVOIR,
            elevation=head,
            head=head,
            xy=xy[count:],
        )
    )
    share = np.linspace(0, 1, 4)[:, None, None]
    between = place[streets.start] * (1 - share) + place[streets.end] * share
    lines = hillside.xy(between[..., 0], between[..., 1]).round(2).swapaxes(0, 1)
    links = Links.of(
        [f"P{n + 1}" for n in range(len(lines))],
        start=streets.start,
        end=streets.end,
        length=np.linalg.norm(np.diff(lines, axis=1), axis=2).sum(axis=1).round(2),
        roughness=ROUGHNESS,
        vertices=list(lines[:, 1:-1]),
    )
    return Network(nodes, replace(links, diameter=rule_of_thumb(nodes, links)), crs=CRS)


@dataclass(frozen=True, eq=False)
class Streets:
    place: Floats  # (nodes, 2) along and down; the reservoirs come last
    start: Ints
    end: Ints


def plan(pipes: int, fall: float, seed: int, sources: int = 1) -> tuple[Hillside, Streets]:
    if pipes < FEWEST_PIPES * sources:
        message = tr("The town needs at least {least} pipes for each source.", least=FEWEST_PIPES)
        raise QaudalError(Finding("example", message))
    refuse_oversize(tr("Pipes"), pipes)
    rng = np.random.default_rng([seed, 2])
    # A small grid has too few streets for its corners, so it gets more corners.
    count = min(round(pipes / PIPES_PER_JUNCTION + 40 / np.sqrt(pipes)), pipes - sources - 2)
    depth = np.sqrt(count * BLOCK.prod() * 4 / np.pi / 1.9)
    hillside = Hillside(1.9 * depth, depth, fall, seed)
    place, start, end = _corners(hillside, count, rng)

    # Streets along the slope are laid first; lanes and stairs down it are left out more often.
    is_lane = np.abs(place[start, 1] - place[end, 1]) > BLOCK[1] / 2
    rank = 1 + rng.random(len(start)) + 0.45 * is_lane
    tree = minimum_spanning_tree(coo_matrix((rank, (start, end)), shape=(count, count)))
    laid = np.sort(np.lexsort((rank, ~np.isin(rank, tree.data)))[: pipes - sources])

    relief = float(np.ptp(hillside.elevation(*place.T)))
    hillside.fall *= fall / relief if relief else 1.0
    wanted = hillside.width * ((np.arange(sources) + 0.35) / sources - 0.5) * 0.85
    fed = np.array([np.argmin(2 * np.abs(place[:, 0] - along) + place[:, 1]) for along in wanted])
    reservoirs = np.column_stack([place[fed, 0] - 60, np.full(sources, place[:, 1].min() - 130)])
    return hillside, Streets(
        np.vstack([place, reservoirs]),
        np.concatenate([count + np.arange(sources), start[laid]]),
        np.concatenate([fed, end[laid]]),
    )


def _corners(hillside: Hillside, count: int, rng: np.random.Generator) -> tuple[Floats, Ints, Ints]:
    """The street corners nearest the centre, and every street that could join two of them."""
    columns, rows = (np.array([hillside.width, hillside.depth]) * 1.5 / BLOCK + 3).astype(int)
    along = np.cumsum(BLOCK[0] * rng.uniform(0.8, 1.2, columns))
    down = np.cumsum(BLOCK[1] * rng.uniform(0.85, 1.15, rows))
    grid = np.meshgrid(along - along.mean(), down - down.mean() + hillside.depth / 2)
    place = np.stack(grid, axis=-1).reshape(-1, 2) + rng.uniform(-1, 1, (rows * columns, 2)) * [
        9,
        4,
    ]
    cell = np.arange(rows * columns).reshape(rows, columns)
    start = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    end = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])

    # A corner is built only after a neighbour nearer the centre, which keeps the town in one piece.
    remoteness = hillside.remoteness(*place.T)
    offset = np.column_stack(np.divmod(cell.ravel(), columns)) - divmod(
        remoteness.argmin(), columns
    )
    for corner in np.argsort(np.abs(offset).sum(axis=1))[1:]:
        inward = np.sign(offset[corner]) * [columns, 1]
        earliest = remoteness[corner - inward[inward != 0]].min()
        remoteness[corner] = max(remoteness[corner], earliest + 1e-9)
    built = np.sort(np.argsort(remoteness)[:count])
    number = np.full(cell.size, -1)
    number[built] = np.arange(count)
    possible = (number[start] >= 0) & (number[end] >= 0)
    return place[built], number[start[possible]], number[end[possible]]


def rule_of_thumb(nodes: Nodes, links: Links) -> Floats:
    """The bore that carries, at 0.9 m/s, all that takes the shortest way through each pipe."""
    graph = coo_matrix((links.length, (links.start, links.end)), shape=(len(nodes),) * 2)
    distance, upstream, _ = dijkstra(
        graph, False, np.flatnonzero(~nodes.is_junction), return_predecessors=True, min_only=True
    )
    carried = nodes.demand.copy()
    for node in np.argsort(-distance):
        if upstream[node] >= 0:
            carried[upstream[node]] += carried[node]
    forward, backward = upstream[links.end] == links.start, upstream[links.start] == links.end
    flow = forward * carried[links.end] + backward * carried[links.start]
    size = np.searchsorted(BORES, np.sqrt(4 * flow / (np.pi * 0.9)))
    return BORES[size.clip(1, len(BORES) - 1)]
