"""What styles are made of. Colours stay apart for colour-blind readers; sizes are in mm."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...engine.network.results import ResultField
from ..compat import is_null
from .filters import column, filled

# Okabe and Ito's palette.
BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
BLACK, GREY, WHITE = "#1a1a1a", "#999999", "#ffffff"

# Ramps that darken steadily, so that they also read in grey.
VIRIDIS = ("#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
HEAT = ("#fed976", "#fd8d3c", "#e31a1c", "#67001f")

Rule = tuple[str, str, Any]  # legend label, filter expression (or "ELSE"), symbol


def line(colour: str, width: float, style: str = "solid") -> QgsLineSymbol:
    """`style`: solid, dash or dot."""
    properties = {"color": colour, "width": str(width), "line_style": style}
    properties |= {"capstyle": "round", "joinstyle": "round"}
    return cast(QgsLineSymbol, QgsLineSymbol.createSimple(properties))


def marker(
    colour: str, size: float, shape: str = "circle", outline: str = BLACK
) -> QgsMarkerSymbol:
    """`shape`: circle, square, diamond, triangle, star, cross_fill and QGIS's other simple ones."""
    properties = {"name": shape, "color": colour, "size": str(size)}
    properties |= {"outline_color": outline, "outline_width": "0.15"}
    return cast(QgsMarkerSymbol, QgsMarkerSymbol.createSimple(properties))


def outline(shape: str, colour: str, size: float) -> QgsMarkerSymbol:
    """The feature's own symbol shows through it."""
    symbol: Any = marker("0,0,0,0", size, shape, colour)
    symbol.symbolLayer(0).setStrokeWidth(0.4)
    return symbol


def fill(colour: str, opacity: float = 0.3) -> QgsFillSymbol:
    properties = {"color": colour, "outline_color": colour}
    symbol = cast(QgsFillSymbol, QgsFillSymbol.createSimple(properties))
    symbol.setOpacity(opacity)
    return symbol


def ramp(stops: Sequence[str], count: int) -> list[str]:
    """`count` colours evenly along a ramp; its middle for one."""
    channels = np.array([QColor(stop).getRgb()[:3] for stop in stops]).T
    places = np.linspace(0, 1, count) if count > 1 else [0.5] * count
    at = np.linspace(0, 1, len(stops))
    return [QColor(*(round(float(np.interp(p, at, c))) for c in channels)).name() for p in places]


def set_rules(layer: QgsVectorLayer, rules: Iterable[Rule], first_on_top: bool = True) -> None:
    """The legend lists the rules in order, and the map draws the first (or last) uppermost."""
    root, listed = QgsRuleBasedRenderer.Rule(None), list(rules)
    for place, (label, expression, symbol) in enumerate(listed):
        for part in symbol.symbolLayers():
            part.setRenderingPass(len(listed) - place if first_on_top else place)
        rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=expression, label=label)
        root.appendChild(rule)
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.triggerRepaint()


def bands(field: ResultField, breaks: Sequence[float]) -> list[tuple[str, str]]:
    """A label and a filter for each class, from under the first break to over the last."""
    name, unit = column(field), field.unit
    if not len(breaks):
        return [(unit, filled(field))]
    inner = [
        (f"{low:g} – {high:g} {unit}", f"{name} >= {low:.12g} AND {name} < {high:.12g}")
        for low, high in zip(breaks[:-1], breaks[1:], strict=True)  # noqa: RUF007
    ]
    under = (f"< {breaks[0]:g} {unit}", f"{name} < {breaks[0]:.12g}")
    over = (f"≥ {breaks[-1]:g} {unit}", f"{name} >= {breaks[-1]:.12g}")
    return [(label.strip(), test) for label, test in (under, *inner, over)]


def values_of(layer: QgsVectorLayer, field: ResultField) -> list[Any]:
    """Without NULLs."""
    values = (feature[field.name] for feature in layer.getFeatures())
    return [value for value in values if not is_null(value)]


def set_labels(layer: QgsVectorLayer, expression: str, size: float = 9.0) -> None:
    """Text with a white halo. Name fields in the expression; never paste users' text into it."""
    text = QgsTextFormat()
    text.setSize(size)
    halo = text.buffer()
    halo.setEnabled(True)
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 2.0
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
