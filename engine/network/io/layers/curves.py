"""Curves kept as text in a field."""

import numpy as np

from ....tables.numbers import is_blank
from ....tables.units import Quantity, factor
from ...checks.faults import of_fields as faults
from ...model import Curve
from ...vocabulary import parse_curve
from .reader import Reader

Axis = tuple[Quantity, str]  # and Qaudal's own unit for it
FLOW: Axis = (Quantity.FLOW, "L/s")
HEAD: Axis = (Quantity.LENGTH, "m")


def read_curves(layer: Reader, name: str, x: Axis, y: Axis) -> list[Curve]:
    """Each row's curve in SI; no points where it has none."""
    factors = [factor(quantity, layer.unit("", quantity, unit)) or 1.0 for quantity, unit in (x, y)]
    curves = [() if is_blank(text) else parse_curve(text, *factors) for text in layer.texts(name)]
    unusable = np.array([curve is None for curve in curves], bool)
    layer.flag(faults.BAD_CURVE, unusable, layer.column(name))
    return [curve or () for curve in curves]
