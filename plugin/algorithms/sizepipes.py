from typing import Any

from ...engine.i18n import tr, translatable
from ...ui.styles.network import by_diameter, by_pressure
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS


class SizePipes(Algorithm):
    job = "size"
    title = translatable("Size pipes")
    section = Section.DESIGN

    def help(self) -> list[str]:
        return [
            tr(
                "Finds the cheapest diameters from your price list that hold the minimum pressure "
                "at every junction. EPANET confirms the answer."
            ),
            inputs.network_help(),
            tr(
                "The price list needs diameter_mm (the bore) and unit_cost (per metre), and may "
                "have roughness. Pipes whose state is existing or fixed keep their diameter."
            ),
            tr(
                "If no design can hold the limits, you get the nearest one, and the log says where "
                "and why it falls short. Cancel keeps the best design so far."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            inputs.layer("CATALOGUE", tr("Price list")),
            inputs.min_pressure(15.0),
            *inputs.budget(),
            *inputs.advanced(
                inputs.max_pressure(),
                inputs.number("MIN_VELOCITY", tr("Minimum velocity (m/s)")),
                inputs.number("MAX_VELOCITY", tr("Maximum velocity (m/s)")),
                inputs.hour(),
                *inputs.junction_limits(),
                inputs.choice(
                    "SERIES",
                    tr("With no price list: built-in series (illustrative prices)"),
                    {"PVC": "PVC", "HDPE": tr("HDPE")},
                ),
                inputs.text("SIZES", tr("Or these bores (mm)"), tip="100; 150; 200"),
                inputs.number("PRICE_A", tr("Price per metre a × D^b, D in mm: a"), decimals=6),
                inputs.number("PRICE_B", tr("Price per metre a × D^b, D in mm: b"), decimals=4),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("pipes", tr("Sized pipes"), LINES, by_diameter),
            outputs.Layer("junctions", tr("Pressures"), POINTS, by_pressure),
            outputs.inp_file(),
            outputs.network_file(),
            outputs.Value("cost", tr("Construction cost")),
            outputs.Value("feasible", tr("Feasible in EPANET"), bool),
            outputs.Value("evaluations", tr("Hydraulic solves"), int),
        ]
