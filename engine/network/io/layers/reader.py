"""One layer's attributes as Qaudal's fields: which column, in which unit, and what is amiss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import listed
from ....runtime.i18n import tr
from ....tables.columns import column_numbers, find_column, header_unit, matching_columns, texts
from ....tables.numbers import is_blank
from ....tables.table import Table
from ....tables.units import Quantity, factor, plain
from ...checks.faults import of_fields as faults
from ...checks.problems import Fault, ProblemLog
from ...features import Role
from ...fields import ROUGHNESS, Field, field_of
from ...vocabulary import STATES, STATUSES, meanings, spelling
from ..options import BuildOptions
from .schemas import Schema


@dataclass(frozen=True)
class Source:
    """The columns that give a field: the first that is not empty, plus or minus some others."""

    columns: tuple[str, ...] = ()
    terms: tuple[tuple[int, str], ...] = ()

    def __str__(self) -> str:
        signed = [f"{'+' if sign > 0 else '−'} {column}" for sign, column in self.terms]
        return " ".join([" | ".join(self.columns), *signed])


@dataclass(eq=False)
class Reader:
    role: Role
    table: Table
    schema: Schema
    units: Mapping[Quantity, str]  # the schema's
    options: BuildOptions
    problem_log: ProblemLog
    ids: Sequence[str] = ()  # unique in the network
    places: Floats | None = None  # on the network's map
    read: dict[str, str] = field(default_factory=dict)  # for the log: each field's source

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def own_ids(self) -> list[str]:
        return self.texts("id")

    def flag(
        self,
        fault: Fault,
        rows: Ints | Bools,
        column: str = "",
        found: Sequence[str] | None = None,
        **values: Any,
    ) -> None:
        """Name these rows, with what they hold in a column, or else with `found`."""
        rows = np.arange(len(self))[rows]
        cells = None if fault is faults.EMPTY_VALUE else self.table.columns.get(column)
        self.problem_log.flag(
            fault,
            [self.ids[row] for row in rows],
            None if self.places is None else self.places[rows],
            found if cells is None else [f"'{str(cells[row])[:40]}'" for row in rows],
            layer=self.table.name,
            field=column,
            **values,
        )

    def source(self, wanted: Field) -> Source:
        """By the explicit mapping, else Qaudal's own name, else the tool's, else an alias."""
        mapped = self.options.fields.get(self._key(wanted))
        if mapped is not None:
            exact = mapped if mapped in self.table.columns else None
            return self._only(exact or (find_column(self.table, [mapped]) if mapped else None))
        recipe = self.schema.recipe(self.role, wanted.name)
        # What a result adds to another tool's layer comes before that tool's own fields.
        added = wanted.unit or (wanted is ROUGHNESS and recipe)
        own = find_column(self.table, [wanted.name]) if added else None
        if own is None and recipe is not None:
            source = self._follow(recipe)
            if source.columns or not recipe:
                return source
        candidates = matching_columns(self.table.columns, wanted.aliases, wanted.quantity)
        filled = (c for c in candidates if not all(map(is_blank, self.table.columns[c])))
        return self._only(own or next(filled, next(iter(candidates), None)))

    def column(self, name: str | Field) -> str:
        return next(iter(self.source(self._field(name)).columns), "")

    def unit(self, column: str, quantity: Quantity, usual: str) -> str:
        """By the user's word, else the column's name, else the tool's habit, else `usual`."""
        named = header_unit(column, quantity)
        if named and factor(quantity, named) == factor(quantity, usual):
            named = usual  # as it is spelled in the log
        return self.options.units.get(quantity) or named or self.units.get(quantity) or usual

    def numbers(self, name: str | Field, signed: bool = False, lenient: bool = False) -> Floats:
        """A field in SI. Empty values take its default, or NaN; `lenient` waives `required`."""
        wanted = self._field(name)
        source = self.source(wanted)
        values, faulty = np.full(len(self), np.nan), np.zeros(len(self), bool)
        for sign, column in [*((0, column) for column in source.columns), *source.terms]:
            unit = self.unit(column, wanted.quantity, wanted.unit)
            read = column_numbers(self.table, column, wanted.quantity)
            self.flag(faults.NOT_A_NUMBER, read.unreadable, column)
            self.flag(faults.AMBIGUOUS_NUMBER, read.ambiguous, column)
            self.flag(faults.POINT_ASSUMED, read.assumed, column)
            faulty |= read.unreadable | read.ambiguous
            more = read.in_si(factor(wanted.quantity, unit) or 1.0)
            if sign:
                values = values + sign * np.nan_to_num(more)
            else:
                values = np.where(np.isnan(values), more, values)
            if not np.isnan(more).all():
                self._record(wanted, source, unit)
        column = next(iter(source.columns), "")
        if not signed:
            self.flag(faults.NEGATIVE_VALUE, values < 0, column)
        if wanted.required and not lenient and self.require(wanted):
            self.flag(faults.EMPTY_VALUE, np.isnan(values) & ~faulty, column)
        if wanted.default is not None:
            values[np.isnan(values)] = wanted.default
        return values

    def require(self, wanted: Field) -> bool:
        present = bool(self.source(wanted).columns)
        if len(self) and not present:
            where = {"layer": self.table.name, "field": wanted.name, "key": self._key(wanted)}
            self.problem_log.tell(faults.MISSING_FIELD, label=tr(wanted.label), **where)
        return present

    def texts(self, name: str | Field) -> list[str]:
        wanted = self._field(name)
        source = self.source(wanted)
        cells = texts(self.table, source.columns[0]) if source.columns else [""] * len(self)
        if any(cells):
            self._record(wanted, source)
        return cells

    def choices(self, name: str | Field, vocabulary: Mapping[Any, str], default: int) -> Ints:
        """A field of words, as their meanings."""
        wanted, known = self._field(name), meanings(vocabulary)
        column = self.column(wanted)
        if not column:
            return np.full(len(self), default)
        cells = texts(self.table, column)
        found = {cell: known.get(plain(cell), -1) for cell in set(cells) if not is_blank(cell)}
        words = ", ".join(spelling(vocabulary, meaning) for meaning in vocabulary)
        guessed = (
            plain(column) != plain(wanted.name) and self._key(wanted) not in self.options.fields
        )
        if guessed and set(found.values()) <= {-1}:
            # `estado` may be the status, the design state, or the pipe's condition.
            understood = meanings(STATES).keys() | meanings(STATUSES).keys()
            if wanted.name != "state" and not understood >= {plain(cell) for cell in found}:
                where = {"layer": self.table.name, "field": column}
                self.problem_log.tell(faults.FIELD_IGNORED, words=words, **where)
            return np.full(len(self), default)
        values = np.array([found.get(cell, default) for cell in cells], int)
        unknown = np.array([found.get(cell) == -1 for cell in cells], bool)
        self.flag(faults.UNKNOWN_WORD, unknown, column, words=words, key=self._key(wanted))
        if found:
            self._record(wanted, self._only(column))
        return np.where(unknown, default, values)

    def check_mapping(self) -> None:
        for key, column in self.options.fields.items():
            role, _, name = key.partition(".")
            if role == self.role.value and column and len(self) and not self.column(name):
                where = {"layer": self.table.name, "field": column}
                names = listed(list(self.table.columns))
                self.problem_log.tell(faults.MAPPED_FIELD_ABSENT, fields=names, **where)

    def log(self) -> None:
        if self.read:
            fields = ", ".join(self.read.values())
            self.problem_log.tell(faults.FIELDS_READ, layer=self.table.name, fields=fields)

    def _record(self, wanted: Field, source: Source, unit: str = "") -> None:
        shown = f"{source} [{unit}]" if unit else str(source)
        self.read[wanted.name] = shown if str(source) == wanted.name else f"{shown} → {wanted.name}"

    def _follow(self, recipe: str) -> Source:
        first, *others = recipe.split() or [""]
        columns = [find_column(self.table, [name]) for name in first.split("|") if name]
        terms = [(int(f"{term[0]}1"), find_column(self.table, [term[1:]])) for term in others]
        return Source(tuple(filter(None, columns)), tuple((s, c) for s, c in terms if c))

    def _field(self, name: str | Field) -> Field:
        return field_of(self.role, name) if isinstance(name, str) else name

    def _key(self, wanted: Field) -> str:
        return f"{self.role.value}.{wanted.name}"

    @staticmethod
    def _only(column: str | None) -> Source:
        return Source((column,) if column else ())
