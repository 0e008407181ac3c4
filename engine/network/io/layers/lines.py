"""Every drawn line laid end to end along one tape, so that all can be measured and cut at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ....runtime.arrays import Floats, Ints
from ...plane import Plane
from .shapes import Shapes


@dataclass(frozen=True, eq=False)
class Lines:
    link: Ints  # (lines,) the feature that each line belongs to, counted over all link layers
    ends: Ints  # (lines, 2) its first and last vertex
    line: Ints  # (vertices,)
    xy: Floats  # (vertices, 2) on the map
    metres: Floats  # (vertices, 2) on the plane
    station: Floats  # (vertices,) along the tape, on the plane
    chainage: Floats  # (vertices,) along the tape, on the ellipsoid

    def __len__(self) -> int:
        return len(self.link)

    @cached_property
    def length(self) -> Floats:
        return np.diff(self.station[self.ends], axis=1)[:, 0]

    @cached_property
    def shapes(self) -> Any:
        """As shapely lines on the plane."""
        if not len(self):
            return np.empty(0, object)
        return shapely.linestrings(self.metres, indices=self.line)

    def measure(self, stations: Floats) -> Floats:
        """The true length between (n, 2) pairs of stations."""
        if not len(stations):
            return np.empty(0)
        return np.diff(np.interp(stations, self.station, self.chainage), axis=1)[:, 0]

    @np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
    def nearest_xy(self, line: Ints, points: Any) -> Floats:
        """On the map, the place on each line that is nearest to its point on the plane."""
        along = shapely.line_locate_point(self.shapes[line], points)
        station = self.station[self.ends[line, 0]] + along
        return np.column_stack([np.interp(station, self.station, axis) for axis in self.xy.T])

    def between(self, stations: Floats) -> list[Floats | None]:
        """The vertices strictly between (n, 2) pairs of stations."""
        first = np.searchsorted(self.station, stations[:, 0], "right").tolist()
        last = np.searchsorted(self.station, stations[:, 1], "left").tolist()
        return [self.xy[a:b] if b > a else None for a, b in zip(first, last, strict=True)]


def lay_out(layers: Sequence[Shapes], plane: Plane) -> Lines:
    first_link = np.cumsum([0, *(len(shapes.place) for shapes in layers)])
    first_line = np.cumsum([0, *(len(shapes.feature) for shapes in layers)])
    link = np.concatenate([s.feature + first for s, first in zip(layers, first_link, strict=False)])
    line = np.concatenate([s.line + first for s, first in zip(layers, first_line, strict=False)])
    xy = np.vstack([shapes.xy for shapes in layers])
    metres = plane.metres(xy)
    count = np.bincount(line, minlength=len(link))
    ends = np.column_stack([np.cumsum(count) - count, np.cumsum(count) - 1])

    def tape(steps: Floats) -> Floats:
        # A metre of slack between lines gives every station one owner.
        return np.cumsum(np.append(0.0, np.where(np.diff(line) == 0, steps, 1.0)))[: len(xy)]

    flat_steps = np.hypot(*np.diff(metres, axis=0).T)
    return Lines(link, ends, line, xy, metres, tape(flat_steps), tape(plane.steps(xy)))


@np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
def within(shapes: Any, points: Floats, distance: float) -> tuple[Ints, Ints, Floats]:
    """Each point and shape that are this near each other, and how near."""
    boxes = shapely.box(*(points - distance).T, *(points + distance).T)
    point, shape = shapely.STRtree(shapes).query(boxes)
    gap = (
        shapely.distance(shapely.points(points)[point], shapes[shape])
        if len(point)
        else np.empty(0)
    )
    near = gap <= distance
    return point[near], shape[near], gap[near]
