"""What pumping costs: a model's [ENERGY] section, read for each pump."""

from typing import NamedTuple

from ...network.io.inp.units import Units
from ...network.io.inp.versions import written_units
from ...network.model import Curve, LinkKind, Network
from ...network.schedule import Operations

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
        words = [word[:4].upper() for word in line]
        if len(line) >= 3 and words[0] in ("GLOB", "PUMP"):
            stated[line[1] if words[0] == "PUMP" else "", words[-2]] = line[-1]
    flow = file_units(network).flow
    found = []
    for pump in network.links.names(network.links.kind == LinkKind.PUMP):
        patterns = (stated.get((name, "PATT")) for name in (pump, ""))
        curve = operations.other_curves.get(stated.get((pump, "EFFI"), ""), ())
        found.append(
            Tariff(
                float(stated.get((pump, "PRIC"), 0)) or float(stated.get(("", "PRIC"), 0)),
                next((name for name in patterns if name and name in operations.patterns), ""),
                float(stated.get(("", "EFFI"), USUAL_EFFICIENCY)) / 100,
                tuple((x * flow, y / 100) for x, y in curve),
            )
        )
    return found


def file_units(network: Network) -> Units:
    flow, pressure, specific_gravity = written_units(network)
    return Units.of(flow, pressure, network.headloss, specific_gravity)
