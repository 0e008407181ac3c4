"""The layers that the user has chosen as the network. They are saved with the project."""

import json
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsExpressionContextUtils, QgsProject

from ..engine.network.features import Role

VARIABLE = "qaudal_network"  # a variable, because the project signals when one changes
NAMES = tuple(role.name for role in Role)  # as the algorithms' parameters are called


def remembered() -> dict[str, Any]:
    """By parameter name. Empty if none was chosen, or if its pipes have been removed."""
    project: Any = QgsProject.instance()
    try:
        ids = json.loads(project.customVariables().get(VARIABLE) or "{}")
        found = {name: project.mapLayer(ids[name]) for name in NAMES if name in ids}
    except (ValueError, TypeError):  # the user can edit a project's variables
        return {}
    layers = {name: layer for name, layer in found.items() if layer is not None}
    return layers if "PIPES" in layers else {}


def remember(layers: Mapping[str, Any]) -> None:
    ids = json.dumps({name: layers[name].id() for name in NAMES if name in layers})
    QgsExpressionContextUtils.setProjectVariable(QgsProject.instance(), VARIABLE, ids)


def adopt(layers: Mapping[Role, Any]) -> None:
    """A whole network has been added: it is the one to work on, and to draw on."""
    if remembered() and Role.PIPES in layers:
        remember({role.name: layer for role, layer in layers.items()})
    project: Any = QgsProject.instance()
    snapping = project.snappingConfig()
    if not snapping.enabled():
        snapping.setEnabled(True)
        project.setSnappingConfig(snapping)
