"""The joins that Prepare network proposes, and the pieces that they would connect."""

from typing import Any

from qgis.core import (
    QgsEditorWidgetSetup,
    QgsGeometryGeneratorSymbolLayer,
    QgsProperty,
    QgsVectorLayer,
)

from ...engine.network.results.common import ID
from ...engine.network.results.preparing import ACCEPT, CAUTION, KIND, KINDS, PIECE, RANK, SUPPLIED
from ...engine.runtime.i18n import tr
from ..compat import POINT_GEOMETRY, first
from .filters import column, filled, unless
from .symbols import (
    BLACK,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    line,
    marker,
    set_labels,
    set_rules,
)

MOST_LABELLED = 30
STROKE_COLOUR = first(
    "QgsSymbolLayer.Property.StrokeColor", "QgsSymbolLayer.Property.PropertyStrokeColor"
)
MIDDLE = "centroid($geometry)"


def by_answer(layer: QgsVectorLayer, _result: Any = None) -> None:
    """A join is too short to see on a town's map, so it has a marker at its middle."""
    accept = column(ACCEPT)
    # A line that the user draws has neither an answer nor a kind, and is made.
    made = f"{accept} = 'yes' OR ({accept} IS NULL AND {column(KIND)} IS NULL)"
    pending = f"{accept} = 'pending'"
    set_rules(
        layer,
        [
            (
                tr("Risky join to decide"),
                f"{pending} AND {filled(CAUTION)}",
                _mark(VERMILION, 5.4, "star"),
            ),
            (
                tr("Join to decide"),
                f"{pending} AND NOT {filled(CAUTION)}",
                _mark(YELLOW, 3.4, "diamond"),
            ),
            (tr("Join accepted"), made, _mark(GREEN, 3.2, "circle", hollow=True)),
            (tr("Join rejected"), unless(f"{pending} OR {made}"), _mark(GREY, 2.6, "cross_fill")),
        ],
    )
    foremost = f"({column(RANK)} <= {MOST_LABELLED} OR {filled(CAUTION)})"
    set_labels(
        layer,
        f"if({pending} AND {foremost}, {column(ID)}, NULL)",
        8.0,
    )
    labelling: Any = layer.labeling()
    settings = labelling.settings()  # a label would not fit along so short a line
    settings.geometryGeneratorEnabled, settings.geometryGenerator = True, MIDDLE
    settings.geometryGeneratorType = POINT_GEOMETRY
    labelling.setSettings(settings)
    answers = {tr("Yes"): "yes", tr("No"): "no", tr("To decide"): "pending"}
    kinds = {tr(label): kind.value for kind, label in KINDS.items()}
    for field, choices in ((ACCEPT, answers), (KIND, kinds)):
        setup = QgsEditorWidgetSetup(
            "ValueMap", {"map": [dict([pair]) for pair in choices.items()]}
        )
        layer.setEditorWidgetSetup(layer.fields().indexOf(field.name), setup)


def by_supply(layer: QgsVectorLayer, _result: Any = None) -> None:
    """Pieces with no source take turns in three colours, to tell neighbours apart."""
    supplied = f"to_int({column(SUPPLIED)}) = 1"
    apart: Any = line(ORANGE, 0.6)
    colours = f"array_get(array('{PURPLE}', '{ORANGE}', '{SKY}'), {column(PIECE)} % 3)"
    apart.symbolLayer(0).setDataDefinedProperty(STROKE_COLOUR, QgsProperty.fromExpression(colours))
    rules = [
        (tr("No path to a source"), f"NOT {supplied}", apart),
        (tr("Connected to a source"), supplied, line(BLACK, 0.25)),
    ]
    set_rules(layer, rules)


def _mark(colour: str, size: float, shape: str, hollow: bool = False) -> Any:
    symbol = line(colour, 0.8)
    middle: Any = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": MIDDLE, "SymbolType": "Marker"}
    )
    point: Any = (
        marker("transparent", size, shape, colour) if hollow else marker(colour, size, shape)
    )
    if hollow:  # it shows what lies under it
        point.symbolLayer(0).setStrokeWidth(0.5)
    middle.setSubSymbol(point)
    symbol.appendSymbolLayer(middle)
    return symbol
