from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import outputs
from ..sector_inputs import sector_help, sector_inputs, sector_outputs
from .sizepipes import SizePipes

KEPT = (
    *("CATALOGUE", "MIN_PRESSURE", "TIME_LIMIT", "MAX_EVALUATIONS", "SEED", "MAX_PRESSURE"),
    *("MIN_VELOCITY", "MAX_VELOCITY", "HOUR", "LIMITS", "ALL_JUNCTIONS", "PIPE_OPTIONS"),
    *("LOAD_CASES", "DESIGN_YEARS", "ROUGHNESS_GROWTH", "FULL_PERIOD", "START_FROM_MAP"),
    *("SERIES", "SIZES", "PRICE_A", "PRICE_B"),
)
DROPPED = (
    *("costs", "alternatives", "yearly_cost"),
    *("failure_cost", "cheapest_cost", "cheapest_failure_cost"),
)


class SizeBySector(SizePipes):
    job = "size_by_sector"
    title = translatable("Size pipes by sector")

    def help(self) -> list[str]:
        what = tr(
            "Sizes the pipes of every sector of a city in one run. Each sector keeps to the heads "
            "and flows that the whole city has at its boundary, and EPANET confirms the whole."
        )
        return [what, *sector_help()]

    def inputs(self) -> list[Any]:
        return sector_inputs(super().inputs(), KEPT)

    def outputs(self) -> list[outputs.Output]:
        return sector_outputs(super().outputs(), DROPPED)
