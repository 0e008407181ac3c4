from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section


class ExportEpanet(Algorithm):
    job = "export_epanet"
    title = translatable("Export EPANET file")
    section = Section.NETWORK

    def help(self) -> list[str]:
        return [
            tr("Writes the network as an .inp file for EPANET 2.2 or later."),
            inputs.network_help(),
            tr(
                "A network that was imported goes back in its own units, with its patterns, "
                "controls, rules and options. Any other is written in L/s."
            ),
        ]

    def inputs(self) -> list[Any]:
        hour = inputs.number("HOUR", tr("Hour at which the run starts (empty: hour 0)"))
        return [*inputs.network(), *inputs.advanced(hour)]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.inp_file(by_default=True),
            outputs.Value("nodes", tr("Number of nodes"), int),
            outputs.Value("links", tr("Number of links"), int),
        ]
