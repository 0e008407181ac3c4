"""Changes to one layer, held until all of them are known to be sound."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....tables.columns import column_numbers
from ....tables.numbers import decimal_marks, is_blank
from ....tables.table import Table
from ....tables.units import Quantity, factor, plain
from ...checks.faults import of_applying as faults
from ...checks.problems import Fault
from ...fields import Field, field_of
from ...io.layers.ids import Names
from ...io.layers.reader import Reader
from ...io.layers.shapes import geometries
from ...vocabulary import meanings, spelled_like

MOST_ROUNDING = 0.01


@dataclass(eq=False)
class Editor:
    """Rows past the end of the table are new features."""

    layer: Reader
    decimals: Mapping[str, int]  # of the fields that cannot hold every number
    cells: dict[str, dict[int, Any]] = field(default_factory=dict)  # by column and row
    new_fields: dict[str, type] = field(default_factory=dict)
    new_shapes: list[Any] = field(default_factory=list)  # in the layer's coordinate system
    _new_ids: list[str] = field(default_factory=list)

    def column(self, name: str) -> str:
        """The layer's own column for a field, or Qaudal's, which is added if it is written to."""
        return self.layer.column(name) or name

    def add_feature(self, shape: Any, names: Names, stem: str, wanted: str = "") -> int:
        """Named as wanted, unless the layer's ids are numbers; else numbered after the stem."""
        row, column = len(self.layer) + len(self.new_shapes), self.column("id")
        ids = [cell for cell in self.layer.table.columns.get(column, ()) if cell is not None]
        numeric = column in self.decimals or (ids and not isinstance(ids[0], str))
        if numeric:
            name = names.numbered("", int(max(ids, default=0)) + 1)
        else:
            name = names.like(wanted) if wanted else names.numbered(stem)
        self.new_shapes.append(shape)
        self._new_ids.append(name)
        self.put(column, row, int(name) if numeric else name)
        return row

    def put(self, column: str, row: int, value: Any) -> None:
        if column not in self.layer.table.columns:
            self.new_fields.setdefault(column, str if isinstance(value, str) else float)
        self.cells.setdefault(column, {})[row] = value

    def put_word(self, name: str, row: int, vocabulary: Mapping[Any, str], meaning: Any) -> None:
        """In the layer's own spelling, if it has one."""
        column, known = self.column(name), meanings(vocabulary)
        cells = self.layer.table.columns.get(column, ())
        said = {cell: known.get(plain(str(cell))) for cell in cells if not is_blank(cell)}
        if said and set(said.values()) == {None} and plain(column) != name:
            column, cells = name, ()  # it has a like name, but means something else
        if row >= len(cells) or said.get(cells[row]) != meaning:
            own = (cell for cell, means in said.items() if means == meaning)
            self.put(column, row, next(own, None) or spelled_like(said, vocabulary, meaning))

    def put_numbers(
        self, wanted: str | Field, rows: Ints, values: Floats, column: str = ""
    ) -> None:
        """Values in SI. A cell that already holds its value is left alone."""
        wanted = field_of(self.layer.role, wanted) if isinstance(wanted, str) else wanted
        column, table = column or self.layer.column(wanted) or wanted.name, self.layer.table
        size = len(table) + len(self.new_shapes)
        old, unit = np.full(size, np.nan), factor(wanted.quantity, wanted.unit) or 1.0
        texts = [cell for cell in table.columns.get(column, ()) if isinstance(cell, str)]
        suffix = ""
        if column in table.columns:
            unit = (
                factor(wanted.quantity, self.layer.unit(column, wanted.quantity, wanted.unit))
                or 1.0
            )
            old[: len(table)] = column_numbers(table, column, wanted.quantity).in_si(unit)
            suffix = _suffix(texts, wanted.quantity)
            unit = factor(wanted.quantity, suffix) or unit
        changed = ~np.isnan(values) & ~np.isclose(values, old[rows], rtol=1e-6, atol=0)
        rows, exact = rows[changed], values[changed] / unit
        written = np.round(exact, self.decimals.get(column, 9))
        error = np.abs(written - exact) / np.maximum(np.abs(exact), 1e-12)
        self._flag(faults.TOO_COARSE, rows[error > MOST_ROUNDING], column)
        self._flag(faults.ROUNDED, rows[(error > 1e-4) & (error <= MOST_ROUNDING)], column)
        mark = "," if decimal_marks(texts) == {","} else "."
        kinds = set(map(type, table.columns.get(column, ())))
        whole = (self.decimals.get(column) == 0 or int in kinds) and not (written % 1).any()
        for row, value in zip(rows.tolist(), written.tolist(), strict=True):
            number = int(value) if whole else value
            self.put(column, row, _as_text(value, mark) + suffix if texts else number)

    def log(self) -> None:
        problem_log, name = self.layer.problem_log, self.layer.table.name
        for column in self.new_fields:
            problem_log.tell(faults.FIELD_ADDED, layer=name, field=column)
        for column, cells in self.cells.items():
            self._flag(
                faults.WRITTEN, np.array([r for r in cells if r < len(self.layer)], int), column
            )
        problem_log.flag(faults.FEATURES_ADDED, self._new_ids, layer=name)

    @property
    def changed(self) -> int:
        """How many features change or are added."""
        return len({row for cells in self.cells.values() for row in cells})

    def edited(self) -> Table:
        """A copy of the layer with the changes made."""
        table, more = self.layer.table, [None] * len(self.new_shapes)
        columns = {name: [*cells, *more] for name, cells in table.columns.items()}
        columns |= {name: [None] * (len(table) + len(more)) for name in self.new_fields}
        for name, cells in self.cells.items():
            for row, value in cells.items():
                columns[name][row] = value
        if not more:
            return replace(table, columns=columns)
        shapes = geometries(table) if table.geometry is None else table.geometry
        return replace(table, columns=columns, geometry=np.append(shapes, self.new_shapes))

    def _flag(self, fault: Fault, rows: Ints, column: str) -> None:
        ids = [*self.layer.ids, *self._new_ids]
        where = {"layer": self.layer.table.name, "field": column}
        self.layer.problem_log.flag(fault, [ids[row] for row in rows], None, None, **where)


def _suffix(texts: list[str], quantity: Quantity) -> str:
    """The unit that a column of text writes after its numbers, as in `110 mm`."""
    endings = (re.search(r"\D+$", text) for text in texts)
    return next((end[0] for end in endings if end and factor(quantity, end[0])), "")


def _as_text(value: float, mark: str) -> str:
    text = f"{value:.6f}".rstrip("0").rstrip(".")
    # Exactly three decimals could be taken for thousands.
    return (text + "0" * (len(text.partition(".")[2]) == 3)).replace(".", mark)
