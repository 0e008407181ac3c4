"""Sets of design criteria, in SI and by their parameters' names: built in, or a user's table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...analysis.limits import IN_SERVICE
from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from ...tables.columns import find_column, texts
from ...tables.rows import Rows
from ...tables.sheets import reheaded
from ...tables.si import to_si
from ...tables.table import Table
from ...tables.units import Quantity

# Usual values, from no one code of practice.
GENERAL: Mapping[str, float] = {
    "min_pressure": 15.0,
    "max_static_pressure": 60.0,
    "max_velocity": 2.0,
    "max_gradient": to_si(10.0, "m/km"),
    "min_diameter": to_si(75.0, "mm"),
    "telescoping": True,
}
PRESETS = {"general": GENERAL}

STATIC = "max_static_m max_static max_static_pressure presion_estatica presion_estatica_maxima"
DIAMETER = "min_diam_mm min_diam min_diameter diametro_minimo"
SIZES = "max_sizes numero_diametros"
TELESCOPING = "telescoping telescopico"
COLUMNS = (*(kind.columns for kind in IN_SERVICE), STATIC, DIAMETER, SIZES, TELESCOPING)
NAME, VALUE = "criterion criterio parameter parametro name nombre", "value valor"


def read_criteria(table: Table) -> tuple[dict[str, float], list[Finding]]:
    """A column for each criterion and one row; or a row for each, with its name and value."""
    known = " ".join([*COLUMNS, VALUE]).split()
    if not any(find_column(table, [name], Quantity.PRESSURE) for name in known):
        table = reheaded(table) if len(table) > 1 else table
    rows = Rows(_as_one_row(table))
    columns = {
        **{kind.name: kind.read(rows) for kind in IN_SERVICE},
        "max_static_pressure": rows.number(STATIC, Quantity.PRESSURE, positive=True),
        "min_diameter": rows.number(DIAMETER, Quantity.DIAMETER, "mm"),
        "max_sizes": rows.number(SIZES, least=1),
        "telescoping": np.array(rows.yes(TELESCOPING), float),
    }
    filled = np.flatnonzero(~np.isnan(list(columns.values())).all(axis=0))
    for row in filled[1:]:
        rows.refuse(row, tr("the criteria must be in one row."))
    rows.refuse_all(columns["max_sizes"] % 1 > 0, tr("the number of sizes must be whole."))
    notes = rows.finish()
    if not len(filled):
        message = tr("{table} gives no limit.", table=table.name)
        usual = listed([names.split()[0] for names in COLUMNS])
        remedy = tr("Give it one row, and one or more of these columns: {names}.", names=usual)
        raise QaudalError(Finding("no_limits", message, remedy, layer=table.name))
    values = {name: float(column[filled[0]]) for name, column in columns.items()}
    return {name: value for name, value in values.items() if not np.isnan(value)}, notes


def _as_one_row(table: Table) -> Table:
    name, value = (find_column(table, names.split()) for names in (NAME, VALUE))
    if name is None or value is None:
        return table
    names = texts(table, name)
    if twice := sorted({each for each in names if each and names.count(each) > 1}):
        message = tr("{table} gives {names} more than once.", table=table.name, names=listed(twice))
        raise QaudalError(Finding("bad_row", message, layer=table.name))
    cells = zip(names, table.columns[value], strict=True)
    return replace(table, columns={key: [cell] for key, cell in cells if key}, geometry=None)
