"""Pump and valve curves as EPANET reads them, in the form that the kernels take."""

import math
from itertools import pairwise

import numpy as np

from ...network.model import Curve, Pump
from .constants import LIFT_PER_WATT, SHUTOFF_RATIO

# A straight piece of a curve, which holds from `flow` up to the next piece's.
SEGMENT = np.dtype([("flow", "f8"), ("intercept", "f8"), ("slope", "f8")])
# At full speed a pump lifts `power` / q, or else along its segments, or else
# `shutoff` − `drop` × q^`exponent`. It stops when asked for more than `shutoff`.
PUMP_FIELDS = [(name, "f8") for name in ("power", "shutoff", "drop", "exponent", "usual_flow")]

USUAL_LIFT = 50.0  # m, to start a pump of constant power from
# Constant power would lift without limit against a closed pipe. Above this its curve goes straight.
HIGHEST_LIFT = 1e4


class Unsupported(Exception):
    """The solver has no model for this link. The argument is its row in the network."""


def segments(curve: Curve) -> list[tuple[float, float, float]]:
    """Empty unless the curve has two points or more, with rising flows."""
    if any(low[0] >= high[0] for low, high in pairwise(curve)):
        return []
    slopes = [(high[1] - low[1]) / (high[0] - low[0]) for low, high in pairwise(curve)]
    return [(q, h - slope * q, slope) for (q, h), slope in zip(curve, slopes, strict=False)]


def pump_law(pump: Pump | None) -> tuple[tuple[float, ...], Curve] | None:
    """The values of `PUMP_FIELDS` and any curve to follow point by point; None if unusable."""
    if pump is None or not (pump.curve or pump.power > 0):
        return None
    curve = pump.curve
    if not curve:
        power = LIFT_PER_WATT * pump.power
        return (power, 2 * HIGHEST_LIFT, 0.0, 1.0, power / USUAL_LIFT), ()
    if len(curve) == 1:
        flow, head = curve[0]
        curve = ((0.0, SHUTOFF_RATIO * head), (flow, head), (2 * flow, 0.0))
    if any(low[0] >= high[0] or low[1] <= high[1] for low, high in pairwise(curve)):
        return None
    if len(curve) != 3 or curve[0][0] != 0:
        return (0.0, curve[0][1], 0.0, 1.0, (curve[0][0] + curve[-1][0]) / 2), curve
    (_, shutoff), (q1, h1), (q2, h2) = curve
    exponent = math.log((shutoff - h2) / (shutoff - h1)) / math.log(q2 / q1)
    if exponent > 20:
        return None
    return (0.0, shutoff, (shutoff - h1) / q1**exponent, exponent, q1), ()
