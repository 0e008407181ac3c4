"""The problems that Check network finds. Shape as well as colour tells their severity."""

from collections import Counter
from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.network.results.problems import KIND, PROBLEM, SEVERITY
from ...engine.runtime.i18n import tr, translatable
from .filters import column, holds
from .symbols import SKY, VERMILION, YELLOW, marker, set_labels, set_rules

# The legend's wording, and the marker's colour, size, shape and angle.
LOOKS = {
    "error": (translatable("Error: {kind}"), VERMILION, 4.6, "cross_fill", 45),
    "warning": (translatable("Warning: {kind}"), YELLOW, 4.2, "triangle", 0),
    "note": (translatable("Mended: {kind}"), SKY, 1.6, "circle", 0),
}


def by_severity(layer: QgsVectorLayer, result: Any = None) -> None:
    """The legend counts each kind, so it also shows the problems that have no place."""
    counts = Counter((each[SEVERITY.name], each[KIND.name]) for each in layer.getFeatures())
    rules = []
    for (severity, kind), count in counts.items():  # errors come first
        wording, colour, size, shape, angle = LOOKS[severity]
        symbol = marker(colour, size, shape)
        symbol.setAngle(angle)
        test = f"{holds(SEVERITY, severity)} AND {holds(KIND, kind)}"
        rules.append((f"{tr(wording, kind=kind)} ({count})", test, symbol))
    set_rules(layer, rules)
    set_labels(layer, f"if({holds(SEVERITY, 'note')}, NULL, {column(KIND)})", 8.0)
    layer.setDisplayExpression(column(PROBLEM))
