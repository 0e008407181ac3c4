"""The panel's three pages. They show, and say what was pressed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from html import escape
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLabel,
    QMenu,
    QPushButton,
    QTextBrowser,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...engine.api import jobs
from ...engine.api.declarations.network import NetworkLayers
from ...engine.api.job import LINES, POINTS, File, Job, NetworkFile, Section, Value
from ...engine.api.job.parameters import parameters_of, with_unit
from ...engine.report.text import number
from ...engine.runtime.i18n import tr
from ...plugin.compat import LINE_GEOMETRY, POINT_GEOMETRY
from ...plugin.icons import icon
from ...plugin.my_network import NAMES
from .run import Notes

GEOMETRIES = {LINES: LINE_GEOMETRY, POINTS: POINT_GEOMETRY}
GOOD = "color: #00563f; background-color: #e0f3ec"
BAD = "color: #ffffff; background-color: #b3261e"


def _button(layout: Any, text: str, pressed: Callable[[], object] | None = None) -> QPushButton:
    button = QPushButton(text)
    if pressed is not None:
        button.clicked.connect(lambda: pressed())
    layout.addWidget(button)
    return button


def _paragraphs(texts: Iterable[str], style: str = "") -> str:
    lines = (escape(text).replace("\n", "<br>") for text in texts if text)
    return "".join(f'<p style="margin: 6px 0; {style}">{line}</p>' for line in lines)


class NetworkPage(QWidget):
    chosen = pyqtSignal()

    def __init__(self, examples: Sequence[Any]) -> None:
        super().__init__()
        layout, form = QVBoxLayout(self), QFormLayout()
        self.boxes: dict[str, QComboBox] = {}
        self._shapes: dict[str, list[Any]] = {}
        for declared in parameters_of(NetworkLayers):
            if (name := declared.name.upper()) in NAMES:
                box = self.boxes[name] = QComboBox()
                box.setToolTip(tr(declared.help))
                box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
                box.setMinimumContentsLength(12)
                box.activated.connect(lambda _: self.chosen.emit())
                form.addRow(tr(declared.label), box)
                self._shapes[name] = [GEOMETRIES[shape] for shape in declared.shapes]
        layout.addLayout(form)
        self.status = QTextBrowser()
        layout.addWidget(self.status, 1)
        self.check = _button(layout, tr("Check network"))
        self.prepare = _button(layout, tr("Prepare network") + "…")
        self.others = _button(layout, tr("Open an example or an EPANET file"))
        self.menu = QMenu(self)
        self.menu.addActions(examples)
        self.others.setMenu(self.menu)
        self.onward = _button(layout, tr("Next: choose a task"))

    def layers(self) -> dict[str, Any]:
        project: Any = QgsProject.instance()
        found = {name: project.mapLayer(box.currentData()) for name, box in self.boxes.items()}
        return {name: layer for name, layer in found.items() if layer is not None}

    def show_layers(self, chosen: Mapping[str, Any]) -> None:
        """With their groups, because a model's layers are often named like the originals."""
        nodes: Any = QgsProject.instance().layerTreeRoot().findLayers()  # type: ignore[union-attr]
        for name, box in self.boxes.items():
            box.clear()
            box.addItem("", "")
            for node in nodes:
                layer = node.layer()
                if isinstance(layer, QgsVectorLayer) and layer.geometryType() in self._shapes[name]:
                    title = " · ".join(filter(None, (layer.name(), node.parent().name())))
                    box.addItem(title, layer.id())
            box.setCurrentIndex(max(box.findData(chosen[name].id()), 0) if name in chosen else 0)
        for button in (self.check, self.prepare, self.onward):
            button.setEnabled("PIPES" in chosen)

    def say(self, *texts: str) -> None:
        self.status.setHtml(_paragraphs(texts))


class TaskPage(QWidget):
    chosen = pyqtSignal(object)  # a job

    def __init__(self, first: Sequence[str]) -> None:
        super().__init__()
        self.tree, self.about = QTreeWidget(), QLabel()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(10)
        self.about.setWordWrap(True)
        self.about.setTextFormat(Qt.TextFormat.PlainText)
        order = {name: place for place, name in enumerate(first)}
        offered = [job for job in jobs().values() if job.algorithm]
        offered.sort(key=lambda job: (order.get(job.algorithm, len(order)), tr(job.title)))
        self.items: dict[str, QTreeWidgetItem] = {}
        for section in (Section.DESIGN, Section.ANALYSIS, Section.NETWORK):
            heading = QTreeWidgetItem(self.tree, [tr(section.value)])
            heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
            for job in (job for job in offered if job.section is section):
                item = self.items[job.name] = QTreeWidgetItem(heading, [tr(job.title)])
                item.setIcon(0, icon(job.algorithm))
                item.setData(0, Qt.ItemDataRole.UserRole, job.name)
        self.tree.expandAll()
        layout = QVBoxLayout(self)
        layout.addWidget(self.tree, 1)
        layout.addWidget(self.about)
        self.open = _button(layout, tr("Open the task") + "…", self._choose)
        self.tree.itemActivated.connect(lambda *_: self._choose())
        self.tree.currentItemChanged.connect(lambda *_: self._describe())
        self.tree.setCurrentItem(self.items["size"])

    def _job(self) -> Job | None:
        item = self.tree.currentItem()
        return jobs().get(item.data(0, Qt.ItemDataRole.UserRole)) if item else None

    def _describe(self) -> None:
        job = self._job()
        self.about.setText(tr(job.help[0]) if job else "")
        self.open.setEnabled(job is not None)

    def _choose(self) -> None:
        if job := self._job():
            self.chosen.emit(job)


class ResultsPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.summary, self._buttons = QTextBrowser(), QVBoxLayout()
        self.files: dict[str, QPushButton] = {}
        layout = QVBoxLayout(self)
        layout.addWidget(self.summary, 1)
        layout.addLayout(self._buttons)
        self.log = _button(layout, tr("See the log, or run again") + "…")
        self.clear()

    def clear(self) -> None:
        self.summary.setHtml(_paragraphs([tr("The results of a task are shown here.")]))
        self.log.setEnabled(False)
        while self.files:
            button = self.files.popitem()[1]
            button.hide()
            button.deleteLater()

    def show_run(self, job: Job, results: Mapping[str, Any], notes: Notes) -> None:
        self.clear()
        rows, verdict = "", ""
        if "FEASIBLE" in results:
            verdict = (
                _paragraphs([tr("The design holds its limits.")], GOOD)
                if results["FEASIBLE"]
                else _paragraphs([tr("The design does not hold its limits.")], BAD)
            )
        for output in job.gives:
            if (value := results.get(output.keyword.upper())) is None:
                continue
            if isinstance(output, Value):
                label, text = escape(with_unit(output.label, output.unit)), escape(_text(value))
                rows += f'<tr><td>{label}</td><td align="right"><b>{text}</b></td></tr>'
            elif isinstance(output, File) and not isinstance(output, NetworkFile):
                title = tr("Open: {name}", name=tr(output.label))
                self.files[output.name] = _button(self._buttons, title, partial(_open, value))
        self.summary.setHtml(
            f"<h3>{escape(tr(job.title))}</h3>{verdict}"
            f'<table width="100%" cellpadding="2">{rows}</table>'
            + _paragraphs(dict.fromkeys(notes.errors), "font-weight: bold")
            + _paragraphs(dict.fromkeys(notes.warnings))
        )
        self.log.setEnabled(True)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    if isinstance(value, int | float):
        whole = isinstance(value, int) or abs(value) >= 1000
        return number(value, 0 if whole else 2)
    return str(value)


def _open(path: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
