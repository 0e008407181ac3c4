"""Runs in the desktop for screenshots.py: walk-* are the tutorial's pictures, map-* the others."""

import json
import runpy
import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDockWidget, QScrollArea

from qaudal.engine.runtime.i18n import tr

MODELS = Path(__file__).resolve().parents[1] / "plugin" / "models"
THROUGH_THE_DOCK = MODELS.parents[1] / "tests" / "ui" / "through_the_dock.py"
# What each algorithm needs beyond the layers that its dialog preselects.
REVIEWED = {
    "checknetwork": {},
    "simulate": {"MIN_PRESSURE": 30},
    "sizepipes": {"MIN_PRESSURE": 28, "TIME_LIMIT": 3},
    "placevalves": {"TIME_LIMIT": 10},
    "pipefailures": {},
    "failurescenario": {"CLOSE": "P2,P40,P41"},
    "uncertainty": {"MIN_PRESSURE": 22},
    "replacementplan": {},
    "resiliencefront": {"TIME_LIMIT": 5},
    "sizebysector": {"SECTORS": "Sectors", "MIN_PRESSURE": 28, "TIME_LIMIT": 6},
    "valvesbysector": {"SECTORS": "Sectors", "TIME_LIMIT": 10},
    "failuresbysector": {"SECTORS": "Sectors"},
}


class Tour:
    def __init__(self, desk, folder):
        self.desk, self.folder = desk, Path(folder)

    def shot(self, name, widget=None):
        self.desk.iface.messageBar().clearWidgets()
        self.desk.shot(self.folder / f"{name}.png", widget)

    def run(self, algorithm, name, **parameters):
        """Pictures the dialog, and keeps the log and the report."""
        dialog = self.desk.dialog(algorithm, **parameters)
        self.shot(f"{name}-dialog", dialog)
        results, log = self.desk.run(dialog, 900)
        (self.folder / f"{name}.log").write_text(log, encoding="utf-8")
        assert results, log
        if results.get("OUTPUT_REPORT"):
            shutil.copy(results["OUTPUT_REPORT"], self.folder / f"{name}.html")
        dialog.close()
        for dock in self.desk.window.findChildren(QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")

    def discard(self):
        """Remove the last run's results."""
        group = self.desk.iface.layerTreeView().currentNode().parent()
        group.parent().removeChildNode(group)

    def add_sectors(self, pipes):
        """The town's four quarters, as a layer that is not drawn."""
        layer = QgsVectorLayer("Polygon?field=sector:string", "Sectors", "memory")
        layer.setCrs(pipes.crs())
        town = pipes.extent()
        for number, corner in enumerate(QgsGeometry.fromRect(town).asPolygon()[0][:4], 1):
            quarter = QgsFeature(layer.fields())
            quarter["sector"] = f"Q{number}"
            quarter.setGeometry(QgsGeometry.fromRect(QgsRectangle(corner, town.center())))
            layer.dataProvider().addFeature(quarter)
        self.desk.project.addMapLayer(layer)
        self.desk.project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)

    def designer(self):
        from processing.modeler.ModelerDialog import ModelerDialog

        dialog = ModelerDialog.create()
        dialog.loadModel(
            str(
                MODELS
                / (
                    "design_network_es.model3"
                    if self.folder.name == "es"
                    else "design_network.model3"
                )
            )
        )
        dialog.setGeometry(0, 0, 1440, 900)
        dialog.show()
        self.shot("designer", dialog)
        dialog.close()

    def walk(self):
        desk = self.desk
        seen = runpy.run_path(str(THROUGH_THE_DOCK))["walk"](desk, self.shot, TIME_LIMIT=10)
        (self.folder / "walk.json").write_text(json.dumps(seen, default=str), encoding="utf-8")
        shutil.copy(seen["size"]["OUTPUT_REPORT"], self.folder / "walk-size.html")
        shutil.copy(seen["size"]["OUTPUT_PLAN"], self.folder / "plan.pdf")
        desk.zoom(desk.layer(tr("Sized pipes")))
        self.shot("walk-design")

        pipes = desk.layer(tr("Sized pipes"))
        desk.iface.setActiveLayer(pipes)
        desk.trigger("qaudal_explorer")
        dock = desk.window.findChild(QDockWidget, "qaudal_explorer_dock")
        desk.wait(lambda: dock.panel.design.isVisible())
        dock.panel.design.click()
        desk.wait(lambda: dock.view and dock.view.critical, 300)
        desk.zoom(pipes)
        busy = sorted(pipes.getFeatures(), key=lambda pipe: -abs(pipe["flow_lps"]))[5].geometry()
        desk.click(busy.interpolate(busy.length() / 2).asPoint())
        desk.wait(lambda: dock.view.impact)
        self.shot("walk-explorer")
        dock.close()

    def how_to(self):
        """The maps of the how-to pages, each with its legend."""
        desk, options = self.desk, self.folder / "options.csv"
        options.write_text("id,state,clean_cost,clean_rough\n*,rehab,9,140\n", encoding="utf-8")
        maps = {
            "failures-example": ("pipefailures", {}),
            "failures-scenario": ("failurescenario", {"CLOSE": "P2,P40,P41"}),
            "design-reliability": ("sizepipes", {"RELIABILITY": 2, "TIME_LIMIT": 10}),
            "design-rehabilitation": (
                "sizepipes",
                {"PIPE_OPTIONS": str(options), "MIN_PRESSURE": 24, "TIME_LIMIT": 5},
            ),
        }
        desk.project.clear()
        desk.trigger("qaudal_example")
        for name, (algorithm, parameters) in maps.items():
            desk.iface.setActiveLayer(desk.layer(tr("Pipes")))
            self.run(algorithm, name, **parameters)
            desk.zoom(desk.layer(tr("Pipes")))
            self.shot(name)
            top = desk.window.centralWidget().geometry()
            top.setLeft(0)
            desk.window.grab(top).save(str(self.folder / f"map-{name}.png"))
            self.discard()

    def review(self):
        desk = self.desk
        desk.project.clear()
        desk.trigger("qaudal_steep_example")
        self.shot("example")
        menu = desk.iface.pluginMenu().actions()
        self.shot("menu", next(action.menu() for action in menu if action.text() == "Qaudal"))
        for algorithm in QgsApplication.processingRegistry().providerById("qaudal").algorithms():
            dialog = desk.dialog(algorithm.name(), advanced=True)
            self.shot(f"{algorithm.name()}-front", dialog)
            pages = [area.widget() for area in dialog.findChildren(QScrollArea) if area.widget()]
            self.shot(f"{algorithm.name()}-all", max(pages, key=lambda page: page.height()))
            dialog.close()
        self.add_sectors(desk.layer(tr("Pipes")))
        for algorithm, parameters in REVIEWED.items():
            desk.iface.setActiveLayer(desk.layer(tr("Pipes")))
            self.run(algorithm, algorithm, **parameters)
            desk.zoom(desk.layer(tr("Pipes")))
            self.shot(f"{algorithm}-map")
            self.discard()


def main(desk, folder, everything):
    tour = Tour(desk, folder)
    tour.walk()
    if tour.folder.name == "en":
        tour.how_to()
    if everything:
        tour.review()
        tour.designer()
