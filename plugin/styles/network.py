"""A network's own layers, and its diameters, pressures and velocities."""

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsRuleBasedRenderer, QgsSingleSymbolRenderer, QgsVectorLayer

from ...engine.network.features import Role
from ...engine.network.results.classes import pressure_classes
from ...engine.network.results.common import DEFICIT, DIAMETER, PRESSURE, VELOCITY
from ...engine.network.results.design import SIZE
from ...engine.runtime.i18n import tr
from ..compat import POINT_GEOMETRY, is_null
from ..project import RESULT_PROPERTY
from . import symbols
from .filters import between, column, empty, filled, has, unless
from .forms import set_form
from .symbols import BLACK, BLUE, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, line, marker

MOST_SIZES = 24  # in a legend; a survey of odd bores gets classes instead
IN_DEFICIT = f"{column(DEFICIT)} > 0"


def by_diameter(layer: QgsVectorLayer, _result: object = None) -> None:
    """Width and colour by `diam_mm`. The legend takes its names from `size`, if it is there."""
    named, labels = has(layer, SIZE), {}
    for feature in layer.getFeatures():
        if not is_null(bore := feature[DIAMETER.name]):
            size = feature[SIZE.name] if named else None
            name = f"{bore:.4g}" if is_null(size) else str(size)
            labels[round(bore, 1)] = f"{name} mm" if name.replace(".", "").isdecimal() else name
    classes = [(labels[b], f"abs({column(DIAMETER)} - {b}) < 0.051") for b in sorted(labels)]
    if len(classes) > MOST_SIZES:
        classes = symbols.bands(DIAMETER, [75, 100, 150, 200, 300, 450, 600])
    colours = symbols.ramp(symbols.VIRIDIS, len(classes))
    widths = np.linspace(0.45, min(2.4, 0.45 + 0.35 * len(classes)), len(classes))
    rules = [
        (label, test, line(colour, width))
        for (label, test), colour, width in zip(classes, colours, widths, strict=True)
    ]
    if any(layer.getFeatures(empty(DIAMETER))) or not rules:
        rules.insert(0, (tr("No diameter"), empty(DIAMETER), line(GREY, 0.35)))
    symbols.set_rules(layer, rules, first_on_top=False)


def by_pressure(layer: QgsVectorLayer, _result: object = None) -> None:
    """By `pressure_m`. Deficits and high pressures differ in shape as well as in colour."""
    symbols.set_rules(layer, pressure_rules(symbols.values_of(layer, PRESSURE)))


def pressure_rules(pressures: Sequence[float]) -> list[symbols.Rule]:
    rules = shortage_rules()
    for each in pressure_classes(pressures):
        test = f"{between(PRESSURE, each.low, each.high)} AND {unless(IN_DEFICIT)}"
        size, shape = (1.7 + 0.25 * each.step, "square") if each.step else (1.9, "circle")
        rules.append((each.label, test, marker(each.colour, size, shape)))
    return rules


def shortage_rules() -> list[symbols.Rule]:
    return [
        (tr("Below minimum pressure"), f"{IN_DEFICIT} AND {filled(PRESSURE)}", deficit()),
        (tr("Cut off"), empty(PRESSURE), cut_off()),
    ]


def deficit() -> object:
    symbol = marker(VERMILION, 4.2, "triangle")
    symbol.setAngle(180)
    return symbol


def cut_off() -> object:
    symbol = marker(BLACK, 3.6, "cross_fill", WHITE)
    symbol.setAngle(45)
    return symbol


def by_velocity(layer: QgsVectorLayer, _result: object = None) -> None:
    classes = symbols.bands(VELOCITY, [0.3, 0.6, 1.0, 2.0])
    colours = symbols.ramp(symbols.VIRIDIS, len(classes))
    rules = [
        (label, test, line(colour, 0.45 + 0.3 * place))
        for place, ((label, test), colour) in enumerate(zip(classes, colours, strict=True))
    ]
    rules.append((tr("Not in the model"), empty(VELOCITY), line(GREY, 0.3, "dot")))
    symbols.set_rules(layer, rules, first_on_top=False)


def style_network_layer(layer: QgsVectorLayer, role: Role) -> None:
    """A layer in Qaudal's own schema."""
    if not layer.customProperty(RESULT_PROPERTY):  # a result's fields mean other things
        set_form(layer, role)
    if role is Role.PIPES and has(layer, DIAMETER):
        by_diameter(layer)
        # So that a pipe is seen as it is drawn, and when it is given a size that is new.
        rule = QgsRuleBasedRenderer.Rule(line(BLACK, 0.5, "dash"), label=tr("New or changed"))
        rule.setIsElse(True)
        rule.setFilterExpression("ELSE")
        layer.renderer().rootRule().appendChild(rule)  # type: ignore[union-attr]
        return
    colour, size, shape = {
        Role.PIPES: (GREY, 1.0, "circle"),
        Role.JUNCTIONS: (WHITE, 1.2, "circle"),
        Role.RESERVOIRS: (BLUE, 4.5, "square"),
        Role.TANKS: (SKY, 4.5, "pentagon"),
        Role.PUMPS: (PURPLE, 3.5, "circle"),
        Role.VALVES: (ORANGE, 3.0, "diamond"),
    }[role]
    is_point = layer.geometryType() == POINT_GEOMETRY
    style = "solid" if role is Role.PIPES else "dot"  # or it could pass for a class of pipes
    symbol = marker(colour, size, shape) if is_point else line(colour, size / 2.5, style)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
