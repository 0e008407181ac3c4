"""What a design does to each pipe and junction, its equipment, and a plan's replacement years."""

from itertools import cycle
from typing import Any

from qgis.core import QgsExpression, QgsRuleBasedRenderer, QgsVectorLayer

from ...engine.runtime.i18n import tr
from . import symbols
from .network import by_diameter, by_pressure, cut_off, deficit
from .symbols import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, YELLOW, line, marker

BESIDE = 1.1  # mm from a pipe to its duplicate, which lies on the same line
UNDERMOST, UPPERMOST = -1, 1000  # rendering passes
CASE_COLOURS = (ORANGE, BLUE, GREEN, PURPLE, YELLOW, SKY)
CASE_SHAPES = ("square", "diamond", "circle", "pentagon", "star")
TIGHT = 1.0  # m of margin, under which a junction is one of those that size the pipes


def by_design(layer: QgsVectorLayer, _result: Any = None) -> None:
    """By action or, if all is plain, by diameter; with a halo on the pipes that need a look."""
    (_by_action if "dup_of" in layer.fields().names() else by_diameter)(layer)
    for field, value, label, colour in (
        ("breach", "fast", tr("Over the maximum velocity"), ORANGE),
        ("breach", "slow", tr("Under the minimum velocity"), YELLOW),
        ("on_fail", "low", tr("Its closure leaves low pressure"), YELLOW),
        ("on_fail", "cut", tr("Its closure cuts junctions off"), ORANGE),
    ):
        halo = line(colour, 4.2)
        halo.setOpacity(0.55)
        _mark(layer, field, value, label, halo, UNDERMOST)


def by_outcome(layer: QgsVectorLayer, _result: Any = None) -> None:
    """Junctions by the load case that governs them or, with one case, by pressure."""
    (_by_governing_case if "governs" in layer.fields().names() else by_pressure)(layer)
    over = marker(PURPLE, 4.2, "triangle")
    _mark(layer, "breach", "high_pressure", tr("Above maximum pressure"), over, UPPERMOST)


def _mark(
    layer: QgsVectorLayer, field: str, value: str, label: str, symbol: Any, level: int
) -> None:
    """One more rule, if any feature has that value."""
    if field in layer.fields().names() and value in symbols.values_of(layer, field):
        symbol.symbolLayer(0).setRenderingPass(level)
        test = QgsExpression.createFieldEqualityExpression(field, value)
        rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=label)
        layer.renderer().rootRule().insertChild(0, rule)  # type: ignore[union-attr]


def _by_governing_case(layer: QgsVectorLayer) -> None:
    normal, found = tr("Normal service"), set(symbols.values_of(layer, "governs"))
    others = zip(sorted(found - {normal}), cycle(CASE_COLOURS), cycle(CASE_SHAPES))
    served = 'NOT coalesce("deficit_m" > 0, false)'
    rules = [
        (tr("Below minimum pressure"), '"deficit_m" > 0 AND "pressure_m" IS NOT NULL', deficit()),
        (tr("Cut off"), '"pressure_m" IS NULL', cut_off()),
    ]
    for case, colour, shape in [*others, (normal, WHITE, "circle")]:
        own = f'"governs" = {QgsExpression.quotedString(case)} AND {served}'
        tight = tr("{case}, within {margin:g} m of the limit", case=case, margin=TIGHT)
        rules += [
            (tight, f'{own} AND "margin_m" < {TIGHT}', marker(colour, 3.8, shape)),
            (case, f'{own} AND "margin_m" >= {TIGHT}', marker(colour, 1.9, shape)),
        ]
    rules.append((tr("No limit"), '"governs" IS NULL', marker(GREY, 1.0)))
    symbols.set_rules(layer, _in_use(layer, rules))


def _by_action(layer: QgsVectorLayer) -> None:
    """Each new pipe has its size as its label."""
    duplicate = line(PURPLE, 1.1)
    duplicate.symbolLayer(0).setOffset(BESIDE)  # type: ignore[attr-defined]
    left = "coalesce(\"action\", 'keep') IN ('keep', 'leave', 'duplicate')"
    rules = [
        (tr("Replace"), "\"action\" = 'replace'", line(VERMILION, 1.3)),
        (tr("Duplicate"), '"dup_of" IS NOT NULL', duplicate),
        (tr("Build"), '"action" = \'build\' AND "dup_of" IS NULL', line(BLUE, 1.1)),
        (tr("Clean"), "\"action\" = 'clean'", line(GREEN, 1.1, "dash")),
        (tr("Not built"), "\"action\" = 'omit'", line(GREY, 0.4, "dot")),
        (tr("Leave as it is"), left, line(GREY, 0.5)),
    ]
    symbols.set_rules(layer, _in_use(layer, rules))
    symbols.set_labels(layer, "CASE WHEN \"action\" IN ('build', 'replace') THEN \"size\" END", 8)
    along_lines(layer)


def _in_use(layer: QgsVectorLayer, rules: list[symbols.Rule]) -> list[symbols.Rule]:
    return [rule for rule in rules if any(layer.getFeatures(rule[1]))]


def along_lines(layer: QgsVectorLayer) -> None:
    labelling: Any = layer.labeling().clone()  # type: ignore[union-attr]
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
