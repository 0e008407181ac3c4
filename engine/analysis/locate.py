"""Finds the parts of a network that a user's ids, lines and points stand for."""

from typing import Any

import numpy as np
import shapely

from ..network.features import MappedNetwork, user_ids
from ..network.ids import Ids
from ..network.io.tabulate import link_lines
from ..network.plane import Plane, plane_for, reproject
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.i18n import tr
from ..tables.columns import find_column, texts
from ..tables.table import Table

ID_ALIASES = ("id", "name", "codigo", "nombre", "dc_id", "arc_id", "node_id")


class Locator:
    """Distances are in metres, whatever the coordinate systems."""

    def __init__(self, mapped: MappedNetwork) -> None:
        self.mapped, network = mapped, mapped.network
        self.pipes = np.flatnonzero(network.links.is_pipe)
        placed = network.nodes.xy[np.isfinite(network.nodes.xy).all(axis=1)]
        self._plane = plane_for(network.crs, placed) or Plane()
        self.lines = self.in_metres(link_lines(network, self.pipes), network.crs)
        self.tree = shapely.STRtree(self.lines)
        self.ids = Ids(network)

    def in_metres(self, shapes: Any, crs: str) -> Any:
        own = self.mapped.network.crs
        moved = shapely.transform(shapes, lambda xy: self._plane.metres(reproject(xy, crs, own)))
        return or_none(moved, np.isfinite(shapely.bounds(moved)).all(axis=1))

    def pipes_drawn_in(self, table: Table, tolerance: float) -> Bools:
        """The pipes that a layer's lines lie on; by id where it has no line, or for twins."""
        network = self.mapped.network
        names, found = row_names(table), np.zeros(len(network.links), bool)
        near: list[list[int]] = [[] for _ in names]
        if table.geometry is not None:
            corridors = shapely.buffer(
                self.in_metres(table.geometry, table.crs), 2 * tolerance + 0.01
            )
            for row, pipe in self.tree.query(corridors, "covers").T:
                near[row].append(self.pipes[pipe])
        lost, has_ids = [], find_column(table, ID_ALIASES) is not None
        for row, (name, pipes) in enumerate(zip(names, near, strict=True)):
            named = self.ids.pipe(name) if has_ids else []
            if named and (not pipes or set(named) & set(pipes)):
                found[named] = True
            elif pipes:
                found[self._best_fit(table, row, np.array(pipes))] = True
            else:
                lost.append(name)
        if lost:
            message = tr(
                "In {table}, {names} {names:is not a pipe|are not pipes} of the network.",
                table=table.name,
                names=listed(lost),
            )
            remedy = tr("Select them in the network's own pipe layer.")
            raise QaudalError(Finding("unknown_pipe", message, remedy, features=tuple(lost)))
        return self.ids.whole(np.flatnonzero(found))

    def _best_fit(self, table: Table, row: int, pipes: Ints) -> Ints:
        """Without the stubs of other pipes that are short enough to fit in a line's corridor."""
        line = self.in_metres(table.geometry[row : row + 1], table.crs)[0]
        lines = self.lines[np.searchsorted(self.pipes, pipes)]
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        distance = shapely.distance(middles, line)
        along = distance < 0.25 * shapely.length(lines)
        return pipes[along] if along.any() else pipes[distance.argmin(keepdims=True)]

    def nearest_junctions(self, table: Table, reach: float) -> tuple[Ints, list[Finding]]:
        """The junction nearest each of a layer's points, and a note of which they are."""
        network = self.mapped.network
        nodes, names = network.nodes, row_names(table)
        junctions = np.flatnonzero(nodes.is_junction & np.isfinite(nodes.xy).all(axis=1))
        tree = shapely.STRtree(self.in_metres(shapely.points(nodes.xy[junctions]), network.crs))
        rows, nearest = tree.query_nearest(self.points_of(table), reach, all_matches=False)
        lost = tuple(names[row] for row in np.setdiff1d(np.arange(len(table)), rows))
        if lost:
            message = tr(
                "In {table}, no junction is within {reach:g} m of {names:point|points} {names}.",
                table=table.name,
                reach=reach,
                names=listed(lost),
            )
            remedy = tr("Check the layer's coordinate system.")
            raise QaudalError(Finding("far_from_network", message, remedy, features=lost))
        message = tr(
            "The points of {table} draw from their nearest junctions: {names}.",
            table=table.name,
            names=listed(user_ids(nodes.take(junctions[nearest]))),
        )
        return junctions[nearest], [Finding("nearest_junction", message, "", Severity.NOTE)]

    def points_of(self, table: Table) -> Any:
        """A point for each row, or None."""
        if table.geometry is None:
            return np.full(len(table), None, object)
        points = shapely.centroid(self.in_metres(table.geometry, table.crs))
        return or_none(points, ~shapely.is_empty(points))


def or_none(values: Any, kept: Bools) -> Any:
    return np.where(kept, values.astype(object), np.array(None))


def row_names(table: Table) -> list[str]:
    """A layer's ids, or row numbers where it has none."""
    column = find_column(table, ID_ALIASES)
    given = texts(table, column) if column else [""] * len(table)
    return [name or f"#{row + 1}" for row, name in enumerate(given)]


def link_names(ids: Ids, links: Ints | Bools) -> tuple[str, ...]:
    """The user's ids of these links, once for each feature."""
    every = ids.network.links
    first = dict.fromkeys(ids.parts(link)[0] for link in np.arange(len(every))[links])
    return user_ids(every.take(np.array(list(first), np.int64)))


def position_on(lines: Any, points: Any) -> Floats:
    return np.nan_to_num(shapely.line_locate_point(lines, points, normalized=True))
