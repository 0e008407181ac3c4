"""Sizes the example town with the plugin, and leaves a QGIS project and a picture of the map.

python scripts/demo.py [FOLDER]
"""

import shutil
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from qaudal.engine.network.features import Role
from qaudal.engine.runtime.i18n import tr
from qaudal.plugin.provider import algorithms
from qaudal.ui.example import add_example

OUTPUTS = ("pipes.gpkg", "junctions.gpkg", "sized.inp", "report.html")
PAGE, LEGEND = QRectF(0, 0, 300, 150), 62  # mm


class Printer(QgsProcessingFeedback):
    def pushInfo(self, message):
        print(message, flush=True)

    pushWarning = pushInfo

    def reportError(self, message, fatal=False):
        print(message, file=sys.stderr)


def size_town(project, folder):
    """Adds the results to the town, and returns those that belong in a legend."""
    town = add_example(project, folder / "town")
    pipes, junctions, inp, report = (str(folder / name) for name in OUTPUTS)
    parameters = {
        **{role.name: layer for role, layer in town.items()},
        "CATALOGUE": str(folder / "town" / "prices.csv"),
        "MIN_PRESSURE": 15,
        "TIME_LIMIT": 20,
        "OUTPUT_PIPES": pipes,
        "OUTPUT_JUNCTIONS": junctions,
        "OUTPUT_INP": inp,
        "OUTPUT_REPORT": report,
    }
    context = QgsProcessingContext()
    context.setProject(project)
    results, succeeded = algorithms()["sizepipes"].create().run(parameters, context, Printer())
    if not (succeeded and results["FEASIBLE"]):
        sys.exit("The demo found no feasible design.")
    root = project.layerTreeRoot()
    for role in (Role.PIPES, Role.JUNCTIONS):
        root.findLayer(town[role].id()).setItemVisibilityChecked(False)
    group = root.findLayer(town[Role.RESERVOIRS].id()).parent()
    shown = [QgsVectorLayer(pipes, tr("Sized pipes")), QgsVectorLayer(junctions, tr("Pressures"))]
    for layer in shown:
        group.insertLayer(1, project.addMapLayer(layer, False))  # under the reservoir
    return [*shown, town[Role.RESERVOIRS]]


def add_layout(project, layers):
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("Qaudal")
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(PAGE.width(), PAGE.height()))
    extent = layers[0].extent()
    extent.scale(1.06)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, project.crs()))
    view = QgsLayoutItemMap(layout)
    view.attemptSetSceneRect(PAGE.adjusted(0, 0, -LEGEND, 0))
    view.zoomToExtent(extent)
    layout.addLayoutItem(view)

    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    for layer in layers:
        node = legend.model().rootGroup().addLayer(layer)
        if layer is not layers[-1]:
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Group)
    legend.setStyleFont(QgsLegendStyle.Style.Group, QFont("DejaVu Sans", 11, 75))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, QFont("DejaVu Sans", 9))
    legend.setSymbolHeight(3)
    legend.attemptSetSceneRect(PAGE.adjusted(PAGE.width() - LEGEND, 3, 0, 0))
    layout.addLayoutItem(legend)

    scale = QgsLayoutItemScaleBar(layout)
    scale.setStyle("Line Ticks Up")
    scale.setLinkedMap(view)
    scale.applyDefaultSize()
    scale.setNumberOfSegments(2)
    scale.attemptSetSceneRect(QRectF(4, PAGE.height() - 15, 60, 12))
    layout.addLayoutItem(scale)
    project.layoutManager().addLayout(layout)
    return layout


def main(folder):
    shutil.rmtree(folder / "town", ignore_errors=True)
    project, picture = QgsProject.instance(), folder / "map.png"
    layout = add_layout(project, size_town(project, folder))
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=120)
    if not (image.save(str(picture)) and project.write(str(folder / "town.qgz"))):
        sys.exit(f"Could not write to {folder}.")
    project.clear()
    print(f"\nMap:     {picture}\nProject: {folder / 'town.qgz'}\nReport:  {folder / OUTPUTS[-1]}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(Path(sys.argv[1] if sys.argv[1:] else "build/demo").resolve())
    application.exitQgis()
