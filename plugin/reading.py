"""An algorithm's parameters as its job's keywords."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (  # type: ignore[attr-defined]
    QgsExpressionContextUtils,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ..engine.network.io.geopackage import stored_properties
from ..engine.runtime.feedback import Feedback
from ..engine.tables.files import SPREADSHEETS, read_table
from ..engine.tables.size_limit import refuse_oversize
from ..engine.tables.table import Table
from . import compat
from .inputs import is_text_table
from .layers import Originals, crs_text

# Where other tools keep their units and head-loss formula.
PROJECT_VARIABLES = ("gusnet_flow_unit", "gusnet_headloss_formula")
PROJECT_ENTRIES = (("QGISRed", "project_units"), ("QGISRed", "project_headloss"))


class Inputs:
    """Made on the thread that owns the layers; their features are read later, off it."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self._values = {
            definition.name().lower(): _value(algorithm, definition, parameters, context)
            for definition in algorithm.parameterDefinitions()
            if not definition.isDestination()
        }

    def keywords(self, originals: Originals, feedback: Feedback) -> dict[str, Any]:
        return {
            name: value.read(originals, feedback) if isinstance(value, _Source) else value
            for name, value in self._values.items()
            if value is not None and value != ""
        }


@dataclass
class _Source:
    features: Any
    properties: dict[str, str]
    spreadsheet: tuple[str, str | None] | None  # file and sheet

    def read(self, originals: Originals, feedback: Feedback) -> Table:
        if self.spreadsheet:
            return read_table(*self.spreadsheet)
        refuse_oversize(self.features.sourceName(), self.features.featureCount())
        return originals.read(self.features, self.properties, feedback)


def layer_properties(layer: Any, project: Any) -> dict[str, str]:
    """What a layer's file and project say about it, for `Table.properties`."""
    properties: dict[str, Any] = {}
    if project is not None:
        scope: Any = QgsExpressionContextUtils.projectScope(project)
        properties |= {name: scope.variable(name) for name in PROJECT_VARIABLES}
        properties |= {"/".join(key): project.readEntry(*key)[0] for key in PROJECT_ENTRIES}
    path = Path(_uri(layer).get("path") or "")
    if path.is_file():
        properties["path"] = str(path)
    if path.suffix.lower() == ".gpkg":
        properties |= stored_properties(path)
    return {name: str(value) for name, value in properties.items() if value}


def _value(algorithm: Any, definition: Any, parameters: dict[str, Any], context: Any) -> Any:
    name, kind = definition.name(), definition.type()
    given = parameters.get(name)
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext())[0]
    if compat.is_null(given) or given == "":
        # The job knows a number's default, and a preset must know that none was given.
        given = None if kind == "number" else definition.defaultValue()
    if compat.is_null(given):
        return None
    arguments = ({name: given}, name, context)
    if kind == "source":
        preset = algorithm.job.parameters[name.lower()].preset(given)
        return preset or _source(algorithm, given, arguments)
    if kind == "enum":
        values = definition.metadata().get("values") or range(len(definition.options()))
        if definition.allowMultiple():
            return [values[place] for place in algorithm.parameterAsEnums(*arguments)]
        return values[algorithm.parameterAsEnum(*arguments)]
    if kind == "field" and definition.allowMultiple():
        return algorithm.parameterAsFields(*arguments)
    if kind == "raster":
        return algorithm.parameterAsRasterLayer(*arguments).source()
    if kind == "crs":
        return crs_text(algorithm.parameterAsCrs(*arguments))
    readers = {
        "number": algorithm.parameterAsDouble,
        "boolean": algorithm.parameterAsBoolean,
        "file": algorithm.parameterAsFile,
    }
    return readers.get(kind, algorithm.parameterAsString)(*arguments)


def _source(algorithm: Any, given: Any, arguments: tuple[Any, str, Any]) -> _Source:
    parameters, name, context = arguments
    features = algorithm.parameterAsSource(*arguments)
    if features is None and is_text_table(given):
        return _Source(None, {}, (given, None))
    if features is None:
        raise QgsProcessingException(algorithm.invalidSourceError(parameters, name))
    if isinstance(given, QgsProcessingFeatureSourceDefinition):  # a selection, or a limit
        layer = QgsProcessingUtils.mapLayerFromString(given.source.staticValue(), context)
        return _Source(features, layer_properties(layer, context.project()), None)
    layer = algorithm.parameterAsVectorLayer(*arguments)
    return _Source(features, layer_properties(layer, context.project()), _spreadsheet(layer))


def _spreadsheet(layer: Any) -> tuple[str, str | None] | None:
    """The file behind an untouched table. QGIS misreads code pages and titles above the header."""
    if layer is None or layer.isSpatial() or layer.subsetString() or layer.isModified():
        return None
    uri = _uri(layer)
    is_plain = layer.fields().count() == layer.dataProvider().fields().count()  # no joins
    if is_plain and Path(uri.get("path") or "").suffix.lower() in SPREADSHEETS:
        return uri["path"], uri.get("layerName") or None
    return None


def _uri(layer: Any) -> dict[str, Any]:
    if layer is None:
        return {}
    registry = QgsProviderRegistry.instance()
    return registry.decodeUri(layer.providerType(), layer.source())  # type: ignore[union-attr]
