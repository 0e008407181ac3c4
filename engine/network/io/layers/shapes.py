"""A layer's geometry as plain points and lines on the network's map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import GeometryType

from ....runtime.arrays import Bools, Floats, Ints
from ....tables.table import Table
from ...plane import reproject

FARTHEST = 1e10  # a larger coordinate is a code for no data


@dataclass(frozen=True, eq=False)
class Shapes:
    dimension: Ints  # of each feature: -1 for none, 0 for points, 1 for lines, 2 for areas
    place: Floats  # a point that stands for each feature; NaN for none
    scattered: Bools  # several points in one feature
    xy: Floats  # the vertices of all lines, one line after another
    line: Ints  # each vertex's line
    feature: Ints  # each line's feature

    def without(self, features: Bools) -> "Shapes":
        """As if these features had no geometry."""
        lines = ~features[self.feature]
        vertices = lines[self.line]
        return Shapes(
            np.where(features, -1, self.dimension),
            np.where(features[:, None], np.nan, self.place),
            self.scattered & ~features,
            self.xy[vertices],
            (np.cumsum(lines) - 1)[self.line[vertices]],
            self.feature[lines],
        )


def geometries(table: Table) -> Any:
    """A table's geometries, with None for any that is empty or has impossible coordinates."""
    shapes = np.full(len(table), None, object)
    if table.geometry is not None:
        shapes[:] = table.geometry
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~(np.abs(xy) < FARTHEST).all(axis=1)]] = None
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def shapes_of(table: Table, own_crs: str, crs: str, may_be_points: bool = False) -> Shapes:
    """With `may_be_points`, a line of no length is the point that it stands on."""
    shapes = geometries(table)
    if own_crs != crs:
        moved = shapely.transform(shapes, lambda xy: reproject(xy, own_crs, crs))
        shapes = geometries(Table(table.name, {}, moved))
    dimension = shapely.get_dimensions(shapes)
    dimension[may_be_points & (dimension == 1) & (shapely.length(shapes) == 0)] = 0
    place = np.full((len(table), 2), np.nan)
    solid = (dimension == 0) | (dimension == 2)
    place[solid] = shapely.bounds(shapely.centroid(shapes[solid]))[:, :2]
    bounds = shapely.bounds(shapes)
    scattered = (dimension == 0) & (bounds[:, :2] != bounds[:, 2:]).any(axis=1)

    lines = shapes.copy()
    lines[dimension != 1] = None
    several = (shapely.get_type_id(lines) > GeometryType.LINEARRING) & (shapely.length(lines) > 0)
    lines[several] = shapely.line_merge(lines[several])
    parts, feature = shapely.get_parts(lines, return_index=True)
    drawn = shapely.get_num_points(parts) > 1
    parts, feature = parts[drawn], feature[drawn]
    xy, line = shapely.get_coordinates(parts, return_index=True)
    count = shapely.get_num_points(parts)
    middle = np.cumsum(count) - (count + 1) // 2
    place[feature] = (xy[middle - 1] + xy[middle]) / 2
    dimension[np.isnan(place[:, 0])] = -1
    return Shapes(dimension, place, scattered, xy, line, feature)
