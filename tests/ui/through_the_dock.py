"""Runs in the desktop: from a utility's layers to a printed plan, with the panel alone."""

import re
from pathlib import Path

import processing
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsProcessingFeatureSourceDefinition,
    QgsRenderContext,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtCore import QObject, pyqtSlot
from qgis.PyQt.QtCore import QUrl as Url
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QGroupBox, QLabel, QScrollArea, QWidget

from qaudal.engine.api import find_job
from qaudal.plugin.compat import window_of
from qaudal.plugin.my_network import remembered


class Viewer(QObject):
    """Stands in for the program that opens a PDF."""

    @pyqtSlot(Url)
    def show(self, url):
        self.path = url.toLocalFile()


def run(desk, dock, shot=None, **parameters):
    dialog = dock.dialog
    for name, value in parameters.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, createContext())
    if shot:
        shot(dialog)
    dock.results.clear()
    dialog.runButton().click()
    desk.wait(dock.results.log.isEnabled, 600)
    desk.wait(dialog.isHidden, 10)
    return dialog.results()


def check(desk, dock):
    dock.network.check.click()
    desk.wait(dock.results.log.isEnabled, 600)
    return dock.network.status.toPlainText()


def new_pipe(layer):
    """What QGIS fills in for a pipe that is drawn, and whether it then shows."""
    pipe = QgsFeature(QgsVectorLayerUtils.createFeature(layer))
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    drawn = renderer.willRenderFeature(pipe, context)
    renderer.stopRender(context)
    alias = layer.attributeAlias(layer.fields().indexOf("diam_mm"))
    return {"drawn": drawn, "state": pipe["state"], "alias": alias}


def walk(desk, shot=lambda name, widget=None: None, **budget):
    desk.window.setGeometry(0, 0, 1366, 728)
    desk.trigger("qaudal_open_qaudal")
    dock, seen = desk.window.findChild(QDockWidget, "qaudal_dock"), {}
    dock.network.menu.actions()[3].trigger()
    desk.wait(dock.network.check.isEnabled)
    seen["raw"] = check(desk, dock)
    shot("walk-raw")

    dock.network.prepare.click()
    settings = {"JOIN_DISTANCE": 3, "FILL_MISSING": True, "PEAK_FACTOR": 2.5}
    run(desk, dock, lambda dialog: shot("walk-prepare-dialog", dialog), **settings)
    seen["prepared"] = dock.network.status.toPlainText()
    shot("prepared")
    seen["new_pipe"] = new_pipe(remembered()["PIPES"])
    seen["snapping"] = desk.project.snappingConfig().enabled()

    dock.network.onward.click()
    shot("walk-tasks")
    dock.tasks.open.click()
    desk.wait()
    area = max(dock.dialog.findChildren(QScrollArea), key=lambda area: area.height())
    wrappers = dock.dialog.mainWidget().wrappers
    seen["in_sight"] = [
        name
        for name in ("PIPES", "JUNCTIONS", "CATALOGUE", "MIN_PRESSURE", "CRITERIA", "TIME_LIMIT")
        if not wrappers[name].wrappedWidget().visibleRegion().isEmpty()
    ]
    seen["dialog"] = [
        dock.dialog.width(),
        dock.dialog.height(),
        area.horizontalScrollBar().maximum(),
    ]
    caution = dock.dialog.findChild(QLabel, "qaudal_caution")
    seen["caution"] = "" if caution.visibleRegion().isEmpty() else caution.text()
    seen["size"] = run(desk, dock, lambda dialog: shot("walk-size-dialog", dialog), **budget)
    seen["summary"] = dock.results.summary.toPlainText()
    seen["window"] = [desk.window.width(), desk.window.height()]

    viewer = Viewer()
    QDesktopServices.setUrlHandler("file", viewer, "show")
    dock.results.files["plan"].click()
    QDesktopServices.unsetUrlHandler("file")
    seen["plan"] = Path(viewer.path).read_bytes()[:5].decode()
    root = desk.project.layerTreeRoot()
    seen["groups"] = {group.name(): len(group.findGroups()) for group in root.findGroups()}
    seen["ticked"] = [layer.name() for layer in root.findGroups()[1].checkedLayers()]
    return seen


def from_the_toolbox(desk):
    """The caution of a dialog that QGIS makes, and the pipes that a selection lets it size."""
    dialog = processing.createAlgorithmDialog("qaudal:sizepipes")
    dialog.show()
    desk.wait()
    cautions = [label.text() for label in dialog.findChildren(QLabel, "qaudal_caution")]
    pipes, wrappers = remembered()["PIPES"], dialog.mainWidget().wrappers
    pipes.selectByIds([20, 21, 22])
    selection = QgsProcessingFeatureSourceDefinition(pipes.id(), True)
    for name, value in {"NEW_PIPES": selection, "MAX_EVALUATIONS": 50}.items():
        wrappers[name].setParameterValue(value, createContext())
    results, log = desk.run(dialog)
    window_of(dialog).close()
    sized = desk.project.mapLayer(results["OUTPUT_PIPES"])
    priced = sum(1 for _ in sized.getFeatures("cost > 0"))
    return {"cautions": len(cautions), "priced": priced, "warned": "como nuevas" in log}


def model_pipes(desk):
    """The layer that the dialog of a shipped model opens with."""
    desk.trigger("qaudal_model")
    dialog = next(
        w for w in desk.window.findChildren(QWidget) if hasattr(w, "runButton") and w.isVisible()
    )
    chosen = dialog.mainWidget().wrappers["PIPES"].parameterValue()
    window_of(dialog).close()
    return chosen


def overflowing(desk):
    """The tasks whose dialogs scroll sideways, or are too large for the screen."""
    dock, found = desk.window.findChild(QDockWidget, "qaudal_dock"), []
    for name in dock.tasks.items:
        dock.open(find_job(name))
        for box in dock.dialog.findChildren(QGroupBox):
            box.setProperty("collapsed", False)
        desk.wait(lambda: True)
        area = max(dock.dialog.findChildren(QScrollArea), key=lambda area: area.height())
        if area.horizontalScrollBar().maximum() or dock.dialog.window().height() > 700:
            found.append(name)
    return found


def main(desk, folder):
    seen = walk(desk, MAX_EVALUATIONS=500)
    profile = Path(QgsApplication.qgisSettingsDirPath())
    logs = [*profile.glob("processing/processing.log"), *profile.glob("user-history.db*")]
    history = b"".join(path.read_bytes() for path in logs).decode("utf-8", "replace")
    seen["history"] = bool(re.search(r"qaudal:sizepipes[^\n]*layername=pipes", history))
    root = desk.project.layerTreeRoot()
    root.removeChildNode(root.findGroups()[0])
    desk.wait()
    seen["pipes_are_back"] = root.findLayer(remembered()["PIPES"]).isVisible()
    seen["model_has_the_network"] = model_pipes(desk) == remembered()["PIPES"].id()
    seen["toolbox"] = from_the_toolbox(desk)
    seen["overflowing"] = overflowing(desk)
    seen["sources"] = {name: layer.source() for name, layer in remembered().items()}
    project = str(Path(folder, "town.qgs"))
    desk.project.write(project)
    desk.project.clear()
    seen["forgotten"] = not remembered()
    desk.project.read(project)
    desk.wait()
    dock = desk.window.findChild(QDockWidget, "qaudal_dock")
    seen["reopened"] = {name: layer.source() for name, layer in dock.network.layers().items()}
    return seen
