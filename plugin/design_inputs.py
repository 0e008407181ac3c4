"""The parameters that the sizing algorithms share, by topic."""

from typing import Any

from ..engine.runtime.i18n import tr
from . import failure_inputs, inputs, outputs
from .compat import POINTS
from .styles.design import by_equipment


def catalogue() -> Any:
    tip = tr("Left empty, a built-in series with illustrative prices is used.")
    return inputs.layer("CATALOGUE", tr("Price list"), tip=tip)


def price_law() -> list[Any]:
    series = {"PVC": "PVC", "HDPE": tr("HDPE")}
    return [
        inputs.choice(
            "SERIES", tr("With no price list: built-in series (illustrative prices)"), series
        ),
        inputs.text("SIZES", tr("Or these bores (mm)"), tip="100; 150; 200"),
        inputs.number("PRICE_A", tr("Price per metre a × D^b, D in mm: a"), decimals=6),
        inputs.number("PRICE_B", tr("Price per metre a × D^b, D in mm: b"), decimals=4),
    ]


def other_limits() -> list[Any]:
    return [
        inputs.max_pressure(),
        inputs.number("MIN_VELOCITY", tr("Minimum velocity (m/s)")),
        inputs.number("MAX_VELOCITY", tr("Maximum velocity (m/s)")),
        inputs.hour(),
        *inputs.junction_limits(),
    ]


def whole_problem() -> list[Any]:
    return [
        inputs.layer(
            "PIPE_OPTIONS",
            tr("Options by pipe: rehabilitation, groups, prices"),
            tip="id, state, actions, clean_cost, clean_rough, new_rough, optional, pipe_group, "
            "price_class, price_mult",
        ),
        inputs.layer(
            "LOAD_CASES",
            tr("Load cases: fire, night and others"),
            tip="case, junction, factor, hour, fire_lps, demand_lps, min_p_m, max_p_m, max_vel",
        ),
        inputs.number("DESIGN_YEARS", tr("Ageing: years to the design year"), decimals=0),
        inputs.number(
            "ROUGHNESS_GROWTH", tr("Ageing: roughness gained (mm a year)"), 0.025, decimals=4
        ),
        inputs.flag(
            "FULL_PERIOD", tr("Also check the design over the full period of its patterns")
        ),
        inputs.layer(
            "EQUIPMENT",
            tr("Pumps, tanks and valves to decide on"),
            tip="id, model, value, value_to, step, flow_lps, curve, cost, cost_rate, optional",
        ),
        inputs.number("ENERGY_PRICE", tr("Energy: price per kWh"), decimals=4),
        inputs.number("POWER_TARIFF", tr("Energy: charge per kW a year")),
        inputs.number("PUMP_EFFICIENCY", tr("Energy: pump efficiency (%)"), 75.0),
        inputs.number("PUMPING_HOURS", tr("Energy: hours a year in normal service"), decimals=0),
        interest_rate(),
        inputs.number("PIPE_LIFE", tr("Life of pipes (years)"), 50.0, decimals=0),
        inputs.number("MAINTENANCE_RATE", tr("Maintenance (% of capital a year)"), 1.0),
    ]


def interest_rate() -> Any:
    return inputs.number("INTEREST_RATE", tr("Interest rate (% a year)"), 5.0)


def reliability() -> list[Any]:
    kinds = [tr("None"), tr("Price the failures"), tr("Survive any one closure")]
    return [
        inputs.choice("RELIABILITY", tr("Reliability"), dict(enumerate(kinds))),
        inputs.number(
            "FAILURE_PRESSURE", tr("Pressure with a pipe closed (m; empty: 75% of the minimum)")
        ),
    ]


def failure_prices() -> list[Any]:
    """Less the field of recorded breaks: a pipe still to be laid has none."""
    shared = (*failure_inputs.break_rates(), *failure_inputs.break_prices())
    return [definition for definition in shared if definition.name() != "BREAKS_FIELD"]


def costs_layer() -> outputs.Layer:
    return outputs.Layer("costs", tr("Equipment and yearly costs"), POINTS, by_equipment)


def design_values() -> list[outputs.Value]:
    return [
        outputs.Value("cost", tr("Construction cost")),
        outputs.Value("feasible", tr("Feasible in EPANET"), bool),
        outputs.Value("evaluations", tr("Hydraulic solves"), int),
        outputs.Value("yearly_cost", tr("Yearly cost")),
        outputs.Value("period_ok", tr("Holds over the full period"), bool),
    ]
