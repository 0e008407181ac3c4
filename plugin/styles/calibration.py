"""Gauges by their error, suspects and next gauges by their rank, and pipes by their change."""

from qgis.core import QgsVectorLayer

from ...engine.calibration.readings import BANDS, FLOW
from ...engine.network.results import calibration as fields
from ...engine.network.results.common import ID
from ...engine.report.calibration import COLOURS, band_labels
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import column, filled, holds
from .symbols import BLUE, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, line, marker

FIRST = 5  # suspects that are worth a visit


def gauges(layer: QgsVectorLayer, _result: object = None) -> None:
    meter, error = holds(fields.READS, FLOW), column(fields.ERROR_AFTER)
    edges = (-1, *BANDS, 1e12)
    rules = [
        (
            label,
            f"NOT ({meter}) AND {error} > {edges[at]} AND {error} <= {edges[at + 1]}",
            marker(COLOURS[at], 2.8 + 0.5 * at),
        )
        for at, label in enumerate(band_labels())
    ]
    symbols.set_rules(layer, [*rules[::-1], (tr("Flow meter"), meter, marker(BLUE, 3, "square"))])


def suspects(layer: QgsVectorLayer, _result: object = None) -> None:
    rank = column(fields.ORDER)
    symbols.set_rules(
        layer,
        [
            (tr("Check first"), f"{rank} <= {FIRST}", marker(PURPLE, 5, "diamond")),
            (tr("Less likely"), f"{rank} > {FIRST}", marker(WHITE, 3.4, "diamond", PURPLE)),
        ],
    )
    symbols.set_labels(layer, f"{rank} || ': ' || {column(ID)}")


def next_gauges(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(
        layer, [(tr("Where to measure next"), filled(fields.ORDER), marker(WHITE, 4, "star"))]
    )


def pipes(layer: QgsVectorLayer, _result: object = None) -> None:
    change = column(fields.ROUGHNESS_CHANGE)
    symbols.set_rules(
        layer,
        [
            ("< −20 %", f"{change} < -20", line(VERMILION, 0.7)),
            ("−20 – 0 %", f"{change} >= -20 AND {change} < 0", line(ORANGE, 0.5)),
            ("0 – 20 %", f"{change} > 0 AND {change} <= 20", line(SKY, 0.5)),
            ("> 20 %", f"{change} > 20", line(BLUE, 0.7)),
            (tr("Roughness not changed"), f"{change} = 0 OR {change} IS NULL", line(GREY, 0.3)),
        ],
    )
