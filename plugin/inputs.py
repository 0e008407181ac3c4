"""A job's declared parameters as Processing's."""

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from ..engine.api.job import LINES, MAIN, POINTS, POLYGONS, Job, Parameter
from ..engine.api.job.parameters import with_unit
from ..engine.network.features import Role
from ..engine.runtime.i18n import tr
from . import compat

SHAPES = {"": compat.TABLE, POINTS: compat.POINTS, LINES: compat.LINES, POLYGONS: compat.POLYGONS}
# In brackets, or as a word of a sentence: not in quotes, in a path or before a colon.
PARAMETER_NAME = re.compile(
    r"(?:(?P<opened>\()|(?<!\S))(?P<name>[A-Z][A-Z_]{3,})(?(opened)\)|(?=[.,]?(?:\s|$)))"
)
# Users' layers and EPANET's files have these names too.
OTHER_SENSES = {*(role.name for role in Role), "CUSTOMERS", "HEADLOSS"}


def definitions(job: Job) -> list[Any]:
    found = []
    for declared in sorted(job.parameters.values(), key=lambda declared: declared.shown):
        if declared.in_dialog:
            definition = _definition(declared)
            definition.setHelp(tr(declared.help))
            if declared.shown != MAIN:
                definition.setFlags(definition.flags() | compat.ADVANCED)
            if not declared.required:  # or a model saved before it was added would be invalid
                definition.setFlags(definition.flags() | compat.OPTIONAL)
            if declared.presets:
                widget = {"class": f"{__package__}.presets.Picker", "names": list(declared.presets)}
                definition.setMetadata({"widget_wrapper": widget})
            found.append(definition)
    return found


def fit_to_dialog(algorithm: Any) -> None:
    """A dialog opens on its presets, and offers no blank for a value that has a default."""
    for name, declared in algorithm.job.parameters.items():
        if (definition := algorithm.parameterDefinition(name.upper())) is None:
            continue
        if declared.opens_on:
            definition.setGuiDefaultValueOverride(declared.opens_on)
        if definition.type() != "string" and not compat.is_null(definition.defaultValue()):
            definition.setFlags(definition.flags() & ~compat.OPTIONAL)


def with_labels(job: Job, message: str) -> str:
    """Messages name parameters as scripts do, but a dialog shows only their labels."""

    def labelled(found: re.Match[str]) -> str:
        declared = job.parameters.get(found["name"].lower())
        if declared is None or not declared.in_dialog or found["name"] in OTHER_SENSES:
            return found[0]
        label = tr("“{label}”", label=tr(declared.label))
        return f"({label})" if found["opened"] else f"{label} ({found['name']})"

    return PARAMETER_NAME.sub(labelled, message)


def is_text_table(value: object) -> bool:
    """A file that the engine reads even where QGIS cannot, as when it is in UTF-16."""
    suffixes = (".csv", ".tsv", ".txt")
    return isinstance(value, str) and value.lower().endswith(suffixes) and Path(value).is_file()


def _definition(declared: Parameter) -> Any:
    named = declared.name.upper(), with_unit(declared.label, declared.unit)
    optional = not declared.required
    shapes = [SHAPES[shape] for shape in declared.shapes or [""]]
    match declared.form:
        case "number" | "integer":
            return _number(declared, *named)
        case "choice":
            return _choice(declared, *named)
        case "flag":
            return QgsProcessingParameterBoolean(*named, declared.default)
        case "layer":
            return QgsProcessingParameterFeatureSource(*named, shapes, optional=optional)
        case "edited":
            return QgsProcessingParameterVectorLayer(*named, shapes, optional=optional)
        case "field":
            return QgsProcessingParameterField(
                *named, None, declared.field_of.upper(), optional=optional
            )
        case "raster":
            return QgsProcessingParameterRasterLayer(*named, optional=optional)
        case "crs":
            return QgsProcessingParameterCrs(*named, optional=optional)
        case "file":
            return QgsProcessingParameterFile(
                *named, optional=optional, fileFilter=declared.formats
            )
        case "folder":
            return QgsProcessingParameterFile(*named, compat.FOLDER, optional=optional)
    return QgsProcessingParameterString(*named, declared.default_text or None, optional=optional)


def _number(declared: Parameter, name: str, label: str) -> Any:
    kind = compat.INTEGER if declared.form == "integer" else compat.DOUBLE
    optional = declared.default is None and not declared.required
    definition = QgsProcessingParameterNumber(
        name, label, kind, declared.default, optional, declared.least
    )
    if declared.most <= 1:  # the arrows step by a tenth of the range, which suits only shares
        definition.setMaximum(declared.most)
    if declared.form == "number":
        definition.setMetadata({"widget_wrapper": {"decimals": declared.decimals}})
    return definition


def _choice(declared: Parameter, name: str, label: str) -> Any:
    values, default = list(declared.choices), getattr(declared.default, "value", declared.default)
    labels = [tr(text) for text in declared.choices.values()]
    place = values.index(default) if default in values else 0
    definition = QgsProcessingParameterEnum(name, label, labels, defaultValue=place)
    definition.setMetadata({"values": values})
    return definition
