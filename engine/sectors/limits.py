"""The table that gives sectors limits of their own."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.limits import Limits
from ..network.fields import MAX_PRESSURE, MIN_PRESSURE
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column
from ..tables.rows import Rows
from ..tables.sheets import reheaded
from ..tables.table import Table
from ..tables.units import Quantity
from .division import NAME_FIELDS, Division


@dataclass(frozen=True, eq=False)
class SectorLimits:
    """A value for each sector; NaN where the job's own limit applies."""

    min_pressure: Floats
    max_pressure: Floats
    min_velocity: Floats
    max_velocity: Floats

    def on_junctions(self, network: Network, sector: Ints, all_junctions: bool) -> Network:
        """As limits of the junctions that the job's would bind. A junction's own come first."""
        nodes = network.nodes
        has_own = ~np.isnan(nodes.min_pressure) | ~np.isnan(nodes.max_pressure)
        bound = nodes.is_junction & (all_junctions | has_own | (nodes.demand > 0))

        def filled(own: Floats, by_sector: Floats) -> Floats:
            return np.where(bound & np.isnan(own), by_sector[sector], own)

        return network.with_nodes(
            min_pressure=filled(nodes.min_pressure, self.min_pressure),
            max_pressure=filled(nodes.max_pressure, self.max_pressure),
        )

    def on_pipes(self, limits: Limits, normal: Limits, network: Network, sector: Ints) -> Limits:
        """In place of the job's velocities, which are `normal`'s. A load case's own come first."""

        def filled(name: str) -> Floats:
            now, by_sector = getattr(limits, name), getattr(self, name)[sector]
            free = network.links.is_pipe & (now == getattr(normal, name))
            return np.where(free & ~np.isnan(by_sector), by_sector, now)

        least = filled("min_velocity") if limits is normal else limits.min_velocity
        most = filled("max_velocity")
        if inverted := network.links.names(least >= most):
            message = tr("The maximum velocity is not above the minimum.")
            raise QaudalError(Finding("velocity_band", message, features=inverted))
        return replace(limits, min_velocity=least, max_velocity=most)


def read_sector_limits(table: Table | None, division: Division, feedback: Feedback) -> SectorLimits:
    limits = np.full((len(division), 4), np.nan)
    if table is None:
        return SectorLimits(*limits.T)
    rows = Rows(table if find_column(table, NAME_FIELDS) else reheaded(table))
    names = rows.text(" ".join(NAME_FIELDS), required=True)
    given = np.column_stack(
        [
            rows.number(" ".join(MIN_PRESSURE.aliases), Quantity.PRESSURE),
            rows.number(" ".join(MAX_PRESSURE.aliases), Quantity.PRESSURE, positive=True),
            rows.number("min_vel min_velocity velocidad_minima"),
            rows.number("max_vel max_velocity velocidad_maxima", positive=True),
        ]
    )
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
        remedy = tr("Its columns are sector, min_p_m, max_p_m, min_vel and max_vel.")
        raise QaudalError(Finding("no_limits", message, remedy, layer=table.name))
    return SectorLimits(*limits.T)
