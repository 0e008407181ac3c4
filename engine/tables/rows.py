"""Reads a table's columns, and gathers what is wrong with its rows to say it all at once."""

import unicodedata
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed, raise_errors
from ..runtime.i18n import tr
from .columns import YES_NO, find_column, meanings, numbers, require_column, texts
from .table import Table
from .units import Quantity, plain

Meaning = TypeVar("Meaning")

LARGEST = 1e15  # of any number: sums of them must stay finite


class Rows:
    """Columns are asked for by their names, separated by spaces; the first is Qaudal's own."""

    def __init__(self, table: Table) -> None:
        if not len(table):
            message = tr("{table} has no rows.", table=table.name)
            raise QaudalError(Finding("empty_table", message, layer=table.name))
        self.table = table
        self._used: list[str] = []
        self._read_as_empty: list[Finding] = []
        self._refused: list[tuple[int, Finding]] = []

    def __len__(self) -> int:
        return len(self.table)

    def text(self, names: str, required: bool = False) -> list[str]:
        if required:
            require_column(self.table, names.split())
        column = self._column(names, Quantity.NONE)
        values = texts(self.table, column) if column else [""] * len(self)
        if required:
            self.refuse_all(np.array(values) == "", tr("'{column}' is empty.", column=column))
        return values

    def label(self, names: str, required: bool = False) -> list[str]:
        """Text that ties rows together: "Fire 1" and "fire  1" are one, spelt as the first."""
        first: dict[str, str] = {}
        return [
            first.setdefault(" ".join(unicodedata.normalize("NFKC", text).casefold().split()), text)
            for text in self.text(names, required)
        ]

    def number(
        self,
        names: str,
        quantity: Quantity = Quantity.NONE,
        unit: str = "",
        least: float = 0.0,
        most: float = LARGEST,
        positive: bool = False,
    ) -> Floats:
        """In SI, and NaN where blank or refused."""
        column = self._column(names, quantity)
        if column is None:
            return np.full(len(self), np.nan)
        values = numbers(self.table, column, quantity, unit)
        self._note_words(column, np.isnan(values))
        small, large = (values <= 0) if positive else (values < least), values > most
        if positive:
            self.refuse_all(small, tr("'{column}' must be above zero.", column=column))
        else:
            message = tr("'{column}' must be {least:g} or more.", column=column, least=least)
            self.refuse_all(small, message)
        self.refuse_all(large, tr("'{column}' must be {most:g} or less.", column=column, most=most))
        return np.where(small | large, np.nan, values)

    def word(self, names: str, vocabulary: Mapping[Meaning, str]) -> list[Meaning | None]:
        return [
            self.meaning(row, text, vocabulary) if text else None
            for row, text in enumerate(self.text(names))
        ]

    def yes(self, names: str) -> list[bool | None]:
        return self.word(names, YES_NO)

    def meaning(self, row: int, text: str, vocabulary: Mapping[Meaning, str]) -> Meaning | None:
        found = meanings(vocabulary).get(plain(text))
        if found is None:
            known = listed([words.split()[0] for words in vocabulary.values()])
            self.refuse(row, tr("'{word}' is none of: {known}.", word=text, known=known))
        return found

    def refuse(self, row: int, reason: str) -> None:
        name = self.table.name
        message = tr("{table}, row {row}: {reason}", table=name, row=row + 1, reason=reason)
        self._refused.append(
            (row, Finding("bad_row", message, layer=name, features=(str(row + 1),)))
        )

    def refuse_all(self, rows: Bools, reason: str) -> None:
        for row in np.flatnonzero(rows):
            self.refuse(row, reason)

    def finish(self, unused: Severity = Severity.WARNING) -> list[Finding]:
        """Stop if any row was refused. Otherwise name the unread columns, perhaps misspelt."""
        raise_errors(finding for _, finding in sorted(self._refused, key=lambda pair: pair[0]))
        others = [name for name in self.table.columns if name not in (*self._used, "fid")]
        if not others:
            return self._read_as_empty
        message = tr(
            "Of {table}, columns {used} are read, and {others} are not.",
            table=self.table.name,
            used=listed(self._used),
            others=listed(others),
        )
        unread = Finding("unused_columns", message, severity=unused, layer=self.table.name)
        return [*self._read_as_empty, unread]

    def _note_words(self, column: str, blank: Bools) -> None:
        """Text such as "n/a" counts as empty, and so another value applies: the user must know."""
        cells = self.table.columns[column]
        found = [
            tr("'{value}' in row {row}", value=cells[row], row=row + 1)
            for row in np.flatnonzero(blank)
            if isinstance(cells[row], str) and cells[row].strip()
        ]
        if found:
            name = self.table.name
            message = tr(
                "In column '{column}' of {table}, {cells} {cells:counts|count} as empty.",
                column=column,
                table=name,
                cells=listed(found),
            )
            remedy = tr("Type a number, or leave the value empty.")
            self._read_as_empty.append(
                Finding(
                    "read_as_empty", message, remedy, Severity.WARNING, layer=name, field=column
                )
            )

    def _column(self, names: str, quantity: Quantity) -> str | None:
        column = find_column(self.table, names.split(), quantity)
        if column is not None and column not in self._used:
            self._used.append(column)
        return column
