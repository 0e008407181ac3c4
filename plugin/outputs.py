"""What an algorithm gives back. Each name is the job's: the layer `pipes` is OUTPUT_PIPES."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qgis.core import (  # type: ignore[attr-defined]
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..engine.runtime.i18n import tr
from . import compat
from .project import RESULT_PROPERTY, network_layers
from .python_thread import on_python_thread
from .styles.network import style_network_layer

if TYPE_CHECKING:
    from ..engine.api.frame import Result
    from .algorithm import Run

Style = Callable[[QgsVectorLayer, "Result"], None]


@dataclass
class Value:
    """A number, a bool or a text of the result's `values`."""

    name: str
    label: str
    kind: type = float

    @property
    def key(self) -> str:
        return self.name.upper()

    def declare(self, algorithm: Any) -> None:
        kinds = {bool: QgsProcessingOutputBoolean, str: QgsProcessingOutputString}
        algorithm.addOutput(kinds.get(self.kind, QgsProcessingOutputNumber)(self.key, self.label))

    def write(self, run: Run, result: Result) -> Any:
        value = result.values.get(self.name)
        return None if value is None else self.kind(value)

    def finish(self, run: Run, result: Result, written: Any) -> None:
        pass


@dataclass
class Layer:
    """One of the result's `layers`. Its style is saved with it."""

    name: str
    label: str
    geometry: Any  # compat.POINTS, LINES, POLYGONS, ANY_GEOMETRY or TABLE
    style: Style | None = None
    by_default: bool = True
    ticked: bool = True  # False for one that would hide another

    @property
    def key(self) -> str:
        return f"OUTPUT_{self.name.upper()}"

    def declare(self, algorithm: Any) -> None:
        algorithm.addParameter(
            QgsProcessingParameterFeatureSink(
                self.key, self.label, self.geometry, optional=True, createByDefault=self.by_default
            )
        )

    def write(self, run: Run, result: Result) -> Any:
        table = result.layers.get(self.name)
        if table is None or not run.parameters.get(self.key):
            return None
        when_empty = {compat.LINES: compat.LINE_STRING, compat.POLYGONS: compat.POLYGON}
        fields, wkb_type, features = run.originals.features(
            table, when_empty.get(self.geometry, compat.POINT)
        )
        crs = QgsCoordinateReferenceSystem(table.crs)
        sink, written = run.algorithm.parameterAsSink(
            run.parameters, self.key, run.context, fields, wkb_type, crs
        )
        if sink is None and not written:  # the batch dialog's way to leave an output blank
            return None
        if sink is None or not sink.addFeatures(features):
            reason = sink.lastError() if sink else ""
            raise QgsProcessingException(f"{tr('Cannot write {path}.', path=written)} {reason}")
        return written

    def finish(self, run: Run, result: Result, written: Any) -> None:
        layer = QgsProcessingUtils.mapLayerFromString(written, run.context)
        if layer is None:
            return
        layer.setCustomProperty(RESULT_PROPERTY, self.name)
        if self.style is not None:
            self.style(layer, result)  # type: ignore[arg-type]
            compat.save_default_style(layer)
        run.shelf.reserve(run.context, written, self.ticked)


@dataclass
class File:
    """One of the result's `files`."""

    name: str
    label: str
    formats: str  # a file dialog's filter
    by_default: bool = False

    @property
    def key(self) -> str:
        return f"OUTPUT_{self.name.upper()}"

    def declare(self, algorithm: Any) -> None:
        algorithm.addParameter(
            QgsProcessingParameterFileDestination(
                self.key, self.label, self.formats, optional=True, createByDefault=self.by_default
            )
        )

    def path(self, run: Run) -> str:
        if not run.parameters.get(self.key):
            return ""
        return run.algorithm.parameterAsFileOutput(run.parameters, self.key, run.context)

    def write(self, run: Run, result: Result) -> Any:
        path = self.path(run)
        if not path or self.name not in result.files:
            return None
        on_python_thread(lambda: result.save(self.name, path))
        return path

    def finish(self, run: Run, result: Result, written: Any) -> None:
        pass


@dataclass
class NetworkFile(File):
    """A whole network as a GeoPackage, whose layers are styled and, with `load`, opened."""

    load: bool = False

    def finish(self, run: Run, result: Result, written: Any) -> None:
        project = run.context.project()
        for role, layer in reversed(network_layers(written).items()):
            style_network_layer(layer, role)
            compat.save_default_style(layer)
            if self.load and project is not None and any(True for _ in layer.getFeatures()):
                details = QgsProcessingContext.LayerDetails(layer.name(), project, self.key)
                details.forceName = True
                run.context.temporaryLayerStore().addMapLayer(layer)
                run.context.addLayerToLoadOnCompletion(layer.id(), details)
                run.shelf.reserve(run.context, layer.id())


Output = Value | Layer | File


def inp_file(by_default: bool = False) -> File:
    return File("inp", tr("EPANET file"), "EPANET (*.inp)", by_default)


def network_file(load: bool = False) -> File:
    """With `load`, the network is the algorithm's main output: made by default, and opened."""
    return NetworkFile("network", tr("Whole network"), "GeoPackage (*.gpkg)", load, load)


def report_files() -> list[File]:
    return [
        File("report", tr("Report"), "HTML (*.html)", by_default=True),
        File("workbook", tr("Workbook"), "Excel (*.xlsx)"),
    ]
