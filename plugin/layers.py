"""QGIS layers to the engine's tables, and back."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from ..engine.network.results import fields_of
from ..engine.runtime.feedback import SILENT, Feedback
from ..engine.tables.table import Table
from ..engine.tables.writing import usable_as_key
from . import compat

FROM_QT: dict[type, Any] = {
    QDate: QDate.toPyDate,
    QDateTime: QDateTime.toPyDateTime,
    QTime: QTime.toPyTime,
    QByteArray: bytes,
}
# Python's type: (Qt's name for it, what QGIS takes as an attribute)
TO_QT: dict[type, tuple[str, Any]] = {
    bool: ("Bool", bool),
    int: ("LongLong", int),
    float: ("Double", float),
    str: ("QString", str),
    datetime.date: ("QDate", QDate),
    datetime.datetime: ("QDateTime", QDateTime),
    datetime.time: ("QTime", QTime),
    bytes: ("QByteArray", QByteArray),
}


class Originals:
    """Reads layers and writes tables, and carries across what a table cannot hold.

    That is each field's exact definition, and the curves and measures that shapely lacks.
    """

    def __init__(self) -> None:
        self._fields: dict[tuple[str, str], tuple[QgsField, set[type]]] = {}
        self._geometries: dict[int, tuple[Any, QgsGeometry]] = {}

    def read(
        self,
        source: Any,
        properties: dict[str, str] | None = None,
        feedback: Feedback = SILENT,
        name: str = "",
    ) -> Table:
        """`source` is a layer or a Processing feature source."""
        if isinstance(source, QgsProcessingFeatureSource):
            # The builder names bad geometries; Processing would skip them or stop.
            features = source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
        else:
            features = source.getFeatures()
        rows: list[list[Any]] = []
        shapes = []
        for feature in features:
            if len(rows) % 1000 == 0:
                feedback.stop_if_cancelled()
            rows.append([_plain(value) for value in feature.attributes()])
            shapes.append(self._shape(feature.geometry()))
        name, columns = name or source.sourceName(), {}
        for number, field in enumerate(source.fields()):
            values = columns[field.name()] = [row[number] for row in rows]
            self._fields[name, field.name()] = QgsField(field), _types(values)
        mapped = source.wkbType() != compat.NO_GEOMETRY
        geometry = np.array(shapes, object) if mapped else None
        return Table(name, columns, geometry, crs_text(source.sourceCrs()), properties or {})

    def features(self, table: Table, empty_type: Any) -> tuple[QgsFields, Any, list[QgsFeature]]:
        """Fields, geometry type and features. `empty_type` serves a table with no shapes."""
        fields, columns = QgsFields(), []
        for name, given in table.columns.items():
            field, values = self._column(table, name, given)
            fields.append(field)
            columns.append(values)
        shapes = [None] * len(table) if table.geometry is None else table.geometry
        distinct = {id(shape): shape for shape in shapes}  # a series repeats its points
        geometries = {key: self._geometry(shape) for key, shape in distinct.items()}
        wkb_type = _common_type(list(geometries.values()), empty_type)
        for key, geometry in geometries.items():
            if not geometry.isNull() and geometry.wkbType() != wkb_type:
                geometries[key] = next(iter(geometry.coerceToType(wkb_type)), geometry)
        features = []
        for shape, *values in zip(shapes, *columns, strict=True):
            feature = QgsFeature(fields)
            feature.setAttributes(values)
            feature.setGeometry(geometries[id(shape)])
            features.append(feature)
        return fields, compat.NO_GEOMETRY if table.geometry is None else wkb_type, features

    def _shape(self, geometry: QgsGeometry) -> Any:
        if geometry.isEmpty():
            return None
        simple = geometry
        if QgsWkbTypes.isCurvedType(geometry.wkbType()) or QgsWkbTypes.hasM(geometry.wkbType()):
            simple = QgsGeometry(geometry.constGet().segmentize())  # type: ignore[union-attr]
            simple.get().dropMValue()  # type: ignore[union-attr]
        shape = shapely.from_wkb(bytes(simple.asWkb()), on_invalid="ignore")
        if simple is not geometry and shape is not None:
            self._geometries[id(shape)] = shape, geometry  # holding the shape keeps its id unique
        return shape

    def _geometry(self, shape: Any) -> QgsGeometry:
        if id(shape) in self._geometries:
            return self._geometries[id(shape)][1]
        geometry = QgsGeometry()
        if shape is not None:
            geometry.fromWkb(shapely.to_wkb(shape, flavor="iso"))
        return geometry

    def _column(self, table: Table, name: str, given: Sequence[Any]) -> tuple[QgsField, list[Any]]:
        if isinstance(given, np.ndarray) and given.dtype.kind == "f":
            values = given.tolist()
        else:
            values = [value.item() if isinstance(value, np.generic) else value for value in given]
        values = [None if value != value else value for value in values]
        types = _types(values)
        field, types_read = self._fields.get((table.name, name), (None, set()))
        if declared := fields_of(table).get(name):
            field, types = None, {declared.kind}
        if field is None or isinstance(given, np.ndarray) or not types <= types_read:
            if types == {int, float} or getattr(given, "dtype", None) == np.float64:
                types = {float}
            kind, convert = TO_QT.get(types.pop() if len(types) == 1 else str, TO_QT[str])
            field = compat.field(name, kind)
            values = [None if value is None else convert(value) for value in values]
        else:
            values = [TO_QT[type(v)][1](v) if type(v) in TO_QT else v for v in values]
        if name.lower() == "fid" and not usable_as_key(values):
            field.setName(f"{name}_in")  # a GeoPackage would refuse the rows
        return field, values


def set_aliases(layer: QgsVectorLayer, table: Table) -> None:
    """On the layer and not on its fields, so that its style keeps them in any format."""
    for name, field in fields_of(table).items():
        if (place := layer.fields().indexOf(name)) >= 0:
            layer.setFieldAlias(place, field.alias)


def is_whole(layer: QgsVectorLayer, table: Table) -> bool:
    """Whether the layer's format kept what a style reads: shapes, fields, and numbers as numbers.

    A CSV file keeps only text, and a DXF file only shapes.
    """
    if table.geometry is not None and not layer.isSpatial():
        return False
    for name, field in fields_of(table).items():
        if (place := layer.fields().indexOf(name)) < 0:
            return False
        as_text = field.kind in (int, float) and not layer.fields().at(place).isNumeric()
        # GeoJSON and spreadsheets cannot tell the type of an empty column, which does no harm.
        if as_text and not all(map(compat.is_null, layer.uniqueValues(place, 2))):
            return False
    return True


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """Empty if unknown. QGIS's own USER codes mean nothing outside the profile."""
    if not crs.isValid():
        return ""
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT2)


def _plain(value: Any) -> Any:
    if compat.is_null(value):
        return None
    if type(value) in FROM_QT:
        return None if value.isNull() else FROM_QT[type(value)](value)
    return value


def _types(values: Sequence[Any]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def _common_type(geometries: Sequence[QgsGeometry], empty_type: Any) -> Any:
    types = list(dict.fromkeys(g.wkbType() for g in geometries if not g.isNull()))
    common = types[0] if types else empty_type
    return QgsWkbTypes.multiType(common) if any(map(QgsWkbTypes.isMultiType, types)) else common
