"""Results laid on the user's own features: all their rows and fields, and the new ones."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import shapely

from ...network.clock import clock_time
from ...network.features import MappedNetwork, Role, node_of_feature, role_rows
from ...network.model import Network
from ...network.results import Columns, ResultField, ResultTable, converted, declared, fields_of
from ...network.results.common import ID
from ...runtime.arrays import Floats, Ints
from ...tables.table import Table


def node_layer(mapped: MappedNetwork, columns: Columns, role: Role = Role.JUNCTIONS) -> Table:
    """Each column has a value for every node of the network. NaN and None become NULL.

    Features at one place are one node, and each takes its values.
    """
    network, nodes = mapped.network, mapped.network.nodes
    members = role_rows(network)[role]
    made = members[nodes.feature[members] < 0]
    table = _with_rows(mapped, role, nodes.names(made), shapely.points(nodes.xy[made]))
    node = np.append(node_of_feature(network, role, len(table) - len(made)), made)
    row = np.flatnonzero(node >= 0)
    return _laid(table, nodes.id, node[row], row, _with_clock_times(network, columns))


def _with_clock_times(network: Network, columns: Columns) -> Columns:
    told = {}
    for key, values in columns.items():
        told[key] = values
        if isinstance(key, ResultField) and key.clock is not None:
            hours, which = np.unique(key.shown(values), return_inverse=True)
            texts = [None if np.isnan(hour) else clock_time(network, hour) for hour in hours]
            told[key.clock] = np.array(texts, object)[which]
    return told


def link_layer(
    mapped: MappedNetwork,
    columns: Columns,
    role: Role = Role.PIPES,
    rank: Floats | None = None,
    summed: Collection[Any] = (),
) -> Table:
    """Each column has a value for every link of the network.

    A pipe that the model split is still one feature. It takes the values of its part of highest
    `rank` (else its first), except that the `summed` columns add up its parts.
    """
    network, links = mapped.network, mapped.network.links
    members = role_rows(network)[role]
    row = links.feature[members]
    made = members[row < 0]
    lines = [shapely.linestrings(network.path(link)) for link in made]
    table = _with_rows(mapped, role, links.names(made), np.array(lines, object))
    row[row < 0] = np.arange(len(table) - len(made), len(table))
    return _laid(table, links.id, members, row, columns, rank, summed)


def with_columns(table: Table, columns: Columns) -> Table:
    """Add result fields. A field of the input with the same name is kept as `<name>_in`."""
    added = converted(columns)
    fields = {name: field for name, field in fields_of(table).items() if name not in added}
    new = {name.lower(): values for name, values in added.items()}
    taken = {name.lower() for name in table.columns} | set(new)
    kept = {}
    for name, values in table.columns.items():
        if name.lower() in new:
            if all(value is None for value in values) or list(values) == list(new[name.lower()]):
                continue  # nothing to lose
            spare = (f"{name}_in{number if number > 1 else ''}" for number in count(1))
            name = next(option for option in spare if option.lower() not in taken)
        kept[name] = values
    parts = {**vars(table), "columns": kept | added, "fields": fields | declared(columns)}
    return ResultTable(**parts)


def _with_rows(mapped: MappedNetwork, role: Role, ids: tuple[str, ...], shapes: Any) -> Table:
    """The role's table, followed by a row for each part that Qaudal added to the model."""
    crs = mapped.network.crs
    table = mapped.tables.get(role)
    if table is None:
        table = Table(role.value, {}, np.empty(0, object), crs)
    if not ids:
        return table
    columns = {
        name: [*values, *(ids if name.lower() == "id" else [None] * len(ids))]
        for name, values in table.columns.items()
    }
    if table.geometry is None:
        return replace(table, columns=columns)
    geometry = np.concatenate([table.geometry, _reprojected(shapes, crs, table.crs)])
    return replace(table, columns=columns, geometry=geometry)


def _reprojected(shapes: Any, source: str, target: str) -> Any:
    if not source or not target or source == target:
        return shapes
    from pyproj import Transformer

    move = Transformer.from_crs(source, target, always_xy=True).transform
    return shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))


def _laid(
    table: Table,
    ids: tuple[str, ...],
    parts: Ints,
    row: Ints,
    columns: Columns,
    rank: Floats | None = None,
    summed: Collection[Any] = (),
) -> Table:
    """`parts` are nodes or links, and `row` is the row of the table that each one shows in."""
    order = np.arange(len(parts)) if rank is None else np.argsort(-rank[parts], kind="stable")
    rows, first = np.unique(row[order], return_index=True)
    leading = parts[order[first]]

    if not any(name.lower() == "id" for name in table.columns):
        names = np.array(ids, object)  # those that messages use: a split pipe's first part's
        names[leading] = names[parts[np.unique(row, return_index=True)[1]]]
        columns = {ID: names, **columns}
    laid = {}
    for key, given in columns.items():
        values = np.asarray(given)
        picked = values[leading]
        if key in summed:
            picked = np.bincount(row, values[parts])[rows].astype(values.dtype)
        # A feature that is not in the model has no value. Floats stay typed when all are NULL.
        laid[key] = np.full(len(table), np.nan if values.dtype.kind == "f" else None)
        laid[key][rows] = picked
    return with_columns(table, laid)
