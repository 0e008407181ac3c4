"""Valves, closed boundaries, zones and the pressure band."""

from qgis.core import QgsExpression, QgsProperty, QgsRuleBasedRenderer, QgsVectorLayer

from ...engine.network.results import valves as fields
from ...engine.network.results.classes import excess_classes
from ...engine.network.results.valves import ZONE_COLOURS
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import between, column, empty, has, holds, unless
from .network import deficit
from .symbols import BLACK, BLUE, GREY, WHITE, YELLOW, line, marker

MOST_ZONES = 12  # in a legend; more share its entries


def by_change(layer: QgsVectorLayer, _result: object = None) -> None:
    """Valves point along their flow; a closure is a bar across its pipe."""
    symbols.set_rules(layer, _change_rules())
    symbols.set_labels(layer, _settings(layer), 10.0)


def by_alternative(layer: QgsVectorLayer, _result: object = None) -> None:
    """A legend entry to tick for each number of valves. Only the last starts ticked."""
    counts = sorted(set(symbols.values_of(layer, fields.VALVES)))
    root = QgsRuleBasedRenderer.Rule(None)
    for count in counts:
        label = tr("New valves: {valves}", valves=count)
        own = f"{column(fields.VALVES)} = {int(count)}"
        group = QgsRuleBasedRenderer.Rule(None, filterExp=own, label=label)
        group.setActive(count == counts[-1])
        for name, test, symbol in _change_rules():
            group.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=name))
        root.appendChild(group)
    layer.setRenderer(QgsRuleBasedRenderer(root))
    symbols.set_labels(layer, _settings(layer), 10.0)


def _settings(layer: QgsVectorLayer) -> str:
    """A valve's label: its setting, and under it the night's if it has one."""
    text = f"format_number({column(fields.SETTING)}, 1) || ' m'"
    if has(layer, fields.NIGHT_SETTING):
        word = QgsExpression.quotedString("\n" + tr("night") + " ")
        night = f"{word} || format_number({column(fields.NIGHT_SETTING)}, 1) || ' m'"
        text += f" || if({empty(fields.NIGHT_SETTING)}, '', {night})"
    return f"if({holds(fields.KIND, 'PRV')}, {text}, NULL)"


def by_band(layer: QgsVectorLayer, _result: object = None) -> None:
    """Out of band differs in shape and size as well as in colour."""
    rules = [(tr("Too low"), holds(fields.BAND, "low"), deficit())]
    for each in reversed(excess_classes()):
        test = f"{holds(fields.BAND, 'high')} AND {between(fields.EXCESS, each.low, each.high)}"
        rules.append((each.label, test, marker(each.colour, 2.6 + 0.3 * each.step, "triangle")))
    in_band = holds(fields.BAND, "ok")
    if has(layer, fields.BAND_BEFORE):
        was = holds(fields.BAND_BEFORE, "ok")
        rules.append((tr("Brought into band"), f"{in_band} AND NOT {was}", marker(BLUE, 1.5)))
        in_band += f" AND {was}"
    rules.append((tr("In band"), in_band, marker(WHITE, 1.5)))
    rules.append((tr("No limit"), empty(fields.BAND), marker(GREY, 0.8, outline=GREY)))
    symbols.set_rules(layer, rules)


def pipes_by_zone(layer: QgsVectorLayer, _result: object = None) -> None:
    rules = [
        (tr("Pipe to close"), holds(fields.ACTION, "close"), line(BLACK, 0.35, "dot")),
        (tr("Left open between zones"), holds(fields.ACTION, "breach"), line(BLACK, 0.6)),
    ]
    still_open = unless(holds(fields.ACTION, "close", "breach"))
    rules += [(label, f"{test} AND {still_open}", line(c, 0.6)) for label, test, c in _zones(layer)]
    symbols.set_rules(layer, rules)


def by_zone(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(
        layer, [(label, test, symbols.fill(c, 0.2)) for label, test, c in _zones(layer)]
    )


def _zones(layer: QgsVectorLayer) -> list[tuple[str, str, str]]:
    """A label, a filter and a colour for each zone. Zones next in head differ in colour."""
    zones = sorted({int(zone) for zone in symbols.values_of(layer, fields.ZONE)})
    name, cycle = column(fields.ZONE), len(ZONE_COLOURS)
    if len(zones) <= MOST_ZONES:
        return [
            (tr("Zone {zone}", zone=zone), f"{name} = {zone}", ZONE_COLOURS[(zone - 1) % cycle])
            for zone in zones
        ]
    return [
        (
            tr("Zone {zone}", zone=f"{n + 1}, {n + 1 + cycle}…"),
            f"({name} - 1) % {cycle} = {n}",
            colour,
        )
        for n, colour in enumerate(ZONE_COLOURS)
    ]


def _change_rules() -> list[symbols.Rule]:
    bar = marker(BLACK, 2.6, "line")
    rules = [
        (tr("New valve"), holds(fields.ACTION, "new"), marker(YELLOW, 5.5, "arrow")),
        (tr("Valve to re-set"), holds(fields.ACTION, "reset"), marker(WHITE, 5.5, "arrow")),
        (tr("Pipe to close"), holds(fields.ACTION, "close"), bar),
    ]
    # Unturned, an arrow and a bar both run north, and the bar must lie across its pipe.
    for _, _, symbol in rules:
        angle = column(fields.ANGLE) + (" + 90" if symbol is bar else "")
        symbol.setDataDefinedAngle(QgsProperty.fromExpression(angle))
        symbol.symbolLayer(0).setStrokeWidth(0.7 if symbol is bar else 0.35)  # type: ignore[attr-defined]
    return rules
