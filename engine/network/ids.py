"""From the ids that users write to the nodes and links of the model."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from ..tables.rows import Rows
from .features import links_by_id, nodes_by_id
from .model import Links, Network, Nodes

PIPE_ID = "id pipe pipe_id tuberia id_tuberia tramo codigo name nombre"  # a table's column


def user_names(parts: Nodes | Links, rows: Sequence[int] | Ints | Bools) -> tuple[str, ...]:
    """For messages: the id of each feature that these rows stand for, once."""
    names, features = list[str](), set[tuple[int, int]]()
    for row in np.arange(len(parts))[rows].tolist():
        feature = parts.kind[row], parts.feature[row]
        if feature[1] < 0:
            names.append(parts.id[row])
        elif feature not in features:
            features.add(feature)
            names.append(parts.own_id[row] or parts.id[row])
            if isinstance(parts, Nodes):
                names += [name for at, name in parts.merged[row] or () if at >= 0]
    return tuple(names)


class Ids:
    """A pipe that the model has split is still one feature: its id means all of its parts."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def link(self, name: str) -> list[int]:
        """Every part of the pipe, pump or valve with this id; none if there is no such link.

        Where a pipe and a valve are both `1`, that means the pipe, and `valve:1` the valve.
        """
        return self._links.get(name, [])

    def pipe(self, name: str) -> list[int]:
        return [link for link in self.link(name) if self._is_pipe[link]]

    def node(self, name: str) -> int | None:
        """Junctions at one place are one node, which any of their ids means."""
        return next(iter(self._nodes.get(name, ())), None)

    def junction(self, name: str) -> int | None:
        node = self.node(name)
        return node if node is not None and self._is_junction[node] else None

    def parts(self, link: int) -> list[int]:
        """This link and the others of its feature."""
        feature = self.network.links.feature[link]
        return self._parts[feature] if self._is_pipe[link] and feature >= 0 else [link]

    def whole(self, links: Iterable[int]) -> Bools:
        """These links, with the other parts of their features."""
        chosen = np.zeros(len(self.network.links), bool)
        chosen[[part for link in links for part in self.parts(link)]] = True
        return chosen

    def links(self, names: Sequence[str]) -> Bools:
        """Stops if a name is unknown."""
        if unknown := tuple(name for name in names if not self.link(name)):
            message = tr("The network has no pipe, pump or valve {names}.", names=listed(unknown))
            raise QaudalError(Finding("unknown_link", message, features=unknown))
        return self.whole(link for name in names for link in self.link(name))

    def junctions(self, names: Sequence[str]) -> Ints:
        """Stops if a name is unknown."""
        if unknown := tuple(name for name in names if self.junction(name) is None):
            message = tr("The network has no junction {names}.", names=listed(unknown))
            raise QaudalError(Finding("unknown_junction", message, features=unknown))
        return np.array([self.junction(name) for name in names], np.int64)

    def row_of_each_pipe(self, rows: Rows, names: Sequence[str], other: str = "") -> Ints:
        """For each link, the table's row that names it, or -1. `other` names no pipe."""
        source = np.full(len(self.network.links), -1)
        for row, name in enumerate(names):
            if name in ("", other):
                continue
            if not (parts := self.pipe(name)):
                rows.refuse(row, tr("the network has no pipe '{name}'.", name=name))
            elif (earlier := source[parts[0]]) >= 0:
                reason = tr("'{name}' is already in row {row}.", name=name, row=earlier + 1)
                rows.refuse(row, reason)
            else:
                source[parts] = row
        return source

    @cached_property
    def _links(self) -> dict[str, list[int]]:
        return links_by_id(self.network)

    @cached_property
    def _nodes(self) -> dict[str, list[int]]:
        return nodes_by_id(self.network)

    @cached_property
    def _is_pipe(self) -> Bools:
        return self.network.links.is_pipe

    @cached_property
    def _is_junction(self) -> Bools:
        return self.network.nodes.is_junction

    @cached_property
    def _parts(self) -> dict[int, list[int]]:
        parts: dict[int, list[int]] = {}
        for pipe in np.flatnonzero(self._is_pipe).tolist():
            parts.setdefault(self.network.links.feature[pipe], []).append(pipe)
        return parts
