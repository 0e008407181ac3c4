"""Draws a break's impact over the map. Nothing is added to the project, and no layer redraws."""

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ...plugin.compat import LINE_GEOMETRY, POINT_GEOMETRY
from ...plugin.styles.symbols import BLACK, BLUE, GREEN, ORANGE, PURPLE, VERMILION, WHITE

ICON = QgsRubberBand.IconType
# From the bottom up: (shape, colour, width or size in pixels, icon)
PENS = (
    ("dry", BLACK, 3, None),
    ("closed", WHITE, 12, None),
    ("closed", VERMILION, 7, None),
    ("low", ORANGE, 11, ICON.ICON_FULL_DIAMOND),
    ("cut", BLACK, 9, ICON.ICON_FULL_BOX),
    ("empty", BLUE, 17, ICON.ICON_CIRCLE),
    ("stuck", ORANGE, 15, ICON.ICON_FULL_BOX),
    ("open", GREEN, 15, ICON.ICON_FULL_DIAMOND),
    ("valves", PURPLE, 15, ICON.ICON_FULL_DIAMOND),
)


class Overlay:
    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._shown: tuple[Mapping[str, bytes], str] = {}, ""
        self.bands = [(pen[0], self._band(*pen[1:])) for pen in PENS]
        canvas.destinationCrsChanged.connect(self._draw)

    def show(self, shapes: Mapping[str, bytes], crs: str = "") -> None:
        if (shapes, crs) != self._shown:
            self._shown = shapes, crs
            self._draw()

    def remove(self) -> None:
        self._canvas.destinationCrsChanged.disconnect(self._draw)
        for _, band in self.bands:
            self._canvas.scene().removeItem(band)
        self.bands = []

    def _draw(self) -> None:
        shapes, crs = self._shown
        for name, band in self.bands:
            geometry = QgsGeometry()
            if shapes.get(name):
                geometry.fromWkb(shapes[name])
            band.setToGeometry(geometry, QgsCoordinateReferenceSystem(crs))

    def _band(self, colour: str, size: int, icon: Any) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, LINE_GEOMETRY if icon is None else POINT_GEOMETRY)
        band.setColor(QColor(colour))
        if icon is None:
            band.setWidth(size)
        else:
            band.setIcon(icon)
            band.setIconSize(size)
            band.setStrokeColor(QColor(WHITE if colour == BLACK else BLACK))
        return band
