"""Numbers between SI, which the engine works in, and the units that people read."""

from functools import cache
from typing import Any

from .units import DAY, Quantity, factor

# Units that results are given in, and that no input field is read in.
_OTHERS = {"": 1.0, "m/s": 1.0, "°": 1.0, "%": 1e-2, "m/km": 1e-3, "L": 1e-3, "h": 3600.0, "d": DAY}
_QUANTITIES = (Quantity.LENGTH, Quantity.FLOW, Quantity.VOLUME, Quantity.POWER)


def from_si(value: Any, unit: str) -> Any:
    """A number or an array in a unit such as "L/s", "mm", "km", "kW", "%" or "h"."""
    size = _size(unit)
    return value * (1 / size) if size < 1 else value / size


def to_si(value: Any, unit: str) -> Any:
    """The reverse of `from_si`."""
    size = _size(unit)
    # Both go by the whole number: 0.001 has no exact binary form, and 1000 has.
    return value / (1 / size) if size < 1 else value * size


@cache
def _size(unit: str) -> float:
    sizes = (_OTHERS.get(unit), *(factor(quantity, unit) for quantity in _QUANTITIES))
    if (size := next(filter(None, sizes), None)) is None:
        raise ValueError(f"{unit!r} is not a known unit")
    return size
