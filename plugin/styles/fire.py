"""Junctions and hydrants in the colours of their class. Those that fail differ in shape."""

from qgis.core import QgsVectorLayer

from ...engine.network.results.fire import FIRE_MARGIN, FIRE_OK, HYDRANT_CLASS
from ...engine.report.fire import COLOURS, class_labels
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import column, has, holds
from .symbols import BLACK, ORANGE, marker, outline

FAILS = f"{column(FIRE_OK)} = false"
TIGHT = 1.0  # m of margin, under which a fire is one of those that size the pipes


def by_class(layer: QgsVectorLayer, _result: object = None, size: float = 1.9) -> None:
    rules = [
        (label, holds(HYDRANT_CLASS, name), marker(COLOURS[name], size))
        for name, label in reversed(class_labels().items())
    ]
    if not all(symbols.values_of(layer, FIRE_OK)):
        rules.insert(0, _failing(size + 2))
    symbols.set_rules(layer, rules)


def hydrants_by_class(layer: QgsVectorLayer, _result: object = None) -> None:
    by_class(layer, size=3.2)


def worst_fire_rules(layer: QgsVectorLayer) -> list[symbols.Rule]:
    """For a design's junctions, if it was sized for fires."""
    if not has(layer, FIRE_MARGIN):
        return []
    label = tr("Fire margin < {margin:g} m", margin=TIGHT)
    tight = f"{column(FIRE_MARGIN)} < {TIGHT} AND {column(FIRE_OK)}"
    rules = [(label, tight, outline("circle", ORANGE, 3.4))]
    return rules if all(symbols.values_of(layer, FIRE_OK)) else [*rules, _failing(4.0)]


def _failing(size: float) -> symbols.Rule:
    return tr("Does not give its fire flow"), FAILS, outline("square", BLACK, size)
