"""Guesses which of a project's layers make up the network, for dialogs and docks."""

import re
import unicodedata
from typing import Any

from qgis import utils
from qgis.core import QgsProject, QgsVectorLayer

from ..engine.network.features import Role
from .compat import LINE_GEOMETRY, POINT_GEOMETRY
from .project import RESULT_PROPERTY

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
NOT_CONTROL_VALVES = ("isolation", "gate", "corte", "compuerta", "aisla", "seccion", "air")


def preselect(algorithm: Any) -> None:
    """Set what an algorithm's dialog opens with."""
    for name, layer in guess_layers().items():
        definition = algorithm.parameterDefinition(name)
        if definition is not None and definition.type() == "source":
            definition.setGuiDefaultValueOverride(layer.id())


def guess_network() -> dict[Role, QgsVectorLayer]:
    guessed = guess_layers()
    return {role: guessed[role.name] for role in Role if role.name in guessed}


def guess_layers() -> dict[str, QgsVectorLayer]:
    """By parameter name. The active layer, then its neighbours in the layer tree, come first."""
    root = QgsProject.instance().layerTreeRoot()
    active = utils.iface.activeLayer() if utils.iface else None
    group = {node.layer(): node.parent() for node in root.findLayers()}
    layers = [layer for layer in group if isinstance(layer, QgsVectorLayer) and layer.isValid()]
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
    if "PIPES" in guessed and _result(active) == "pipes" and "diam_mm" in active.fields().names():
        guessed["PIPES"] = active  # a design that the user has picked out
    return guessed


def _result(layer: Any) -> str:
    return layer.customProperty(RESULT_PROPERTY, "") if layer is not None else ""


def _likeness(name: str, layer: QgsVectorLayer) -> int:
    """Zero for a layer that cannot be the one. Its name counts for more than its fields."""
    shapes = {"PIPES": [LINE_GEOMETRY], "PUMPS": [LINE_GEOMETRY, POINT_GEOMETRY]}
    allowed = shapes.get("PUMPS" if name == "VALVES" else name, [POINT_GEOMETRY])
    if layer.isSpatial() if name == "CATALOGUE" else layer.geometryType() not in allowed:
        return 0
    words = re.findall("[a-z]+", _folded(layer.name()))
    if name == "VALVES" and any(word.startswith(NOT_CONTROL_VALVES) for word in words):
        return 0
    names, fields = (tuple(clues.split()) for clues in CLUES[name])
    by_name = any(word.startswith(names) for word in words)
    by_field = any(_folded(field).startswith(fields) for field in layer.fields().names())
    named_otherwise = not by_name and any(
        word.startswith(tuple(other.split())) for other, _ in CLUES.values() for word in words
    )
    return 0 if named_otherwise else 2 * by_name + by_field


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
