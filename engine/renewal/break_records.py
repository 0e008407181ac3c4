"""Counts each pipe's breaks from a utility's records, which are points."""

from dataclasses import replace
from math import ceil

import numpy as np

from ..analysis.locate import Locator, row_names
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.i18n import tr, translatable
from ..tables.rows import Rows
from ..tables.table import Table
from .break_history import EARLIEST, with_years
from .replacement import History

DATE = (
    "break_date date break_year year fecha_rotura fecha_averia fecha_falla fecha año anio "
    "repair_date fecha_reparacion reported fecha_reporte"
)
PIPE = "pipe_id pipe link id_tuberia tuberia id_tramo tramo arc_id"
LATEST = 2200
SHEET_EPOCH, SHEET_DAYS = np.datetime64("1899-12-30"), (25_000, 80_000)  # 1968 to 2119

# code: (message, severity), in the order in which a record is tested
LEFT_OUT = {
    "break_unknown_pipe": (
        translatable(
            "{names:Break|Breaks} {names} {names:is|are} left out: the pipe that {names:it names|"
            "they name} is not in the network."
        ),
        Severity.WARNING,
    ),
    "break_off_pipe": (
        translatable(
            "{names:Break|Breaks} {names} {names:is|are} left out: no pipe is within {reach:g} m."
        ),
        Severity.WARNING,
    ),
    "break_outside_record": (
        translatable(
            "{names:Break|Breaks} {names} {names:is|are} left out: the record covers {first} to "
            "{last}. RECORD_YEARS sets its length."
        ),
        Severity.WARNING,
    ),
    "break_before_pipe": (
        translatable(
            "{names:Break|Breaks} {names} {names:is|are} left out: the pipe there was laid later."
        ),
        Severity.NOTE,
    ),
}


def with_records(
    history: History, table: Table, locator: Locator, reach: float, year: int, record_years: float
) -> tuple[History, list[Finding]]:
    """The history with these counts in place of its own. A pipe with no record has had none."""
    rows = Rows(with_years(table, DATE))
    when, named = _years(rows.number(DATE)), rows.text(PIPE)
    rows.refuse_all((when < EARLIEST) | (when > LATEST), tr("the date is not understood."))
    findings = rows.finish(Severity.NOTE)
    if table.geometry is None and not any(named):
        message = tr("{table} has no points, and no column pipe_id.", table=table.name)
        remedy = tr("Load it as a layer of points, or name the pipe of each break in pipe_id.")
        raise QaudalError(Finding("no_breaks", message, remedy, layer=table.name))
    link = _pipes_of(table, named, locator, reach)
    last = year if (when == year).any() else year - 1
    first = last - ceil(record_years) + 1
    reasons = (
        (link < 0) & (np.array(named) != ""),
        link < 0,
        (when < first) | (when > last),
        when < year - history.age[link],
    )
    names, kept = np.array(row_names(table), object), np.ones(len(table), bool)
    for (code, (text, severity)), reason in zip(LEFT_OUT.items(), reasons, strict=True):
        if lost := tuple(names[kept & reason]):
            message = tr(text, names=listed(lost), reach=reach, first=first, last=last)
            findings.append(Finding(code, message, "", severity, table.name, lost))
        kept &= ~reason
    if not kept.any():
        message = tr("None of the breaks in {table} can be counted.", table=table.name)
        remedy = tr("Check the layer's coordinate system and its dates.")
        raise QaudalError(Finding("no_breaks", message, remedy, layer=table.name), *findings)

    counts = np.zeros(len(history.age))
    for pipe in link[kept].tolist():
        counts[locator.ids.parts(pipe)] += 1
    findings += _doubts(table.name, when, kept, record_years)
    if not np.isnan(history.breaks).all():
        message = tr("The records in {table} replace the pipes' own counts.", table=table.name)
        findings.append(Finding("breaks_replaced", message, "", Severity.NOTE, table.name))
    return replace(history, breaks=counts), findings


def _years(dates: Floats) -> Floats:
    """A date that is a number may be a year, a spreadsheet's count of days, or 20240517."""
    years = np.floor(np.where(dates > 1e7, dates / 1e4, dates))
    days = (dates > SHEET_DAYS[0]) & (dates < SHEET_DAYS[1])
    years[days] = [day.year for day in (SHEET_EPOCH + dates[days].astype(int)).tolist()]
    return years


def _pipes_of(table: Table, named: list[str], locator: Locator, reach: float) -> Ints:
    """The pipe that each record names, or else the nearest; -1 for none."""
    link = np.full(len(table), -1)
    rows, nearest = locator.tree.query_nearest(locator.points_of(table), reach, all_matches=False)
    link[rows] = locator.pipes[nearest]
    for row, name in enumerate(named):
        if name:
            link[row] = next(iter(locator.ids.pipe(name)), -1)
    return link


def _doubts(name: str, when: Floats, kept: Bools, record_years: float) -> list[Finding]:
    message = tr(
        "{count} of {total} {total:break|breaks} in {table} {count:is|are} counted.",
        count=int(kept.sum()),
        total=len(kept),
        table=name,
    )
    findings = [Finding("breaks_counted", message, "", Severity.NOTE, name)]
    if undated := int((kept & np.isnan(when)).sum()):
        message = tr(
            "{count} {count:break has|breaks have} no date, and {count:is|are} taken to be from "
            "the last {years:g} years.",
            count=undated,
            years=record_years,
        )
        remedy = tr("Give the date or the year in a field named date.")
        findings.append(Finding("break_undated", message, remedy, Severity.WARNING, name))
    elif np.ptp(when[kept]) + 1 < 0.75 * record_years:
        message = tr(
            "The breaks are from {first:.0f} to {last:.0f}, but count as those of {years:g} years.",
            first=when[kept].min(),
            last=when[kept].max(),
            years=record_years,
        )
        remedy = tr("If the record is shorter, lower RECORD_YEARS, or the rates will be too low.")
        findings.append(Finding("short_record", message, remedy, Severity.WARNING, name))
    return findings
