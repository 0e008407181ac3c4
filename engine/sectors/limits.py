"""The table that gives sectors limits of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.limits import (
    IN_SERVICE,
    Kind,
    Limits,
    bound_junctions,
    refuse_empty_bands,
    sized_pipes,
)
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column
from ..tables.rows import Rows
from ..tables.sheets import reheaded
from ..tables.table import Table
from .division import NAME_FIELDS, Division


@dataclass(frozen=True, eq=False)
class SectorLimits:
    given: Mapping[Kind, Floats]  # for each sector; NaN where the job's own limit applies

    def on_junctions(self, network: Network, sector: Ints, all_junctions: bool) -> Network:
        """As limits of the junctions that the job's would bind. A junction's own come first."""
        bound = bound_junctions(network, all_junctions)
        for kind, values in self.given.items():
            if not kind.of_links:
                own = getattr(network.nodes, kind.name)
                filled = np.where(bound & np.isnan(own), values[sector], own)
                network = network.with_nodes(**{kind.name: filled})
        return network

    def on_pipes(self, limits: Limits, normal: Limits, network: Network, sector: Ints) -> Limits:
        """In place of the job's, which are `normal`. A load case's own come first.

        Like the job's, most hold in normal service alone.
        """
        filled = {}
        for kind, values in self.given.items():
            if kind.of_links and (kind.in_every_case or limits is normal):
                free = sized_pipes(network) & (limits[kind] == normal[kind])
                here = values[sector]
                filled[kind.name] = np.where(free & ~np.isnan(here), here, limits[kind])
        limits = replace(limits, **filled)
        refuse_empty_bands(network, limits)
        return limits


def read_sector_limits(table: Table | None, division: Division, feedback: Feedback) -> SectorLimits:
    if table is None:
        return SectorLimits({})
    rows = Rows(table if find_column(table, NAME_FIELDS) else reheaded(table))
    names = rows.text(" ".join(NAME_FIELDS), required=True)
    given = np.column_stack([kind.read(rows) for kind in IN_SERVICE])
    limits = np.full((len(division), len(IN_SERVICE)), np.nan)
    number = {name.casefold(): row for row, name in enumerate(division.names)}
    seen = set()
    for row, name in enumerate(names):
        sector = number.get(name.casefold())
        if sector is None:
            if name:
                known = listed(division.names)
                reason = tr("there is no sector '{name}', only {known}.", name=name, known=known)
                rows.refuse(row, reason)
        elif sector in seen and not np.array_equal(limits[sector], given[row], equal_nan=True):
            rows.refuse(row, tr("sector '{name}' has other limits in an earlier row.", name=name))
        else:
            seen.add(sector)
            limits[sector] = given[row]
    feedback.report(rows.finish())
    if np.isnan(limits).all():
        message = tr("{table} gives no limit.", table=table.name)
        usual = [kind.columns.split()[0] for kind in IN_SERVICE]
        remedy = tr("Give it a column 'sector', and one or more of: {names}.", names=listed(usual))
        raise QaudalError(Finding("no_limits", message, remedy, layer=table.name))
    by_kind = zip(IN_SERVICE, limits.T, strict=True)
    return SectorLimits({kind: each for kind, each in by_kind if not np.isnan(each).all()})
