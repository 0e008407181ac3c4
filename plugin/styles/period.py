"""A period on the map: its pressures, its tanks and pumps, and the layer for the time slider."""

from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...engine.network.features import Role
from ...engine.network.results import simulation as fields
from ...engine.network.results.common import PRESSURE
from ...engine.runtime.i18n import tr
from .. import compat
from . import symbols
from .filters import column, empty, filled, has, unless
from .network import IN_DEFICIT, deficit, pressure_rules, style_network_layer
from .symbols import ORANGE, SKY, VERMILION, marker


def pressures(layer: QgsVectorLayer, _result: object = None) -> None:
    """Those of the peak, with a mark on the junctions that fall short only at other times."""
    rules = pressure_rules(symbols.values_of(layer, PRESSURE))
    if has(layer, fields.GREATEST_DEFICIT):
        symbol: Any = deficit()
        symbol.setColor(QColor(ORANGE))
        test = f"{column(fields.GREATEST_DEFICIT)} > 0 AND {unless(IN_DEFICIT)}"
        rules.insert(1, (tr("Low at another time"), test, symbol))
    symbols.set_rules(layer, rules)


def through_time(layer: QgsVectorLayer, result: Any) -> None:
    """The classes are those of the whole period, so that a colour means the same in each frame."""
    columns = result.layers["series"].columns
    pressure = columns[PRESSURE.name][np.isnan(columns[fields.LEVEL.name])]
    rules = [
        (label, f"{test} AND {empty(fields.LEVEL)}", symbol)
        for label, test, symbol in pressure_rules(pressure[~np.isnan(pressure)])
    ]
    tank = (tr("Tank"), filled(fields.LEVEL), marker(SKY, 4.5, "pentagon"))
    symbols.set_rules(layer, [tank, *rules])
    # With the time slider off, every frame would be drawn and labelled at once.
    level = f"format_number({column(fields.LEVEL)}, 1) || ' m'"
    symbols.set_labels(layer, f"if(@map_start_time IS NULL, NULL, {level})")
    steps = np.diff(np.unique(columns[fields.ELAPSED.name]))
    temporal: Any = layer.temporalProperties()
    temporal.setMode(compat.AT_ITS_TIME)
    temporal.setStartField(fields.TIME.name)
    temporal.setDurationUnits(compat.HOURS)
    temporal.setFixedDuration(float(steps[0]) if len(steps) else 1.0)
    temporal.setIsActive(True)


def tanks(layer: QgsVectorLayer, _result: object = None) -> None:
    drained, emptied = column(fields.DRAINED), filled(fields.FIRST_EMPTY)
    classes = (
        (tr("Empty in the last day"), drained, VERMILION),
        (tr("Empty earlier only"), f"{emptied} AND {unless(drained)}", ORANGE),
        (tr("Never empty"), empty(fields.FIRST_EMPTY), SKY),
    )
    rules = [(label, test, marker(colour, 5.0, "pentagon")) for label, test, colour in classes]
    symbols.set_rules(layer, rules)


def pumps(layer: QgsVectorLayer, _result: object = None) -> None:
    style_network_layer(layer, Role.PUMPS)
