"""A result field's declaration, and the one conversion from SI columns to users' fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...runtime.i18n import tr
from ...tables.si import from_si
from ...tables.table import Table


@dataclass(frozen=True)
class ResultField:
    name: str  # ten characters at most, for shapefiles
    label: str
    unit: str = ""  # as written; jobs hand over SI
    kind: type = float  # or int, bool or str
    codes: tuple[str, ...] = ()  # all that it can hold, the same in every language
    decimals: int | None = None
    clock: "ResultField | None" = None  # of a time: the field that has it as "day 4, 10:25"

    @property
    def alias(self) -> str:
        return f"{tr(self.label)} ({self.unit})" if self.unit else tr(self.label)

    def shown(self, values: Any) -> Any:
        """A column in the field's unit. An empty number is NaN."""
        if self.kind is not float:
            return values
        numbers = from_si(np.asarray(values, float), self.unit)
        return numbers if self.decimals is None else numbers.round(self.decimals)


def number(name: str, label: str, unit: str = "", decimals: int | None = None) -> ResultField:
    return ResultField(name, label, unit, decimals=decimals)


def moment(name: str, label: str, clock: ResultField) -> ResultField:
    """Hours from the model's start, which a layer of nodes also gives by the clock."""
    return ResultField(name, label, "h", clock=clock)


def whole(name: str, label: str) -> ResultField:
    return ResultField(name, label, kind=int)


def text(name: str, label: str, codes: str = "") -> ResultField:
    return ResultField(name, label, kind=str, codes=tuple(codes.split()))


# A key is a `ResultField`, with values in SI, or a plain name, with values to write as they are.
Columns = Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class ResultTable(Table):
    """A table that knows which of its columns are result fields, and so not the user's."""

    fields: Mapping[str, ResultField] = field(default_factory=dict)


def converted(columns: Columns) -> dict[str, Any]:
    """Under users' names and in their units."""
    return dict(
        (key.name, key.shown(values)) if isinstance(key, ResultField) else (key, values)
        for key, values in columns.items()
    )


def fields_of(table: Table) -> Mapping[str, ResultField]:
    return table.fields if isinstance(table, ResultTable) else {}


def declared(keys: Iterable[Any]) -> dict[str, ResultField]:
    return {key.name: key for key in keys if isinstance(key, ResultField)}


def result_table(name: str, columns: Columns, geometry: Any = None, crs: str = "") -> ResultTable:
    """A table of a job's own, as against the user's features with fields added."""
    return ResultTable(name, converted(columns), geometry, crs, fields=declared(columns))
