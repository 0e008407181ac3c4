"""The layers that a plan's maps draw: its lines, its points and its grid of sheets."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import shapely
from qgis import core
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsVectorLayer

from ...engine.report.content import Layer
from ...engine.report.plan import LABEL_LENGTH, LINES, Drawing
from ...engine.runtime.errors import Finding, QaudalError
from ...engine.runtime.i18n import tr
from ...engine.tables.si import to_si
from .. import compat
from ..project import RESULT_PROPERTY
from ..styles import symbols
from .items import KEY_MAP, WHOLE_MAP, literal, text_format

MM_PER_PIXEL = 0.3
SHAPES = {"dot": "circle", "ring": "circle", "valve": "diamond"}
FIELDS = "field=entry:integer&field=label:string(0)&field=short:integer"
PLACEMENT = getattr(core.QgsPalLayerSettings, "Placement", core.QgsPalLayerSettings)
Row = tuple[Any, int, str, bool]  # a shape, its entry in the legend, its label, and if it is short


def plan_layers(drawing: Drawing, path: Path | None = None) -> dict[str, QgsVectorLayer]:
    """Uppermost first. They are in memory, or else in a new GeoPackage at `path`."""
    shortest = to_si(LABEL_LENGTH, "mm") * [drawing.whole, *drawing.sheets][-1].scale
    rows: dict[str, list[Row]] = {"points": [], "lines": []}
    rules: dict[str, list[symbols.Rule]] = {"points": [], "lines": []}
    for entry, marks in enumerate(drawing.marks):
        kind = "lines" if marks.look.symbol in LINES else "points"
        rules[kind].append((literal(marks.look.label), f'"entry" = {entry}', _symbol(marks.look)))
        for shape, label in zip(marks.shapes, marks.labels, strict=True):
            rows[kind].append((shape, entry, label, shape.length < shortest))
    rows["sheets"] = [(shapely.box(*view.bounds), 0, view.name, False) for view in drawing.sheets]
    layers = {kind: _in_memory(found, drawing.crs) for kind, found in rows.items() if found}
    if path is not None:
        layers = _stored(layers, path)
    names = {"points": tr("Junctions and equipment"), "lines": tr("Pipes"), "sheets": tr("Sheets")}
    for kind, layer in layers.items():
        layer.setName(names[kind])
        layer.setCustomProperty(RESULT_PROPERTY, "plan")
        if kind == "sheets":
            _style_sheets(layer)
        else:
            symbols.set_rules(layer, rules[kind], first_on_top=False)
            _label(layer, kind == "lines")
    return layers


def _in_memory(rows: Sequence[Row], crs: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer: Any = QgsVectorLayer(f"{rows[0][0].geom_type}?{FIELDS}", "", "memory", options)
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    features = [QgsFeature(layer.fields()) for _ in rows]
    for feature, (shape, entry, label, short) in zip(features, rows, strict=True):
        feature.setGeometry(QgsGeometry.fromWkt(shape.wkt))
        feature.setAttributes([entry, str(label) or None, int(short)])
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    return layer


def unused_beside(pdf: Path) -> Path:
    """Never a file that exists: an earlier layout may draw from it."""
    names = (f"{pdf.stem}_layers{n if n > 1 else ''}.gpkg" for n in count(1))
    return next(path for path in map(pdf.with_name, names) if not path.exists())


def remove_stored(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        with suppress(OSError):  # on Windows, QGIS may hold it a little longer
            path.with_name(path.name + suffix).unlink()


def _stored(layers: dict[str, QgsVectorLayer], path: Path) -> dict[str, QgsVectorLayer]:
    writer: Any = core.QgsVectorFileWriter
    for kind, layer in layers.items():
        options = writer.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", kind
        if path.exists():
            options.actionOnExistingFile = writer.ActionOnExistingFile.CreateOrOverwriteLayer
        failed, reason, *_ = writer.writeAsVectorFormatV3(
            layer, str(path), core.QgsCoordinateTransformContext(), options
        )
        if failed:
            raise QaudalError(Finding("unwritable", tr("Cannot write {path}.", path=path), reason))
    reading = QgsVectorLayer.LayerOptions()
    reading.skipCrsValidation = True
    stored = {
        kind: QgsVectorLayer(f"{path}|layername={kind}", "", "ogr", reading) for kind in layers
    }
    for kind, layer in stored.items():
        layer.setCrs(layers[kind].crs())
    return stored


def _symbol(look: Layer) -> Any:
    size = look.size * MM_PER_PIXEL
    if look.symbol in LINES:
        return symbols.line(look.colour, size, "dash" if look.symbol == "dashed" else "solid")
    if look.symbol != "ring":
        return symbols.marker(look.colour, 2 * size, SHAPES.get(look.symbol, look.symbol))
    ring: Any = symbols.marker("0,0,0,0", 2 * size, "circle", look.colour)
    ring.symbolLayer(0).setStrokeWidth(0.4)
    return ring


def _label(layer: QgsVectorLayer, of_lines: bool) -> None:
    """Along a line that is long enough; near a short one, with a leader; beside a point."""
    if of_lines:
        along, near = _settings(6.5, symbols.BLACK, 8, 1.1), _settings(6, symbols.BLACK, 7, 4)
        along.placement = PLACEMENT.Line
        sides = compat.ABOVE_LINE | compat.BELOW_LINE
        along.lineSettings().setPlacementFlags(sides)
        near.geometryGenerator = "line_interpolate_point($geometry, length($geometry) / 2)"
        near.geometryGeneratorEnabled, near.geometryGeneratorType = True, compat.POINT_GEOMETRY
        leader = core.QgsSimpleLineCallout()
        leader.setLineSymbol(symbols.line(symbols.BLACK, 0.1))
        leader.setEnabled(True)
        near.setCallout(leader)
        kinds = {'"short" = 0': along, '"short" = 1': near}
    else:
        kinds = {"true": _settings(5.5, symbols.BLUE, 3, 1.3)}
    root = core.QgsRuleBasedLabeling.Rule(None)
    for test, settings in kinds.items():
        wanted = f"coalesce(@map_id, '') NOT IN ('{WHOLE_MAP}', '{KEY_MAP}') AND {test}"
        root.appendChild(core.QgsRuleBasedLabeling.Rule(settings, filterExp=wanted))
    layer.setLabeling(core.QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def _settings(size: float, colour: str, priority: int, distance: float) -> Any:
    text, settings = text_format(size, colour), core.QgsPalLayerSettings()
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.4)
    settings.fieldName, settings.priority, settings.dist = "label", priority, distance
    settings.placement = PLACEMENT.AroundPoint
    settings.obstacleSettings().setFactor(0.2)  # a label may cross a pipe rather than go missing
    settings.setFormat(text)
    return settings


def _style_sheets(layer: Any) -> None:
    outline = {"style": "no", "outline_color": symbols.GREY, "outline_width": "0.15"}
    layer.setRenderer(core.QgsSingleSymbolRenderer(core.QgsFillSymbol.createSimple(outline)))
    settings = _settings(8, symbols.BLACK, 10, 0)
    settings.placement, settings.displayAll = PLACEMENT.OverPoint, True
    size = core.QgsProperty.fromExpression(f"if(@map_id = '{KEY_MAP}', 7, 16)")
    settings.dataDefinedProperties().setProperty(core.QgsPalLayerSettings.Property.Size, size)
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
