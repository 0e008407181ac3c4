"""Makes the engine's edits in QGIS layers: all of them as one step to undo, or none."""

from collections.abc import Sequence
from typing import Any

import shapely
from qgis.core import QgsGeometry, QgsVectorLayer, QgsVectorLayerUtils

from ..engine.network.edit.apply.editor import Editor
from ..engine.network.edit.apply.edits import Target
from ..engine.runtime.errors import Finding, QaudalError
from ..engine.runtime.feedback import Feedback
from ..engine.runtime.i18n import tr
from ..engine.tables.size_limit import refuse_oversize
from . import compat
from .layers import Originals
from .reading import layer_properties


def read_target(layer: QgsVectorLayer, project: Any, feedback: Feedback) -> Target:
    refuse_oversize(layer.name(), layer.featureCount())
    table = Originals().read(layer, layer_properties(layer, project), feedback)
    decimals = {}
    for field in filter(lambda field: field.isNumeric(), layer.fields().toList()):
        if field.type() != compat.field("", "Double").type():
            decimals[field.name()] = 0
        elif field.length() > 0 and (field.precision() > 0 or _is_shapefile(layer)):
            decimals[field.name()] = field.precision()
    return Target(table, decimals, layer.geometryType() == compat.LINE_GEOMETRY)


def edit(changes: Sequence[tuple[QgsVectorLayer, Editor]], feedback: Feedback) -> None:
    """The layers are left in edit mode. After a failure or a cancel they are as they were."""
    opened, begun = [], []
    try:
        for layer, editor in changes:
            if not layer.isEditable():
                if not layer.startEditing():
                    raise _refused(layer, tr("It is read-only."))
                opened.append(layer)
            layer.beginEditCommand(tr("Apply to layer"))
            begun.append(layer)
            _edit_layer(layer, editor, feedback)
        feedback.stop_if_cancelled()
    except BaseException:
        for layer in begun:
            layer.destroyEditCommand()
        for layer in opened:
            layer.rollBack()
        raise
    for layer in begun:
        layer.endEditCommand()
        layer.triggerRepaint()


def save(layers: Sequence[QgsVectorLayer]) -> None:
    for place, layer in enumerate(layers):
        if not layer.commitChanges():
            reason = " ".join(layer.commitErrors())
            if place:
                reason += " " + tr("{layer} was already saved.", layer=layers[0].name())
            raise _refused(layer, reason)


def _edit_layer(layer: QgsVectorLayer, editor: Editor, feedback: Feedback) -> None:
    ids = [feature.id() for feature in layer.getFeatures()]  # in the order that they were read
    for name, kind in editor.new_fields.items():
        if not layer.addAttribute(compat.field(name, "QString" if kind is str else "Double")):
            raise _refused(layer, tr("It takes no new field '{field}'.", field=name))
    added: list[dict[int, Any]] = [{} for _ in editor.new_shapes]
    for name, cells in editor.cells.items():
        place = layer.fields().indexFromName(name)
        for count, (row, value) in enumerate(cells.items()):
            if count % 1000 == 0:
                feedback.stop_if_cancelled()
            value = _stored(layer, place, value)
            if row >= len(ids):
                added[row - len(ids)][place] = value
            elif not layer.changeAttributeValue(ids[row], place, value):
                raise _refused(layer, tr("Its field '{field}' cannot be edited.", field=name))
    for shape, values in zip(editor.new_shapes, added, strict=True):
        geometry = QgsGeometry.fromWkt(shapely.to_wkt(shape, rounding_precision=-1))
        geometry = next(iter(geometry.coerceToType(layer.wkbType())), geometry)
        if not layer.addFeature(QgsVectorLayerUtils.createFeature(layer, geometry, values)):
            raise _refused(layer, tr("It takes no new features."))


def _stored(layer: QgsVectorLayer, place: int, value: Any) -> Any:
    """The value as the field holds it. Providers would cut it short or drop it when saving."""
    field, provider = layer.fields().at(place), layer.dataProvider()
    own = provider.fields().indexFromName(field.name()) >= 0  # type: ignore[union-attr]
    # Neither the provider's nor newly added: joined, or an expression.
    if not own and field not in layer.editBuffer().addedAttributes():  # type: ignore[union-attr]
        raise _refused(layer, tr("Its field '{field}' cannot be edited.", field=field.name()))
    try:
        return field.convertCompatible(value)
    except ValueError:
        reason = tr("Its field '{field}' cannot hold '{value}'.", field=field.name(), value=value)
        raise _refused(layer, reason) from None


def _is_shapefile(layer: QgsVectorLayer) -> bool:
    return layer.dataProvider().storageType() == "ESRI Shapefile"  # type: ignore[union-attr]


def _refused(layer: QgsVectorLayer, reason: str) -> QaudalError:
    message = tr("{layer} cannot be changed.", layer=layer.name())
    return QaudalError(Finding("not_editable", message, reason, layer=layer.name()))
