"""Sectors, their meters and closures, and the pipes that breach them."""

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProperty, QgsVectorLayer

from ...engine.network.results import layout as fields
from ...engine.network.results.sectors import SECTOR
from ...engine.network.results.valves import ANGLE
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import column, empty, holds
from .symbols import BLACK, GREY, WHITE, line, marker

MOST_LISTED = 5  # sectors of one colour in the legend


def polygons(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(layer, _by_sector(layer, lambda colour: symbols.fill(colour, 0.25)))
    symbols.set_labels(layer, column(SECTOR), 12.0)


def pipes(layer: QgsVectorLayer, _result: object = None) -> None:
    outside = tr("Outside the sectors"), empty(SECTOR), line(GREY, 0.8)
    symbols.set_rules(layer, [*_by_sector(layer, lambda colour: line(colour, 0.5)), outside])


def junctions(layer: QgsVectorLayer, _result: object = None) -> None:
    outside = tr("Outside the sectors"), empty(SECTOR), marker(GREY, 1.6)
    symbols.set_rules(layer, [*_by_sector(layer, lambda colour: marker(colour, 1.6)), outside])


def devices(layer: QgsVectorLayer, _result: object = None) -> None:
    """A meter points along its flow; a closure is a bar across its pipe."""
    meter, bar = marker(WHITE, 4.5, "arrow"), marker(BLACK, 3.0, "line")
    part: Any = bar.symbolLayer(0)
    part.setStrokeWidth(0.8)
    meter.setDataDefinedAngle(QgsProperty.fromExpression(column(ANGLE)))
    bar.setDataDefinedAngle(QgsProperty.fromExpression(f"{column(ANGLE)} + 90"))
    rules = [
        (tr("Meter"), holds(fields.ACTION, "meter"), meter),
        (tr("Pipe to close"), holds(fields.ACTION, "close"), bar),
    ]
    symbols.set_rules(layer, rules)


def crossings(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(layer, [(tr("Open pipes that cross a boundary"), "", line("#d55e00", 1.4))])
    symbols.set_labels(layer, column(fields.LINK))


def _by_sector(layer: QgsVectorLayer, symbol: Callable[[str], Any]) -> list[symbols.Rule]:
    """S1, S2 and so on take the colours in turn, so a sector has the same one in every layer."""
    numbers = sorted({int(name[1:]) for name in symbols.values_of(layer, SECTOR)})
    rules = []
    for place, colour in enumerate(fields.SECTOR_COLOURS):
        if names := [
            f"S{number}" for number in numbers if (number - 1) % len(fields.SECTOR_COLOURS) == place
        ]:
            label = ", ".join(names[:MOST_LISTED]) + "…" * (len(names) > MOST_LISTED)
            rules.append((label, holds(SECTOR, *names), symbol(colour)))
    return rules
