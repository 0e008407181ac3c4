"""A job's declared outputs as Processing's: defined, written, and then styled."""

from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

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

from ..engine.api.job import LINES, POLYGONS, File, Layer, NetworkFile, Output, PlanFile, Value
from ..engine.api.job.parameters import with_unit
from ..engine.runtime.feedback import Feedback
from ..engine.runtime.i18n import tr
from . import compat, styles
from .inputs import SHAPES
from .project import RESULT_PROPERTY, ResultGroup, network_layers
from .python_thread import main_thread, on_main_thread, on_python_thread, wait_on_main_thread
from .styles.network import style_network_layer


def define(algorithm: Any, output: Output) -> None:
    key, label = output.keyword.upper(), tr(output.label)
    if isinstance(output, Value):
        kinds = {bool: QgsProcessingOutputBoolean, str: QgsProcessingOutputString}
        kind = kinds.get(output.kind, QgsProcessingOutputNumber)
        algorithm.addOutput(kind(key, with_unit(output.label, output.unit)))
    elif isinstance(output, Layer):
        algorithm.addParameter(
            QgsProcessingParameterFeatureSink(
                key, label, SHAPES[output.shape], optional=True, createByDefault=output.by_default
            )
        )
    elif isinstance(output, File):
        algorithm.addParameter(
            QgsProcessingParameterFileDestination(
                key, label, output.formats, optional=True, createByDefault=output.by_default
            )
        )


class OutputWriter:
    """Writes one run's outputs, on the thread that ran it."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Feedback
    ) -> None:
        from .layers import Originals

        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback, self.originals = feedback, Originals()

    def asked(self, outputs: Iterable[Output]) -> list[str]:
        """The names of those that will be written."""
        return [each.name for each in outputs if self.parameters.get(each.keyword.upper())]

    def path(self, output: Output) -> str:
        """Of a file that was asked for; empty for any other output."""
        key = output.keyword.upper()
        if not isinstance(output, File) or not self.parameters.get(key):
            return ""
        return self.algorithm.parameterAsFileOutput(self.parameters, key, self.context)

    def write(self, output: Output, result: Any) -> Any:
        """What Processing reports for it, or None if it was not asked for or not made."""
        if isinstance(output, Value):
            value = result.values.get(output.name)
            return None if value is None else output.kind(value)
        if isinstance(output, Layer):
            return self._layer(output, result.layers.get(output.name))
        if not (path := self.path(output)) or output.name not in {*result.files, *result.plans}:
            return None
        if not isinstance(output, PlanFile):
            on_python_thread(lambda: result.save(output.name, path))
        elif not self._plan(result.plans[output.name], Path(path)):
            self.feedback.warn(tr("Cancelled, so the plan is not printed."))
            return None
        return path

    def _plan(self, make: Callable[[], Any], path: Path) -> bool:
        """Its layout goes to the project that the run's layers go to, if they go to any."""
        from .layout.plan import publishing

        if self.feedback.cancelled():
            return False
        loading = self.context.layersToLoadOnCompletion().values()
        project = next((details.project for details in loading), None)
        steps = publishing(on_python_thread(make), path, project)
        while not self.feedback.cancelled():
            if wait_on_main_thread(lambda: next(steps, True)):
                return True
        wait_on_main_thread(steps.close)
        return False

    def _layer(self, output: Layer, table: Any) -> Any:
        key = output.keyword.upper()
        if table is None or not self.parameters.get(key):
            return None
        when_empty = {LINES: compat.LINE_STRING, POLYGONS: compat.POLYGON}
        fields, wkb_type, features = self.originals.features(
            table, when_empty.get(output.shape, compat.POINT)
        )
        crs = QgsCoordinateReferenceSystem(table.crs)
        sink, written = self.algorithm.parameterAsSink(
            self.parameters, key, self.context, fields, wkb_type, crs
        )
        if sink is None and not written:  # the batch dialog's way to leave an output blank
            return None
        if sink is None or not sink.addFeatures(features):
            reason = sink.lastError() if sink else ""
            raise QgsProcessingException(f"{tr('Cannot write {path}.', path=written)} {reason}")
        return written


def finish(output: Output, written: Any, result: Any, context: Any, group: ResultGroup) -> None:
    """Style what was written. It must be called on the thread that owns the layers."""
    if isinstance(output, NetworkFile):
        _finish_network(output, written, context, group)
    elif isinstance(output, Layer):
        layer = QgsProcessingUtils.mapLayerFromString(written, context)
        if layer is not None:
            _style(layer, output, result)
            group.expect(context, written, output.ticked)


def finish_stopped(
    output: Layer, written: str, result: Any, context: Any, group: ResultGroup
) -> None:
    """`finish` for a run that is about to fail. QGIS does not style, or even load, its layers."""
    to_load = context.layersToLoadOnCompletion()
    details = to_load.pop(written, None)
    context.setLayersToLoadOnCompletion(to_load)
    project = details.project if details else None
    in_memory = context.takeResultLayer(written)
    if in_memory is not None:
        in_memory.moveToThread(main_thread())

    def show() -> None:
        layer = QgsVectorLayer(written) if in_memory is None else in_memory
        layer.setName(tr(output.label))
        _style(layer, output, result)
        if project is not None:
            project.addMapLayer(layer)
            group.put(project.layerTreeRoot().findLayer(layer.id()), 0, output.ticked)

    on_main_thread(show)


def _style(layer: Any, output: Layer, result: Any) -> None:
    from .layers import is_whole, set_aliases

    layer.setCustomProperty(RESULT_PROPERTY, output.name)
    table = result.layers[output.name]
    set_aliases(layer, table)
    if output.style and is_whole(layer, table):
        module, function = output.style.split(".")
        getattr(import_module(f".{module}", styles.__name__), function)(layer, result)
    compat.save_default_style(layer)


def _finish_network(output: NetworkFile, path: str, context: Any, group: ResultGroup) -> None:
    project = context.project()
    for role, layer in reversed(network_layers(path).items()):
        style_network_layer(layer, role)
        compat.save_default_style(layer)
        if output.opened and project is not None and any(True for _ in layer.getFeatures()):
            details = QgsProcessingContext.LayerDetails(
                layer.name(), project, output.keyword.upper()
            )
            details.forceName = True
            context.temporaryLayerStore().addMapLayer(layer)
            context.addLayerToLoadOnCompletion(layer.id(), details)
            group.expect(context, layer.id())
