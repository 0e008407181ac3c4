"""A network beside the features that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..runtime.arrays import Ints
from ..tables.table import Table
from .model import LinkKind, Links, Network, NodeKind, Nodes
from .topology.coverage import Coverage


class Role(Enum):
    """The layers of a network. The values are their names in a GeoPackage."""

    PIPES = "pipes"
    JUNCTIONS = "junctions"
    RESERVOIRS = "reservoirs"
    TANKS = "tanks"
    PUMPS = "pumps"
    VALVES = "valves"

    def qualified(self, name: str) -> str:
        """`valve:1`: an id that says its layer, for where pipe 1 exists too."""
        return f"{self.value.removesuffix('s')}:{name}"


NODE_ROLES = {
    Role.JUNCTIONS: NodeKind.JUNCTION,
    Role.RESERVOIRS: NodeKind.RESERVOIR,
    Role.TANKS: NodeKind.TANK,
}
LINK_ROLES = (Role.PIPES, Role.PUMPS, Role.VALVES)


@dataclass(frozen=True, eq=False)
class MappedNetwork:
    """A network and the features that it stands for: `feature` columns index these tables."""

    network: Network
    tables: Mapping[Role, Table]
    coverage: Coverage | None = None  # how much of what was given is in the network


def role_rows(network: Network) -> dict[Role, Ints]:
    """The nodes or links that belong in each layer."""
    kind = network.links.kind
    return {
        Role.PIPES: np.flatnonzero(kind == LinkKind.PIPE),
        **{role: np.flatnonzero(network.nodes.kind == own) for role, own in NODE_ROLES.items()},
        Role.PUMPS: np.flatnonzero(kind == LinkKind.PUMP),
        Role.VALVES: np.flatnonzero(kind > LinkKind.PUMP),
    }


def user_ids(parts: Nodes | Links) -> tuple[str, ...]:
    """The id that each node's or link's feature has in the user's layer; else the model's."""
    own = np.where(parts.feature >= 0, parts.own_id, "")
    return tuple(given or name for given, name in zip(own, parts.id, strict=True))


def node_of_feature(network: Network, role: Role, row_count: int) -> Ints:
    """The node of each row of a layer, or -1. Junctions at one place share theirs."""
    nodes, found = network.nodes, np.full(row_count, -1)
    rows = role_rows(network)[role]
    rows = rows[nodes.feature[rows] >= 0]
    found[nodes.feature[rows]] = rows
    for node in rows[nodes.merged[rows].astype(bool)]:
        found[[row for row, _ in nodes.merged[node] if row >= 0]] = node
    return found


def nodes_by_id(network: Network, role: Role | None = None) -> dict[str, list[int]]:
    """The nodes that each id means. Without a layer, a junction's id comes before a source's."""
    return _by_id(network, network.nodes, [role] if role else list(NODE_ROLES))


def links_by_id(network: Network, role: Role | None = None) -> dict[str, list[int]]:
    """All the links that each id means. Without a layer, a pipe's id comes before a valve's."""
    return _by_id(network, network.links, [role] if role else list(LINK_ROLES))


def _by_id(network: Network, parts: Nodes | Links, roles: list[Role]) -> dict[str, list[int]]:
    own, feature, rows = user_ids(parts), parts.feature.tolist(), role_rows(network)
    found: dict[str, list[int]] = {}
    for role in reversed(roles):
        whole: dict[int, list[int]] = {}
        named: dict[str, list[int]] = {}
        for row in rows[role].tolist():
            whole.setdefault(feature[row] if feature[row] >= 0 else -1 - row, []).append(row)
        for same in whole.values():
            names = [own[same[0]]]
            if isinstance(parts, Nodes) and feature[same[0]] >= 0:
                names += [name for _, name in parts.merged[same[0]] or ()]
            for name in dict.fromkeys(names):
                named.setdefault(name, []).extend(same)
            found |= {parts.id[row]: same for row in same}
        found |= {role.qualified(name): same for name, same in named.items()} | named
    return found
