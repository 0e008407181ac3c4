from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import failure_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS, POLYGONS
from ..styles import failures as styles
from ..styles.network import by_pressure


class FailureScenario(Algorithm):
    job = "failure_scenario"
    title = translatable("Failure scenario")
    section = Section.ANALYSIS

    def help(self) -> list[str]:
        return [
            tr(
                "Closes the pipes that you choose, all at once, and maps the pressure, its drop "
                "and the areas that are cut off. Select the pipes before you open this dialog."
            ),
            inputs.network_help(),
            tr(
                "A fire flow is added at each fire's junction. The demand factor multiplies every "
                "other demand."
            ),
            tr("With isolation valves, it also shows the valves to shut."),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            inputs.min_pressure(failure_inputs.MIN_PRESSURE),
            failure_inputs.close_layer(tr("Pipes to close")),
            failure_inputs.close_ids(),
            inputs.number("DEMAND_FACTOR", tr("Demand factor"), 1.0),
            inputs.number("FIRE_FLOW", tr("Fire flow at each fire (L/s)"), 0.0),
            inputs.text("FIRE_JUNCTIONS", tr("Ids of junctions with a fire, with commas between")),
            *failure_inputs.isolation_valves(),
            *inputs.advanced(
                inputs.layer("FIRE_LAYER", tr("Fires or hydrants, as points"), POINTS),
                inputs.hour(),
                *inputs.junction_limits(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("junctions", tr("Pressures in the scenario"), POINTS, by_pressure),
            outputs.Layer("drops", tr("Pressure drops"), POINTS, styles.by_drop),
            outputs.Layer("pipes", tr("Pipes in the scenario"), LINES, styles.by_service),
            outputs.Layer("areas", tr("Areas cut off"), POLYGONS, styles.cut_off_areas),
            outputs.Layer("valves", tr("Valves to shut"), POINTS, styles.valves_to_shut),
            outputs.Value("unmet", tr("Unserved demand (L/s)")),
            outputs.Value("nodes_low", tr("Junctions with low pressure"), int),
            outputs.Value("nodes_cut", tr("Junctions cut off"), int),
        ]

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        failure_inputs.offer_selection(self)
        return super().createCustomParametersWidget(parent)
