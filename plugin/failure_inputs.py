"""The parameters that the failure algorithms share."""

from typing import Any

from qgis import utils
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from ..engine.analysis.closures.breaks import BreakModel
from ..engine.runtime.i18n import tr
from . import inputs
from .compat import LINE_GEOMETRY, LINES, POINTS
from .preselect import guess_layers

MIN_PRESSURE = 15.0


def close_layer(label: str) -> Any:
    tip = tr("Select them on the map, choose their layer, and tick “Selected features only”.")
    return inputs.layer("CLOSE_LAYER", label, LINES, tip=tip)


def close_ids() -> Any:
    return inputs.text(
        "CLOSE", tr("Or ids of pipes, pumps or valves to close, with commas between")
    )


def offer_selection(algorithm: Any) -> None:
    """Have the dialog open with the pipes that are selected on the map."""
    for layer in (utils.iface and utils.iface.activeLayer(), guess_layers().get("PIPES")):
        if not isinstance(layer, QgsVectorLayer):
            continue
        if layer.geometryType() == LINE_GEOMETRY and layer.selectedFeatureCount():
            selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
            algorithm.parameterDefinition("CLOSE_LAYER").setGuiDefaultValueOverride(selected)
            return


def isolation_valves() -> list[Any]:
    tip = tr("With them, a break takes out every pipe up to the nearest valves.")
    return [
        inputs.layer("ISOLATION_VALVES", tr("Isolation valves"), POINTS, tip=tip),
        *inputs.advanced(
            inputs.number(
                "VALVE_TOLERANCE", tr("Largest distance from a valve to its pipe (m)"), 2.0
            )
        ),
    ]


def break_rates() -> list[Any]:
    return [
        inputs.field("BREAKS_FIELD", tr("Field with each pipe's breaks a year"), "PIPES"),
        inputs.number("BREAK_RATE", tr("Breaks per km a year, at 100 mm"), BreakModel.rate),
        inputs.number(
            "BREAK_EXPONENT",
            tr("Breaks fall as the diameter to this power"),
            BreakModel.exponent,
        ),
        inputs.number("REPAIR_DAYS", tr("Time to repair a break (days)"), BreakModel.repair_days),
    ]


def break_prices() -> list[Any]:
    return [
        inputs.number("REPAIR_COST", tr("Cost of a day of repair"), BreakModel.repair_cost),
        inputs.number(
            "WATER_PRICE", tr("Price of substitute water (per m³)"), BreakModel.water_price
        ),
        inputs.flag("WHOLE_DEMAND", tr("Charge for the whole demand where pressure is low")),
    ]
