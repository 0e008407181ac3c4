"""Takes a utility's raw layers to a sized network, with the plugin's own algorithms.

It leaves a QGIS project, a picture of the map, the plan and the reports.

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

from qaudal.engine.example.records import PEAK_FACTOR
from qaudal.engine.example.utility import YEAR
from qaudal.engine.network.features import Role
from qaudal.engine.runtime.i18n import tr
from qaudal.plugin.provider import algorithms
from qaudal.ui.example import add_utility_example

PAGE, LEGEND = QRectF(0, 0, 310, 165), 72  # mm


class Printer(QgsProcessingFeedback):
    def pushInfo(self, message):
        print(message, flush=True)

    pushWarning = pushInfo

    def reportError(self, message, fatal=False):
        print(message, file=sys.stderr)


def run(algorithm, parameters, project):
    context = QgsProcessingContext()
    context.setProject(project)
    algorithm = algorithms()[algorithm].create()
    print(f"\n{algorithm.displayName()}")
    results, succeeded = algorithm.run(parameters, context, Printer())
    if not succeeded:
        sys.exit(f"{algorithm.displayName()} stopped.")
    return results


def design_town(project, folder):
    """Adds the results to the town, and returns the layers that belong in a legend."""
    town = add_utility_example(project, folder / "town")
    preparing = {
        **{role.name: layer for role, layer in town.items()},
        "CUSTOMERS": project.mapLayersByName("Clientes")[0],
        "DEM": str(folder / "town" / "terreno.asc"),
        "PEAK_FACTOR": PEAK_FACTOR,
        "YEAR": YEAR,
        "JOIN_DISTANCE": 3,
        "FILL_MISSING": True,
        "OUTPUT_NETWORK": str(folder / "town" / "network.gpkg"),
        "OUTPUT_JOINS": str(folder / "joins.gpkg"),
        "OUTPUT_REPORT": str(folder / "preparation.html"),
    }
    prepared = run("preparenetwork", preparing, project)
    sizing = {
        "NETWORK": prepared["OUTPUT_NETWORK"],
        "CATALOGUE": str(folder / "town" / "precios.csv"),
        "CRITERIA": "general",
        "TIME_LIMIT": 20,
        "OUTPUT_PIPES": str(folder / "pipes.gpkg"),
        "OUTPUT_JUNCTIONS": str(folder / "junctions.gpkg"),
        "OUTPUT_INP": str(folder / "sized.inp"),
        "OUTPUT_REPORT": str(folder / "report.html"),
        "OUTPUT_PLAN": str(folder / "plan.pdf"),
    }
    sized = run("sizepipes", sizing, project)
    if not sized["FEASIBLE"]:
        sys.exit("The demo found no feasible design.")
    root = project.layerTreeRoot()
    for role in (Role.PIPES, Role.JUNCTIONS):
        root.findLayer(town[role].id()).setItemVisibilityChecked(False)
    group = root.findLayer(town[Role.RESERVOIRS].id()).parent()
    shown = [
        QgsVectorLayer(sized["OUTPUT_PIPES"], tr("Sized pipes")),
        QgsVectorLayer(sized["OUTPUT_JUNCTIONS"], tr("Pressures")),
        QgsVectorLayer(prepared["OUTPUT_JOINS"], tr("Joins")),
    ]
    for layer in shown:
        group.insertLayer(3, project.addMapLayer(layer, False))  # under the source and devices
    return [*shown, town[Role.VALVES], town[Role.RESERVOIRS], town[Role.PUMPS]]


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
        if layer.renderer().type() != "singleSymbol":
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
    layout = add_layout(project, design_town(project, folder))
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=120)
    if not (image.save(str(picture)) and project.write(str(folder / "town.qgz"))):
        sys.exit(f"Could not write to {folder}.")
    project.clear()
    print(f"\nMap:     {picture}\nPlan:    {folder / 'plan.pdf'}\nProject: {folder / 'town.qgz'}")
    print(f"Reports: {folder / 'preparation.html'}\n         {folder / 'report.html'}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(Path(sys.argv[1] if sys.argv[1:] else "build/demo").resolve())
    application.exitQgis()
