"""Puts an example town in a project: as a model, or as the layers to make one from."""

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
from ..plugin.my_network import adopt
from ..plugin.project import network_layers
from ..plugin.styles.network import style_network_layer
from ..plugin.styles.symbols import BLACK, BLUE, ORANGE, WHITE, fill, line, marker, set_rules

Layers = dict[Role, QgsVectorLayer]
CONTOUR, HOUSE = "#d9c7ad", "#e6e0d6"
# m. The gentle town is within the general criteria's static pressure; the steep one needs valves.
GENTLE, STEEP = 30.0, 70.0


def load_example(iface: Any, add: Callable[[QgsProject, Path], Layers]) -> None:
    """Each time in a new folder of the profile, so that edits to an earlier copy are kept."""
    home = Path(QgsApplication.qgisSettingsDirPath(), "qaudal", "examples")
    folder = next(path for n in count(1) if not (path := home / f"town{n}").exists())
    QgsApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        layers = add(QgsProject.instance(), folder)  # type: ignore[arg-type]
    finally:
        QgsApplication.restoreOverrideCursor()
    adopt(layers)
    pipes = layers[Role.PIPES]
    iface.setActiveLayer(pipes)
    iface.layerTreeCanvasBridge().setCanvasLayers()  # now, or it would zoom out after us
    canvas = iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent(pipes, pipes.extent())
    extent.scale(1.1)
    canvas.setExtent(extent)
    canvas.refresh()


def add_example(project: QgsProject, folder: Path, fall: float = GENTLE) -> Layers:
    """Write the town's files, and add them to the project as one group."""
    backdrop = _write(folder, fall, output_network=folder / "town.gpkg")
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
    prices, *scenery = _write(
        folder, GENTLE, output_streets=raw, output_source=raw, output_terrain=dem
    )
    terrain = _terrain(dem)
    streets = _styled(raw, "streets", tr("Streets"), line(BLACK, 0.25))
    source = QgsVectorLayer(f"{raw}|layername=source", tr("Source"), "ogr")
    style_network_layer(source, Role.RESERVOIRS)
    _add_group(project, tr("Example town, raw"), [prices, terrain, *scenery, streets, source])
    return {Role.PIPES: streets, Role.RESERVOIRS: source}


def add_utility_example(project: QgsProject, folder: Path) -> Layers:
    """Another town, as a utility keeps it: in Spanish, in pieces, and with values missing."""
    folder.mkdir(parents=True, exist_ok=True)
    file, dem, prices = folder / "empresa.gpkg", folder / "terreno.asc", folder / "precios.csv"
    names = {
        Role.PIPES: "Tuberías",
        Role.JUNCTIONS: "Nudos",
        Role.VALVES: "Válvulas",
        Role.PUMPS: "Bombas",
        Role.RESERVOIRS: "Reservorios",
    }
    tables = ("customers", "contours", *(role.value for role in names))
    find_job("utility_example")(
        output_terrain=dem, output_catalogue=prices, **{f"output_{name}": file for name in tables}
    )
    layers = {
        role: QgsVectorLayer(f"{file}|layername={role.value}", name, "ogr")
        for role, name in names.items()
    }
    for role, layer in layers.items():
        style_network_layer(layer, role)
    valves = [
        ("Reductora", "Tipo = 'Reductora'", marker(ORANGE, 4.2, "diamond")),
        ("Cerrada", "\"Posición\" = 'Cerrada'", marker(BLACK, 2.2, "diamond")),
        ("Abierta", "ELSE", marker(WHITE, 1.8, "diamond")),
    ]
    set_rules(layers[Role.VALVES], valves)
    backdrop = [
        QgsVectorLayer(str(prices), tr("Price list (invented prices)"), "ogr"),
        _terrain(dem),
        _styled(file, "contours", tr("Contours"), line(CONTOUR, 0.2)),
        _styled(file, "customers", "Clientes", marker(HOUSE, 0.9, outline=HOUSE)),
    ]
    _add_group(project, tr("Example of a utility's layers"), [*backdrop, *layers.values()])
    return layers


def _terrain(dem: Path) -> QgsRasterLayer:
    terrain = QgsRasterLayer(str(dem), tr("Terrain (DEM)"))
    terrain.renderer().setOpacity(0.06)  # type: ignore[union-attr]
    return terrain


def _write(folder: Path, fall: float, **outputs: Path) -> list[QgsVectorLayer]:
    """Returns what both examples have: the price list, the contours and the houses."""
    folder.mkdir(parents=True, exist_ok=True)
    scenery, prices = folder / "scenery.gpkg", folder / "prices.csv"
    find_job("example")(
        fall=fall,
        output_catalogue=prices,
        output_contours=scenery,
        output_houses=scenery,
        **outputs,
    )
    return [
        QgsVectorLayer(str(prices), tr("Price list (invented prices)"), "ogr"),
        _styled(scenery, "contours", tr("Contours"), line(CONTOUR, 0.2)),
        _styled(scenery, "houses", tr("Houses"), fill(HOUSE, 1.0)),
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
