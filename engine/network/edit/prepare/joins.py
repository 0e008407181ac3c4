"""A join between two places, and the layer of joins that the user edits and gives back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ....runtime.arrays import Floats
from ....tables.columns import find_column, texts
from ....tables.table import Table
from ....tables.units import plain
from ...checks.faults import of_preparing as faults
from ...checks.problems import Fault, ProblemLog
from ...features import user_ids
from ...io.layers.shapes import shapes_of
from ...io.layers.snapping import SAME_PLACE
from ...results import common, preparing, result_table
from ...results.preparing import Kind
from ...vocabulary import YES_NO, meanings
from .layout import Layout, Place

PULL = 2.0  # m from which an end that was drawn by hand is put on a pipe
ON_PIPE = 0.05  # m
ANSWERS = {
    True: f"{YES_NO[True]} accept accepted aceptar aceptada",
    False: f"{YES_NO[False]} reject rejected rechazar rechazada",
    None: "pending pendiente",
}


@dataclass(eq=False)
class Join:
    """Made as a short pipe or, where two pipes cross, as a junction."""

    kind: Kind
    places: tuple[Place, Place]
    gap: float  # m; of an overshoot, the length beyond the crossing
    likely: bool = True
    id: str = ""
    accepted: bool | None = None  # None: nobody has decided
    due: bool = False  # so short that a run must not go on before it is decided
    caution: str = ""
    length_back: float = 0.0  # m and m³/s that have no path to a source without it
    demand_back: float = 0.0
    line: Floats | None = None  # its vertices on the map
    names: tuple[str, ...] = ()  # the user's ids of the pipes, or else junctions, at its two sides

    @property
    def is_junction(self) -> bool:
        return self.kind in (Kind.OVERSHOOT, Kind.CROSSING)

    @property
    def middle(self) -> Floats:
        return np.mean(self.line, axis=0)  # type: ignore[arg-type]


def crossings(layout: Layout) -> list[tuple[Place, Place]]:
    """Where two pipes cross, clear of their ends."""
    one, other = layout.tree.query(layout.pipes)
    one, other = one[one < other], other[one < other]
    cross = shapely.crosses(layout.pipes[one], layout.pipes[other])
    one, other = one[cross], other[cross]
    met = shapely.intersection(layout.pipes[one], layout.pipes[other])
    metres, pair = shapely.get_coordinates(met, return_index=True)
    points = shapely.points(metres)
    sides = (layout.places(pipe[pair], points, SAME_PLACE) for pipe in (one, other))
    return [(a, b) for a, b in zip(*sides, strict=True) if None not in (a.along, b.along)]


def draw(joins: list[Join], layout: Layout) -> None:
    """Give each its line and names. A junction's is 2 m long and has the crossing at its middle."""
    starts, ends = (layout.xy([join.places[side] for join in joins]) for side in (0, 1))
    links, nodes = user_ids(layout.network.links), user_ids(layout.network.nodes)
    for join, start, end in zip(joins, starts, ends, strict=True):
        join.names = tuple(links[at.link] if at.link >= 0 else nodes[at.node] for at in join.places)
        if join.is_junction:
            link, along = np.full(2, join.places[0].link), join.places[0].along or 0.0
            step = np.diff(layout.along(link, along + np.array([-1, 1]), False), axis=0)[0] / 2
            join.line = np.array([start - step, start + step])
        else:
            join.line = np.array([start, *([] if join.line is None else join.line[1:-1]), end])


def tell_joins(joins: list[Join], problem_log: ProblemLog) -> None:
    groups: dict[Fault, list[Join]] = {}
    for join in joins:
        if join.accepted:
            fault = faults.JOINS_SHORT if join.caution else faults.JOINS_MADE
        elif join.due:
            fault = faults.JOINS_RISKY if join.caution else faults.JOINS_DUE
        else:
            fault = faults.JOINS_OPEN
        if join.accepted is not False:
            groups.setdefault(fault, []).append(join)
    for fault, group in groups.items():
        places = np.array([join.middle for join in group])
        problem_log.flag(fault, [join.id for join in group], places, list(map(_described, group)))


def _described(join: Join) -> str:
    text = (
        " × ".join(join.names)
        if join.is_junction
        else f"{' – '.join(join.names)}, {join.gap:.1f} m"
    )
    return f"{text}. {join.caution}" if join.caution else text


def join_table(joins: list[Join], crs: str) -> Table:
    answer = {True: "yes", False: "no", None: "pending"}
    columns = {
        common.ID: [join.id for join in joins],
        preparing.ACCEPT: [answer[join.accepted] for join in joins],
        preparing.RANK: np.arange(1, len(joins) + 1),
        preparing.KIND: [join.kind.value for join in joins],
        preparing.GAP: np.array([join.gap for join in joins], float),
        preparing.LENGTH_BACK: np.array([join.length_back for join in joins], float),
        preparing.DEMAND_BACK: np.array([join.demand_back for join in joins], float),
        preparing.FROM_PIPE: [join.names[0] for join in joins],
        preparing.TO_PIPE: [join.names[1] for join in joins],
        preparing.CAUTION: [join.caution or None for join in joins],
    }
    lines = np.array([shapely.linestrings(join.line) for join in joins], object)
    return result_table("joins", columns, lines, crs)


def read_joins(
    table: Table, layout: Layout, tolerance: float, problem_log: ProblemLog
) -> list[Join]:
    """Those that the user accepted, rejected or drew, each put on the pipes that it touches."""
    ids, kinds, words = (_cells(table, name) for name in ("id", "kind", "accept"))
    known, kind_of = meanings(ANSWERS), {kind.value: kind for kind in Kind}
    shapes = shapes_of(table, table.crs, layout.network.crs)
    breaks = np.flatnonzero(np.diff(shapes.line)) + 1
    lines, on_plane = (
        dict(zip(shapes.feature.tolist(), np.split(xy, breaks), strict=False))
        for xy in (shapes.xy, layout.plane.metres(shapes.xy))
    )
    parts = np.bincount(shapes.feature, minlength=len(table))
    crossed = crossings(layout)
    crossing_tree = cKDTree(layout.xy([pair[0] for pair in crossed], on_plane=True))
    node_tree = shapely.STRtree(shapely.points(layout.metres))
    middles = layout.plane.metres(shapes.place)

    joins, seen, trouble = [], set(layout.network.links.id), dict[Fault, list[int]]()
    for row, word in enumerate(words):
        kind = kind_of.get(plain(kinds[row]), Kind.DRAWN)
        if word and plain(word) not in known:
            trouble.setdefault(faults.JOIN_ANSWER, []).append(row)
            continue
        # A line with no answer was drawn to be made, unless it is a proposal.
        accepted = known[plain(word)] if word else (kind is Kind.DRAWN or None)
        if accepted is None:
            continue
        join = None
        if np.isfinite(middles[row]).all() and (
            kind in (Kind.OVERSHOOT, Kind.CROSSING) or shapes.dimension[row] == 0
        ):
            gap, nearest = crossing_tree.query(middles[row], distance_upper_bound=PULL)
            if np.isfinite(gap):
                join = _at_crossing(crossed[nearest], kind, layout)
        if join is None and parts[row] == 1:
            if _lies_on_a_pipe(on_plane[row], layout):
                trouble.setdefault(faults.JOIN_NEEDLESS, []).append(row)
                continue
            join = _between(on_plane[row], kind, layout, node_tree, tolerance)
        if join is None:
            if accepted:
                trouble.setdefault(faults.JOIN_ADRIFT, []).append(row)
        else:
            # The id becomes a pipe's, and QGIS repeats it in a feature that is copied.
            join.id, join.accepted = "" if ids[row] in seen else ids[row], accepted
            join.line = lines.get(row)
            seen.add(ids[row])
            joins.append(join)
    for fault, rows in trouble.items():
        names = [ids[row] or f"#{row + 1}" for row in rows]
        problem_log.flag(fault, names, shapes.place[rows], layer=table.name, distance=PULL)
    return joins


def _cells(table: Table, name: str) -> list[str]:
    column = find_column(table, [name])
    return texts(table, column) if column else [""] * len(table)


def _at_crossing(places: tuple[Place, Place], kind: Kind, layout: Layout) -> Join:
    if kind is not Kind.OVERSHOOT:
        return Join(Kind.CROSSING, places, 0.0)
    stubs = [min(at.along or 0.0, layout.length[at.link] - (at.along or 0.0)) for at in places]
    side = int(np.argmin(stubs))
    return Join(kind, (places[side], places[1 - side]), float(stubs[side]))


def _lies_on_a_pipe(metres: Floats, layout: Layout) -> bool:
    """As an old join does once the user has mended the pipe itself."""
    line = shapely.linestrings(metres)
    near = layout.pipes[layout.tree.query(shapely.buffer(line, ON_PIPE, quad_segs=1))]
    points = shapely.line_interpolate_point(line, [0, 0.5, 1], normalized=True)
    return bool((shapely.distance(near[:, None], points) <= ON_PIPE).all(axis=1).any())


def _between(
    metres: Floats, kind: Kind, layout: Layout, node_tree: Any, tolerance: float
) -> Join | None:
    places = []
    for point in shapely.points(metres[[0, -1]]):
        node = node_tree.query_nearest(point, max(tolerance, ON_PIPE), all_matches=False)
        pipe = layout.tree.query_nearest(point, PULL, all_matches=False)
        if len(node):
            places.append(layout.at_node(node[0]))
        elif len(pipe):
            places += layout.places(pipe, point, tolerance)
        else:
            return None
    one, other = places
    if one.node == other.node and one.along is None and other.along is None:
        return None
    ends = layout.xy(places, on_plane=True)
    gap = shapely.length(shapely.linestrings([ends[0], *metres[1:-1], ends[1]]))
    kind = kind if kind in (Kind.GAP, Kind.DOUBLED) else Kind.DRAWN
    return Join(kind, (one, other), float(gap))
