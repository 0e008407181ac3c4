"""What a design does to each pipe, its equipment, and the years of a replacement plan."""

from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.i18n import tr
from . import symbols
from .network import by_diameter
from .symbols import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, line, marker

BESIDE = 1.1  # mm from a pipe to its duplicate, which lies on the same line


def by_design(layer: QgsVectorLayer, result: Any = None) -> None:
    """By action, with the size of each new pipe as its label; by diameter if all is plain."""
    if "dup_of" not in layer.fields().names():
        by_diameter(layer, result)
        return
    duplicate = line(PURPLE, 1.1)
    duplicate.symbolLayer(0).setOffset(BESIDE)
    found = set(symbols.values_of(layer, "action"))
    rules = [
        ("replace", tr("Replace"), "\"action\" = 'replace'", line(VERMILION, 1.3)),
        ("duplicate", tr("Duplicate"), '"dup_of" IS NOT NULL', duplicate),
        ("build", tr("Build"), '"action" = \'build\' AND "dup_of" IS NULL', line(BLUE, 1.1)),
        ("clean", tr("Clean"), "\"action\" = 'clean'", line(GREEN, 1.1, "dash")),
        ("omit", tr("Not built"), "\"action\" = 'omit'", line(GREY, 0.4, "dot")),
    ]
    if "build" in found and not any(layer.getFeatures(rules[2][2])):
        found.remove("build")  # only duplicates are built
    shown = [rule[1:] for rule in rules if rule[0] in found]
    symbols.set_rules(layer, [*shown, (tr("Leave as it is"), "ELSE", line(GREY, 0.5))])
    symbols.set_labels(layer, "CASE WHEN \"action\" IN ('build', 'replace') THEN \"size\" END", 8)
    along_lines(layer)


def along_lines(layer: QgsVectorLayer) -> None:
    labelling = layer.labeling().clone()
    settings = labelling.settings()
    settings.placement = getattr(type(settings), "Placement", type(settings)).Line
    labelling.setSettings(settings)
    layer.setLabeling(labelling)


def by_equipment(layer: QgsVectorLayer, _result: Any = None) -> None:
    built = "\"action\" <> 'omit'"
    symbols.set_rules(
        layer,
        [
            (tr("Pump"), f"\"kind\" = 'pump' AND {built}", marker(PURPLE, 4.5)),
            (tr("Tank"), f"\"kind\" = 'tank' AND {built}", marker(SKY, 5, "pentagon")),
            (tr("Valve"), f"\"kind\" = 'valve' AND {built}", marker(ORANGE, 4.5, "diamond")),
            (tr("Not built"), "\"action\" = 'omit'", marker(WHITE, 3.5, "circle", GREY)),
        ],
    )
    value = "round(\"value\", 2) || coalesce(' ' || \"unit\", '')"
    symbols.set_labels(layer, f"concat(\"id\", ': ' || \"model\", ' ' || {value})")


def by_replacement_year(layer: QgsVectorLayer, result: Any) -> None:
    """The sooner, the darker and the wider."""
    year = result.values["year"]
    classes = [(tr("{year}, or overdue", year=year), f'"repl_year" <= {year}')]
    for first, last in ((1, 5), (6, 10), (11, 20), (21, 30)):
        test = f'"repl_year" >= {year + first} AND "repl_year" <= {year + last}'
        classes.append((f"{year + first} – {year + last}", test))
    colours = symbols.ramp(symbols.HEAT[::-1], len(classes))
    rules = [
        (label, test, line(colour, 1.6 - 0.22 * place))
        for place, ((label, test), colour) in enumerate(zip(classes, colours, strict=True))
    ]
    later = f'"repl_cost" IS NOT NULL AND coalesce("repl_year" > {year + 30}, true)'
    rules += [
        (tr("Later"), later, line(SKY, 0.45)),
        (tr("No age"), '"repl_cost" IS NULL', line(GREY, 0.4, "dot")),
    ]
    symbols.set_rules(layer, rules)
