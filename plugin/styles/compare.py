"""What differs between two networks."""

from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.network.results import compare as fields
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import between, column, holds, unless
from .symbols import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, WHITE, line, marker

DOT = 2.4  # mm


def by_change(layer: QgsVectorLayer, _result: Any = None) -> None:
    changed, growth = holds(fields.CHANGE, "changed"), column(fields.DIAMETER_D)
    resized = f"{column(fields.WHAT)} LIKE '%diameter%'"
    rules = [
        (tr("Added"), holds(fields.CHANGE, "added"), line(GREEN, 1.3)),
        (tr("Removed"), holds(fields.CHANGE, "removed"), line(VERMILION, 1.0, "dot")),
        (tr("Wider"), f"{resized} AND {growth} > 0", line(BLUE, 1.1)),
        (tr("Narrower"), f"{resized} AND {unless(f'{growth} > 0')}", line(ORANGE, 1.1)),
        (tr("Other change"), f"{changed} AND {unless(resized)}", line(PURPLE, 1.1)),
        (tr("No change"), holds(fields.CHANGE, "same"), line(GREY, 0.3)),
    ]
    symbols.set_rules(layer, rules)


def by_difference(layer: QgsVectorLayer, _result: Any = None) -> None:
    # Reports need packages that the plugin must load without.
    from ...engine.report.compare import CLASSES, class_label

    short = holds(fields.LIMIT, "first")
    rules = [(tr("Falls under its minimum"), short, marker(BLACK, 4.2, "triangle", WHITE))]
    for low, high, colour, scale in CLASSES:
        test = f"{between(fields.LOWEST_D, low, high)} AND {unless(short)}"
        rules.append((class_label(low, high), test, marker(colour, DOT * scale)))
    rules += [
        (tr("Added"), holds(fields.CHANGE, "added"), marker(GREEN, DOT, "square")),
        (tr("Removed"), holds(fields.CHANGE, "removed"), marker(VERMILION, DOT, "cross_fill")),
    ]
    symbols.set_rules(layer, rules)
