"""Finding a column by any of its names, and reading it."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from .numbers import Numbers, read_numbers
from .table import Table
from .units import Quantity, factor, plain, words

Meaning = TypeVar("Meaning")

YES_NO = {True: "yes true t y si 1", False: "no false f n 0"}
SHAPEFILE_NAME = 10  # characters, or bytes in UTF-8
DECIMAL_MARK = "decimal_mark"  # the property in which a file's reader says what it saw

_FILLERS = {"de", "del", "la", "en", "of", "per", "por", "x"}
_CURRENCIES = {"usd", "eur", "gbp", "pen", "cop", "mxn", "clp", "ars", "bob", "brl", "us", "s"}
_CURRENCIES |= {"soles", "pesos", "euros", "dolares", "dollars", "bs"}


def aliases(names: str) -> list[str]:
    """The names that a column goes by, written with spaces between them."""
    return names.split()


def meanings(vocabulary: Mapping[Meaning, str]) -> dict[str, Meaning]:
    """Each spelling, as `plain` leaves it, and what it means."""
    return {plain(word): key for key, spellings in vocabulary.items() for word in spellings.split()}


def find_column(
    table: Table, aliases: Sequence[str], quantity: Quantity = Quantity.NONE
) -> str | None:
    """The column called by the earliest alias; see `matching_columns`."""
    return next(iter(matching_columns(table.columns, aliases, quantity)), None)


def matching_columns(
    names: Iterable[str], aliases: Sequence[str], quantity: Quantity = Quantity.NONE
) -> list[str]:
    """Names that are one of the aliases, best first.

    Case, accents and punctuation do not count, a unit may follow, and a name may have been cut
    short by a shapefile.
    """
    wanted = [_stem(words(alias)) for alias in aliases]
    ranked = []
    for column, name in [(own, reading) for own in names for reading in _readings(own)]:
        whole, stem = _stem(words(name)), _stem(_split_unit(name, quantity)[0])
        cut = SHAPEFILE_NAME in (len(name), len(name.encode(errors="replace"))) and len(whole) > 6
        ranks = [
            (0 if alias in (whole, stem) else 1, rank, name != aliases[rank])
            for rank, alias in enumerate(wanted)
            if alias in (whole, stem) or (cut and plain(aliases[rank]).startswith(plain(name)))
        ]
        if ranks:
            ranked.append((min(ranks), column))
    return list(dict.fromkeys(column for _, column in sorted(ranked, key=lambda match: match[0])))


def require_column(table: Table, aliases: Sequence[str], quantity: Quantity = Quantity.NONE) -> str:
    column = find_column(table, aliases, quantity)
    if not table.columns:
        message = tr("{table} has no rows.", table=table.name)
        raise QaudalError(Finding("empty_table", message, layer=table.name))
    if column is None:
        message = tr(
            "{table} has no column '{name}'. Its columns are: {columns}.",
            table=table.name,
            name=aliases[0],
            columns=listed(list(table.columns)),
        )
        remedy = tr("Add it, or give a column one of these names: {names}.", names=listed(aliases))
        raise QaudalError(
            Finding("missing_column", message, remedy, layer=table.name, field=aliases[0])
        )
    return column


def header_unit(name: str, quantity: Quantity) -> str:
    """The unit that a column's name ends in (`Caudal (m³/h)`, `diam_in`), or nothing."""
    return _split_unit(_readings(name)[0], quantity)[1]


def is_unit(text: str, quantity: Quantity) -> bool:
    parts = tuple(
        part for part in _without_currency(words(text), quantity) if part not in ("por", "per")
    )
    return bool(factor(quantity, "".join(parts)))


def column_numbers(table: Table, column: str, quantity: Quantity = Quantity.NONE) -> Numbers:
    return read_numbers(table.columns[column], quantity, table.properties.get(DECIMAL_MARK, ""))


def numbers(
    table: Table, column: str, quantity: Quantity = Quantity.NONE, unit: str = ""
) -> Floats:
    """A column in SI, NaN where blank. `unit` applies where neither cell nor header names one."""
    read = column_numbers(table, column, quantity)

    def cells(rows: Bools) -> str:
        return listed(
            [
                tr("'{value}' in row {row}", value=table.columns[column][row], row=row + 1)
                for row in np.flatnonzero(rows)
            ]
        )

    where = {"table": table.name, "column": column}
    if read.unreadable.any():
        message = tr(
            "Column '{column}' of {table} has values that are not numbers: {cells}.",
            cells=cells(read.unreadable),
            **where,
        )
        remedy = tr("Type a number, or leave the value empty.")
        raise QaudalError(Finding("not_a_number", message, remedy, layer=table.name, field=column))
    if read.ambiguous.any():
        message = tr(
            "In column '{column}' of {table}, the mark could be for decimals or for thousands: "
            "{cells}.",
            cells=cells(read.ambiguous),
            **where,
        )
        remedy = tr("Write the numbers without thousands separators, or with two decimals.")
        raise QaudalError(
            Finding("ambiguous_number", message, remedy, layer=table.name, field=column)
        )
    return read.in_si(factor(quantity, header_unit(column, quantity) or unit) or 1.0)


def texts(table: Table, column: str) -> list[str]:
    """A column as trimmed text, empty where blank."""
    return [as_text(value) for value in table.columns[column]]


def as_text(value: Any) -> str:
    """Whole numbers lose their `.0`: shapefiles and spreadsheets keep integer ids as reals."""
    if isinstance(value, (float, np.floating)):
        if np.isnan(value):
            return ""
        return str(int(value)) if float(value).is_integer() else str(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def _stem(parts: Sequence[str]) -> str:
    return "".join(part for part in parts if part not in _FILLERS) or "".join(parts)


def _without_currency(parts: tuple[str, ...], quantity: Quantity) -> tuple[str, ...]:
    return tuple(p for p in parts if p not in _CURRENCIES) if quantity is Quantity.PRICE else parts


def _readings(name: str) -> list[str]:
    """What a name may have been, if a shapefile's code page was misread: `DIÃMETRO`, `A�O`."""
    if "\ufffd" in name:
        return [name.replace("\ufffd", letter) for letter in "aeioun"]
    try:
        return [name.encode("latin-1").decode()]
    except UnicodeError:
        return [name]


def _split_unit(name: str, quantity: Quantity) -> tuple[tuple[str, ...], str]:
    parts = _without_currency(words(name), quantity)
    for first in range(1, len(parts)):
        unit = "".join(parts[first:])
        # `diam_mm_in` is an input's old value in a result layer, not inches.
        if factor(quantity, unit) and not (unit == "in" and factor(quantity, parts[first - 1])):
            return parts[:first], unit
    return parts, ""
