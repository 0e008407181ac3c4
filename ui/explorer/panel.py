"""The dock's widgets."""

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...engine.runtime.i18n import tr
from ...engine.tables.si import from_si
from ...plugin.icons import icon
from .chooser import LayerChooser
from .clock import Clock
from .customers import CustomerList


class Panel(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.layers = LayerChooser()
        self.existing = QRadioButton(tr("Existing"), checked=True)
        self.design = QRadioButton(tr("Design"))
        self.switch = _row(self.existing, self.design)
        self.pick = QPushButton(icon("explorer"), tr("Break pipes"), checkable=True)
        self.mend = QPushButton(QgsApplication.getThemeIcon("mActionUndo.svg"), tr("Repair all"))
        self.plan = QPushButton(QgsApplication.getThemeIcon("mActionSaveAsPDF.svg"), tr("Plan…"))
        self.plan.setToolTip(tr("Shutdown plan"))
        self.customers = CustomerList()
        self.status = _label(Qt.TextFormat.PlainText)
        self.impact = _label(Qt.TextFormat.RichText)
        self.clock = Clock()
        self.title = _label(Qt.TextFormat.PlainText)
        self.title.setStyleSheet("font-weight: bold")

        self.ranking = QTreeWidget(rootIsDecorated=False, uniformRowHeights=True)
        self._head_ranking(over_time=False)
        self.ranking.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.ranking.setMinimumHeight(140)
        self._listed: Any = None
        self.notes = QPlainTextEdit(readOnly=True, maximumHeight=110)
        self.warnings = QgsCollapsibleGroupBoxBasic()
        QVBoxLayout(self.warnings).addWidget(self.notes)
        self.warnings.setCollapsed(True)

        page = QWidget()
        layout = QVBoxLayout(page)
        buttons = _row(self.pick, self.mend)
        for widget in (self.layers, self.switch, buttons, self.status, self.impact):
            layout.addWidget(widget)
        layout.addWidget(self.plan)
        layout.addWidget(self.clock)
        layout.addWidget(self.customers)
        layout.addWidget(self.title)
        layout.addWidget(self.ranking, stretch=1)
        layout.addWidget(self.warnings)
        self.setWidget(page)
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setMinimumWidth(52 * self.fontMetrics().averageCharWidth())

    def list_critical(self, ranked: Any, over_time: bool) -> None:
        if ranked is self._listed:
            return
        self._listed = ranked
        self.ranking.blockSignals(True)
        self.ranking.clear()
        self._head_ranking(over_time)
        for place, critical in enumerate(ranked or ()):
            harm = [f"{from_si(critical.extra, 'L/s'):.2f}"]
            if over_time:
                harm = [f"{critical.lost:.0f}", f"{from_si(critical.first, 'h'):.1f}"]
            item = QTreeWidgetItem(self.ranking, [critical.at.pipe, *harm, str(critical.affected)])
            item.setData(0, Qt.ItemDataRole.UserRole, place)
            _align_numbers(item)
        self.ranking.blockSignals(False)

    def _head_ranking(self, over_time: bool) -> None:
        harm = [tr("Lost (m³)"), tr("After (h)")] if over_time else [tr("Unserved (L/s)")]
        self.ranking.setColumnCount(len(harm) + 2)
        self.ranking.setHeaderLabels([tr("Pipe"), *harm, tr("Junctions")])
        _align_numbers(self.ranking.headerItem())

    def list_notes(self, notes: list[str]) -> None:
        self.warnings.setVisible(bool(notes))
        self.warnings.setTitle(tr("Warnings ({count})", count=len(notes)))
        self.notes.setPlainText("\n\n".join(notes))


def _align_numbers(item: Any) -> None:
    for column in range(1, item.columnCount()):
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)


def _row(*widgets: QWidget) -> QWidget:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return row


def _label(text_format: Any) -> QLabel:
    label = QLabel(wordWrap=True, textFormat=text_format)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label
