"""The problems that Check network finds. Shape as well as colour tells their severity."""

from collections import Counter
from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.network.results.problems import KIND, PROBLEM, SEVERITY
from ...engine.runtime.i18n import tr, translatable
from .filters import column, holds
from .symbols import SKY, VERMILION, YELLOW, Rule, marker, set_labels, set_rules

# The legend's wording, and the marker's colour, size, shape and angle.
LOOKS = {
    "error": (translatable("{count} × {kind} (error)"), VERMILION, 4.4, "cross_fill", 45),
    "warning": (translatable("{count} × {kind} (warning)"), YELLOW, 4.0, "triangle", 0),
    "note": (translatable("{count} × {kind} (mended)"), SKY, 1.6, "circle", 0),
}
# A kind with more places is drawn small and has no label. Such kinds mostly follow from a few
# others, as hundreds of pipes with no path to a source do from one gap.
MOST_MARKED = 100
MOST_LABELLED = 8  # with more, the labels wait until the map is zoomed in
ZOOMED_IN = 2500


def by_severity(layer: QgsVectorLayer, result: Any = None) -> None:
    """The legend counts each kind, so it also shows the problems that have no place."""
    counts = Counter((each[SEVERITY.name], each[KIND.name]) for each in layer.getFeatures())
    rules, small, labelled = list[Rule](), list[Rule](), list[str]()
    for (severity, kind), count in counts.items():  # errors come first
        wording, colour, size, shape, angle = LOOKS[severity]
        many = count > MOST_MARKED
        symbol = marker(colour, min(size, 1.7) if many else size, shape)
        symbol.setAngle(angle)
        test = f"{holds(SEVERITY, severity)} AND {holds(KIND, kind)}"
        (small if many else rules).append((tr(wording, count=count, kind=kind), test, symbol))
        if severity != "note" and not many:
            labelled += [f"({test})"] * count
    set_rules(layer, [*rules, *small])
    shown = " OR ".join(dict.fromkeys(labelled)) or "false"
    if len(labelled) > MOST_LABELLED:
        shown = f"@map_scale <= {ZOOMED_IN} AND ({shown})"
    set_labels(layer, f"if({shown}, {column(KIND)}, NULL)", 8.0)
    layer.setDisplayExpression(column(PROBLEM))
