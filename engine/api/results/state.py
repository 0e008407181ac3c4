"""The result fields of a solved network, the same in every job."""

from typing import Any

import numpy as np

from ...analysis.limits import Limits
from ...network.model import Network
from ...network.results import ResultField, converted
from ...network.results.common import DEFICIT, FLOW, HEAD, PRESSURE, VELOCITY
from ...runtime.arrays import Floats


def pressure_columns(network: Network, head: Floats, limits: Limits) -> dict[ResultField, Any]:
    """For `node_layer`. A junction that is cut off has no pressure, and lacks all its minimum."""
    pressure = head - network.nodes.elevation
    return {
        PRESSURE: pressure,
        HEAD: head,
        DEFICIT: limits.deficit(pressure),
    }


def flow_columns(network: Network, flow: Floats) -> dict[ResultField, Any]:
    """For `link_layer`. Flow is positive in the direction that the pipe is drawn."""
    with np.errstate(divide="ignore", invalid="ignore"):
        velocity = np.abs(flow) / (np.pi / 4 * network.links.diameter**2)
    return {FLOW: flow, VELOCITY: velocity}


def pressure_fields(network: Network, head: Floats, limits: Limits) -> dict[str, Any]:
    return converted(pressure_columns(network, head, limits))


def flow_fields(network: Network, flow: Floats) -> dict[str, Any]:
    return converted(flow_columns(network, flow))
