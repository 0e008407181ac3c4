"""Numbers and names as a report shows them."""

import html
import re
from typing import Any

import numpy as np

from ..runtime.i18n import tr
from .content import Column, Sheet

# Characters that XML, and so a workbook, cannot hold.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def number(value: float, decimals: int = 0) -> str:
    """Thousands apart by a space, and a decimal point: unambiguous in either language."""
    if not np.isfinite(value):
        return "–"
    return f"{round(float(value), decimals) + 0.0:,.{decimals}f}".replace(",", "\xa0")


def yes_or_no(value: Any) -> str:
    return tr("Yes") if value else tr("No")


def writable(text: object) -> str:
    return UNWRITABLE.sub("\ufffd", str(text))


def escaped(text: object) -> str:
    return html.escape(writable(text))


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, (float, np.floating)) and not np.isfinite(value))


def table_cells(sheet: Sheet, most: int | None = None) -> list[list[str]]:
    """The headings, the first `most` rows and, if any column is summed, the totals of all."""
    columns = sheet.columns
    rows = [[column.heading for column in columns]]
    rows += [[_cell(c, c.values[n]) for c in columns] for n in range(len(sheet))[:most]]
    if any(column.summed for column in columns):
        totals = [_cell(c, np.nansum(c.values)) if c.summed else "" for c in columns]
        rows.append([totals[0] or tr("Total"), *totals[1:]])
    return rows


def _cell(column: Column, value: Any) -> str:
    if is_blank(value):
        return "–"
    return str(value) if column.decimals is None else number(value, column.decimals)
