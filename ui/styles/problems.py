"""The problems that Check network finds. Shape as well as colour tells their severity."""

from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.i18n import tr
from .symbols import SKY, VERMILION, YELLOW, marker, set_rules


def by_severity(layer: QgsVectorLayer, result: Any = None) -> None:
    set_rules(
        layer,
        [
            (
                tr("Error: stops a job"),
                "\"severity\" = 'error'",
                marker(VERMILION, 4.6, "cross_fill"),
            ),
            (
                tr("Warning: may be wrong"),
                "\"severity\" = 'warning'",
                marker(YELLOW, 4.2, "triangle"),
            ),
            (tr("Mended in the model"), "\"severity\" = 'note'", marker(SKY, 2.0)),
        ],
    )
    layer.setDisplayExpression('"problem"')
