"""The map tool: a click breaks or mends a pipe; a right click or Escape mends them all."""

from typing import Any

from qgis.core import QgsRectangle
from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal

REACH = 10  # pixels


class BreakTool(QgsMapTool):
    picked = pyqtSignal(QgsRectangle)  # round the click, in the map's coordinate system
    cleared = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.cleared.emit()
        elif event.button() == Qt.MouseButton.LeftButton:
            side = 2 * REACH * self._canvas.mapUnitsPerPixel()
            self.picked.emit(QgsRectangle.fromCenterAndSize(event.mapPoint(), side, side))

    def keyReleaseEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.cleared.emit()
