"""A network beside the features that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from ..tables.table import Table
from .model import Network


class Role(Enum):
    """The layers of a network. The values are their names in a GeoPackage."""

    PIPES = "pipes"
    JUNCTIONS = "junctions"
    RESERVOIRS = "reservoirs"
    TANKS = "tanks"
    PUMPS = "pumps"
    VALVES = "valves"


@dataclass(frozen=True, eq=False)
class MappedNetwork:
    """A network and the features that it stands for: `feature` columns index these tables."""

    network: Network
    tables: Mapping[Role, Table]
