"""What a user may say about their layers, where recognition is not enough."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...runtime.arrays import Floats
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from ...tables.units import Quantity, factor
from ..features import Role
from ..fields import fields_of
from ..model import Headloss
from .value_map import Key, Value

# Processing stores a choice by its place: add at the end only.
FLOW_UNITS = ("L/s", "L/min", "m³/h", "m³/d", "m³/s", "ML/d", "gpm", "cfs", "MGD", "IMGD", "AFD")
DIAMETER_UNITS = ("mm", "in", "m", "cm")
LENGTH_UNITS = ("m", "ft")
CUSTOMER_UNITS = ("L/s", "L/d", "m³/d", "m³/month", "m³/year", "m³/h", "gpm")

# Ground elevations in metres, NaN where unknown, at (n, 2) points in a coordinate system.
Terrain = Callable[[Floats, str], Floats]


@dataclass(frozen=True)
class BuildOptions:
    """Whatever is left empty is recognised from the layers."""

    headloss: Headloss | None = None
    tolerance: float = 0.5  # m within which an end joins a node or a pipe
    fields: Mapping[str, str] = field(default_factory=dict)  # {"pipes.diam_mm": "DN"}; "": none
    values: Mapping[Key, Value] = field(default_factory=dict)  # see `read_value_map`
    flow_unit: str = ""
    diameter_unit: str = ""
    length_unit: str = ""  # also of elevations, heads and levels
    roughness: float | None = None  # for pipes that have none: C, mm or n
    crs: str = ""  # for layers that have none
    terrain: Terrain | None = None  # for junctions that have no elevation
    join_crossings: bool = False  # as streets do, and pipes need not
    tees: tuple[tuple[float, float], ...] = ()  # places on the pipes' map where those there join
    max_left_out: float | None = None  # per cent; None: a few, and no demand

    def __post_init__(self) -> None:
        offered = (FLOW_UNITS, DIAMETER_UNITS, LENGTH_UNITS)
        for (quantity, unit), units in zip(self.units.items(), offered, strict=True):
            if unit and factor(quantity, unit) is None:
                raise _not_one_of("unknown_unit", unit, list(units))
        known = [f"{role.value}.{field.name}" for role in Role for field in fields_of(role)]
        for name in self.fields:
            if name not in known:
                alike = [key for key in known if key.startswith(name.partition(".")[0] + ".")]
                raise _not_one_of("unknown_field", name, alike or known)

    @property
    def units(self) -> Mapping[Quantity, str]:
        return {
            Quantity.FLOW: self.flow_unit,
            Quantity.DIAMETER: self.diameter_unit,
            Quantity.LENGTH: self.length_unit,
        }


def parse_field_map(text: str) -> dict[str, str]:
    """`pipes.diam_mm=DN; junctions.elev_m=Z` as `BuildOptions.fields`."""
    entries = [entry.strip() for entry in re.split(r"[;\n]|,(?=\s*\w+\.\w+\s*=)", text)]
    fields = {}
    for entry in filter(None, entries):
        name, equals, column = entry.partition("=")
        if not equals:
            message = tr("The field mapping '{entry}' has no '='.", entry=entry)
            remedy = tr("Write it like this: pipes.diam_mm=DN; junctions.elev_m=Z")
            raise QaudalError(Finding("field_map", message, remedy))
        fields[name.strip().lower()] = column.strip()
    return fields


def _not_one_of(code: str, value: str, known: list[str]) -> QaudalError:
    message = tr("'{value}' is not one of: {names}.", value=value, names=listed(known))
    return QaudalError(Finding(code, message))


DEFAULTS = BuildOptions()
