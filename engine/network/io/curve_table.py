"""Reads a daily curve from a table of hours and factors, as people write one."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Finding, QaudalError, Severity
from ...runtime.i18n import tr
from ...tables.columns import as_text, require_column
from ...tables.rows import Rows
from ...tables.si import to_si
from ...tables.table import Table
from ..clock import MINUTE, time_of_day
from ..daily_curve import DailyCurve

HOURS = (
    "hour hora time tiempo hours horas h hr hour_h hora_h time_h tiempo_h hour_of_day time_of_day "
    "hora_del_dia horario interval intervalo from desde start inicio fecha_hora timestamp"
)
FACTORS = (
    "factor multiplier multiplicador coefficient coeficiente coef factor_horario demand_factor "
    "factor_de_demanda factor_de_consumo percent porcentaje demand demanda consumo pattern patron "
    "value valor"
)
# Times are in minutes here.
AN_HOUR, A_DAY = 60, 24 * 60
SHORTEST_STEP = 5  # a finer table is averaged, since every step is a solve
MOST_DAYS = 28
ROUNDING = 0.02  # of a mean or a sum, in a table that was typed with few decimals

_TIME = (
    r"(\d{1,3})(?:[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?|[.,](\d+))?"
    r"(?:([ap])\.?m\.?|h(?:rs?|s|ours?|oras?)?\.?)?"
)
_CELL = re.compile(rf"'?{_TIME}(?:(-|–|a|to){_TIME})?")  # of a range, its start counts
Said = list[tuple[str, Severity]]  # how the table was read
_SPREADSHEET_ZERO = datetime(1899, 12, 31)  # so that 24:00 comes as 1 January 1900


def read_curve(table: Table) -> DailyCurve:
    """A factor holds from its row's hour until the next row's. Their mean is made 1."""
    hours, column = (require_column(table, names.split()) for names in (HOURS, FACTORS))
    cells = table.columns[column]
    percent = np.array([isinstance(cell, str) and cell.rstrip().endswith("%") for cell in cells])
    bare = [cell.rstrip("% ") if sign else cell for cell, sign in zip(cells, percent, strict=True)]
    rows = Rows(replace(table, columns={**table.columns, column: bare}))
    rows.text(HOURS, required=True)
    factors = rows.number(FACTORS)
    factors = np.where(percent, to_si(factors, "%"), factors)
    empty = np.array([not as_text(cell) for cell in bare])
    rows.refuse_all(empty, tr("'{column}' is empty.", column=column))
    times, said = _times(rows, hours)
    notes = rows.finish()
    if np.isnan(factors).any():  # words such as n/a
        raise QaudalError(
            *(replace(n, severity=Severity.ERROR) for n in notes if n.field == column)
        )

    order = np.argsort(times)
    starts, factors, length = _intervals(times[order].astype(int), factors[order], table.name, said)
    spans = np.diff(starts, append=starts[0] + length)
    if len(set(spans[:-1])) == 1 and len(spans) > 3 and spans[-1] > 2 * spans[0]:
        message = tr(
            "The last row of {table} is at {time}. Its factor holds until the curve starts again.",
            table=table.name,
            time=time_of_day(int(starts[-1]) * MINUTE),
        )
        said.append((message, Severity.WARNING))
    by_minute = np.roll(np.repeat(_scaled(factors, spans, table.name, said), spans), starts[0])
    step = max(math.gcd(AN_HOUR, *starts.tolist()), SHORTEST_STEP)
    notes += [Finding("curve_read", text, "", severity, table.name) for text, severity in said]
    curve = by_minute.reshape(-1, step).mean(axis=1).round(9)
    return DailyCurve(table.name, tuple(curve.tolist()), step * MINUTE, tuple(notes))


def _times(rows: Rows, column: str) -> tuple[Floats, Said]:
    """Minutes from the first midnight."""
    cells = [_dated(cell) for cell in rows.table.columns[column]]
    days = [cell.date() for cell in cells if isinstance(cell, datetime) and cell.year > 1900]
    zero = datetime.combine(min(days), time()) if days else _SPREADSHEET_ZERO
    hours, said = np.array([_hours(cell, zero) for cell in cells]), Said()
    if len(hours) > 3 and (hours <= 1).all() and not any(":" in str(cell) for cell in cells):
        hours *= 24
        message = tr("The times of {table} are read as fractions of a day.", table=rows.table.name)
        said.append((message, Severity.NOTE))
    minutes, seen = np.round(hours * AN_HOUR), set()
    for row, (cell, at) in enumerate(zip(cells, minutes.tolist(), strict=True)):
        if not 0 <= at <= MOST_DAYS * A_DAY and as_text(cell):
            reason = tr(
                "'{value}' is not an hour such as 6, 6.5 or 06:30, within {days} days.",
                value=cell,
                days=MOST_DAYS,
            )
            rows.refuse(row, reason)
        elif at in seen:
            rows.refuse(row, tr("an earlier row has the same hour, '{value}'.", value=cell))
        seen.add(at)
    return minutes, said


def _dated(cell: Any) -> Any:
    if isinstance(cell, str) and re.match(r"\d{4}[-/]\d\d[-/]\d\d", cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell.replace("/", "-"))
    return cell


def _hours(cell: Any, zero: datetime) -> float:
    """NaN for what is no time."""
    if isinstance(cell, datetime):
        cell = cell.replace(tzinfo=None) - zero
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    with suppress(ValueError):
        return float(as_text(cell))
    found = _CELL.fullmatch("".join(as_text(cell).lower().split()))
    if found is None:
        return math.nan
    hour, minutes, seconds, decimals, half = found.groups("")[:5]
    hours = float(f"{hour}.{decimals}") + (int(minutes or 0) + float(seconds or 0) / 60) / AN_HOUR
    if half:
        return hours % 12 + 12 * (half == "p") if hours < 13 else math.nan
    return math.nan if found[11] else hours  # in "1-2 pm", the start could be either


def _intervals(times: Ints, factors: Floats, name: str, said: Said) -> tuple[Ints, Floats, int]:
    """When each factor starts, the factors, and the curve's length in whole days."""
    length = A_DAY * max(1, math.ceil(times[-1] / A_DAY))
    if length > A_DAY:
        message = tr("The curve of {table} is {days} days long.", table=name, days=length // A_DAY)
        said.append((message, Severity.NOTE))
    if times[-1] < length:
        return times, factors, length
    if times[0] > 0:
        message = tr(
            "{table} ends at midnight and has no hour 0, so each factor is for the time that ends "
            "at its hour.",
            table=name,
        )
        said.append((message, Severity.NOTE))
        return np.append(0, times[:-1]), factors, length
    if factors[-1] != factors[0]:
        message = tr("{table} has two factors for midnight. That of hour 0 is used.", table=name)
        said.append((message, Severity.WARNING))
    return times[:-1], factors[:-1], length


def _scaled(factors: Floats, spans: Ints, name: str, said: Said) -> Floats:
    def whole(value: float) -> bool:
        return any(math.isclose(value, all_of, rel_tol=ROUNDING) for all_of in (1, 100))

    mean = float(np.average(factors, weights=spans))
    if not mean:
        message = tr("All the factors of {table} are zero.", table=name)
        raise QaudalError(Finding("curve_zero", message, layer=name))
    if whole(mean):
        return factors / mean
    if whole(factors.sum() * A_DAY / spans.sum()):
        message = tr("The factors of {table} are read as shares of the day's volume.", table=name)
        said.append((message, Severity.NOTE))
        return factors / factors.sum() * spans.sum() / spans
    message = tr(
        "The mean of the factors of {table} is {mean:.3g}. They are divided by it, because demands "
        "are taken as daily means. If yours are not, change them in the layer.",
        table=name,
        mean=mean,
    )
    said.append((message, Severity.WARNING))
    return factors / mean
