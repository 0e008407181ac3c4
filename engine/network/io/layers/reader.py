"""One layer's attributes as Qaudal's fields: which column, in which unit, and what is amiss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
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
from ...fields import ROUGHNESS, SUPERSEDED, Field, field_of
from ...vocabulary import LIFE, meanings
from ..options import BuildOptions
from ..tabulate import HEADLOSS_PROPERTY
from ..value_map import Value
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
    used: set[str] = field(default_factory=set)  # the columns that were read
    named_curves: list[Value] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.out_of_service: Bools = np.zeros(len(self), bool)
        self.left_out: Bools = self.out_of_service  # those, and any others that the network lacks

    @property
    def from_model(self) -> bool:
        """Qaudal wrote it."""
        return HEADLOSS_PROPERTY in self.table.properties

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
        places: Floats | None = None,
        **values: Any,
    ) -> None:
        """Name these rows, with what they hold in a column, or else with `found`."""
        rows = np.arange(len(self))[rows]
        kept = ~self.left_out[rows]
        rows, found = rows[kept], found and list(compress(found, kept))
        bare = fault in (faults.EMPTY_VALUE, faults.UNKNOWN_WORD)
        cells = None if bare else self.table.columns.get(column)
        places = self.places if places is None else places
        self.problem_log.flag(
            fault,
            [self.ids[row] for row in rows],
            None if places is None else places[rows],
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
        if self.from_model and wanted in SUPERSEDED:
            return Source()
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
        # Beside `estado`, which says "en servicio", it is `posicion` that says "cerrada".
        telling = (c for c in candidates if self._holds_words(c, wanted))
        choose = wanted.name in ("status", "kind") and len(candidates) > 1 and not self.from_model
        best = next(telling, None) if choose else None
        return self._only(own or best or next(filled, next(iter(candidates), None)))

    def is_mapped(self, wanted: Field) -> bool:
        return self._key(wanted) in self.options.fields

    def column(self, name: str | Field) -> str:
        return next(iter(self.source(self.wanted(name)).columns), "")

    def unit(self, column: str, quantity: Quantity, usual: str) -> str:
        """By the user's word, else the column's name, else the tool's habit, else `usual`."""
        named = header_unit(column, quantity)
        if named and factor(quantity, named) == factor(quantity, usual):
            named = usual  # as it is spelled in the log
        return self.options.units.get(quantity) or named or self.units.get(quantity) or usual

    def numbers(
        self,
        name: str | Field,
        signed: bool = False,
        lenient: bool = False,
        only: Bools | None = None,
    ) -> Floats:
        """A field in SI. Empty values take its default, or NaN; `lenient` waives `required`.

        Rows that are left out, or not among `only`, count as empty.
        """
        wanted = self.wanted(name)
        source = self.source(wanted)
        values, faulty = np.full(len(self), np.nan), np.zeros(len(self), bool)
        for sign, column in [*((0, column) for column in source.columns), *source.terms]:
            unit = self.unit(column, wanted.quantity, wanted.unit)
            read = column_numbers(self._rows_of(column, only), column, wanted.quantity)
            self.used.add(column)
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
        wanted = self.wanted(name)
        source = self.source(wanted)
        cells = texts(self.table, source.columns[0]) if source.columns else [""] * len(self)
        self.used.update(source.columns[:1])
        if any(cells):
            self._record(wanted, source)
        return cells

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

    def record(self, wanted: Field, column: str) -> None:
        self._record(wanted, self._only(column))

    def _rows_of(self, column: str, only: Bools | None) -> Table:
        kept = ~self.left_out if only is None else only & ~self.left_out
        if kept.all():
            return self.table
        cells = zip(self.table.columns[column], kept, strict=True)
        return replace(self.table, columns={column: [c if used else None for c, used in cells]})

    def _holds_words(self, column: str, wanted: Field) -> bool:
        known = meanings(wanted.words).keys() - meanings(LIFE).keys()
        return any(plain(text) in known for text in set(texts(self.table, column)))

    def _record(self, wanted: Field, source: Source, unit: str = "") -> None:
        shown = f"{source} [{unit}]" if unit else str(source)
        self.read[wanted.name] = shown if str(source) == wanted.name else f"{shown} → {wanted.name}"

    def _follow(self, recipe: str) -> Source:
        first, *others = recipe.split() or [""]
        columns = [find_column(self.table, [name]) for name in first.split("|") if name]
        terms = [(int(f"{term[0]}1"), find_column(self.table, [term[1:]])) for term in others]
        return Source(tuple(filter(None, columns)), tuple((s, c) for s, c in terms if c))

    def wanted(self, name: str | Field) -> Field:
        return field_of(self.role, name) if isinstance(name, str) else name

    def _key(self, wanted: Field) -> str:
        return f"{self.role.value}.{wanted.name}"

    @staticmethod
    def _only(column: str | None) -> Source:
        return Source((column,) if column else ())
