from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS
from ..styles.network import by_pressure, by_velocity


class Simulate(Algorithm):
    job = "simulate"
    title = translatable("Simulate network")
    section = Section.ANALYSIS

    def help(self) -> list[str]:
        return [
            tr(
                "Solves the network as it is, in EPANET, and maps the pressure at each junction "
                "and the velocity in each pipe."
            ),
            inputs.network_help(),
            tr("With a minimum pressure, the junctions that fall short of it are marked."),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            inputs.min_pressure(),
            *inputs.advanced(inputs.hour(), *inputs.junction_limits()),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("junctions", tr("Pressures"), POINTS, by_pressure),
            outputs.Layer("pipes", tr("Flows"), LINES, by_velocity),
            outputs.inp_file(),
            outputs.network_file(),
            outputs.Value("lowest_pressure", tr("Lowest pressure (m)")),
            outputs.Value("nodes_low", tr("Junctions with low pressure"), int),
            outputs.Value("nodes_cut", tr("Junctions cut off"), int),
        ]
