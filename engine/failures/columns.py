"""What the failure jobs read from the user's own fields."""

import numpy as np

from ..analysis.locate import row_names
from ..network.features import MappedNetwork, Role, node_of_feature
from ..network.fields import CUSTOMERS
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column, numbers, require_column
from ..tables.table import Table


def customers_at(mapped: MappedNetwork, field: str, feedback: Feedback) -> Floats | None:
    """For each node, from the field given or else one with a usual name. Blank is none."""
    table = mapped.tables.get(Role.JUNCTIONS) or Table(Role.JUNCTIONS.value, {})
    column = _column(table, field) if field else find_column(table, CUSTOMERS.aliases)
    if column is None:
        return None
    try:
        counts = np.nan_to_num(_counts(table, column))
    except QaudalError as error:
        if field:
            raise
        # Nobody asked for it: it may hold the customers' names.
        message = tr("Customers are not counted. {cause}", cause=error.findings[0].message)
        feedback.report([Finding("customers_field", message, "", Severity.WARNING)])
        return None
    message = tr("Customers are counted from the field '{field}'.", field=column)
    feedback.report([Finding("customers_field", message, "", Severity.NOTE)])
    node = node_of_feature(mapped.network, Role.JUNCTIONS, len(table))
    return np.bincount(node + 1, counts, len(mapped.network.nodes) + 1)[1:].astype(float)


def breaks_of(mapped: MappedNetwork, field: str, feedback: Feedback) -> Floats | None:
    """Breaks a year for each link, NaN where blank. A split pipe's parts share them by length."""
    if not field:
        return None
    table, links = mapped.tables[Role.PIPES], mapped.network.links
    column = _column(table, field)
    counts = _counts(table, column)
    message = tr(
        "Breaks a year come from the field '{field}'. Where it is empty ({count} "
        "{count:pipe|pipes}), they are estimated from the diameter.",
        field=column,
        count=int(np.isnan(counts).sum()),
    )
    feedback.report([Finding("breaks_field", message, "", Severity.NOTE)])
    row = np.where(links.is_pipe & (links.feature >= 0), links.feature, len(table))
    whole = np.bincount(row, links.length)[row]
    return np.append(counts, np.nan)[row] * links.length / np.maximum(whole, 1e-300)


def _column(table: Table, field: str) -> str:
    return field if field in table.columns else require_column(table, [field])


def _counts(table: Table, column: str) -> Floats:
    values = numbers(table, column)
    if (values < 0).any():
        names = tuple(np.array(row_names(table))[values < 0])
        message = tr(
            "The field '{field}' of {table} is negative for {names}.",
            field=column,
            table=table.name,
            names=listed(names),
        )
        remedy = tr("Type a number, or leave the value empty.")
        raise QaudalError(Finding("negative", message, remedy, features=names, field=column))
    return values
