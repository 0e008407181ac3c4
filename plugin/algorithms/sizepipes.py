from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import design_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS
from ..method_inputs import alternatives_output, method_inputs
from ..styles.design import by_design, by_outcome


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
            tr(
                "Under Advanced: rehabilitation, fire and night flows, pumps and tanks, pipe "
                "failures, and the published methods."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            design_inputs.catalogue(),
            inputs.min_pressure(15.0),
            *inputs.budget(),
            *inputs.advanced(
                *design_inputs.other_limits(),
                *design_inputs.reliability(),
                *design_inputs.whole_problem(),
                *design_inputs.failure_prices(),
                *method_inputs(),
                *design_inputs.price_law(),
                inputs.scheduler(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("pipes", tr("Sized pipes"), LINES, by_design),
            outputs.Layer("junctions", tr("Pressures"), POINTS, by_outcome),
            *outputs.report_files(),
            outputs.inp_file(),
            outputs.network_file(),
            design_inputs.costs_layer(),
            alternatives_output(),
            *design_inputs.design_values(),
            outputs.Value("failure_cost", tr("Expected cost of failures a year")),
            outputs.Value("cheapest_cost", tr("Construction cost of the cheapest design")),
            outputs.Value("cheapest_failure_cost", tr("Its expected cost of failures a year")),
        ]
