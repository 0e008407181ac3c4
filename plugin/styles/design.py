"""What a design does to each pipe and junction, its equipment, and a plan's replacement years."""

from itertools import cycle
from typing import Any

from qgis.core import QgsRuleBasedRenderer, QgsVectorLayer

from ...engine.analysis.breach_fields import JUNCTION_BREACH, PIPE_BREACH
from ...engine.analysis.limits import KINDS
from ...engine.network.results import ResultField
from ...engine.network.results import design as fields
from ...engine.network.results.common import ID
from ...engine.network.results.renewal import REPLACEMENT_COST, REPLACEMENT_YEAR
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import between, column, empty, filled, has, holds, unless
from .fire import worst_fire_rules
from .network import by_diameter
from .period import pressures
from .symbols import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, YELLOW, line, marker

BESIDE = 1.1  # mm from a pipe to its duplicate, which lies on the same line
UNDERMOST, UPPERMOST = -1, 1000  # rendering passes
HALOS = (ORANGE, YELLOW, VERMILION, PURPLE, GREEN, GREY)
CASE_COLOURS = (ORANGE, GREEN, BLUE, PURPLE, VERMILION, GREY)
CASE_SHAPES = ("square", "diamond", "circle", "pentagon", "star")
TIGHT = 1.0  # m of margin, under which a junction is one of those that size the pipes
ON_THE_LIMIT = 0.001  # m under a limit that still hold it


def by_design(layer: QgsVectorLayer, _result: Any = None) -> None:
    """By action or, if all is plain, by diameter; with a halo on the pipes that need a look."""
    (_by_action if has(layer, fields.DUPLICATE_OF) else by_diameter)(layer)
    on_pipes = zip((kind for kind in KINDS if kind.of_links), cycle(HALOS))
    for field, value, label, colour in (
        *((PIPE_BREACH, kind.code, tr(kind.legend), colour) for kind, colour in on_pipes),
        (fields.ON_FAILURE, "low", tr("If closed: low pressure"), YELLOW),
        (fields.ON_FAILURE, "cut", tr("If closed: no water"), ORANGE),
    ):
        halo = line(colour, 4.2)
        halo.setOpacity(0.55)
        _mark(layer, field, value, label, halo, UNDERMOST)


def by_outcome(layer: QgsVectorLayer, _result: Any = None) -> None:
    """Junctions by pressure, with an outline on those that are near a limit or over one."""
    pressures(layer)
    highs = (kind for kind in KINDS if kind.upper and not kind.of_links)  # shortages show already
    for kind, colour in zip(highs, cycle((VERMILION, symbols.BLACK))):
        over = symbols.outline("triangle", colour, 4.2)
        _mark(layer, JUNCTION_BREACH, kind.code, tr(kind.legend), over, UPPERMOST)
    for text, test, symbol in (*_tight_rules(layer), *worst_fire_rules(layer)):
        symbol.symbolLayer(0).setRenderingPass(UPPERMOST)
        rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=text)
        layer.renderer().rootRule().insertChild(0, rule)  # type: ignore[union-attr]


def _mark(
    layer: QgsVectorLayer, field: ResultField, value: str, label: str, symbol: Any, level: int
) -> None:
    """One more rule, if any feature has that value."""
    if has(layer, field) and value in symbols.values_of(layer, field):
        symbol.symbolLayer(0).setRenderingPass(level)
        rule = QgsRuleBasedRenderer.Rule(symbol, filterExp=holds(field, value), label=label)
        layer.renderer().rootRule().insertChild(0, rule)  # type: ignore[union-attr]


def _tight_rules(layer: QgsVectorLayer) -> list[symbols.Rule]:
    """For each load case, the junctions that it leaves with little to spare."""
    if not has(layer, fields.GOVERNING_CASE):
        return []
    cases = sorted(set(symbols.values_of(layer, fields.GOVERNING_CASE)))
    tight = between(fields.MARGIN, -ON_THE_LIMIT, TIGHT)
    rules = [
        (
            tr("Tight: {case}", case=case),
            f"{holds(fields.GOVERNING_CASE, case)} AND {tight}",
            symbols.outline(shape, colour, 4.2),
        )
        for case, colour, shape in zip(cases, cycle(CASE_COLOURS), cycle(CASE_SHAPES))
    ]
    return _in_use(layer, rules)


def _by_action(layer: QgsVectorLayer) -> None:
    """Each new pipe has its size as its label."""
    duplicate, action = line(PURPLE, 1.1), fields.ACTION
    duplicate.symbolLayer(0).setOffset(BESIDE)  # type: ignore[attr-defined]
    built = f"{holds(action, 'build')} AND {empty(fields.DUPLICATE_OF)}"
    left = unless(holds(action, "replace", "build", "clean", "omit"))
    rules = [
        (tr("Replace"), holds(action, "replace"), line(VERMILION, 1.3)),
        (tr("Duplicate"), filled(fields.DUPLICATE_OF), duplicate),
        (tr("Build"), built, line(BLUE, 1.1)),
        (tr("Clean"), holds(action, "clean"), line(GREEN, 1.1, "dash")),
        (tr("Not built"), holds(action, "omit"), line(GREY, 0.4, "dot")),
        (tr("Leave as it is"), left, line(GREY, 0.5)),
    ]
    symbols.set_rules(layer, _in_use(layer, rules))
    new = holds(action, "build", "replace")
    symbols.set_labels(layer, f"CASE WHEN {new} THEN {column(fields.SIZE)} END", 8)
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
    omitted = holds(fields.ACTION, "omit")
    rules = [
        (label, f"{holds(fields.EQUIPMENT, kind)} AND NOT {omitted}", symbol)
        for label, kind, symbol in (
            (tr("Pump"), "pump", marker(PURPLE, 4.5)),
            (tr("Tank"), "tank", marker(SKY, 5, "pentagon")),
            (tr("Valve"), "valve", marker(ORANGE, 4.5, "diamond")),
        )
    ]
    rules.append((tr("Not built"), omitted, marker(WHITE, 3.5, "circle", GREY)))
    symbols.set_rules(layer, rules)
    value = f"round({column(fields.VALUE)}, 2) || coalesce(' ' || {column(fields.UNIT)}, '')"
    label = f"concat({column(ID)}, ': ' || {column(fields.MODEL)}, ' ' || {value})"
    symbols.set_labels(layer, label)


def by_replacement_year(layer: QgsVectorLayer, result: Any) -> None:
    """The sooner, the darker and the wider."""
    year, due = result.values["year"], column(REPLACEMENT_YEAR)
    classes = [(tr("{year}, or overdue", year=year), f"{due} <= {year}")]
    for first, last in ((1, 5), (6, 10), (11, 20), (21, 30)):
        test = f"{due} >= {year + first} AND {due} <= {year + last}"
        classes.append((f"{year + first} – {year + last}", test))
    colours = symbols.ramp(symbols.HEAT[::-1], len(classes))
    rules = [
        (label, test, line(colour, 1.6 - 0.22 * place))
        for place, ((label, test), colour) in enumerate(zip(classes, colours, strict=True))
    ]
    later = f"{filled(REPLACEMENT_COST)} AND coalesce({due} > {year + 30}, true)"
    rules += [
        (tr("Later"), later, line(SKY, 0.45)),
        (tr("No age"), empty(REPLACEMENT_COST), line(GREY, 0.4, "dot")),
    ]
    symbols.set_rules(layer, rules)
