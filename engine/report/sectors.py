"""The table of sectors, which heads the report of any job by sector."""

from dataclasses import replace

import numpy as np

from ..runtime.errors import listed
from ..runtime.i18n import tr, translatable
from ..tables.table import Table
from .content import Column, Report, Section, Sheet

STATUSES = {
    "ok": translatable("Within its limits"),
    "infeasible": translatable("Outside its limits"),
    "cancelled": translatable("Not finished"),
    "failed": translatable("No result"),
}
# field: (heading, decimals, summed)
HEADINGS = {
    "pipes": (translatable("Pipes"), 0, True),
    "demand_lps": (translatable("Demand (L/s)"), 2, True),
    "fed_by": (translatable("Fed by"), None, False),
    "valves": (translatable("New valves"), 0, True),
    "closures": (translatable("Closures"), 0, True),
    "critical": (translatable("Harmful closures"), 0, True),
    "worst": (translatable("Worst closure"), None, False),
    "low_p_m": (translatable("Lowest pressure (m)"), 2, False),
    "outside": (translatable("Junctions outside"), 0, True),
    "cost": (translatable("Cost"), 0, True),
    "cost_yr": (translatable("Cost of failures a year"), 0, True),
}


def with_sectors(report: Report, summary: Table) -> Report:
    cells = summary.columns
    columns = [
        Column(tr("Sector"), cells["sector"]),
        Column(tr("Outcome"), [tr(STATUSES[status]) for status in cells["status"]]),
        *(
            Column(
                tr(heading),
                np.array(cells[name], object if decimals is None else float),
                decimals,
                summed,
            )
            for name, (heading, decimals, summed) in HEADINGS.items()
            if name in cells
        ),
    ]
    failed = {name: why for name, why in zip(cells["sector"], cells["message"], strict=True) if why}
    reasons = [f"{name}: {why}" for name, why in failed.items()]
    section = Section(tr("Sectors"), [Sheet("", columns, most_rows=len(summary)), *reasons])
    if failed:
        warning = tr("Sectors with no result: {names}.", names=listed(list(failed)))
        verdict = tr("{warning} Of the rest: {verdict}", warning=warning, verdict=report.verdict)
        report = replace(report, verdict=verdict, passed=False)
    return replace(report, sections=[section, *report.sections])
