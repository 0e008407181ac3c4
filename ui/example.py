"""Puts the example town in a project."""

from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt

from ..engine.api import find_job
from ..engine.i18n import tr
from ..engine.network.features import Role
from ..plugin.project import network_layers
from .styles.network import style_network_layer
from .styles.symbols import fill, line


def load_example(iface: Any) -> None:
    """Each time in a new folder of the profile, so that edits to an earlier copy are kept."""
    home = Path(QgsApplication.qgisSettingsDirPath(), "qaudal", "examples")
    folder = next(path for n in count(1) if not (path := home / f"town{n}").exists())
    QgsApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        pipes = add_example(QgsProject.instance(), folder)[Role.PIPES]
    finally:
        QgsApplication.restoreOverrideCursor()
    iface.setActiveLayer(pipes)
    canvas = iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent(pipes, pipes.extent())
    extent.scale(1.1)
    canvas.setExtent(extent)
    canvas.refresh()


def add_example(project: QgsProject, folder: Path) -> dict[Role, QgsVectorLayer]:
    """Write the town's files, and add them to the project as one group."""
    folder.mkdir(parents=True, exist_ok=True)
    network, scenery, prices = (folder / n for n in ("town.gpkg", "scenery.gpkg", "prices.csv"))
    find_job("example")(
        output_network=network,
        output_catalogue=prices,
        output_contours=scenery,
        output_houses=scenery,
    )
    contours = QgsVectorLayer(f"{scenery}|layername=contours", tr("Contours"), "ogr")
    contours.setRenderer(QgsSingleSymbolRenderer(line("#d9c7ad", 0.2)))
    houses = QgsVectorLayer(f"{scenery}|layername=houses", tr("Houses"), "ogr")
    houses.setRenderer(QgsSingleSymbolRenderer(fill("#e6e0d6", 1.0)))
    layers = {role: layer for role, layer in network_layers(network).items() if len(layer)}
    for role, layer in layers.items():
        style_network_layer(layer, role)
    catalogue = QgsVectorLayer(str(prices), tr("Price list (invented prices)"), "ogr")

    if not project.mapLayers() or not project.crs().isValid():
        project.setCrs(contours.crs())
    group = project.layerTreeRoot().insertGroup(0, tr("Example town"))
    for layer in (catalogue, contours, houses, *layers.values()):
        project.addMapLayer(layer, False)
        group.insertLayer(0, layer).setExpanded(False)
    return layers
