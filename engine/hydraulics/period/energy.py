"""What pumping costs: a model's [ENERGY] section, read for each pump."""

import math
from typing import NamedTuple

from ...network.io.inp.units import Units
from ...network.io.inp.versions import written_units
from ...network.model import Curve, LinkKind, Network
from ...network.schedule import Operations
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr

USUAL_EFFICIENCY = 75.0  # %
JOULES_PER_KWH = 3.6e6


class Tariff(NamedTuple):
    price: float  # of a kWh
    pattern: str  # of factors on the price; empty if it has none
    efficiency: float  # a share, for a pump with no curve
    curve: Curve  # (flow, efficiency as a share) at full speed


def tariffs(network: Network) -> list[Tariff]:
    """For each pump, in the network's order. What it does not state is the model's."""
    operations = network.operations or Operations()
    stated: dict[tuple[str, str], str] = {}
    for line in operations.kept.get("ENERGY", ()):
        stems = [word[:4].upper() for word in line]
        if len(line) < 3 or stems[0] not in ("GLOB", "PUMP"):
            continue
        pump, what = line[1] if stems[0] == "PUMP" else "", stems[-2]
        if what == "PATT" or (pump and what == "EFFI"):
            if line[-1] not in (operations.patterns if what == "PATT" else operations.other_curves):
                continue  # nor is it written for EPANET
        elif not _is_amount(line[-1]):
            message = tr(
                "The line “{line}” of [ENERGY] must end in a number that is not negative.",
                line=" ".join(line),
            )
            raise QaudalError(Finding("energy", message))
        stated[pump, what] = line[-1]
    flow = file_units(network).flow
    found = []
    for pump in network.links.names(network.links.kind == LinkKind.PUMP):
        curve = operations.other_curves.get(stated.get((pump, "EFFI"), ""), ())
        found.append(
            Tariff(
                float(stated.get((pump, "PRIC"), 0)) or float(stated.get(("", "PRIC"), 0)),
                stated.get((pump, "PATT")) or stated.get(("", "PATT"), ""),
                float(stated.get(("", "EFFI"), USUAL_EFFICIENCY)) / 100,
                tuple((x * flow, y / 100) for x, y in curve),
            )
        )
    return found


def _is_amount(word: str) -> bool:
    try:
        return 0 <= float(word) < math.inf
    except ValueError:
        return False


def file_units(network: Network) -> Units:
    flow, pressure, specific_gravity = written_units(network)
    return Units.of(flow, pressure, network.headloss, specific_gravity)
