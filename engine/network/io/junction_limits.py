"""The `LIMITS` table, which gives junctions their own pressure limits with any kind of input."""

from collections import Counter

import numpy as np

from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from ...tables.columns import find_column, numbers, require_column, texts
from ...tables.sheets import reheaded
from ...tables.table import Table
from ..features import Role
from ..fields import MAX_PRESSURE, MIN_PRESSURE, field_of
from ..ids import Ids
from ..model import Network


def with_limits(network: Network, table: Table) -> Network:
    """The table's limits replace those of the junctions that it lists, cell by filled cell."""
    id_names = field_of(Role.JUNCTIONS, "id").aliases
    if find_column(table, id_names) is None:
        table = reheaded(table)
    names = texts(table, require_column(table, id_names))
    columns = [find_column(table, f.aliases, f.quantity) for f in (MIN_PRESSURE, MAX_PRESSURE)]
    if not any(columns):
        require_column(table, MIN_PRESSURE.aliases)
    given = np.full((len(table), 2), np.nan)
    for side, column in enumerate(columns):
        if column:
            given[:, side] = numbers(table, column, MIN_PRESSURE.quantity, MIN_PRESSURE.unit)

    nodes, ids = network.nodes, Ids(network)
    used = np.flatnonzero(~np.isnan(given).all(axis=1))
    unknown = tuple(names[row] or f"#{row + 1}" for row in used if ids.junction(names[row]) is None)
    if unknown:
        message = tr(
            "{table} gives limits for ids that are not junctions of the network: {names}.",
            table=table.name,
            names=listed(unknown),
        )
        remedy = tr("Correct the ids, or delete those rows.")
        raise QaudalError(
            Finding("unknown_junction", message, remedy, layer=table.name, features=unknown)
        )
    distinct = {(names[row], given[row].tobytes()) for row in used}
    repeated = tuple(
        sorted(name for name, uses in Counter(n for n, _ in distinct).items() if uses > 1)
    )
    if repeated:
        message = tr(
            "{table} gives different limits for the same junction: {names}.",
            table=table.name,
            names=listed(repeated),
        )
        remedy = tr("Keep one row for each junction.")
        raise QaudalError(
            Finding("repeated_limit", message, remedy, layer=table.name, features=repeated)
        )

    limits = np.column_stack([nodes.min_pressure, nodes.max_pressure])
    rows, asked = ids.junctions([names[row] for row in used]), np.full_like(limits, np.nan)
    # Junctions that are drawn at one place are one node, which takes the stricter limit.
    np.fmax.at(asked[:, 0], rows, given[used, 0])
    np.fmin.at(asked[:, 1], rows, given[used, 1])
    limits = np.where(np.isnan(asked), limits, asked)
    return network.with_nodes(min_pressure=limits[:, 0], max_pressure=limits[:, 1])
