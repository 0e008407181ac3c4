"""Reports: a job describes one as plain data, and it is written as a page or a workbook."""

from collections.abc import Callable
from functools import cache

from .content import Chart, Column, FilePath, Layer, Map, Report, Section, Series, Sheet
from .page import write_html
from .workbook import write_workbook

__all__ = [
    "Chart",
    "Column",
    "Layer",
    "Map",
    "Report",
    "Section",
    "Series",
    "Sheet",
    "report_files",
    "write_html",
    "write_workbook",
]


def report_files(describe: Callable[[], Report]) -> dict[str, Callable[[FilePath], None]]:
    """A job's `report` and `workbook` outputs. Nothing is worked out unless one is asked for."""
    report = cache(describe)
    return {
        "report": lambda path: write_html(report(), path),
        "workbook": lambda path: write_workbook(report(), path),
    }
