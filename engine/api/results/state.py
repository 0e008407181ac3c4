"""The result fields of a solved network, the same in every job."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.limits import Limits
from ...network.features import MappedNetwork, Role, node_of_feature
from ...network.fields import DEMAND
from ...network.model import Network
from ...network.results import ResultField
from ...network.results.common import DEFICIT, FLOW, HEAD, PRESSURE, VELOCITY
from ...runtime.arrays import Floats
from ...tables.columns import column_numbers, find_column
from ...tables.table import Table


def pressure_columns(network: Network, head: Floats, limits: Limits) -> dict[ResultField, Any]:
    """For `node_layer`. A junction that is cut off has no pressure, and lacks all its minimum."""
    pressure = head - network.nodes.elevation
    return {
        PRESSURE: pressure,
        HEAD: head,
        DEFICIT: limits.deficit(pressure),
    }


def shared_by_demand(mapped: MappedNetwork, layer: Table, field: ResultField) -> Table:
    """Junctions at one place divide their node's flow in `field`, so that the layer adds up."""
    if not any(mapped.network.nodes.merged):
        return layer
    table = mapped.tables[Role.JUNCTIONS]
    node = node_of_feature(mapped.network, Role.JUNCTIONS, len(table)) + 1
    own = np.zeros(len(table))
    if column := find_column(table, DEMAND.aliases, DEMAND.quantity):
        own = np.fmax(column_numbers(table, column, DEMAND.quantity).in_si(1.0), 0.0)
    own = np.where(np.bincount(node, own)[node] > 0, own, 1.0)
    flow: Any = np.array(layer.columns[field.name], float)
    flow[: len(table)] *= own / np.bincount(node, own)[node]
    return replace(layer, columns={**layer.columns, field.name: flow})


def flow_columns(network: Network, flow: Floats) -> dict[ResultField, Any]:
    """For `link_layer`. Flow is positive in the direction that the pipe is drawn."""
    with np.errstate(divide="ignore", invalid="ignore"):
        velocity = np.abs(flow) / (np.pi / 4 * network.links.diameter**2)
    return {FLOW: flow, VELOCITY: velocity}
