from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import failure_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import POINTS
from ..styles.failures import by_probability


class Uncertainty(Algorithm):
    job = "uncertainty"
    title = translatable("Uncertainty")
    section = Section.ANALYSIS

    def help(self) -> list[str]:
        return [
            tr(
                "Solves the network many times, with demands, roughness and breaks drawn at "
                "random, and maps each junction's probability of having its minimum pressure, "
                "with a 95% confidence interval."
            ),
            inputs.network_help(),
            tr(
                "A variation is the standard deviation over the mean: 0.2 is 20%. Four times the "
                "samples halve the interval."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            inputs.min_pressure(failure_inputs.MIN_PRESSURE),
            inputs.integer("SAMPLES", tr("Samples"), 2000, minimum=1),
            inputs.number("DEMAND_VARIATION", tr("Variation of each junction's demand"), 0.2),
            inputs.number("TOTAL_VARIATION", tr("Variation of all demands together"), 0.1),
            inputs.number("ROUGHNESS_VARIATION", tr("Variation of each pipe's roughness"), 0.1),
            *failure_inputs.isolation_valves(),
            *inputs.advanced(
                inputs.integer("SEED", tr("Random seed"), 0),
                inputs.hour(),
                *failure_inputs.break_rates(),
                *inputs.junction_limits(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("junctions", tr("Probability of service"), POINTS, by_probability),
            outputs.Value("probability", tr("Probability that every junction is served")),
            outputs.Value("unmet", tr("Mean unserved demand (L/s)")),
            outputs.Value("evaluations", tr("Samples"), int),
            outputs.Value("unconverged", tr("Solves with no answer"), int),
        ]
