"""Each pipe's age and breaks, from the pipes' own fields or from a table by id."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from ..analysis.locate import link_names
from ..network.features import MappedNetwork, Role
from ..network.ids import PIPE_ID, Ids
from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.i18n import tr, translatable
from ..tables.columns import find_column
from ..tables.rows import Rows
from ..tables.si import to_si
from ..tables.table import Table
from .replacement import History

INSTALLED = (
    "install_yr install_year installed install_date year año_instalacion fecha_instalacion año anio"
)
EARLIEST = 1600
GIVE_AGES = translatable(
    "Give each pipe its year of installation in install_yr, or its age in age."
)
# The year first, or after a day and a month in either order, in figures or in words.
_DATE = re.compile(
    r"(\d{4})[-/]\d\d?[-/]\d\d?(?:[T ].*)?|(?:(?:\d\d?|[^\W\d]+)[-/., ]+){2,4}(\d{4})(?: \d\d?:.*)?"
)


def read_history(
    table: Table | None, mapped: MappedNetwork, year: int, ages_needed: bool = True
) -> tuple[History, list[Finding]]:
    links, ids = mapped.network.links, Ids(mapped.network)
    rows = Rows(with_years(mapped.tables[Role.PIPES] if table is None else table, INSTALLED))
    source = np.where(links.is_pipe, links.feature, -1)
    if table is not None:
        source = ids.row_of_each_pipe(rows, rows.text(PIPE_ID, required=True))
    installed = year - rows.number(INSTALLED, least=EARLIEST, most=year)
    age = rows.number("age edad antiguedad", most=year - EARLIEST)
    rows.refuse_all(
        np.abs(age - installed) > 1, tr("the age and the year of installation disagree.")
    )
    age = np.where(np.isnan(installed), age, installed)
    breaks = rows.number("breaks roturas fallas averias", most=1e6)
    growth = to_si(rows.number("break_grow crecimiento_roturas", positive=True, most=100), "%")
    findings = rows.finish(Severity.NOTE)

    def by_link(values: Floats) -> Floats:
        return np.where(source >= 0, values[source], np.nan)

    undated = link_names(ids, links.is_pipe & np.isnan(by_link(age)))
    remedy = tr(GIVE_AGES)
    if ages_needed and np.isnan(by_link(age)).all():
        message = tr("No pipe of {table} has an age.", table=rows.table.name)
        raise QaudalError(Finding("no_ages", message, remedy, layer=rows.table.name))
    if ages_needed and undated:
        message = tr(
            "{names:Pipe|Pipes} {names} {names:has|have} no age, and {names:is|are} left out.",
            names=listed(undated),
        )
        findings.append(Finding("no_age", message, remedy, Severity.WARNING, features=undated))
    # The parts of a split pipe share its row, and so its breaks.
    whole = np.bincount(source + 1, links.length)[source + 1]
    return History(by_link(age), by_link(breaks), by_link(growth), whole), findings


def with_usual_ages(
    history: History, network: Network, record_years: float
) -> tuple[History, list[Finding]]:
    """Pipes with no age take the median, and are at least as old as the record of their breaks."""
    undated, known = (
        network.links.is_pipe & np.isnan(history.age),
        history.age[~np.isnan(history.age)],
    )
    if not (names := link_names(Ids(network), undated)):
        return history, []
    age = max(float(np.median(known)) if len(known) else 0.0, record_years)
    message = tr(
        "{names:Pipe|Pipes} {names} {names:has|have} no age, and {names:is|are} taken to be "
        "{age:g} years old.",
        names=listed(names),
        age=age,
    )
    finding = Finding("no_age", message, tr(GIVE_AGES), Severity.WARNING, features=names)
    return replace(history, age=np.where(undated, age, history.age)), [finding]


def with_years(table: Table, names: str) -> Table:
    """The dates in the column with one of these names become their years."""

    def year_of(value: object) -> object:
        if isinstance(value, date):
            return value.year
        found = _DATE.fullmatch(value.strip()) if isinstance(value, str) else None
        return int(found[1] or found[2]) if found else value

    column = find_column(table, names.split())
    if column is None:
        return table
    years = [year_of(value) for value in table.columns[column]]
    return replace(table, columns={**table.columns, column: years})
