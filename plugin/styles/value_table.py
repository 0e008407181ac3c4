"""The value mapping as a table to complete: a drop-down of meanings, and the blanks in colour."""

from typing import Any

from qgis.core import (
    QgsConditionalStyle,
    QgsEditorWidgetSetup,
    QgsValueMapFieldFormatter,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...engine.network.materials import MATERIALS
from ...engine.network.results.values import COUNT, CURVE, MEANING
from ...engine.network.vocabulary import LABELS
from ...engine.runtime.i18n import tr
from .filters import column
from .symbols import YELLOW


def with_choices(layer: QgsVectorLayer, result: Any = None) -> None:
    choices = [{"": QgsValueMapFieldFormatter.NULL_VALUE}]  # or a click would choose the first
    choices += [{tr(label): meaning} for meaning, label in LABELS.items()]
    choices += [{tr("Material: {name}", name=tr(name)): name} for name in MATERIALS]
    fields = layer.fields()
    layer.setEditorWidgetSetup(
        fields.indexOf(MEANING.name), QgsEditorWidgetSetup("ValueMap", {"map": choices})
    )
    form = layer.editFormConfig()
    form.setReadOnly(fields.indexOf(COUNT.name), True)
    layer.setEditFormConfig(form)
    table = layer.attributeTableConfig()
    table.update(fields)
    for wide, pixels in ((MEANING, 360), (CURVE, 220)):
        table.setColumnWidth(fields.indexOf(wide.name), pixels)
    layer.setAttributeTableConfig(table)
    blank = QgsConditionalStyle(f"{column(MEANING)} IS NULL AND {column(CURVE)} IS NULL")
    blank.setBackgroundColor(QColor(YELLOW))
    layer.conditionalStyles().setRowStyles([blank])  # type: ignore[union-attr]
