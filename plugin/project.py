"""Layers on their way into a project."""

from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProject, QgsVectorLayer

from ..engine.network.features import Role
from ..engine.runtime.i18n import tr, translatable
from .my_network import adopt

# The custom property that marks an algorithm's output, and holds its name.
# A whole network is not marked: it is the next job's input.
RESULT_PROPERTY = "qaudal/result"
HOME_PROPERTY = "qaudal/home"  # of a group of results: the id of a layer that they came from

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


class ResultGroup:
    """Gathers the layers that one run loads into a group, at the top of the layer tree.

    QGIS would drop them over the active layer, in the order of their ids, under the inputs.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._group: Any = None
        self._expected = 0
        self._ranks: dict[str, tuple[int, int]] = {}  # by layer id
        self._network: dict[Role, Any] = {}

    def expect(self, context: Any, key: str, ticked: bool = True) -> None:
        if context.willLoadLayerOnCompletion(key):
            self._expected += 1
            placer = _Placer(self, self._expected, ticked)
            context.layerToLoadOnCompletionDetails(key).setPostProcessor(placer)
            # It lives as long as the run's context: a script's run never calls it.
            key_of = id(placer)
            gone = context.temporaryLayerStore().destroyed
            gone.connect(lambda: _Placer.waiting.pop(key_of, None))

    def put(self, node: Any, turn: int, ticked: bool) -> None:
        """Points over lines over polygons, and tables last; otherwise in the order expected."""
        layer, parent = node.layer(), node.parent()
        if self._group is None:
            inputs = (n for n in home_of(node).findLayers() if n is not node and _is_input(n))
            home = next((n.layerId() for n in inputs), "")
            self._group = _root(node).insertGroup(0, self.name)
            self._group.setCustomProperty(RESULT_PROPERTY, layer.customProperty(RESULT_PROPERTY))
            self._group.setCustomProperty(HOME_PROPERTY, home)
        if not layer.customProperty(RESULT_PROPERTY):  # a whole network is its own home
            self._group.removeCustomProperty(RESULT_PROPERTY)
            self._network[Role(layer.source().rpartition("layername=")[2])] = layer
            adopt(self._network)
        rank = self._ranks[layer.id()] = _depth(layer), turn
        # QGIS may have dropped this very node into the group, over the active layer.
        ranks = [self._ranks.get(child.layerId(), rank) for child in self._group.children()]
        place = next((n for n, other in enumerate(ranks) if other > rank), len(ranks))
        self._group.insertLayer(place, layer).setItemVisibilityChecked(ticked)
        parent.removeChildNode(node)
        for child in self._group.children():  # the panel may have folded a legend meanwhile
            child.setExpanded(False)
            child.setExpanded(child.itemVisibilityChecked())
        if utils.iface is not None:
            utils.iface.setActiveLayer(self._group.children()[0].layer())


def home_of(node: Any) -> Any:
    """The group that a node of the layer tree belongs to. A result belongs with its inputs."""
    group = node.parent()
    if group.customProperty(RESULT_PROPERTY):
        source = _root(node).findLayer(group.customProperty(HOME_PROPERTY) or "")
        group = group if source is None else source.parent()
    while group.parent() is not None and group.customProperty(RESULT_PROPERTY):
        group = group.parent()
    return group


def _is_input(node: Any) -> bool:
    return node.layer() is not None and not any(
        each.customProperty(RESULT_PROPERTY) for each in (node.layer(), node.parent())
    )


def _root(node: Any) -> Any:
    return node if node.parent() is None else _root(node.parent())


def _depth(layer: Any) -> int:
    kind = layer.geometryType()
    return int(getattr(kind, "value", kind))


class _Placer(QgsProcessingLayerPostProcessorInterface):
    waiting: dict[int, "_Placer"] = {}  # noqa: RUF012 (QGIS does not keep the Python half alive)

    def __init__(self, group: ResultGroup, turn: int, ticked: bool) -> None:
        super().__init__()
        self.group, self.turn, self.ticked = group, turn, ticked
        self.waiting[id(self)] = self

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        project: Any = context.project() or QgsProject.instance()
        node = project.layerTreeRoot().findLayer(layer.id())
        if node is not None:
            self.group.put(node, self.turn, self.ticked)
