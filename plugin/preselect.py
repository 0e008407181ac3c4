"""Guesses which of a project's layers make up the network, for dialogs and docks."""

import re
import unicodedata
from typing import Any

from qgis import utils
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from .compat import ADVANCED, LINE_GEOMETRY, POINT_GEOMETRY
from .my_network import NAMES, remembered
from .project import RESULT_PROPERTY, home_of

# Parameter: (how words of its layer's name begin, how names of its telling fields begin)
CLUES = {
    "PIPES": ("pipe tuberia tramo main arc red conduccion", "diam rough rugos dn"),
    "JUNCTIONS": ("junction nudo nodo node union conexion", "demand basedem elev cota"),
    "RESERVOIRS": ("reservoir embalse reservorio fuente source", "head totalhead base_head carga"),
    "TANKS": ("tank tanque deposito", ""),
    "PUMPS": ("pump bomba", ""),
    "VALVES": ("valve valvula", ""),
    "CATALOGUE": ("catalog price precio", "unit_cost precio costo"),
}
# Layers that only their name gives away.
NAME_CLUES = {
    "PIPES": "street road calle via",
    "DEM": "dem dtm mde mdt terrain terreno",
    "CUSTOMERS": "customer cliente abonado usuario suscriptor acometida",
    "POPULATION": "population census house poblacion censo manzana vivienda",
    "ISOLATION_VALVES": "isolation gate corte compuerta aislamiento seccionamiento",
    "SECTORS": "sector dma distrito",
}
# A layer with none of these would stop the run.
PEOPLE_FIELDS = ("pop", "people", "inhabitant", "pob", "hab", "personas")
VALUE_MAP_FIELDS = {"layer", "field", "value", "meaning"}
NOT_CONTROL_VALVES = ("isolation", "gate", "corte", "compuerta", "aisla", "seccion", "air")


def preselect(algorithm: Any) -> None:
    """Set what an algorithm's dialog opens with."""
    # A source is only read. A vector layer is to be edited, so it is never a result.
    own = {name: layer for name, layer in _own_layers().items() if not _result(layer)}
    guesses = {"source": guess_layers() | _newest_results() | _reviewed(), "vector": own}
    for definition in algorithm.parameterDefinitions():
        layer = guesses.get(definition.type(), {}).get(definition.name())
        if layer is None and not definition.flags() & ADVANCED:  # a weak guess must be in sight
            layer = named_layer(definition.name())
        if layer is not None:
            definition.setGuiDefaultValueOverride(layer.id())


def guess_layers() -> dict[str, QgsVectorLayer]:
    """By parameter name. A design that the user has picked out stands for the pipes."""
    guessed = _own_layers()
    active: Any = utils.iface.activeLayer() if utils.iface else None
    if "PIPES" in guessed and _result(active) == "pipes" and "diam_mm" in active.fields().names():
        guessed["PIPES"] = active
    return guessed


def guess_network() -> dict[str, QgsVectorLayer]:
    """The network's own layers, with streets if there are no pipes."""
    guessed = {"PIPES": named_layer("PIPES")} | _own_layers()
    return {name: layer for name, layer in guessed.items() if name in NAMES and layer is not None}


def _own_layers() -> dict[str, QgsVectorLayer]:
    """The network that the project remembers, unless a layer of another one is active."""
    guessed, chosen = _likeliest(), remembered()
    active = utils.iface.activeLayer() if utils.iface else None
    another = guessed.get("PIPES") is not chosen.get("PIPES") and active not in chosen.values()
    picked = not _result(active) and any(guessed[n] is active for n in NAMES if n in guessed)
    if not chosen or (another and picked):
        return guessed
    return {name: layer for name, layer in guessed.items() if name not in NAMES} | chosen


def _likeliest() -> dict[str, QgsVectorLayer]:
    """The active layer, then its neighbours in the layer tree, come first."""
    active = utils.iface.activeLayer() if utils.iface else None
    group = {node.layer(): home_of(node) for node in _layer_tree().findLayers()}
    layers = [layer for layer in group if isinstance(layer, QgsVectorLayer) and layer.isValid()]
    layers = [layer for layer in layers if _result(layer) != "series"]  # it repeats each node
    home = group.get(active)
    guessed: dict[str, QgsVectorLayer] = {}
    for name in CLUES:
        free = [layer for layer in layers if layer not in guessed.values()]
        if not CLUES[name][1]:  # another network's tanks would do harm, and sit out of sight
            free = [layer for layer in free if group[layer] is home and not _result(layer)]
        ranked = [
            ((not _result(layer), group[layer] is home, likeness, layer is active), layer)
            for layer in free
            if (likeness := _likeness(name, layer))
        ]
        if ranked:
            guessed[name] = max(ranked, key=lambda pair: pair[0])[1]
            home = group[guessed[name]] if name == "PIPES" else home
    return guessed


def _newest_results() -> dict[str, QgsVectorLayer]:
    """The one result for Apply to layer to write: the active one, or else the uppermost."""
    layers = _layer_tree().layerOrder()
    active = utils.iface.activeLayer() if utils.iface else None
    for layer in sorted(layers, key=lambda layer: layer is not active):
        if _result(layer) == "valves" and "setting_m" in layer.fields().names():
            return {"VALVE_PLAN": layer}
        if _result(layer) == "pipes" and {"size", "cost"} <= set(layer.fields().names()):
            return {"DESIGN": layer}
    return {}


def _reviewed() -> dict[str, QgsVectorLayer]:
    """The uppermost of the tables that one run gives for the user to edit for the next."""
    found = {}
    for node in reversed(_layer_tree().findLayers()):
        layer = node.layer()
        if _result(layer) == "joins":
            found["JOINS"] = layer
        elif isinstance(layer, QgsVectorLayer) and set(layer.fields().names()) >= VALUE_MAP_FIELDS:
            found["VALUE_MAP"] = layer
    return found


def named_layer(name: str) -> Any:
    if name == "POPULATION" and named_layer("CUSTOMERS"):  # the same people would count twice
        return None
    clues = tuple(NAME_CLUES.get(name, "").split())
    for layer in _layer_tree().layerOrder():
        is_named = any(word.startswith(clues) for word in _words(layer))
        if is_named and not _result(layer) and _suits(name, layer):
            return layer
    return None


def _layer_tree() -> Any:
    return QgsProject.instance().layerTreeRoot()  # type: ignore[union-attr]


def _suits(name: str, layer: Any) -> bool:
    if isinstance(layer, QgsRasterLayer):
        return name == "DEM" and layer.providerType() == "gdal"
    if not isinstance(layer, QgsVectorLayer) or name == "DEM":
        return False
    is_line, is_point = (layer.geometryType() == kind for kind in (LINE_GEOMETRY, POINT_GEOMETRY))
    is_area = layer.isSpatial() and not (is_line or is_point)
    peopled = any(_folded(field).startswith(PEOPLE_FIELDS) for field in layer.fields().names())
    shapes = {"PIPES": is_line, "POPULATION": is_area and peopled, "SECTORS": is_area}
    return shapes.get(name, is_point)


def _result(layer: Any) -> str:
    return layer.customProperty(RESULT_PROPERTY, "") if layer is not None else ""


def _likeness(name: str, layer: QgsVectorLayer) -> int:
    """Zero for a layer that cannot be the one. Its name counts for more than its fields."""
    shapes = {"PIPES": [LINE_GEOMETRY], "PUMPS": [LINE_GEOMETRY, POINT_GEOMETRY]}
    allowed = shapes.get("PUMPS" if name == "VALVES" else name, [POINT_GEOMETRY])
    if layer.isSpatial() if name == "CATALOGUE" else layer.geometryType() not in allowed:
        return 0
    words = _words(layer)
    if name == "VALVES" and any(word.startswith(NOT_CONTROL_VALVES) for word in words):
        return 0
    names, fields = (tuple(clues.split()) for clues in CLUES[name])
    by_name = any(word.startswith(names) for word in words)
    by_field = any(_folded(field).startswith(fields) for field in layer.fields().names())
    others = " ".join([NAME_CLUES["CUSTOMERS"], *(other for other, _ in CLUES.values())])
    named_otherwise = not by_name and any(word.startswith(tuple(others.split())) for word in words)
    return 0 if named_otherwise else 2 * by_name + by_field


def _words(layer: Any) -> list[str]:
    return re.findall("[a-z]+", _folded(layer.name()))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
