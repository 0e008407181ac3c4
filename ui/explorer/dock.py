"""The dock: the layers, the breaks and what they do, and the ranking."""

from __future__ import annotations

from contextlib import suppress
from math import dist
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsRectangle,
)
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog

from ...engine.runtime.errors import QaudalError
from ...engine.runtime.i18n import tr
from ...plugin import dependencies
from ...plugin.compat import first
from . import wording
from .chooser import DESIGN, EXISTING, project
from .overlay import Overlay
from .panel import Panel
from .session import Session, View
from .tool import BreakTool

REVERSE = first(
    "Qgis.TransformDirection.Reverse", "QgsCoordinateTransform.TransformDirection.ReverseTransform"
)
OFF_THE_MAP = first("QgsCsException")  # which the type stubs lack
SETTLE = 400  # ms without a change before the layers are read again


class ExplorerDock(QDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Failure explorer"), iface.mainWindow())
        self.setObjectName("qaudal_explorer_dock")
        self.canvas = iface.mapCanvas()
        self.panel, self.session = Panel(), Session(self)
        self.overlay, self.tool = Overlay(self.canvas), BreakTool(self.canvas)
        self.setWidget(self.panel)
        self._open, self._outdated, self._obstacle = False, True, ""
        self._new_design = False
        self._settled = QTimer(self, singleShot=True, interval=SETTLE)

        panel = self.panel
        self._settled.timeout.connect(self._load)
        panel.layers.changed.connect(self._layers_changed)
        panel.design.toggled.connect(self._show)
        panel.clock.slider.valueChanged.connect(self._show)
        panel.pick.clicked.connect(self._set_tool)
        panel.mend.clicked.connect(self._mend)
        panel.plan.clicked.connect(self._print)
        panel.ranking.currentItemChanged.connect(self._visit)
        panel.ranking.itemClicked.connect(self._visit)
        self.session.changed.connect(self._prefer_solvable)
        self.session.changed.connect(self._show)
        self.tool.setButton(panel.pick)
        self.tool.picked.connect(self._toggle)
        self.tool.cleared.connect(self._mend)
        self.toggleViewAction().toggled.connect(self._set_open)
        project().layersAdded.connect(self._layers_added)
        project().cleared.connect(self._mend)

    @property
    def shown(self) -> str:
        has_design = DESIGN in self.session.views
        return DESIGN if has_design and self.panel.design.isChecked() else EXISTING

    @property
    def view(self) -> View | None:
        return self.session.views.get(self.shown)

    def shut_down(self) -> None:
        self._open = False
        self._settled.stop()
        self.toggleViewAction().toggled.disconnect(self._set_open)
        project().layersAdded.disconnect(self._layers_added)
        project().cleared.disconnect(self._mend)
        self.panel.layers.shut_down()
        self.session.shut_down()
        self.canvas.unsetMapTool(self.tool)
        self.tool.deleteLater()
        self.overlay.remove()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._set_open(True)

    def _set_open(self, is_open: bool) -> None:
        """A closed dock draws nothing and computes nothing."""
        if is_open != self._open:
            self._open = is_open
            self._set_tool(is_open)
            if is_open:
                self._guess()
                self._load()
            self._show()

    def _set_tool(self, active: bool) -> None:
        (self.canvas.setMapTool if active else self.canvas.unsetMapTool)(self.tool)

    def _guess(self) -> None:
        if self._open:
            self.panel.layers.guess()

    def _layers_added(self, _layers: object) -> None:
        QTimer.singleShot(0, self._guess)  # they are not in the layer tree yet

    def _layers_changed(self) -> None:
        self._outdated = True
        self._settled.start()

    def _load(self) -> None:
        self._settled.stop()
        if self._open and self._outdated:
            layers, self._obstacle = self.panel.layers, dependencies.obstacle()
            self._outdated = bool(self._obstacle)
            networks = {} if self._obstacle else layers.networks()
            self._new_design |= DESIGN not in self.session.views
            self.session.load(networks, layers.min_pressure.value(), layers.options())

    def _prefer_solvable(self) -> None:
        """A network that is yet to be built has diameters only in its design."""
        existing = self.session.views.get(EXISTING)
        if self._new_design and existing and (existing.error or existing.exploration):
            self._new_design = False
            if existing.error and DESIGN in self.session.views:
                self.panel.design.setChecked(True)

    def _toggle(self, around: QgsRectangle) -> None:
        exploration = self.view and self.view.exploration
        if not exploration:
            return
        try:
            around = self._to_map().transformBoundingBox(around, REVERSE)
        except OFF_THE_MAP:
            return
        centre = around.center()
        xy, reach = (centre.x(), centre.y()), around.width() / 2
        # Far out, a break and its valves are in reach together. The nearer one is meant.
        nearer = min([reach, *(dist(xy, at.xy) for at in self.session.breaks)])
        impact = self.view.impact if self.view else None
        if impact and (valve := exploration.valve_near(xy, nearer, impact)):
            self.session.toggle_stuck(valve)
        elif (picked := exploration.break_near(xy, reach)) is not None:
            pipe, breaks = exploration.pipe_of(picked), self.session.breaks
            others = [at for at in breaks if exploration.pipe_of(at) != pipe]
            self.panel.ranking.clearSelection()
            self.session.set_breaks(others if len(others) < len(breaks) else [*breaks, picked])

    def _mend(self, *_: object) -> None:
        self.panel.ranking.clearSelection()
        self.session.set_breaks([])

    def _print(self, *_: object) -> None:
        from ...engine.report.shutdown_plan import shutdown_plan
        from ...plugin.layout.plan import publish

        if not self.view or not (impact := self.view.impact_at(0)):
            return
        path, _filter = QFileDialog.getSaveFileName(self, tr("Shutdown plan"), "", "PDF (*.pdf)")
        if not path:
            return
        file = Path(path if path.lower().endswith(".pdf") else f"{path}.pdf")
        try:
            publish(shutdown_plan(impact.shutdown), file, project())
            said = tr("The plan is in {path}, and among the project's layouts.", path=file)
        except QaudalError as error:
            said = str(error)
        except OSError:
            said = tr("Cannot write {path}.", path=file)
        self.panel.status.setText(said)

    def _visit(self, item: Any, *_: object) -> None:
        """Break a pipe of the ranking, alone, and zoom to it."""
        if item is None or not self.view or not self.view.critical:
            return
        critical = self.view.critical[item.data(0, Qt.ItemDataRole.UserRole)]
        self.session.set_breaks([critical.at])
        with suppress(OFF_THE_MAP):
            extent = self._to_map().transformBoundingBox(QgsRectangle(*critical.bounds))
            side = 8 * max(extent.width(), extent.height())
            self.canvas.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), side, side))
            self.canvas.refresh()

    def _crs(self) -> str:
        return self.view.exploration.network.crs if self.view and self.view.exploration else ""

    def _to_map(self) -> QgsCoordinateTransform:
        own = QgsCoordinateReferenceSystem(self._crs())
        theirs = self.canvas.mapSettings().destinationCrs()
        return QgsCoordinateTransform(own, theirs, project())

    def _show(self, *_: object) -> None:
        view, panel = self.view, self.panel
        step = panel.clock.follow(view and view.timeline)
        impacts = {name: each.impact_at(step) for name, each in self.session.views.items()}
        impact = impacts.get(self.shown) if self._open else None
        self.overlay.show(impact.shapes if impact else {}, self._crs())
        panel.switch.setVisible(DESIGN in self.session.views)
        panel.mend.setEnabled(bool(self.session.breaks))
        panel.status.setText(self._obstacle or wording.status(view))
        panel.impact.setText(wording.impacts(self.session.views, impacts, self.shown))
        panel.plan.setEnabled(impact is not None)
        panel.customers.show_harmed(impact.shutdown.customers if impact else None)
        panel.title.setText(wording.ranking_title(view))
        over_time = bool(view and view.exploration and view.exploration.repair)
        panel.list_critical(view and view.critical, over_time)
        panel.list_notes(view.notes if view else [])
