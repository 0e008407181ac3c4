"""Processing parameters in a line each, and those that algorithms share.

A parameter left empty is not passed on, so the job's own default applies.
"""

from collections.abc import Mapping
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
)

from ..engine.network.io.options import DIAMETER_UNITS, FLOW_UNITS, LENGTH_UNITS
from ..engine.runtime.i18n import tr
from .compat import ADVANCED, DOUBLE, INTEGER, LINES, POINTS, TABLE


def number(
    name: str,
    label: str,
    default: float | None = None,
    minimum: float = 0.0,
    decimals: int = 2,
    tip: str = "",
) -> Any:
    """Optional if it has no default."""
    definition = QgsProcessingParameterNumber(
        name, label, DOUBLE, default, default is None, minimum
    )
    definition.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return _tipped(definition, tip)


def integer(
    name: str, label: str, default: int | None = None, minimum: int = 0, tip: str = ""
) -> Any:
    definition = QgsProcessingParameterNumber(
        name, label, INTEGER, default, default is None, minimum
    )
    return _tipped(definition, tip)


def flag(name: str, label: str, default: bool = False, tip: str = "") -> Any:
    return _tipped(QgsProcessingParameterBoolean(name, label, default), tip)


def text(name: str, label: str, default: str | None = None, tip: str = "") -> Any:
    return _tipped(QgsProcessingParameterString(name, label, default, optional=True), tip)


def choice(name: str, label: str, options: Mapping[Any, str], tip: str = "") -> Any:
    """The job gets the key (text or a number) of the label chosen; the first is the default.

    Scripts and models store a choice by its place, so add options at the end only.
    """
    definition = QgsProcessingParameterEnum(name, label, list(options.values()), defaultValue=0)
    definition.setMetadata({"values": [getattr(key, "value", key) for key in options]})
    return _tipped(definition, tip)


def layer(name: str, label: str, *geometries: Any, optional: bool = True, tip: str = "") -> Any:
    """The job gets a `Table`. With no geometry named, any table will do."""
    kinds = list(geometries or [TABLE])
    return _tipped(QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional), tip)


def field(name: str, label: str, of: str, tip: str = "") -> Any:
    """The job gets the name of a field of the layer parameter `of`."""
    return _tipped(QgsProcessingParameterField(name, label, None, of, optional=True), tip)


def raster(name: str, label: str, tip: str = "") -> Any:
    """The job gets the path of its file."""
    return _tipped(QgsProcessingParameterRasterLayer(name, label, optional=True), tip)


def advanced(*definitions: Any) -> list[Any]:
    for definition in definitions:
        definition.setFlags(definition.flags() | ADVANCED)
    return list(definitions)


def network() -> list[Any]:
    """The keywords of `NetworkInput`, less `hour` and `junction_limits`."""
    files = f"{tr('Networks')} (*.inp *.INP *.gpkg)"
    return [
        layer("PIPES", tr("Pipes"), LINES),
        layer("JUNCTIONS", tr("Junctions"), POINTS),
        layer("RESERVOIRS", tr("Reservoirs"), POINTS),
        QgsProcessingParameterFile(
            "NETWORK", tr("Or a network file (.inp or .gpkg)"), optional=True, fileFilter=files
        ),
        *advanced(
            layer("TANKS", tr("Tanks"), POINTS),
            layer("PUMPS", tr("Pumps"), LINES, POINTS),
            layer("VALVES", tr("Valves"), LINES, POINTS),
        ),
        *reading_options(),
    ]


def reading_options() -> list[Any]:
    """How to read layers that recognition gets wrong. They close the Advanced list."""
    automatic = {"": tr("Automatic")}
    formulas = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}

    def units(name: str, label: str, offered: tuple[str, ...]) -> Any:
        return choice(name, label, automatic | {unit: unit for unit in offered})

    definitions = advanced(
        QgsProcessingParameterCrs(
            "CRS", tr("Coordinate system of an EPANET file, or of layers with none"), optional=True
        ),
        choice("HEADLOSS", tr("Head-loss formula of the layers"), automatic | formulas),
        number("DEFAULT_ROUGHNESS", tr("Roughness of pipes that have none"), decimals=4),
        raster("DEM", tr("Terrain, for junctions with no elevation")),
        number("SNAP_TOLERANCE", tr("Snapping tolerance (m)"), 0.5),
        text("FIELD_MAP", tr("Field mapping"), tip="pipes.diam_mm=DN; junctions.elev_m=Z"),
        units("FLOW_UNIT", tr("Unit of demands and flows"), FLOW_UNITS),
        units("DIAMETER_UNIT", tr("Unit of diameters"), DIAMETER_UNITS),
        units("LENGTH_UNIT", tr("Unit of lengths and elevations"), LENGTH_UNITS),
    )
    for definition in definitions:
        definition.setMetadata(definition.metadata() | {"last": True})
    return definitions


def is_text_table(value: object) -> bool:
    """A file that the engine reads even where QGIS cannot, as when it is in UTF-16."""
    suffixes = (".csv", ".tsv", ".txt")
    return isinstance(value, str) and value.lower().endswith(suffixes) and Path(value).is_file()


def comes_last(definition: Any) -> bool:
    return bool(definition.metadata().get("last"))


def network_help() -> str:
    return tr(
        "Give the network as layers, or as one EPANET file or Qaudal GeoPackage. "
        "Tanks, pumps and valves are under Advanced."
    )


def min_pressure(default: float | None = None) -> Any:
    tip = tr("Binds junctions with demand. A junction's own min_p_m comes first.")
    return number("MIN_PRESSURE", tr("Minimum pressure (m)"), default, tip=tip)


def max_pressure(default: float | None = None) -> Any:
    return number("MAX_PRESSURE", tr("Maximum pressure (m)"), default)


def hour() -> Any:
    return number("HOUR", tr("Hour of the demand patterns (empty: the peak)"))


def junction_limits() -> list[Any]:
    """LIMITS goes to `NetworkInput`; the job takes `all_junctions` itself."""
    return [
        layer("LIMITS", tr("Limits by junction (id, min_p_m, max_p_m)")),
        flag("ALL_JUNCTIONS", tr("Limits also bind junctions with no demand")),
    ]


def budget() -> list[Any]:
    """The keywords of `Budget`."""
    repeatable = tr("The same seed and number of evaluations give the same answer.")
    return [
        number("TIME_LIMIT", tr("Time limit (s; empty: to suit the network)"), decimals=1),
        *advanced(
            integer("MAX_EVALUATIONS", tr("Most hydraulic solves"), minimum=1, tip=repeatable),
            integer("SEED", tr("Random seed"), 0, tip=repeatable),
        ),
    ]


def scheduler() -> Any:
    tip = tr("Such as tcp://host:8786. Use Dask on a trusted network only.")
    return text("SCHEDULER", tr("Dask scheduler (empty: this computer)"), tip=tip)


def _tipped(definition: Any, tip: str) -> Any:
    definition.setHelp(tip)
    return definition
