"""Every difference between QGIS 3.22 and later versions, QGIS 4 included (which is untested)."""

from functools import reduce
from typing import Any

from qgis import core
from qgis.core import Qgis, QgsField, QgsMapLayer
from qgis.PyQt import QtCore, QtWidgets


def first(*names: str) -> Any:
    """The first of these dotted names in `qgis.core` that this QGIS has."""
    for name in names[:-1]:
        found: Any = core
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not None:
            return found
    return reduce(getattr, names[-1].split("."), core)


def _source(new: str, old: str) -> Any:
    return first(f"Qgis.ProcessingSourceType.{new}", f"QgsProcessing.SourceType.{old}")


POINTS = _source("VectorPoint", "TypeVectorPoint")
LINES = _source("VectorLine", "TypeVectorLine")
POLYGONS = _source("VectorPolygon", "TypeVectorPolygon")
TABLE = _source("Vector", "TypeVector")

ADVANCED = first(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced"
)
OPTIONAL = first(
    "Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.Flag.FlagOptional"
)
MAIN_THREAD_ONLY = first(
    "Qgis.ProcessingAlgorithmFlag.NoThreading", "QgsProcessingAlgorithm.Flag.FlagNoThreading"
)
DOUBLE = first(
    "Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Type.Double"
)
INTEGER = first(
    "Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Type.Integer"
)
FOLDER = first(
    "Qgis.ProcessingFileParameterBehavior.Folder", "QgsProcessingParameterFile.Behavior.Folder"
)
SKIP_VALIDITY_CHECKS = first(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
POINT_GEOMETRY = first("Qgis.GeometryType.Point", "QgsWkbTypes.GeometryType.PointGeometry")
LINE_GEOMETRY = first("Qgis.GeometryType.Line", "QgsWkbTypes.GeometryType.LineGeometry")
NO_GEOMETRY = first("Qgis.WkbType.NoGeometry", "QgsWkbTypes.Type.NoGeometry")
POINT = first("Qgis.WkbType.Point", "QgsWkbTypes.Type.Point")
LINE_STRING = first("Qgis.WkbType.LineString", "QgsWkbTypes.Type.LineString")
POLYGON = first("Qgis.WkbType.Polygon", "QgsWkbTypes.Type.Polygon")
AT_ITS_TIME = first(
    "Qgis.VectorTemporalMode.FeatureDateTimeInstantFromField",
    "QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeInstantFromField",
)
HOURS = first("Qgis.TemporalUnit.Hours", "QgsUnitTypes.TemporalUnit.TemporalHours")
WKT2 = first(
    "Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED"
)
METRES = first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
MAP_UNITS = first("Qgis.DistanceUnit.Unknown", "QgsUnitTypes.DistanceUnit.DistanceUnknownUnit")
FIT_WIDTH = first(
    "Qgis.ScaleBarSegmentSizeMode.FitWidth",
    "QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth",
)
ABOVE_LINE, BELOW_LINE = (
    first(f"Qgis.LabelLinePlacementFlag.{side}", f"QgsLabeling.LinePlacementFlag.{side}")
    for side in ("AboveLine", "BelowLine")
)
TEXT_AS_TEXT = first(
    "Qgis.TextRenderFormat.AlwaysText", "QgsRenderContext.TextRenderFormat.TextFormatAlwaysText"
)


def field(name: str, kind: str) -> QgsField:
    """`kind` is Qt's name for the type: Bool, LongLong, Double, QString, QDate and so on."""
    if Qgis.QGIS_VERSION_INT >= 33800:  # type: ignore[attr-defined]
        return QgsField(name, getattr(QtCore.QMetaType.Type, kind))
    return QgsField(name, getattr(QtCore.QVariant, kind.removeprefix("Q")))


def is_null(value: object) -> bool:
    """NULL is a QVariant under Qt 5 and None under Qt 6."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def save_default_style(layer: Any) -> None:
    """Inside a GeoPackage, or beside any other file."""
    if layer.providerType() != "ogr":
        return
    if layer.dataProvider().storageType() == "GPKG":
        save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
        save("Qaudal", "", True, "")
        layer.reload()  # or its open connection fails, and it seems to have no features
    elif Qgis.QGIS_VERSION_INT >= 32600:  # type: ignore[attr-defined]
        layer.saveDefaultStyle(QgsMapLayer.StyleCategory.AllStyleCategories)
    else:
        layer.saveDefaultStyle()


def algorithm_dialog(algorithm: Any, parent: Any) -> Any:
    """Processing's dialog for this very instance, where `createAlgorithmDialog` makes a copy."""
    try:
        from processing.gui.algorithm_widget import AlgorithmWidget as Dialog
    except ImportError:  # before QGIS 4.2
        from processing.gui.AlgorithmDialog import AlgorithmDialog as Dialog
    return Dialog(algorithm, parent=parent)


def window_of(dialog: Any) -> Any:
    """What to show, hide, close, size or name, for one of Processing's dialogs.

    Up to QGIS 4.0 it is its own window. From 4.2 it is a widget inside a window or a panel.
    """
    while not dialog.isWindow() and not isinstance(dialog, QtWidgets.QDockWidget):
        dialog = dialog.parentWidget()
    return dialog
