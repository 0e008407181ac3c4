"""Layers on their way into a project."""

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProject, QgsVectorLayer

from ..engine.i18n import tr, translatable
from ..engine.network.features import Role

# The custom property that marks an algorithm's output, and holds its name.
RESULT_PROPERTY = "qaudal/result"

# From the bottom of the map to the top.
ROLE_NAMES = {
    Role.PIPES: translatable("Pipes"),
    Role.PUMPS: translatable("Pumps"),
    Role.VALVES: translatable("Valves"),
    Role.JUNCTIONS: translatable("Junctions"),
    Role.TANKS: translatable("Tanks"),
    Role.RESERVOIRS: translatable("Reservoirs"),
}


def network_layers(geopackage: str | Path) -> dict[Role, QgsVectorLayer]:
    layers = {
        role: QgsVectorLayer(f"{geopackage}|layername={role.value}", tr(name), "ogr")
        for role, name in ROLE_NAMES.items()
    }
    return {role: layer for role, layer in layers.items() if layer.isValid()}


def stack_on_load(context: Any, key: str, layer: QgsVectorLayer) -> None:
    """Have an output load with points over lines over polygons, not in the order of their ids."""
    if not context.willLoadLayerOnCompletion(key):
        return
    details = context.layerToLoadOnCompletionDetails(key)
    if hasattr(details, "layerSortKey"):  # QGIS 3.32
        details.layerSortKey = -_depth(layer)
    else:
        details.setPostProcessor(_Sinker())


def _depth(layer: Any) -> int:
    kind = layer.geometryType()
    return int(getattr(kind, "value", kind))


class _Sinker(QgsProcessingLayerPostProcessorInterface):
    """Each output lands on top of the last; this moves it under those of fewer dimensions."""

    waiting: set["_Sinker"] = set()  # noqa: RUF012 (QGIS does not keep the Python half alive)

    def __init__(self) -> None:
        super().__init__()
        self.waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.waiting.discard(self)
        node = (context.project() or QgsProject.instance()).layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        outputs, group = context.layersToLoadOnCompletion(), node.parent()
        siblings = group.children()
        start = place = siblings.index(node)
        for below in siblings[start + 1 : start + len(outputs)]:
            other = below.layer() if hasattr(below, "layer") else None
            is_output = other is not None and {other.id(), other.source()} & set(outputs)
            if not is_output or _depth(other) >= _depth(layer):
                break
            place += 1
        if place > start:
            group.insertChildNode(place + 1, node.clone())
            group.removeChildNode(node)
