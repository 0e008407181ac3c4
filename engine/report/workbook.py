"""A report's tables as an XLSX workbook: numbers as numbers, and names always as text."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..runtime.errors import Finding, QaudalError
from ..runtime.files import replacing
from ..runtime.i18n import tr
from .content import FilePath, Report, Sheet
from .provenance import provenance
from .text import is_blank, writable

NOT_IN_TITLES = re.compile(r"[\\/*?:\[\]']")
LONGEST_TITLE = 31


def write_workbook(report: Report, path: FilePath) -> None:
    try:
        from openpyxl import Workbook
    except ImportError as error:
        message = tr("The workbook needs the Python package openpyxl, which is not installed.")
        raise QaudalError(Finding("no_openpyxl", message)) from error
    book = Workbook(write_only=True)
    _summary(_worksheet(book, tr("Summary"), (36, 110)), report)
    for sheet in report.sheets:
        widths = [max(12, len(column.heading) + 5) for column in sheet.columns]
        _table(_worksheet(book, sheet.title, widths), sheet)
    content = io.BytesIO()
    book.save(content)
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _worksheet(book: Any, title: str, widths: Sequence[int]) -> Any:
    from openpyxl.utils import get_column_letter

    worksheet = book.create_sheet(NOT_IN_TITLES.sub(" ", writable(title))[:LONGEST_TITLE])
    for place, width in enumerate(widths, 1):
        worksheet.column_dimensions[get_column_letter(place)].width = width
    return worksheet


def _summary(worksheet: Any, report: Report) -> None:
    worksheet.append(_cells(worksheet, (report.title, report.verdict), bold=True))
    findings = [("", str(finding)) for finding in report.findings]
    for row in (*report.figures, *findings, (), *report.assumptions, *provenance()):
        worksheet.append(_cells(worksheet, row))


def _table(worksheet: Any, sheet: Sheet) -> None:
    from openpyxl.utils import get_column_letter

    columns = sheet.columns
    decimals = [column.decimals for column in columns]
    worksheet.freeze_panes = "B2"
    worksheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(sheet) + 1}"
    worksheet.append(_cells(worksheet, [column.heading for column in columns], bold=True))
    for row in zip(*(column.values for column in columns), strict=True):
        worksheet.append(_cells(worksheet, row, decimals))
    if any(column.summed for column in columns):
        totals = [np.nansum(column.values) if column.summed else None for column in columns]
        worksheet.append([])  # or sorting would take the totals for a row
        worksheet.append(_cells(worksheet, [tr("Total"), *totals[1:]], [None, *decimals[1:]], True))


def _cells(
    worksheet: Any, values: Iterable[Any], decimals: Sequence[int | None] = (), bold: bool = False
) -> list[Any]:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    cells = []
    for place, value in enumerate(values):
        digits = decimals[place] if decimals else None
        cell = WriteOnlyCell(worksheet)
        if is_blank(value) or (isinstance(value, str) and not value):
            pass
        elif digits is None:
            cell.value = writable(value)
            # openpyxl takes "=1+1" for a formula; the format keeps it text when it is edited too.
            cell.data_type, cell.number_format = "s", "@"
        else:
            cell.value = float(value)
            cell.number_format = "#,##0" + ("." + "0" * digits if digits else "")
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        cells.append(cell)
    return cells
