"""What Trace sectors and Design sectors share: today's boundaries in, and sectors out."""

from dataclasses import replace

import numpy as np

from ...analysis.limits import Limits
from ...analysis.verify import Check
from ...network.features import MappedNetwork
from ...network.results import Columns
from ...network.results.sectors import SECTOR
from ...runtime.feedback import Feedback
from ...sectors.layout.existing import Existing, read_existing
from ...sectors.layout.trace import Sectors, with_closed
from ...tables.table import Table
from ..declarations.layout import Boundaries
from ..results import link_layer, node_layer
from ..results.period import period_columns
from ..results.state import flow_columns, pressure_columns
from ..source import NetworkInput, load_network


def load_with_devices(
    source: NetworkInput, given: Boundaries, feedback: Feedback
) -> tuple[MappedNetwork, Existing]:
    """The pipes whose isolation valves are closed are closed in the network."""
    mapped = load_network(source, feedback)
    existing = read_existing(
        mapped, given.meters, given.isolation_valves, given.valve_tolerance, feedback
    )
    return replace(mapped, network=with_closed(mapped.network, existing.shut)), existing


def sector_layers(
    mapped: MappedNetwork,
    sectors: Sectors,
    check: Check,
    limits: Limits,
    of_nodes: Columns,
    of_links: Columns,
) -> dict[str, Table]:
    junctions = {
        SECTOR: sectors.named(sectors.node),
        **pressure_columns(sectors.network, check.head, limits),
        **period_columns(check.period),
        **of_nodes,
    }
    pipes = {
        SECTOR: sectors.named(sectors.of_links(check.flow)),
        **flow_columns(sectors.network, check.flow),
        **of_links,
    }
    # A pipe that the model split shows its part that is on a boundary.
    rank = sectors.boundary.astype(np.float64)
    return {
        "junctions": node_layer(mapped, junctions),
        "pipes": link_layer(mapped, pipes, rank=rank),
    }
