from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import design_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS, TABLE
from ..styles.design import by_design, by_outcome


class ResilienceFront(Algorithm):
    job = "resilience_front"
    title = translatable("Cost against resilience")
    section = Section.DESIGN

    def help(self) -> list[str]:
        return [
            tr(
                "Finds the designs that buy the most resilience for their cost, from the cheapest "
                "to the strongest, as a table and a chart. EPANET confirms every one."
            ),
            tr(
                "Network resilience is the share of the available power that reaches the junctions "
                "as spare pressure, counting for more where the pipes that meet are of like size."
            ),
            inputs.network_help(),
            tr(
                "One point is put on the map. To see another, run it again with that number and "
                "with the table as the earlier front: there is no new search."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            design_inputs.catalogue(),
            inputs.min_pressure(15.0),
            *inputs.budget(),
            inputs.integer("POINT", tr("Point to map (empty: the bend of the curve)"), minimum=1),
            inputs.layer("FRONT", tr("Earlier front to take it from")),
            *inputs.advanced(
                inputs.integer("MOST_POINTS", tr("Most points in the table"), 500, minimum=2),
                *design_inputs.other_limits(),
                *design_inputs.whole_problem(),
                *design_inputs.price_law(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("front", tr("Front"), TABLE),
            outputs.Layer("pipes", tr("Sized pipes"), LINES, by_design),
            outputs.Layer("junctions", tr("Pressures"), POINTS, by_outcome),
            *outputs.report_files(),
            outputs.inp_file(),
            outputs.network_file(),
            design_inputs.costs_layer(),
            *design_inputs.design_values(),
            outputs.Value("resilience", tr("Network resilience")),
            outputs.Value("point", tr("Point"), int),
            outputs.Value("points", tr("Points on the front"), int),
        ]
