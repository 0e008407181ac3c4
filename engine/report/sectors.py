"""The table of sectors, which heads the report of any job by sector."""

from dataclasses import replace

import numpy as np

from ..network.results import common, failures, fields_of, sectors, valves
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
# The fields that the report shows, each with its decimals and whether it has a total.
SHOWN = {
    sectors.PIPES: (0, True),
    common.DEMAND: (2, True),
    sectors.FED_BY: (None, False),
    valves.VALVES: (0, True),
    valves.CLOSURES: (0, True),
    sectors.CLOSURES_TRIED: (0, True),
    sectors.CRITICAL: (0, True),
    sectors.MOST_LOSING: (None, False),
    sectors.MOST_LOST: (0, False),
    common.LOWEST_PRESSURE: (2, False),
    common.OUTSIDE: (0, True),
    common.COST: (0, True),
    failures.YEARLY_COST: (0, True),
}


def with_sectors(report: Report, summary: Table) -> Report:
    cells, written = summary.columns, fields_of(summary).values()
    names = cells[sectors.SECTOR.name]
    columns = [
        Column(tr("Sector"), names),
        Column(tr("Status"), [tr(STATUSES[status]) for status in cells[sectors.STATUS.name]]),
        *(
            Column(
                each.alias, np.array(cells[each.name], object if each.kind is str else float), *how
            )
            for each, how in SHOWN.items()
            if each in written
        ),
    ]
    failed = {
        name: why for name, why in zip(names, cells[sectors.MESSAGE.name], strict=True) if why
    }
    reasons = [f"{name}: {why}" for name, why in failed.items()]
    section = Section(tr("Sectors"), [Sheet("", columns, most_rows=len(summary)), *reasons])
    if failed:
        warning = tr("{names:Sector|Sectors} with no result: {names}.", names=listed(list(failed)))
        verdict = tr("{warning} Of the rest: {verdict}", warning=warning, verdict=report.verdict)
        report = replace(report, verdict=verdict, passed=False)
    return replace(report, sections=[section, *report.sections])
