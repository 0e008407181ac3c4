"""Valves, closed boundaries, zones and the pressure band."""

from qgis.core import QgsProperty, QgsRuleBasedRenderer, QgsVectorLayer

from ...engine.runtime.i18n import tr
from . import symbols
from .network import deficit
from .symbols import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, WHITE, YELLOW, line, marker

ZONE_COLOURS = (SKY, ORANGE, GREEN, PURPLE, BLUE, YELLOW)
MOST_ZONES = 12  # in a legend; more share its entries
SETTING = "if(\"kind\" = 'PRV', format_number(\"setting_m\", 1) || ' m', NULL)"


def by_change(layer: QgsVectorLayer, _result: object = None) -> None:
    """Valves point along their flow; a closure is a bar across its pipe."""
    symbols.set_rules(layer, _change_rules())
    symbols.set_labels(layer, SETTING, 10.0)


def by_alternative(layer: QgsVectorLayer, _result: object = None) -> None:
    """A legend entry to tick for each number of valves. Only the last starts ticked."""
    counts = sorted(set(symbols.values_of(layer, "valves")))
    root = QgsRuleBasedRenderer.Rule(None)
    for count in counts:
        label = tr("New valves: {valves}", valves=count)
        group = QgsRuleBasedRenderer.Rule(None, filterExp=f'"valves" = {int(count)}', label=label)
        group.setActive(count == counts[-1])
        for name, test, symbol in _change_rules():
            group.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=name))
        root.appendChild(group)
    layer.setRenderer(QgsRuleBasedRenderer(root))
    symbols.set_labels(layer, SETTING, 10.0)


def by_band(layer: QgsVectorLayer, _result: object = None) -> None:
    """Out of band differs in shape and size as well as in colour."""
    rules = [
        (tr("Too low"), "\"band\" = 'low'", deficit()),
        (tr("Too high"), "\"band\" = 'high'", marker(PURPLE, 3.2, "triangle")),
    ]
    in_band = "\"band\" = 'ok'"
    if "band_was" in layer.fields().names():
        rules.append(
            (tr("Brought into band"), f"{in_band} AND \"band_was\" <> 'ok'", marker(BLUE, 1.5))
        )
        in_band += " AND \"band_was\" = 'ok'"
    rules.append((tr("In band"), in_band, marker(WHITE, 1.5)))
    rules.append((tr("No limit"), '"band" IS NULL', marker(GREY, 0.8, outline=GREY)))
    symbols.set_rules(layer, rules)


def pipes_by_zone(layer: QgsVectorLayer, _result: object = None) -> None:
    rules = [
        (tr("Pipe to close"), "\"action\" = 'close'", line(BLACK, 0.35, "dot")),
        (tr("Left open between zones"), "\"action\" = 'breach'", line(BLACK, 0.6)),
    ]
    still_open = "coalesce(\"action\", '') NOT IN ('close', 'breach')"
    rules += [(label, f"{test} AND {still_open}", line(c, 0.6)) for label, test, c in _zones(layer)]
    symbols.set_rules(layer, rules)


def by_zone(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(
        layer, [(label, test, symbols.fill(c, 0.2)) for label, test, c in _zones(layer)]
    )


def _zones(layer: QgsVectorLayer) -> list[tuple[str, str, str]]:
    """A label, a filter and a colour for each zone. Zones next in head differ in colour."""
    zones, cycle = (
        sorted({int(zone) for zone in symbols.values_of(layer, "zone")}),
        len(ZONE_COLOURS),
    )
    if len(zones) <= MOST_ZONES:
        return [
            (tr("Zone {zone}", zone=zone), f'"zone" = {zone}', ZONE_COLOURS[(zone - 1) % cycle])
            for zone in zones
        ]
    return [
        (
            tr("Zone {zone}", zone=f"{n + 1}, {n + 1 + cycle}…"),
            f'("zone" - 1) % {cycle} = {n}',
            colour,
        )
        for n, colour in enumerate(ZONE_COLOURS)
    ]


def _change_rules() -> list[symbols.Rule]:
    bar = marker(BLACK, 2.6, "line")
    rules = [
        (tr("New valve"), "\"action\" = 'new'", marker(YELLOW, 5.5, "arrow")),
        (tr("Valve to re-set"), "\"action\" = 'reset'", marker(WHITE, 5.5, "arrow")),
        (tr("Pipe to close"), "\"action\" = 'close'", bar),
    ]
    # Unturned, an arrow and a bar both run north, and the bar must lie across its pipe.
    for (_, _, symbol), angle in zip(rules, ('"angle"', '"angle"', '"angle" + 90'), strict=True):
        symbol.setDataDefinedAngle(QgsProperty.fromExpression(angle))
        symbol.symbolLayer(0).setStrokeWidth(0.7 if symbol is bar else 0.35)  # type: ignore[attr-defined]
    return rules
