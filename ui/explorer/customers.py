"""The list of the customers whom a shutdown harms."""

from typing import Any

from qgis.PyQt.QtWidgets import QLabel, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ...engine.runtime.i18n import tr
from ...engine.tables.si import from_si

MOST_SHOWN = 100  # more would slow a click down; the plan has the rest
MOST_FIELDS = 8


class CustomerList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.summary = QLabel(wordWrap=True)
        self.rows = QTreeWidget(rootIsDecorated=False, uniformRowHeights=True, minimumHeight=120)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.summary)
        layout.addWidget(self.rows)
        self._listed: Any = None
        self.hide()

    def show_harmed(self, harmed: Any) -> None:
        if harmed is self._listed:
            return
        self._listed = harmed
        self.rows.clear()
        self.setVisible(harmed is not None)
        if harmed is None:
            return
        # These need scipy, and the dock must open without it.
        from ...engine.failures.shutdown import customers_told
        from ...engine.tables.columns import as_text

        said, taps = customers_told(harmed), harmed.taps
        if len(harmed.rows) > MOST_SHOWN:
            said += " " + tr("The first {count} are shown.", count=MOST_SHOWN)
        self.summary.setText(said)
        own = [name for name in taps.table.columns if name.lower() not in ("id", "fid")]
        headings = [tr("Customer"), tr("Water"), tr("After (h)"), *own[:MOST_FIELDS]]
        self.rows.setColumnCount(len(headings))
        self.rows.setHeaderLabels(headings)
        bold = self.rows.font()
        bold.setBold(True)
        hours = from_si(harmed.since, "h")
        for at, row in enumerate(harmed.rows[:MOST_SHOWN]):
            cells = [taps.name[row], tr("No") if harmed.cut[at] else tr("Low"), f"{hours[at]:.1f}"]
            cells += [as_text(taps.table.columns[name][row]) for name in own[:MOST_FIELDS]]
            item = QTreeWidgetItem(self.rows, cells)
            if taps.critical[row]:
                item.setFont(0, bold)
