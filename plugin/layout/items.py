"""The parts of a page: text, tables, a map with its scale and north, and a legend. Sizes in mm."""

import re
from collections.abc import Sequence
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ...engine.report.content import BLACK, GREY, Sheet
from ...engine.report.plan import View
from ...engine.report.text import writable
from .. import compat

# The ids of the maps that are too small for labels.
WHOLE_MAP, KEY_MAP = "whole", "key"
FONT, MM_PER_POINT = "Arial", 25.4 / 72
TABLE_POINTS, CELL_MARGIN, LONGEST_CELL = 7.0, 0.6, 40
NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


def literal(text: str) -> str:
    """Labels and legends run what stands in [% %] as an expression, and fill in $CURRENT_DATE."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", r"[%'\g<0>'%]", writable(text))


def font(points: float, bold: bool = False) -> QFont:
    chosen = QFont(FONT)
    chosen.setPointSizeF(points)
    chosen.setBold(bold)
    return chosen


def text_format(points: float, colour: str = BLACK, bold: bool = False) -> Any:
    text = core.QgsTextFormat()
    text.setFont(font(points, bold))
    text.setSize(points)
    text.setColor(QColor(colour))
    return text


def text_height(text: str, width: float, points: float, bold: bool = False) -> float:
    """Measured in a large font, since small ones round to whole pixels."""
    large, pixels = font(points, bold), 200
    large.setPixelSize(pixels)
    mm = points * MM_PER_POINT / pixels
    box = QRectF(0, 0, 0.98 * width / mm, 1e6)
    return QFontMetricsF(large).boundingRect(box, Qt.TextFlag.TextWordWrap, text).height() * mm


class Page:
    """A new last page of a layout. Places are from its top left corner."""

    def __init__(self, layout: Any, width: float, height: float) -> None:
        self.layout, pages = layout, layout.pageCollection()
        self.number = pages.pageCount()
        page = core.QgsLayoutItemPage(layout)
        page.setPageSize(core.QgsLayoutSize(width, height))
        pages.addPage(page)

    def put(self, item: Any, box: QRectF) -> Any:
        item.attemptResize(core.QgsLayoutSize(box.width(), box.height()))
        item.attemptMove(core.QgsLayoutPoint(box.x(), box.y()), page=self.number)
        if item.scene() is None:
            self.layout.addLayoutItem(item)
        return item

    def text(
        self, text: str, box: QRectF, points: float, bold: bool = False, colour: str = BLACK
    ) -> Any:
        label: Any = core.QgsLayoutItemLabel(self.layout)
        label.setText(literal(text))
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24
            label.setTextFormat(text_format(points, colour, bold))
        else:
            label.setFont(font(points, bold))
            label.setFontColor(QColor(colour))
        return self.put(label, box)

    def cell(
        self, text: str, box: QRectF, points: float, bold: bool = False, colour: str = BLACK
    ) -> Any:
        """Text in a frame, as in a title block."""
        label = self.text(text, box, points, bold, colour)
        label.setMargin(1.5)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
        return _framed(label)

    def table(self, sheet: Sheet, rows: Sequence[Sequence[str]], box: QRectF) -> None:
        """`rows` are its cells as text, headings first. A table that is too wide is set smaller."""
        table: Any = core.QgsLayoutItemManualTable.create(self.layout)
        self.layout.addMultiFrame(table)
        table.setCellMargin(CELL_MARGIN)
        table.setGridStrokeWidth(0.1)
        table.setGridColor(QColor(GREY))
        widths = _column_widths(rows)
        margins = len(widths) * (2 * CELL_MARGIN + 0.1) + 0.1
        stretch = (box.width() - margins) / sum(widths)
        table.setContentTextFormat(text_format(TABLE_POINTS * min(stretch, 1)))
        contents = [[core.QgsTableCell(_short(text)) for text in row] for row in rows]
        for row in contents:
            for cell, column in zip(row, sheet.columns, strict=True):
                cell.setVerticalAlignment(Qt.AlignmentFlag.AlignVCenter)
                if column.decimals is not None:
                    cell.setHorizontalAlignment(Qt.AlignmentFlag.AlignRight)
        for cell in contents[0]:
            cell.setBackgroundColor(QColor("#e3e7eb"))
        table.setTableContents(contents)
        table.setColumnWidths([width * stretch for width in widths])
        frame = core.QgsLayoutFrame(self.layout, table)
        frame.attemptResize(core.QgsLayoutSize(box.width(), box.height()))
        table.addFrame(frame)
        self.put(frame, box)

    def map(self, layers: Sequence[Any], view: View, box: QRectF, name: str) -> Any:
        item = self.put(core.QgsLayoutItemMap(self.layout), box)
        item.setId(name)
        item.setCrs(layers[0].crs())
        item.setLayers(list(layers))
        item.setKeepLayerSet(True)
        item.zoomToExtent(core.QgsRectangle(*view.bounds))
        return _framed(item)

    def scale_bar(self, shown: Any, x: float, y: float) -> None:
        bar: Any = core.QgsLayoutItemScaleBar(self.layout)
        bar.setStyle("Single Box")
        bar.setLinkedMap(shown)
        bar.setUnits(compat.METRES if shown.presetCrs().isValid() else compat.MAP_UNITS)
        bar.setUnitLabel("m")
        bar.setNumberOfSegments(4)
        bar.setNumberOfSegmentsLeft(0)
        bar.setMinimumBarWidth(35)
        bar.setMaximumBarWidth(80)
        bar.setSegmentSizeMode(compat.FIT_WIDTH)
        digits = core.QgsBasicNumericFormat()
        digits.setShowThousandsSeparator(False)  # 1,000 reads as one in Spanish
        bar.setNumericFormat(digits)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(text_format(7))
        self.put(bar, QRectF(x, y, 90, 8))
        bar.update()

    def north_arrow(self, shown: Any, box: QRectF) -> None:
        arrow = core.QgsLayoutItemPicture(self.layout)
        arrow.setPicturePath(NORTH_ARROW)
        arrow.setLinkedMap(shown)
        arrow.setNorthMode(core.QgsLayoutItemPicture.NorthMode.TrueNorth)
        self.put(arrow, box)

    def legend(self, layers: Sequence[Any], box: QRectF, columns: int) -> None:
        legend: Any = core.QgsLayoutItemLegend(self.layout)
        legend.setAutoUpdateModel(False)
        root, styles = legend.model().rootGroup(), core.QgsLegendStyle.Style
        root.removeAllChildren()
        for layer in layers:
            core.QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), styles.Hidden)
        legend.setStyleFont(styles.SymbolLabel, font(7.5))
        legend.setStyleMargin(styles.Symbol, core.QgsLegendStyle.Side.Top, 1.0)
        legend.setSymbolHeight(3)
        legend.setBoxSpace(0)
        legend.setColumnCount(columns)
        legend.setColumnSpace(5)
        legend.setSplitLayer(True)
        legend.setBackgroundEnabled(False)
        self.put(legend, box)


def row_height() -> float:
    """Of a table, with its margins and its rule."""
    return text_height("x", 10, TABLE_POINTS) + 2 * CELL_MARGIN + 0.1


def _column_widths(rows: Sequence[Sequence[str]]) -> list[float]:
    large = font(TABLE_POINTS)
    large.setPixelSize(200)
    metrics, mm = QFontMetricsF(large), TABLE_POINTS * MM_PER_POINT / 200
    return [
        1.05 * mm * max(metrics.horizontalAdvance(_short(text)) for text in column)
        for column in zip(*rows, strict=True)
    ]


def _short(text: str) -> str:
    line = " ".join(writable(text).splitlines())
    return line if len(line) <= LONGEST_CELL else line[: LONGEST_CELL - 1] + "…"


def _framed(item: Any) -> Any:
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.25))
    return item
