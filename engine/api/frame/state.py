"""The result fields of a solved network, the same in every job."""

from typing import Any

import numpy as np

from ...analysis.limits import Limits
from ...network.model import Network
from ...runtime.arrays import Floats


def pressure_fields(network: Network, head: Floats, limits: Limits) -> dict[str, Any]:
    """For `node_layer`. A junction that is cut off has no pressure, and lacks all its minimum."""
    pressure = head - network.nodes.elevation
    return {
        "pressure_m": pressure,
        "head_m": head,
        "deficit_m": np.maximum(limits.min_pressure - np.nan_to_num(pressure), 0.0),
    }


def flow_fields(network: Network, flow: Floats) -> dict[str, Any]:
    """For `link_layer`. Flow is positive in the direction that the pipe is drawn."""
    with np.errstate(divide="ignore", invalid="ignore"):
        velocity = np.abs(flow) / (np.pi / 4 * network.links.diameter**2)
    return {"flow_lps": flow * 1000, "vel_ms": velocity}
