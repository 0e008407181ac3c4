"""From a grid of cells, with whatever surrounds the data, to a table."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from .columns import DECIMAL_MARK, as_text, is_unit
from .numbers import UNSURE, decimal_marks, looks_numeric
from .table import Table
from .units import Quantity, words

Rows = Sequence[Sequence[Any]]

DELIMITERS = "\t;|,"
ROWS_SAMPLED = 200

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without a mark, or else in Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return data.decode(encoding, errors="replace")
    # Letter by letter, because a file that two programs have edited can mix the two.
    text = data.decode("utf-8-sig", errors="surrogateescape")
    return text if text.isascii() else _NOT_UTF8.sub(_as_cp1252, text)


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def delimited_table(name: str, data: bytes) -> Table:
    text = decode(data).replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    if declared := re.match(r'"?sep=([^"\r\n])"?[\r\n]+', text):  # Excel's hint
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda mark: _fit(_split(text[:50_000], mark)))
    rows = _split(text, delimiter)
    marks = decimal_marks({cell for row in rows for cell in row if looks_numeric(cell)})
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    unproven = {",": "", ";": UNSURE}.get(delimiter, "")
    mark = next(iter(marks)) if len(marks) == 1 else UNSURE if marks else unproven
    table = grid_table(name, rows)
    return Table(name, table.columns, properties={DECIMAL_MARK: mark})


def grid_table(name: str, rows: Rows) -> Table:
    """The rows under the header, less titles, empty rows, comments and repeats of the header."""
    cleaned = ([_cleaned(cell) for cell in row] for row in rows)
    filled = [row for row in cleaned if _width(row)]
    if not filled:
        return Table(name, {})
    top = _header_row(filled)
    header = filled[top]
    body = [row for row in filled[top + 1 :] if row != header and not _is_comment(row)]
    if len(body) > 1 and _is_units_row(body[0], body[1]):
        units = zip_longest(header, body.pop(0))
        header = [_with_unit(title, unit) for title, unit in units]
    columns: dict[str, list[Any]] = {}
    for place in range(max(len(row) for row in [header, *body])):
        title = as_text(header[place]) if place < len(header) else ""
        values = [row[place] if place < len(row) else None for row in body]
        if title or any(value is not None for value in values):
            title = " ".join(title.split()) or f"#{place + 1}"
            columns[f"{title} #{place + 1}" if title in columns else title] = values
    return Table(name, columns)


def reheaded(table: Table) -> Table:
    """A table whose reader took its title, or `Field1`, for the header, with the real one."""
    names = [None if re.fullmatch(r"(?i)field_?\d+|unnamed.*", n) else n for n in table.columns]
    found = grid_table(table.name, [names, *zip(*table.columns.values(), strict=False)])
    return Table(table.name, found.columns, properties=table.properties)


def _split(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text, newline=None)
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _fit(rows: Rows) -> int:
    """How many rows a delimiter splits as it splits a header. Decimal commas split no header."""
    filled = [row for row in rows[:ROWS_SAMPLED] if _width(row)]
    headers = {len(row) for row in filled if _width(row) > 1 and not any(map(looks_numeric, row))}
    widths = Counter(len(row) for row in filled)
    return max((widths[width] for width in headers), default=0)


def _header_row(rows: Rows) -> int:
    """The widest row of text before the numbers begin."""
    sample = rows[:ROWS_SAMPLED]
    usual = Counter(_width(row) for row in sample if any(map(looks_numeric, row))).most_common(1)
    best, widest = 0, 0
    for place, row in enumerate(sample):
        if not any(map(looks_numeric, row)):
            if _width(row) > widest:
                best, widest = place, _width(row)
        elif widest >= usual[0][0] or (widest > 1 and _width(row) >= usual[0][0]):
            break
    return best


def _is_units_row(row: Sequence[Any], below: Sequence[Any]) -> bool:
    """`mm`, `pulg` and `$/ft` over numbers. Passed over, they would leave the numbers misread."""
    over_numbers = any(_is_unit(c) and looks_numeric(n) for c, n in zip(row, below, strict=False))
    return over_numbers and not any(map(looks_numeric, row))


def _with_unit(title: Any, unit: Any) -> Any:
    said = _is_unit(unit) and words(str(title))[1:][-len(words(unit)) :] == words(unit)
    return f"{title} ({unit})" if _is_unit(unit) and not said else title


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and any(is_unit(cell, quantity) for quantity in Quantity)


def _is_comment(row: Sequence[Any]) -> bool:
    return _width(row) == 1 and str(row[0]).startswith("# ")


def _width(row: Sequence[Any]) -> int:
    return sum(cell is not None and cell != "" for cell in row)


def _cleaned(cell: Any) -> Any:
    return (cell.strip().strip("\u200b") or None) if isinstance(cell, str) else cell
