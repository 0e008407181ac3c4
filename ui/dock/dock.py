"""Joins the pages to the project and to the tasks' dialogs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QScrollArea, QTabWidget

from ...engine.api import find_job
from ...engine.api.job import Job
from ...engine.runtime.i18n import tr
from ...plugin.compat import window_of
from ...plugin.my_network import NAMES, remember, remembered
from ...plugin.preselect import guess_network
from ...plugin.project import RESULT_PROPERTY
from .pages import NetworkPage, ResultsPage, TaskPage
from .run import Notes, task_dialog

MAKE_A_NETWORK = ("prepare", "import_epanet")


class Dock(QDockWidget):
    def __init__(
        self,
        iface: Any,
        examples: Sequence[Any],
        first: Sequence[str],
        attempt: Callable[[Callable[[], object]], None],
    ) -> None:
        """`first` are the algorithms that head the list. `attempt` runs what needs packages."""
        super().__init__("Qaudal", iface.mainWindow())
        self.setObjectName("qaudal_dock")
        self.iface, self._attempt = iface, attempt
        self.dialog: Any = None  # of the last task
        self._shown: dict[str, str] | None = None  # the ids of the layers that the status is about
        self._watched: list[Any] = []
        self._covered = ("", "")  # the ids of the unticked pipes, and of the result drawn for them
        self.network, self.tasks = NetworkPage(examples), TaskPage(first)
        self.results, self.tabs = ResultsPage(), QTabWidget()
        self.tabs.addTab(self.network, "1. " + tr("My network"))
        self.tabs.addTab(self.tasks, "2. " + tr("Task"))
        self.tabs.addTab(self.results, "3. " + tr("Results"))
        self.tabs.setUsesScrollButtons(False)
        area = QScrollArea()  # or another panel above this one would push the window off the screen
        area.setWidgetResizable(True)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setMinimumWidth(self.tabs.minimumSizeHint().width())
        area.setWidget(self.tabs)
        self.setWidget(area)

        importing = find_job("import_epanet")
        self.network.menu.addAction(tr(importing.title) + "…", lambda: self.open(importing))
        self.network.chosen.connect(lambda: remember(self.network.layers()))
        self.network.check.clicked.connect(lambda: self.open(find_job("check"), at_once=True))
        self.network.prepare.clicked.connect(lambda: self.open(find_job("prepare")))
        self.network.onward.clicked.connect(lambda: self.tabs.setCurrentWidget(self.tasks))
        self.tasks.chosen.connect(self.open)
        self.results.log.clicked.connect(self._show_dialog)

        self._soon = QTimer(self)  # layers come and go in bursts
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.refresh)
        self._put_away = QTimer(self)  # QGIS deletes a dialog that is hidden as its run ends
        self._put_away.setSingleShot(True)
        self._put_away.timeout.connect(lambda: self.dialog and window_of(self.dialog).hide())
        project: Any = QgsProject.instance()
        tree = project.layerTreeRoot()
        changes = (tree.addedChildren, tree.removedChildren, tree.nameChanged)
        for signal in (*changes, project.customVariablesChanged, project.readProject):
            signal.connect(self._changed)
        project.cleared.connect(self._forget_run)
        self.refresh()

    def shut_down(self) -> None:
        self._soon.stop()
        self._close_dialog()
        self.iface.removeDockWidget(self)
        sip.delete(self)

    def refresh(self) -> None:
        layers = remembered() or guess_network()
        self.network.show_layers(layers)
        if self._covered[1] not in _layer_ids():
            self._uncover()
        ids = {name: layers[name].id() for name in NAMES if name in layers}
        if ids != self._shown:
            for layer in self._watched:
                if not sip.isdeleted(layer):
                    layer.layerModified.disconnect(self._unchecked)
            self._shown, self._watched = ids, list(set(layers.values()))
            for layer in self._watched:
                layer.layerModified.connect(self._unchecked)
            self._unchecked()

    def open(self, job: Job, at_once: bool = False) -> None:
        """`at_once` runs the task as it opens."""
        self._attempt(partial(self._open, job, at_once))

    def _open(self, job: Job, at_once: bool) -> None:
        self._forget_run()
        if "PIPES" in (layers := self.network.layers()):
            remember(layers)
        notes = Notes()
        self.dialog = task_dialog(job, layers, notes, self.iface.mainWindow())
        self._task = job, notes, self._shown
        self._earlier = _layer_ids()
        viewer = self.iface.mainWindow().findChild(QDockWidget, "ResultsViewer")
        self._closed_viewer = viewer if viewer is not None and viewer.isHidden() else None
        self.dialog.algorithmFinished.connect(self._finished)
        self.dialog.destroyed.connect(self._log_gone)
        window_of(self.dialog).show()
        if at_once:
            self.network.say(tr("Checking the network…"))
            self.dialog.runButton().click()

    def _finished(self, succeeded: bool, results: Mapping[str, Any]) -> None:
        job, notes, ran_on = self._task
        self.refresh()
        self.results.show_run(job, results, notes)
        if self._closed_viewer is not None:  # Processing opens it for a report, which is here
            self._closed_viewer.hide()
        self._make_room()
        self._earlier = _layer_ids()
        if job.name == "check" and ran_on == self._shown:
            self.network.say(*_checked(results, notes))
        elif job.name in MAKE_A_NETWORK and succeeded:
            made = tr("The new model is now your network.")
            if count := len(set(notes.warnings)):
                made += " " + tr("Results has {count} {count:warning|warnings}.", count=count)
            self.network.say(made, notes.share, *self._risks())
        stays = job.name == "check" or (job.name in MAKE_A_NETWORK and succeeded)
        self.tabs.setCurrentWidget(self.network if stays else self.results)
        if succeeded:  # it would cover the map. After a stop it stays, to be corrected.
            self._put_away.start(0)
        notes.clear()

    def _make_room(self) -> None:
        """Untick what would show through a run's layers, such as the old diameters."""
        project: Any = QgsProject.instance()
        root, network = project.layerTreeRoot(), self.network.layers()
        if not (new := [n for n in root.findLayers() if n.layerId() not in self._earlier]):
            return
        self._uncover()
        _untick_results(root, self._earlier - {layer.id() for layer in network.values()})
        own = root.findLayer(network["PIPES"]) if "PIPES" in network else None
        drawn = (node for node in new if node.layer().customProperty(RESULT_PROPERTY) == "pipes")
        if own is not None and own.isVisible() and (result := next(drawn, None)) is not None:
            own.setItemVisibilityChecked(False)
            own.setExpanded(False)
            self._covered = own.layerId(), result.layerId()

    def _uncover(self) -> None:
        project: Any = QgsProject.instance()
        if (node := project.layerTreeRoot().findLayer(self._covered[0])) is not None:
            node.setItemVisibilityChecked(True)
        self._covered = ("", "")

    def _unchecked(self) -> None:
        if self._shown and "PIPES" in self._shown:
            advice = tr(
                "These layers have not been checked. If they are streets, or have gaps or no "
                "demands, choose Prepare network."
            )
            self.network.say(advice, *self._risks())
        else:
            self.network.say(tr("Choose your layers above, or open an example."))

    def _risks(self) -> list[str]:
        pipes = self.network.layers().get("PIPES")
        temporary = Path(QgsProcessingUtils.tempFolder())
        if pipes is None or temporary not in Path(pipes.source()).parents:
            return []
        return [tr("The model is temporary. To keep it, run again with a file in Whole network.")]

    def _changed(self, *_: object) -> None:
        self._soon.start(0)

    def _show_dialog(self) -> None:
        window_of(self.dialog).show()
        window_of(self.dialog).raise_()

    def _log_gone(self) -> None:
        self.dialog = None
        self.results.log.setEnabled(False)

    def _forget_run(self) -> None:
        self._close_dialog()
        self.results.clear()

    def _close_dialog(self) -> None:
        """A task that is still running goes on, and loads its layers."""
        self._put_away.stop()
        dialog, self.dialog = self.dialog, None
        if dialog is not None and not sip.isdeleted(dialog):
            dialog.algorithmFinished.disconnect(self._finished)
            dialog.destroyed.disconnect(self._log_gone)
            window_of(dialog).close()


def _layer_ids() -> set[str]:
    return set(QgsProject.instance().mapLayers())  # type: ignore[union-attr]


def _untick_results(root: Any, earlier: set[str]) -> None:
    """Whole groups of results, and those that share a group with a prepared network."""
    for group in root.findGroups():
        nodes = [node for node in group.findLayers() if node.layerId() in earlier]
        if group.customProperty(RESULT_PROPERTY) and len(nodes) == len(group.findLayers()):
            covered = [group]
        else:
            covered = [n for n in nodes if n.layer() and n.layer().customProperty(RESULT_PROPERTY)]
        for node in covered:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def _checked(results: Mapping[str, Any], notes: Notes) -> list[str]:
    if "ERRORS" not in results:
        return notes.errors or [tr("Cancelled.")]
    counts = tr(
        "Errors, which stop a job: {errors}. Warnings: {warnings}.",
        errors=int(results["ERRORS"]),
        warnings=int(results["WARNINGS"]),
    )
    advice = tr("The layer Problems shows where. Prepare network mends gaps and empty values.")
    return [counts, notes.share, advice if results["ERRORS"] else ""]
