"""The times in a logger's file, as hours from the model's start."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ..network.clock import MINUTE
from ..network.schedule import HOUR
from ..runtime.arrays import Floats
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import DECIMAL_MARK, aliases, matching_columns, texts
from ..tables.numbers import is_blank, read_numbers
from ..tables.rows import Rows

TIME_COLUMNS = aliases(
    "hour hours hour_h hora horas time time_h tiempo timestamp datetime date_time fecha_hora "
    "fecha_y_hora time_utc timestamp_utc local_time hora_local date fecha"
)
LATEST = 366 * 24.0
# A spreadsheet may export a date as its days since this one. These are the years 1982 to 2091.
DAY_ZERO, SERIAL_DAYS = date(1899, 12, 30).toordinal(), (30_000, 70_000)
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?(?: ?([ap])\.? ?m\b\.?)?"
    r"(?: ?(?:z|utc|h|[+-]\d\d:?\d\d))?$"
)
_DATE = re.compile(r"(\d{1,4})[-/. ](\d{1,2}|[a-z]{3})[a-z]*\.?[-/. ](\d{1,4})[t, ]*")
_MONTHS = {
    name: place % 12 + 1
    for place, name in enumerate(
        aliases(
            "jan feb mar apr may jun jul aug sep oct nov dec "
            "ene feb mar abr may jun jul ago set oct nov dic"
        )
    )
}


def time_columns(rows: Rows) -> list[str]:
    return matching_columns(rows.table.columns, TIME_COLUMNS)


def read_hours(
    rows: Rows, series: Sequence[object], clock_start: int, feedback: Feedback
) -> Floats:
    """NaN where there is none. Rows of one `series` follow each other, perhaps past midnight.

    A number counts hours from the model's start. A clock time is on the model's clock, and the
    first date is the model's first day.
    """
    table, count = rows.table, len(rows)
    hours, clock, dates = np.full(count, np.nan), np.full(count, np.nan), dict[int, tuple]()
    for column in time_columns(rows):
        plain = read_numbers(
            table.columns[column], decimal_mark=table.properties.get(DECIMAL_MARK, "")
        )
        serial = (plain.values > SERIAL_DAYS[0]) & (plain.values < SERIAL_DAYS[1])
        for row in np.flatnonzero(serial).tolist():
            days, part = divmod(plain.values[row], 1)
            dates[row] = tuple(date.fromordinal(DAY_ZERO + int(days)).isoformat().split("-"))
            clock[row] = np.fmax(clock[row], 24 * part or np.nan)
        hours = np.where(np.isnan(hours) & ~serial, plain.values, hours)
        for row, text in enumerate(texts(table, column)):
            if np.isfinite(plain.values[row]) or is_blank(text):
                continue
            rest = " ".join(text.lower().split())
            if day := _DATE.match(rest):
                dates[row], rest = day.groups(), rest[day.end() :]
            if time := _CLOCK.match(rest):
                clock[row] = np.fmax(clock[row], _hour_of(time))  # a date may come with 00:00
            elif rest:
                reason = tr(
                    "'{value}' is not a time such as 14:30 or 2025-03-21 14:30.", value=text
                )
                rows.refuse(row, reason)
    # The number beside a date is the hour of that day or, from a spreadsheet, its share of the day.
    bare = [row for row in dates if np.isnan(clock[row])]
    clock[bare] = np.nan_to_num(hours[bare]) * (1 if (hours[bare] >= 1).any() else 24)
    start, timed = clock_start / HOUR, np.isfinite(clock)
    if dates:
        rows.refuse_all(timed & ~np.isin(np.arange(count), list(dates)), tr("it has no date."))
        clock[list(dates)] += 24 * _days(rows, dates, feedback)
    else:
        _pass_midnights(clock, series)
    if timed.any():
        hours[timed] = clock[timed] - start + 24 * (clock[timed].min() < start)
    reason = tr("its time must be within a year of the model's start.")
    rows.refuse_all((hours < 0) | (hours > LATEST), reason)
    return np.round(hours * HOUR) / HOUR


def _hour_of(time: re.Match[str]) -> float:
    hour, minute, second, half = time.groups()
    whole = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return whole + (int(minute) * MINUTE + int(second or 0)) / HOUR


def _pass_midnights(clock: Floats, series: Sequence[object]) -> None:
    last: dict[object, tuple[float, int]] = {}
    for row in np.flatnonzero(np.isfinite(clock)).tolist():
        before, days = last.get(series[row], (0.0, 0))
        days += bool(clock[row] < before - 12)
        last[series[row]] = clock[row], days
        clock[row] += 24 * days


def _days(rows: Rows, dates: dict[int, tuple], feedback: Feedback) -> Floats:
    """From the first. Loggers run for days on end, so 03/04 is read the way that spans fewer."""
    ways = [np.array([_day(each, way) for each in dates.values()]) for way in (False, True)]
    days = min(ways, key=lambda way: ((way == 0).sum(), np.ptp(way)))
    for row in np.array(list(dates))[days == 0]:
        rows.refuse(row, tr("its date does not exist."))
    if not days.all():
        return np.zeros(len(days))
    first, last = (date.fromordinal(int(day)).isoformat() for day in (days.min(), days.max()))
    message = tr(
        "The readings go from {first} to {last}. The first date is taken as the model's first day.",
        first=first,
        last=last,
    )
    feedback.info(message)
    return (days - days.min()).astype(float)


def _day(written: tuple[str, ...], month_first: bool) -> int:
    """Its ordinal, or 0 if there is no such day."""
    first, middle, last = written
    day, month, year = (
        int(first),
        int(middle) if middle.isdigit() else _MONTHS.get(middle, 0),
        int(last),
    )
    if len(first) > 2:
        day, year = year, day
    elif month_first and middle.isdigit():
        day, month = month, day
    try:
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return 0
