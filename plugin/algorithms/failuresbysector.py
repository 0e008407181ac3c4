from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import outputs
from ..sector_inputs import sector_help, sector_inputs, sector_outputs
from .pipefailures import PipeFailures


class FailuresBySector(PipeFailures):
    job = "failures_by_sector"
    title = translatable("Pipe failures by sector")

    def help(self) -> list[str]:
        what = tr(
            "Closes every pipe of every sector of a city in turn. The harm is counted over the "
            "whole city, and summed for the sector that the pipe is in."
        )
        return [what, *sector_help()]

    def inputs(self) -> list[Any]:
        base = super().inputs()
        names = {definition.name() for definition in base}
        return sector_inputs(base, names - {"CLOSE", "CLOSE_LAYER", "SCHEDULER"})

    def outputs(self) -> list[outputs.Output]:
        return sector_outputs(super().outputs())
