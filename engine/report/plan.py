"""A plan to print, as data: what its maps show, at which scale, and what stands beside them.

QGIS makes the pages (plugin/layout). All text is plain and already translated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..network.io.tabulate import link_lines, points_at
from ..network.model import Network
from ..network.plane import DEGREES, is_known, plane_for, reproject
from ..runtime.arrays import Bools, Floats
from ..tables.si import to_si
from .content import Layer, Sheet

MAP_SIZE = np.array([276.0, 277.0])  # mm, on A3
OVERLAP = 10.0  # mm of each sheet's edge that its neighbour shows too
LABEL_LENGTH = 20.0  # mm of line that a label needs; a shorter line's label gets a leader
SHORT_SHARE = 0.5  # of the labelled lines, which may be shorter than that
MOST_SHEETS = 30
SCALES = np.outer(10.0 ** np.arange(2, 8), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()
LINES = ("line", "dashed")

Block = str | Sheet  # a string is a paragraph


@dataclass(frozen=True, eq=False)
class Marks:
    """One entry of the legend, and what it draws."""

    look: Layer  # its name, symbol, colour and size, as on a report's map
    shapes: Any  # shapely lines or points, in the plan's system
    labels: Sequence[str]  # one for each shape; empty for none


@dataclass(frozen=True, eq=False)
class View:
    """What one map shows."""

    middle: Floats
    scale: float  # 2000 for 1:2000
    name: str = ""

    @property
    def bounds(self) -> tuple[float, ...]:
        half = to_si(MAP_SIZE, "mm") * self.scale / 2
        return (*(self.middle - half), *(self.middle + half))


@dataclass(frozen=True, eq=False)
class Drawing:
    marks: Sequence[Marks]  # later ones are drawn on top
    crs: str  # in metres; empty if the network has none, and then north is unknown
    to_scale: bool
    whole: View
    sheets: Sequence[View] = ()  # the maps with labels, if the whole is too small for them
    crowded: bool = False  # even those are too small for many of the labels


@dataclass(frozen=True, eq=False)
class Plan:
    title: str
    verdict: str  # on every page
    passed: bool | None
    drawing: Drawing | None  # None for a network with no coordinates
    blocks: Sequence[Block] = ()  # beside the first map; those that do not fit follow the maps
    annexes: Sequence[Sheet] = ()  # always after the maps


class Ground:
    """Brings a network's shapes to a map in metres, on which a printed scale is true."""

    def __init__(self, network: Network) -> None:
        self.network, self.crs, self._stretch, self.to_scale = network, "", 1.0, False
        xy = network.nodes.xy[np.isfinite(network.nodes.xy).all(axis=1)]
        self.placed = len(xy) > 1 and bool(np.ptp(xy, axis=0).any())
        if not self.placed:
            return
        plane = plane_for(network.crs, xy) if is_known(network.crs) else None
        if plane and plane.local is not None:
            across = np.array([xy.min(axis=0), xy.max(axis=0)])
            # Degrees, feet and Web Mercator all fail this.
            is_true = abs(np.hypot(*np.ptp(xy, axis=0)) / plane.steps(across)[0] - 1) < 0.005
            self.crs, self.to_scale = network.crs if is_true else _utm(network.crs, xy), True
            return
        # With no system, only the stated lengths can say how long a unit of the drawing is.
        pipes = np.flatnonzero(network.links.is_pipe)
        drawn = shapely.length(link_lines(network, pipes))
        if len(ratio := network.links.length[pipes][drawn > 0] / drawn[drawn > 0]):
            self._stretch = float(np.median(ratio))
            self.to_scale = bool(np.mean(np.abs(ratio / self._stretch - 1) < 0.05) >= 0.8)

    def marks(self, look: Layer, labels: Sequence[str] | None = None) -> Marks:
        """A layer of a report's map. `labels` has a text for every link, or every node."""
        network, rows = self.network, np.flatnonzero(look.shown)
        of_links = look.symbol in (*LINES, "valve")
        shapes = link_lines(network, rows) if of_links else points_at(network.nodes.xy[rows])
        if look.symbol == "valve":
            shapes = shapely.centroid(shapes)
        return self.marks_at(look, shapes, [labels[row] if labels else "" for row in rows])

    def marks_at(self, look: Layer, shapes: Any, labels: Sequence[str]) -> Marks:
        """Any other shapes, in the network's system. `look.shown` is not used."""
        moved = shapely.transform(
            shapes, lambda xy: reproject(xy, self.network.crs, self.crs) * self._stretch
        )
        kept: Bools = np.isfinite(shapely.bounds(moved)).all(axis=1)
        return Marks(look, moved[kept], [labels[row] for row in np.flatnonzero(kept)])

    def drawing(
        self, marks: Sequence[Marks], around: Sequence[Marks] = (), most_sheets: int = MOST_SHEETS
    ) -> Drawing | None:
        """The first map shows all the marks, or only what is `around` some of them."""
        marks = [each for each in marks if len(each.shapes)]
        if not self.placed or not marks:
            return None
        framed = [each for each in around if len(each.shapes)] or marks
        whole = _fitted(np.concatenate([each.shapes for each in framed]))
        drawing = Drawing(marks, self.crs, self.to_scale, whole)
        labelled = [
            line
            for each in framed
            if each.look.symbol in LINES
            for line, label in zip(each.shapes, each.labels, strict=True)
            if label and line.length > 0
        ]
        return _with_sheets(drawing, np.array(labelled), most_sheets) if labelled else drawing


def _utm(crs: str, xy: Floats) -> str:
    longitude, latitude = np.median(reproject(xy, crs, DEGREES), axis=0)
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def _fitted(shapes: Any) -> View:
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    least = ((high - low) / to_si(MAP_SIZE - 3 * OVERLAP, "mm")).max()
    return View((low + high) / 2, float(next((s for s in SCALES if s >= least), least)))


def _with_sheets(drawing: Drawing, lines: Any, most: int) -> Drawing:
    """The smallest scale at which most lines can carry their label, within `most` sheets."""
    wanted = np.quantile(shapely.length(lines), SHORT_SHARE) / to_si(LABEL_LENGTH, "mm")
    tree, sheets, reached = shapely.STRtree(lines), list[View](), drawing.whole.scale
    for scale in SCALES[drawing.whole.scale > SCALES][::-1]:
        if reached <= wanted or most < 2 or len(finer := _sheets(tree, float(scale))) > most:
            break
        sheets, reached = finer, scale
    return replace(drawing, sheets=sheets, crowded=reached > wanted)


def _sheets(lines: Any, scale: float) -> list[View]:
    """A grid with rows A, B, C from the top, less the sheets that would show no line."""
    low, high = shapely.total_bounds(lines.geometries).reshape(2, 2)
    step = to_si(MAP_SIZE - 2 * OVERLAP, "mm") * scale
    columns, rows = np.maximum(np.ceil((high - low) / step), 1).astype(int)
    row, column = np.divmod(np.arange(rows * columns), columns)
    offsets = np.column_stack([column - (columns - 1) / 2, (rows - 1) / 2 - row])
    middles = (low + high) / 2 + offsets * step
    boxes = shapely.box(*(middles - step / 2).T, *(middles + step / 2).T)
    return [
        View(
            middles[n], scale, f"{chr(ord('A') + row[n] % 26) * (1 + row[n] // 26)}-{column[n] + 1}"
        )
        for n in np.unique(lines.query(boxes, "intersects")[0])
    ]
