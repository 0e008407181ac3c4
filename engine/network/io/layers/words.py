"""The fields of a layer that hold words: what each value means, and which are not known."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....runtime.arrays import Bools, Ints
from ....runtime.errors import listed
from ....tables.columns import matching_columns, texts
from ....tables.numbers import is_blank
from ....tables.units import plain
from ...checks.faults import of_fields as faults
from ...features import Role
from ...fields import IN_SERVICE, LIFE_CYCLE, MATERIAL, Field, fields_of
from ...materials import MATERIALS, material_named
from ...vocabulary import IGNORE, NOT_IN_LINE, OUT_OF_SERVICE, YES_NO, meanings, spelling
from ..value_map import Value, key_of
from .reader import Reader

# Fields of these names may be about anything: `estado` is often the pipe's condition.
VAGUE = ("status", "estado", "situacion", "status_in", "state_in", "estado_in")


@dataclass
class _Column:
    fields: list[Field] = field(default_factory=list)  # that it gives
    certain: bool = False  # of that; if so, even a column with no known value is asked about

    @cached_property
    def known(self) -> dict[str, str]:
        """Each spelling, and the first word of its meaning. An earlier field's words come first."""
        return {
            word: spelling(wanted.words, key)
            for wanted in reversed(self.fields)
            for word, key in meanings(wanted.words).items()
        }

    def meaning(self, text: str) -> str:
        if MATERIAL in self.fields:
            return material_named(text)
        return self.known.get(plain(text), "")


class Words:
    """One column may give several fields, as `estado` does, but a value has one meaning."""

    def __init__(self, layer: Reader) -> None:
        self.layer = layer
        self.columns: dict[str, _Column] = {}
        for wanted in fields_of(layer.role):
            if wanted.words or wanted is MATERIAL:
                for name in self._columns_of(wanted):
                    column = self.columns.setdefault(name, _Column())
                    column.fields.append(wanted)
                    column.certain |= self._is_certain(wanted, name)
        self.cells = {name: texts(layer.table, name) for name in self.columns}
        self.meanings = {
            name: {text: self._meaning(name, text) for text in set(cells) if not is_blank(text)}
            for name, cells in self.cells.items()
        }

    def choices(self, name: str | Field, default: int) -> Ints:
        """A field as keys of its vocabulary."""
        wanted = self.layer.wanted(name)
        values = np.full(len(self.layer), default, int)
        for key in wanted.words:
            if isinstance(key, int):
                values[self.means(wanted, spelling(wanted.words, key))] = key
        return values

    def means(self, wanted: Field, meaning: str) -> Bools:
        rows = np.zeros(len(self.layer), bool)
        for name, column in self.columns.items():
            if wanted in column.fields:
                said = {text for text, found in self.meanings[name].items() if found == meaning}
                if said:
                    rows |= np.array([text in said for text in self.cells[name]], bool)
                    self.layer.record(wanted, name)
        return rows

    def unknown(self, name: str) -> Bools:
        """The rows whose value is being asked about."""
        column = self.layer.column(name)
        cells = self.cells.get(column, [""] * len(self.layer))
        return np.array([self.meanings.get(column, {}).get(text) == "" for text in cells], bool)

    def materials(self) -> list[str]:
        """Each row's key in `MATERIALS`; empty where it is not known."""
        name = self.layer.column(MATERIAL)
        found = [self.meanings[name].get(text, "") for text in self.cells[name]] if name else []
        return [key if key in MATERIALS else "" for key in found] or [""] * len(self.layer)

    def leave_out(self) -> None:
        """Mark the features that are no part of the network, and count them."""
        layer = self.layer
        out = self.means(LIFE_CYCLE, OUT_OF_SERVICE)
        out |= self.means(IN_SERVICE, spelling(YES_NO, False))
        layer.flag(faults.OUT_OF_SERVICE, out)
        layer.out_of_service = out
        if layer.role is Role.VALVES:
            beside = self.means(layer.wanted("kind"), NOT_IN_LINE) & ~out
            layer.flag(faults.NOT_IN_LINE, beside)
            out = out | beside
        layer.left_out = out

    def ask(self) -> None:
        """Name every value whose meaning is not known, in the features that are used."""
        layer = self.layer
        for name, column in self.columns.items():
            layer.used.add(name)
            found, cells = self.meanings[name], self.cells[name]
            unknown = np.array([found.get(text) == "" for text in cells], bool) & ~layer.left_out
            if not unknown.any() or MATERIAL in column.fields:
                continue
            counts = Counter(np.array(cells, object)[unknown]).most_common()
            values = listed([f"'{text[:40]}' ({count})" for text, count in counts])
            if column.certain or any(found.values()):
                key = f"{layer.role.value}.{column.fields[0].name}"
                words = ", ".join(dict.fromkeys(reversed(column.known.values())))
                layer.flag(faults.UNKNOWN_WORD, unknown, name, values=values, words=words, key=key)
            else:
                where = {"layer": layer.table.name, "field": name}
                layer.problem_log.tell(faults.FIELD_IGNORED, values=values, **where)

    def values(self) -> list[Value]:
        """A row for each value of each column."""
        rows: dict[Any, Value] = {}
        for name, found in self.meanings.items():
            for text, count in Counter(self.cells[name]).most_common():
                if text in found:
                    row = Value(self.layer.role, name, text, count, found[text])
                    same = rows.get(row.key)
                    rows[row.key] = same._replace(features=same.features + count) if same else row
        return [*rows.values(), *self.layer.named_curves]

    def _columns_of(self, wanted: Field) -> list[str]:
        layer = self.layer
        own = list(filter(None, [layer.column(wanted)]))
        if wanted is not LIFE_CYCLE:
            return own
        if own and not layer.is_mapped(wanted):
            own = matching_columns(layer.table.columns, wanted.aliases)
            own = [name for name in own if not self._refused(name)]
        # Any field that gives a status or a design state may say `abandoned` instead.
        shared = [name for name, column in self.columns.items() if _takes_life_cycle(column)]
        return list(dict.fromkeys([*shared, *own]))

    def _refused(self, name: str) -> bool:
        """`pipes.status=` in the field mapping says that the field means something else."""
        role, mapped = self.layer.role.value, self.layer.options.fields
        return "" in (mapped.get(f"{role}.status"), mapped.get(f"{role}.state")) and plain(
            name
        ) in map(plain, VAGUE)

    def _is_certain(self, wanted: Field, name: str) -> bool:
        if self.layer.is_mapped(wanted):
            return name == self.layer.column(wanted)
        if wanted is LIFE_CYCLE:
            return plain(name) not in map(plain, VAGUE) and bool(
                matching_columns([name], wanted.aliases)
            )
        return plain(name) == plain(wanted.name) or wanted.name == "kind" or wanted is IN_SERVICE

    def _meaning(self, name: str, text: str) -> str:
        layer, column = self.layer, self.columns[name]
        given = layer.options.values.get(key_of(layer.role, name, text))
        if given is None or not given.meaning:
            return column.meaning(text)
        if plain(given.meaning) in meanings({IGNORE: "ignore ignorar"}):
            return IGNORE
        meaning = given.meaning if given.meaning in MATERIALS and MATERIAL in column.fields else ""
        meaning = meaning or column.meaning(given.meaning)
        if not meaning:
            allowed = MATERIALS if MATERIAL in column.fields else reversed(column.known.values())
            layer.problem_log.tell(
                faults.BAD_MEANING,
                layer=layer.table.name,
                field=name,
                value=text,
                meaning=given.meaning,
                words=", ".join(dict.fromkeys([*allowed, IGNORE])),
            )
        return meaning


def _takes_life_cycle(column: _Column) -> bool:
    return any(wanted.name in ("status", "state") for wanted in column.fields)
