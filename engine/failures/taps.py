"""Customers and hydrants: where each is on the pipes, and which of them a shutdown harms."""

from dataclasses import dataclass

import numpy as np

from ..analysis.hydrants import JUNCTION_COLUMN, REACH
from ..analysis.locate import Locator, position_on, row_names
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import YES_NO, aliases, find_column, require_column, texts
from ..tables.table import Table
from ..tables.units import plain
from .isolation import PIPE_ALIASES

CRITICAL_COLUMN = aliases("critical is_critical sensitive vulnerable critico critica sensible")
ORDINARY = {"", "normal", "none", "ninguno", *YES_NO[False].split()}
INSIDE = 1e-6  # of a pipe's length: a tap at its very end is still behind the valve there


@dataclass(frozen=True, eq=False)
class Taps:
    """For each row of a table. One that is on neither a pipe nor a node is left out."""

    table: Table
    name: list[str]
    link: Ints  # -1 for none
    position: Floats
    node: Ints  # where the row names a junction; else -1
    critical: Bools


@dataclass(frozen=True, eq=False)
class Harmed:
    """The taps that lose water or pressure: the critical ones, then those cut off, come first."""

    taps: Taps
    rows: Ints
    cut: Bools  # the rest have low pressure
    since: Floats  # seconds from the break

    @property
    def names(self) -> list[str]:
        return [self.taps.name[row] for row in self.rows]

    @property
    def critical(self) -> Bools:
        return self.taps.critical[self.rows]


def read_taps(
    locator: Locator, table: Table | None, feedback: Feedback, critical_field: str = ""
) -> Taps | None:
    """A point is on the pipe that it names, or else the nearest. A table names a pipe or a node."""
    if table is None:
        return None
    if not len(table):
        message = tr("{table} has no rows.", table=table.name)
        raise QaudalError(Finding("empty_table", message, layer=table.name))
    names, points = row_names(table), locator.points_of(table)
    pipe, node = np.full((2, len(table)), -1)
    rows, nearest = locator.tree.query_nearest(points, REACH, all_matches=False)
    pipe[rows] = nearest
    if column := find_column(table, PIPE_ALIASES):
        for row, name in enumerate(texts(table, column)):
            parts = np.searchsorted(locator.pipes, locator.ids.pipe(name))
            if len(parts) and pipe[row] not in parts:
                away = [points[row].distance(locator.lines[p]) if points[row] else 0 for p in parts]
                pipe[row] = parts[np.argmin(away)]
    elif table.geometry is None:
        named = texts(table, require_column(table, ["node", *JUNCTION_COLUMN]))
        node[:] = [-1 if at is None else at for at in map(locator.ids.node, named)]
    position = np.full(len(table), 0.5)
    drawn = (pipe >= 0) & points.astype(bool)
    position[drawn] = position_on(locator.lines[pipe[drawn]], points[drawn])

    if lost := tuple(names[row] for row in np.flatnonzero((pipe < 0) & (node < 0))):
        message = tr(
            "In {table}, {names} {names:is|are} left out: no pipe is within {reach:g} m, and no "
            "pipe or junction of the network is named.",
            table=table.name,
            names=listed(lost),
            reach=REACH,
        )
        remedy = tr("Check the layer's coordinate system.")
        if len(lost) == len(table):
            raise QaudalError(Finding("far_from_network", message, remedy, layer=table.name))
        where = Severity.WARNING, table.name, lost
        feedback.report([Finding("far_from_network", message, remedy, *where)])
    link, critical = np.append(locator.pipes, -1)[pipe], _critical(table, critical_field)
    return Taps(table, names, link, position.clip(INSIDE, 1 - INSIDE), node, critical)


def _critical(table: Table, field: str) -> Bools:
    """Any value counts, such as `hospital`, unless it says no."""
    column = require_column(table, [field]) if field else find_column(table, CRITICAL_COLUMN)
    cells = texts(table, column) if column else [""] * len(table)
    return np.array([plain(cell) not in ORDINARY for cell in cells], bool)
