"""Critical pipes, the junctions that suffer, scenarios and probabilities."""

from dataclasses import replace
from math import ceil

import numpy as np
from qgis.core import QgsVectorLayer

from ...engine.network.results import failures as fields
from ...engine.network.results.common import PRESSURE
from ...engine.runtime.i18n import tr
from . import symbols
from .filters import column, empty, filled, holds, unless
from .network import cut_off
from .symbols import BLACK, BLUE, GREEN, GREY, HEAT, PURPLE, VERMILION, WHITE, line, marker

NOTICEABLE_M3 = 1.0
FIRST_SHARE = 0.1  # of the isolation valves stand out, as the first to maintain
PALE, SLATE = "#b8b8b8", "#505050"
HALOES = ("#f6dff0", "#e7b3d8", "#cc79a7", "#9c3f7c")


def by_criticality(layer: QgsVectorLayer, _result: object = None) -> None:
    """By the water that a closure loses during its repair, in steps that suit the worst."""
    harmful = filled(fields.VOLUME_RANK)
    classes = symbols.bands(fields.EXTRA_LOST, _steps(symbols.values_of(layer, fields.EXTRA_LOST)))
    colours = symbols.ramp(HEAT, len(classes))
    widths = np.linspace(0.6, 2.2, len(classes))
    rules = [
        (tr("{volume} lost", volume=label), f"{test} AND {harmful}", line(colour, width))
        for (label, test), colour, width in zip(classes, colours, widths, strict=True)
    ][::-1]
    answered = holds(fields.OUTCOME, "solved", "screened")
    rules.append((tr("Nobody loses water"), f"{answered} AND NOT {harmful}", line(PALE, 0.4)))
    outcomes = symbols.values_of(layer, fields.OUTCOME)
    if "unconverged" in outcomes:
        rules.insert(
            0, (tr("No answer"), holds(fields.OUTCOME, "unconverged"), line(BLUE, 1.2, "dash"))
        )
    if "cancelled" in outcomes or len(outcomes) < layer.featureCount():
        untried = unless(holds(fields.OUTCOME, "solved", "screened", "unconverged"))
        rules.append((tr("Not tried"), untried, line(GREY, 0.3, "dot")))
    symbols.set_rules(layer, rules)


def by_worst_deficit(layer: QgsVectorLayer, _result: object = None) -> None:
    """Low pressure shows before a cut: a town's only main can cut off every junction.

    The colours are cool, so that the pipes' warm ones show through.
    """
    classes = symbols.bands(fields.CONNECTED_DEFICIT, [5, 10])
    short = f"{column(fields.WORST_DEFICIT)} > 0.001"
    low = f"{column(fields.CONNECTED_DEFICIT)} > 0"
    markers = [
        marker("#9ecae1", 2.0),
        marker("#3182bd", 2.4),
        marker("#08306b", 2.8, outline=WHITE),
    ]
    rules = [
        (tr("Worst deficit: {deficit}", deficit=label), f"{test} AND {low}", symbol)
        for (label, test), symbol in zip(classes, markers, strict=True)
    ][::-1]
    rules += [
        (tr("Can be cut off"), f"{short} AND NOT {low}", marker(SLATE, 1.0, "square", SLATE)),
        (tr("None at that instant"), f"NOT {short}", marker(WHITE, 0.9, outline=GREY)),
    ]
    symbols.set_rules(layer, rules)


def facilities(layer: QgsVectorLayer, _result: object = None) -> None:
    unknown = empty(fields.LOST)
    rules = [
        (tr("Someone loses water"), filled(fields.VOLUME_RANK), marker(HEAT[2], 4.5, "diamond")),
        (tr("No answer"), unknown, marker(BLUE, 3.0, "diamond")),
        (
            tr("Nobody loses water"),
            f"{empty(fields.VOLUME_RANK)} AND NOT {unknown}",
            marker(PALE, 3.0, "diamond"),
        ),
    ]
    symbols.set_rules(layer, rules)


def isolation_valves(layer: QgsVectorLayer, _result: object = None) -> None:
    placed = f"{filled(fields.SEGMENT_A)} OR {filled(fields.SEGMENT_B)}"
    first = f"{column(fields.VALVE_RANK)} <= {ceil(FIRST_SHARE * layer.featureCount())}"
    stuck, closed, works = (holds(fields.VALVE_STATE, each) for each in ("stuck", "closed", "open"))
    rest = f"({placed}) AND {works} AND {unless(first)}"
    rules = [
        (tr("Left out"), f"NOT ({placed})", cut_off()),
        (tr("Maintain first"), first, marker(VERMILION, 3.6, "diamond")),
        (tr("Does not close"), stuck, marker(symbols.ORANGE, 2.6, "square")),
        (tr("Closed"), closed, marker(BLACK, 2.2, "diamond")),
        (tr("Isolation valve"), rest, marker(PURPLE, 1.8, "diamond")),
    ]
    symbols.set_rules(layer, rules)


def valves_to_shut(layer: QgsVectorLayer, _result: object = None) -> None:
    rules = [
        (tr("Shut"), holds(fields.VALVE_ACTION, "close"), marker(PURPLE, 4.5, "diamond")),
        (tr("Then open"), holds(fields.VALVE_ACTION, "open"), marker(GREEN, 4.5, "diamond")),
    ]
    symbols.set_rules(layer, rules)


def new_valves(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(layer, [(tr("Isolation valve"), "", marker(GREEN, 4.0, "diamond"))])


def customers(layer: QgsVectorLayer, _result: object = None) -> None:
    rules = [
        (tr("Without water"), holds(fields.SERVICE, "cut"), marker(BLACK, 1.6, outline=WHITE)),
        (tr("Low pressure"), holds(fields.SERVICE, "low"), marker(symbols.ORANGE, 1.6)),
    ]
    symbols.set_rules(layer, rules)


def by_service(layer: QgsVectorLayer, _result: object = None) -> None:
    # The dots keep a name while their layer is copied: a symbol takes its layers with it.
    closed, dots = line(VERMILION, 2.4), line(WHITE, 0.6, "dot")
    closed.appendSymbolLayer(dots.symbolLayer(0).clone())
    rules = [
        (tr("Closed"), holds(fields.SERVICE, "closed"), closed),
        (tr("Without water"), holds(fields.SERVICE, "cut"), line(BLACK, 0.7, "dash")),
        (tr("In service"), holds(fields.SERVICE, "ok"), line(BLUE, 0.45)),
    ]
    symbols.set_rules(layer, rules)


def by_drop(layer: QgsVectorLayer, _result: object = None) -> None:
    """Haloes behind the pressures' own markers; none where the drop is under a metre."""
    classes = symbols.bands(fields.DROP, [1, 5, 10, 20])[1:]
    rules = [
        (label, f"{test} AND {filled(PRESSURE)}", marker(colour, size, outline=colour))
        for (label, test), colour, size in zip(classes, HALOES, (3.2, 4.0, 4.8, 5.6), strict=True)
    ]
    symbols.set_rules(layer, rules[::-1])


def by_first_shortage(layer: QgsVectorLayer, _result: object = None) -> None:
    """Squares, darkest where water is short soonest; none where it never is."""
    classes = symbols.bands(fields.FIRST_SHORT, [1, 6, 12])
    rules = [
        (label, test, marker(colour, 2.6, "square"))
        for (label, test), colour in zip(classes, HEAT[::-1], strict=True)
    ]
    symbols.set_rules(layer, rules)


def cut_off_areas(layer: QgsVectorLayer, _result: object = None) -> None:
    symbols.set_rules(layer, [(tr("Cut off"), "", symbols.fill(symbols.ORANGE, 0.35))])


def by_probability(layer: QgsVectorLayer, _result: object = None) -> None:
    edges = (50, 90, 99, 99.9)
    classes = symbols.bands(fields.PROBABILITY, [edge / 100 for edge in edges])
    labels = [label for label, _ in symbols.bands(replace(fields.PROBABILITY, unit="%"), edges)]
    markers = [
        marker(colour, size) for colour, size in zip(HEAT[::-1], (3.4, 2.9, 2.4, 1.9), strict=True)
    ]
    markers.append(marker(symbols.SKY, 1.3, outline=WHITE))
    symbols.set_rules(layer, zip(labels, (test for _, test in classes), markers, strict=True))


def _steps(volumes: list[float]) -> list[float]:
    """Three breaks of 1, 2 or 5 times a power of ten, spread over the volumes by ratio."""
    harm = [volume for volume in volumes if volume > NOTICEABLE_M3] or [NOTICEABLE_M3]
    nice = np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
    wanted = np.geomspace(np.median(harm), max(harm), 4)[:3]
    return sorted({float(nice[np.abs(np.log(nice / volume)).argmin()]) for volume in wanted})
