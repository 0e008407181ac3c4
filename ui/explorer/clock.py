"""The time slider, and the tanks' levels at the time that it shows."""

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QHeaderView,
    QLabel,
    QProgressBar,
    QSlider,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...engine.runtime.i18n import tr

TANKS_IN_SIGHT = 4


class Clock(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.time = QLabel()
        self.slider = QSlider(Qt.Orientation.Horizontal, pageStep=2)
        self.slider.setAccessibleName(tr("Hours after the break"))
        self.tanks: Any = QTreeWidget(rootIsDecorated=False, uniformRowHeights=True)
        self.tanks.setHeaderLabels([tr("Tank"), tr("Level (m)"), tr("Usual (m)")])
        header = self.tanks.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.time, self.slider, self.tanks):
            layout.addWidget(widget)
        self._timeline: Any = None
        self.hide()

    def follow(self, timeline: Any) -> int:
        """Show a timeline, a new one from its worst moment. Returns the step that is shown."""
        is_new, self._timeline = timeline is not self._timeline, timeline
        self.setVisible(timeline is not None)
        if timeline is None:
            return 0
        if is_new:
            self._lay_out(timeline)
        step = self.slider.value()
        self.time.setText(tr("{hours:g} h after the break", hours=round(timeline.hours[step], 2)))
        for row, tank in enumerate(timeline.tanks(step)):
            item = self.tanks.topLevelItem(row)
            item.setText(0, tank.name)
            item.setText(2, f"{tank.usual:.2f}")
            bar = self.tanks.itemWidget(item, 1)
            bar.setValue(round(bar.maximum() * tank.full))
            bar.setFormat(f"{tank.level:.2f}")
        return step

    def _lay_out(self, timeline: Any) -> None:
        self.slider.blockSignals(True)
        self.slider.setRange(0, len(timeline.hours) - 1)
        self.slider.setValue(timeline.worst)
        self.slider.blockSignals(False)
        self.tanks.clear()
        count = len(timeline.tanks(0))
        for _ in range(count):
            item = QTreeWidgetItem(self.tanks)
            item.setTextAlignment(2, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.tanks.setItemWidget(item, 1, QProgressBar(alignment=Qt.AlignmentFlag.AlignCenter))
        self.tanks.setVisible(count > 0)
        rows = min(count, TANKS_IN_SIGHT) * self.tanks.sizeHintForRow(0)
        frame = self.tanks.header().sizeHint().height() + 2 * self.tanks.frameWidth()
        self.tanks.setFixedHeight(rows + frame)
