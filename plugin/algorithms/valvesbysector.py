from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import outputs
from ..sector_inputs import sector_help, sector_inputs, sector_outputs
from .placevalves import PlaceValves


class ValvesBySector(PlaceValves):
    job = "valves_by_sector"
    title = translatable("Place valves by sector")

    def help(self) -> list[str]:
        what = tr(
            "Places pressure-reducing valves in every sector of a city in one run, from upstream "
            "down, and EPANET confirms the whole. The most new valves counts in each sector."
        )
        return [what, *sector_help()]

    def inputs(self) -> list[Any]:
        base = super().inputs()
        unused = {"METHOD", "ALTERNATIVE", *(definition.name() for definition in self._genetic())}
        return sector_inputs(base, {definition.name() for definition in base} - unused)

    def outputs(self) -> list[outputs.Output]:
        return sector_outputs(super().outputs(), ("tradeoff", "alternatives", "archive"))
