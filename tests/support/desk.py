"""Runs inside the real desktop (see `real_qgis.Qgis.desktop`), and works it as a user would."""

import faulthandler
import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QGroupBox, QTextEdit


class Desk:
    def __init__(self):
        self.iface = utils.iface
        self.window = self.iface.mainWindow()
        self.canvas = self.iface.mapCanvas()
        self.project = QgsProject.instance()
        self.window.setGeometry(0, 0, 1440, 900)
        for dock in self.window.findChildren(QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")

    def wait(self, until=None, seconds=120):
        """Keep the desktop running until a condition holds, or for a moment."""
        deadline = time.monotonic() + seconds
        while True:
            loop = QEventLoop()
            QTimer.singleShot(50 if until else 300, loop.quit)
            loop.exec()
            if until is None or until():
                return
            assert time.monotonic() < deadline, "waited in vain"

    def trigger(self, name):
        """A menu or toolbar action, by its object name."""
        self.window.findChild(QAction, name).trigger()
        self.wait()

    def add_layer(self, source, name=None):
        layer = QgsVectorLayer(str(source), name or Path(str(source)).stem, "ogr")
        assert layer.isValid(), source
        return self.project.addMapLayer(layer)

    def layer(self, name):
        return self.project.mapLayersByName(name)[-1]

    def dialog(self, algorithm, advanced=False, **parameters):
        """Open an algorithm's dialog as the toolbox does, and fill in some parameters."""
        import processing

        dialog = processing.createAlgorithmDialog(f"qaudal:{algorithm}")
        dialog.setGeometry(300, 30, 960, 840)
        dialog.show()
        context = processing.tools.dataobjects.createContext()
        for name, value in parameters.items():
            wrapper = dialog.mainWidget().wrappers[name]
            wrapper.setParameterValue(value, context)
        self.wait()  # a box restores its last state once it is shown
        for box in dialog.findChildren(QGroupBox):
            box.setProperty("collapsed", not advanced)
        self.wait()
        return dialog

    def run(self, dialog, seconds=300):
        """Press Run and wait. Returns the results, and the log as text."""
        dialog.runButton().click()
        self.wait(lambda: not dialog.cancelButton().isEnabled(), seconds)
        self.wait()
        return dialog.results(), dialog.findChild(QTextEdit, "txtLog").toPlainText()

    def zoom(self, layer):
        extent = self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        extent.scale(1.08)
        self.canvas.setExtent(extent)
        self.canvas.refresh()
        self.wait()

    def click(self, point):
        """On the map, at a QgsPointXY in the map's coordinate system."""
        pixel = self.canvas.getCoordinateTransform().transform(point)
        at = QPoint(round(pixel.x()), round(pixel.y()))
        QTest.mouseClick(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)

    def shot(self, path, widget=None):
        """A PNG of a dialog or dock, or of the main window."""
        self.wait()
        self.wait(lambda: not self.canvas.isDrawing())
        assert (widget or self.window).grab().save(str(path)), path


def work():
    faulthandler.enable(2)  # a crash then says where Python was
    order, errors, value = json.loads(os.environ["QAUDAL_DESK"]), [], None
    # An exception in a slot would otherwise open a dialog and wait for ever.
    sys.excepthook = utils.showException = lambda *error, **_: errors.append(
        "".join(traceback.format_exception(*error[:3]))
    )
    try:
        value = runpy.run_path(order["script"])["main"](Desk(), **order["arguments"])
    except BaseException:
        errors.append(traceback.format_exc())
    value = json.loads(json.dumps(value, default=str))  # while the layers in it are alive
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isEditable():
            layer.rollBack()
    # Closed dialogs wait for the main loop to delete them, and this has never gone back to it.
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsProject.instance().clear()
    utils.unloadPlugin("qaudal")  # as QGIS would next, but with its errors heard
    Path(order["answer"]).write_text(json.dumps({"value": value, "errors": errors}))
    QgsApplication.exit(0)


QTimer.singleShot(0, work)
