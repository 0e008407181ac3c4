"""The pipes that are selected on the map, as a dialog's first pipes to close or follow."""

from typing import Any

from qgis import utils
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from .compat import ADVANCED, LINE_GEOMETRY
from .preselect import guess_layers


def offer_selection(algorithm: Any) -> None:
    named = algorithm.parameterDefinition
    definition = named("CLOSE_LAYER") or named("PATH_LAYER")
    if definition is None or definition.flags() & ADVANCED:  # a guess must be in sight
        return
    for layer in (utils.iface and utils.iface.activeLayer(), guess_layers().get("PIPES")):
        if not isinstance(layer, QgsVectorLayer):
            continue
        if layer.geometryType() == LINE_GEOMETRY and layer.selectedFeatureCount():
            selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
            definition.setGuiDefaultValueOverride(selected)
            return
