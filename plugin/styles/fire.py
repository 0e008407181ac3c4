"""Junctions and hydrants in the colours of their class. Those that fail differ in shape."""

from qgis.core import QgsVectorLayer

from ...engine.network.results.fire import FIRE_OK, HYDRANT_CLASS
from ...engine.report.fire import COLOURS, class_labels
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import column, holds
from .symbols import marker

FAILS = f"{column(FIRE_OK)} = false"


def by_class(layer: QgsVectorLayer, _result: object = None, size: float = 1.9) -> None:
    rules = [
        (label, holds(HYDRANT_CLASS, name), marker(COLOURS[name], size))
        for name, label in reversed(class_labels().items())
    ]
    if not all(symbols.values_of(layer, FIRE_OK)):
        rules.insert(0, failing_rule(size + 2))
    symbols.set_rules(layer, rules)


def hydrants_by_class(layer: QgsVectorLayer, _result: object = None) -> None:
    by_class(layer, size=3.2)


def failing_rule(size: float) -> symbols.Rule:
    """An outline, so that the class shows through it."""
    symbol = marker("transparent", size, "square")
    symbol.symbolLayer(0).setStrokeWidth(0.4)  # type: ignore[union-attr]
    return tr("Does not give its fire flow"), FAILS, symbol
