"""The years of a replacement plan."""

from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.network.results.renewal import REPLACEMENT_YEAR
from ...engine.runtime.i18n import tr
from . import symbols
from .design import by_replacement_year
from .filters import column, empty

MM_PER_PIXEL = 0.36  # from the report's line widths


def by_year(layer: QgsVectorLayer, result: Any) -> None:
    """Under a budget the first years matter most, so they have classes of their own."""
    if "risk_now" not in result.values:
        by_replacement_year(layer, result)
        return
    # Reports need packages that the plugin must load without.
    from ...engine.report.renewal import year_classes

    due, horizon = column(REPLACEMENT_YEAR), len(result.layers["schedule"])
    rules = [
        (label, f"{due} >= {first} AND {due} <= {last}", symbols.line(colour, width * MM_PER_PIXEL))
        for label, first, last, colour, width in year_classes(result.values["year"], horizon)
    ]
    rules.append(
        (tr("Not in the schedule"), empty(REPLACEMENT_YEAR), symbols.line(symbols.GREY, 0.3))
    )
    symbols.set_rules(layer, rules)
