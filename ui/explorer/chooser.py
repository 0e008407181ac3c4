"""The layers that the explorer reads, and word of every change to them."""

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsDoubleSpinBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QVBoxLayout, QWidget

from ...engine.api.declarations.failures import BreakRates
from ...engine.api.declarations.limits import MinimumPressure
from ...engine.runtime.i18n import tr
from ...plugin.compat import first
from ...plugin.preselect import guess_layers, named_layer
from ...plugin.project import RESULT_PROPERTY
from .snapshot import Snapshot

EXISTING, DESIGN = "existing", "design"
LINES = first("Qgis.LayerFilter.LineLayer", "QgsMapLayerProxyModel.Filter.LineLayer")
POINTS = first("Qgis.LayerFilter.PointLayer", "QgsMapLayerProxyModel.Filter.PointLayer")
NETWORK = ("pipes", "junctions", "reservoirs", "tanks", "pumps", "valves")
GUESSED = ("isolation_valves", "customers")  # by their names
CHANGES = (
    *("layerModified", "dataChanged", "afterRollBack", "afterCommitChanges"),
    *("featureAdded", "featureDeleted", "geometryChanged", "attributeValueChanged"),
    *("updatedFields", "subsetStringChanged", "crsChanged", "dataSourceChanged"),
)


class LayerChooser(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, Any] = {}
        self._watched: list[QgsVectorLayer] = []
        self._offered: set[str] = set()  # a design that the user has put aside stays aside
        # Before the boxes are made, so as to hear of a removal before they do.
        project().layersWillBeRemoved.connect(self._let_go)
        self.min_pressure = self._spin(0.0, MinimumPressure.min_pressure)
        self.hour = self._spin(-1.0, -1.0)
        self.hour.setSpecialValueText(tr("Over time, or the peak"))
        self.pattern = QComboBox()
        for label, name in (
            (tr("The network's own"), None),
            (tr("Residential"), "residential"),
            (tr("Mixed"), "mixed"),
        ):
            self.pattern.addItem(label, name)
        self.pattern.currentIndexChanged.connect(self._announce)
        self.break_hour = self._spin(0.0, 0.0)
        self.repair_days = self._spin(0.0, BreakRates.repair_days)
        self.repair_days.setDecimals(2)
        self.repair_days.setMaximum(366.0)

        self.group = QgsCollapsibleGroupBoxBasic(tr("Network layers"))
        inside = QFormLayout(self.group)
        for keyword, label, kinds in (
            ("pipes", tr("Pipes"), LINES),
            ("junctions", tr("Junctions"), POINTS),
            ("reservoirs", tr("Reservoirs"), POINTS),
            ("tanks", tr("Tanks"), POINTS),
            ("pumps", tr("Pumps"), LINES | POINTS),
            ("valves", tr("Valves"), LINES | POINTS),
            ("isolation_valves", tr("Isolation valves"), POINTS),
            ("customers", tr("Customers"), POINTS),
            ("hydrants", tr("Hydrants"), POINTS),
        ):
            inside.addRow(label, self._box(keyword, kinds))
        self.valve_links = QCheckBox(tr("The network's throttle valves isolate too"))
        self.valve_links.toggled.connect(self._announce)
        inside.addRow(self.valve_links)
        inside.addRow(tr("Hour"), self.hour)
        inside.addRow(tr("Daily curve of demand"), self.pattern)
        inside.addRow(tr("Hour of the break"), self.break_hour)
        inside.addRow(tr("Days to repair"), self.repair_days)
        front = QFormLayout()
        front.addRow(tr("Pipes of a design"), self._box(DESIGN, LINES))
        front.addRow(tr("Minimum pressure (m)"), self.min_pressure)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.group)
        layout.addLayout(front)

    def layer(self, keyword: str) -> QgsVectorLayer | None:
        return self.boxes[keyword].currentLayer()

    def guess(self) -> None:
        """Fill in what the user has not chosen: the network, and the newest design."""
        if self.layer("pipes") is None:
            guessed = {name.lower(): layer for name, layer in guess_layers().items()}
            designed = guessed.get("pipes") in _designs()
            if designed:  # it is the active layer; the existing pipes lie beside the junctions
                guessed["pipes"] = _siblings(guessed.get("junctions")).get(
                    "pipes", guessed["pipes"]
                )
            guessed |= {keyword: named_layer(keyword.upper()) for keyword in GUESSED}
            for keyword in (*NETWORK, *GUESSED):
                self.boxes[keyword].setLayer(guessed.get(keyword))
            self.group.setCollapsed("pipes" in guessed)
        fresh = [d for d in _designs() if d.id() not in self._offered and d != self.layer("pipes")]
        self._offered.update(design.id() for design in fresh)
        if fresh and self.layer(DESIGN) is None:
            self.boxes[DESIGN].setLayer(fresh[0])

    def networks(self) -> dict[str, dict[str, Snapshot]]:
        """The existing network and the design, as far as they are chosen."""
        chosen = {key: layer for key in self.boxes if (layer := self.layer(key)) is not None}
        design = chosen.pop(DESIGN, None)
        if "pipes" not in chosen:
            return {}
        existing = {keyword: Snapshot(layer) for keyword, layer in chosen.items()}
        if design is None:
            return {EXISTING: existing}
        return {
            EXISTING: existing,
            DESIGN: existing
            | {keyword: Snapshot(layer) for keyword, layer in _siblings(design).items()}
            | {"pipes": Snapshot(design, like=existing["pipes"])},
        }

    def options(self) -> dict[str, Any]:
        return {
            "valve_links": self.valve_links.isChecked(),
            "hour": self.hour.value() if self.hour.value() >= 0 else None,
            "pattern": self.pattern.currentData() or None,
            "break_hour": self.break_hour.value(),
            "repair_days": self.repair_days.value(),
        }

    def shut_down(self) -> None:
        project().layersWillBeRemoved.disconnect(self._let_go)
        for box in self.boxes.values():
            box.layerChanged.disconnect(self._rewatch)
        self._watch([])

    def _box(self, keyword: str, kinds: Any) -> QgsMapLayerComboBox:
        box = self.boxes[keyword] = QgsMapLayerComboBox()
        box.setFilters(kinds)
        box.setAllowEmptyLayer(True)
        box.setLayer(None)
        box.setMinimumContentsLength(8)
        box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.layerChanged.connect(self._rewatch)
        return box

    def _spin(self, least: float, value: float) -> QgsDoubleSpinBox:
        spin = QgsDoubleSpinBox()
        spin.setRange(least, 9999.0)
        spin.setDecimals(1)
        spin.setValue(value)
        spin.setClearValue(value)
        spin.valueChanged.connect(self._announce)
        return spin

    def _let_go(self, ids: list[Any]) -> None:
        """Left alone, a box would move on to some other layer."""
        for box in self.boxes.values():
            layer = box.currentLayer()
            if layer is not None and (layer.id() in ids or layer in ids):
                box.setLayer(None)
        kept = [layer for layer in self._watched if not (layer.id() in ids or layer in ids)]
        if kept != self._watched:  # one of a design's other layers, which are in no box
            self._watch(kept)
            self._announce()

    def _rewatch(self, *_: object) -> None:
        layers = [*map(self.layer, self.boxes), *_siblings(self.layer(DESIGN)).values()]
        self._watch(list(dict.fromkeys(layer for layer in layers if layer is not None)))
        self._announce()

    def _watch(self, layers: list[QgsVectorLayer]) -> None:
        for layer in self._watched:
            for signal in CHANGES:
                with suppress(RuntimeError, TypeError):  # it has been deleted
                    getattr(layer, signal).disconnect(self._announce)
        self._watched = layers
        for layer in layers:
            for signal in CHANGES:
                getattr(layer, signal).connect(self._announce)

    def _announce(self, *_: object) -> None:
        self.changed.emit()


def project() -> Any:
    """Never None, whatever the type stubs say."""
    return QgsProject.instance()


def _designs() -> list[QgsVectorLayer]:
    """The outputs of Size pipes, from the top of the layer tree down."""
    return [
        layer
        for node in project().layerTreeRoot().findLayers()
        if (layer := node.layer()) is not None
        and layer.customProperty(RESULT_PROPERTY) == "pipes"
        and {"diam_mm", "cost"} <= set(layer.fields().names())
    ]


def _siblings(member: QgsVectorLayer | None) -> dict[str, QgsVectorLayer]:
    """The project's layers from the same whole-network GeoPackage."""

    def place(layer: Any) -> tuple[str, str]:
        registry: Any = QgsProviderRegistry.instance()
        uri = registry.decodeUri(layer.providerType(), layer.source())
        return uri.get("path") or "", uri.get("layerName") or ""

    if member is None or place(member)[1] not in NETWORK:
        return {}
    return {
        place(layer)[1]: layer
        for layer in project().mapLayers().values()
        if place(layer)[0] == place(member)[0] and place(layer)[1] in NETWORK
    }
