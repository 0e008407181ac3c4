"""Puts the example town in a project: as a model, or as the raw layers to make one from."""

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from ..engine.api import find_job
from ..engine.network.features import Role
from ..engine.runtime.i18n import tr
from ..plugin.project import network_layers
from ..plugin.styles.network import style_network_layer
from ..plugin.styles.symbols import BLACK, BLUE, fill, line

Layers = dict[Role, QgsVectorLayer]


def load_example(iface: Any, add: Callable[[QgsProject, Path], Layers]) -> None:
    """Each time in a new folder of the profile, so that edits to an earlier copy are kept."""
    home = Path(QgsApplication.qgisSettingsDirPath(), "qaudal", "examples")
    folder = next(path for n in count(1) if not (path := home / f"town{n}").exists())
    QgsApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        pipes = add(QgsProject.instance(), folder)[Role.PIPES]  # type: ignore[arg-type]
    finally:
        QgsApplication.restoreOverrideCursor()
    iface.setActiveLayer(pipes)
    iface.layerTreeCanvasBridge().setCanvasLayers()  # now, or it would zoom out after us
    canvas = iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent(pipes, pipes.extent())
    extent.scale(1.1)
    canvas.setExtent(extent)
    canvas.refresh()


def add_example(project: QgsProject, folder: Path) -> Layers:
    """Write the town's files, and add them to the project as one group."""
    backdrop = _write(folder, output_network=folder / "town.gpkg")
    layers = {r: layer for r, layer in network_layers(folder / "town.gpkg").items() if len(layer)}
    for role, layer in layers.items():
        style_network_layer(layer, role)
    # Thin, so that they do not show from under the results.
    layers[Role.PIPES].setRenderer(QgsSingleSymbolRenderer(line(BLUE, 0.3)))
    _add_group(project, tr("Example town"), [*backdrop, *layers.values()])
    return layers


def add_raw_example(project: QgsProject, folder: Path) -> Layers:
    """The same town with no pipes yet: what Prepare network starts from."""
    raw, dem = folder / "raw.gpkg", folder / "terrain.asc"
    prices, *scenery = _write(folder, output_streets=raw, output_source=raw, output_terrain=dem)
    terrain = QgsRasterLayer(str(dem), tr("Terrain (DEM)"))
    terrain.renderer().setOpacity(0.06)  # type: ignore[union-attr]
    streets = _styled(raw, "streets", tr("Streets"), line(BLACK, 0.25))
    source = QgsVectorLayer(f"{raw}|layername=source", tr("Source"), "ogr")
    style_network_layer(source, Role.RESERVOIRS)
    _add_group(project, tr("Example town, raw"), [prices, terrain, *scenery, streets, source])
    return {Role.PIPES: streets, Role.RESERVOIRS: source}


def _write(folder: Path, **outputs: Path) -> list[QgsVectorLayer]:
    """Returns what both examples have: the price list, the contours and the houses."""
    folder.mkdir(parents=True, exist_ok=True)
    scenery, prices = folder / "scenery.gpkg", folder / "prices.csv"
    find_job("example")(
        output_catalogue=prices, output_contours=scenery, output_houses=scenery, **outputs
    )
    return [
        QgsVectorLayer(str(prices), tr("Price list (invented prices)"), "ogr"),
        _styled(scenery, "contours", tr("Contours"), line("#d9c7ad", 0.2)),
        _styled(scenery, "houses", tr("Houses"), fill("#e6e0d6", 1.0)),
    ]


def _styled(geopackage: Path, table: str, name: str, symbol: Any) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"{geopackage}|layername={table}", name, "ogr")
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer


def _add_group(project: QgsProject, name: str, bottom_to_top: Sequence[Any]) -> None:
    if not project.mapLayers() or not project.crs().isValid():
        project.setCrs(bottom_to_top[-1].crs())
    group: Any = project.layerTreeRoot().insertGroup(0, name)  # type: ignore[union-attr]
    for layer in bottom_to_top:
        project.addMapLayer(layer, False)
        group.insertLayer(0, layer).setExpanded(False)
