"""Polygons that cover a town and never overlap, for groups of points such as zones or sectors."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ..runtime.arrays import Bools, Floats

OUTLINE_DETAIL = 700  # points; an outline round every junction of a city takes seconds


def areas(xy: Floats, groups: Sequence[Bools]) -> Any:
    """For each group, the ground that is nearer to its points than to any other; or None."""
    placed = np.isfinite(xy).all(axis=1)
    cells, outline = _cells(xy[placed].astype(float).tobytes())
    merged = (_merged(cells[rows[placed]]) for rows in groups)
    return np.array([_polygons(shapely.intersection(area, outline)) for area in merged], object)


def prepare_areas(xy: Floats) -> None:
    """Do most of `areas` for these points now, so that a cancel need not wait for it."""
    areas(xy, [])


@lru_cache(1)
def _cells(places: bytes) -> tuple[Any, Any]:
    """A Voronoi cell for each point, and the network's outline."""
    xy = np.frombuffer(places).reshape(-1, 2).copy()
    if len(np.unique(xy, axis=0)) < 2:
        return np.full(len(xy), None), None
    points = shapely.points(xy)
    everything = shapely.multipoints(points)
    spacing = float(np.ptp(xy, axis=0).max() / np.sqrt(min(len(xy), OUTLINE_DETAIL)))
    _, spaced = np.unique(xy // (0.35 * spacing), axis=0, return_index=True)
    near = shapely.union_all(shapely.buffer(points[spaced], 2 * spacing, quad_segs=4))
    # Without holes: a park or a field within the town belongs to what is around it.
    rings = shapely.get_exterior_ring(shapely.get_parts(near.buffer(-1.4 * spacing)))
    outline = shapely.union_all(shapely.polygons(rings))
    diagram = shapely.voronoi_polygons(everything, extend_to=near)
    cells = shapely.make_valid(shapely.get_parts(diagram))
    point, cell = shapely.STRtree(cells).query(points, "intersects")
    own = np.full(len(xy), None)
    own[point] = cells[cell]
    return own, outline


def _merged(cells: Any) -> Any:
    """Cells that meet exactly merge thirty times faster than shapes in general."""
    distinct = list({id(cell): cell for cell in cells if cell is not None}.values())
    with suppress(shapely.GEOSException):
        if distinct and (merged := shapely.coverage_union_all(distinct)).is_valid:
            return merged
    return shapely.union_all(distinct)


def _polygons(shape: Any) -> Any:
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    return shapely.MultiPolygon(parts) if parts else None
