"""Every problem met on the way in, kept so that it can be told once or mapped one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Finding, Severity, listed
from ...runtime.i18n import tr


@dataclass(frozen=True)
class Fault:
    """A kind of problem. Its message may use {layer}, {field} and {names}."""

    code: str
    severity: Severity
    message: str
    remedy: str = ""


@dataclass(frozen=True, eq=False)
class _Entry:
    fault: Fault
    names: Sequence[str]
    places: Floats | None
    found: Sequence[object] | None  # the value to show beside each name
    values: Mapping[str, object]

    def finding(self, rows: range) -> Finding:
        names = [self.names[row] for row in rows]
        found = self.found
        shown = names if found is None else [f"{self.names[n]} ({found[n]})" for n in rows]
        place = None
        if self.places is not None and rows and np.isfinite(self.places[rows[0]]).all():
            place = (float(self.places[rows[0], 0]), float(self.places[rows[0], 1]))
        return Finding(
            self.fault.code,
            tr(self.fault.message, names=listed(shown), **self.values),
            tr(self.fault.remedy, **self.values) if self.fault.remedy else "",
            self.fault.severity,
            str(self.values.get("layer", "")),
            tuple(names),
            str(self.values.get("field", "")),
            place,
        )


@dataclass
class ProblemLog:
    _entries: list[_Entry] = field(default_factory=list)

    def tell(self, fault: Fault, **values: object) -> None:
        """Something about a whole layer or network."""
        self._entries.append(_Entry(fault, (), None, None, values))

    def flag(
        self,
        fault: Fault,
        names: Sequence[str],
        places: Floats | None = None,
        found: Sequence[object] | None = None,
        **values: object,
    ) -> None:
        """Something about these features, if there are any."""
        if len(names):
            self._entries.append(_Entry(fault, names, places, found, values))

    def has(self, *faults: Fault) -> bool:
        return any(entry.fault in faults for entry in self._entries)

    def summary(self) -> list[Finding]:
        """One finding for each kind of problem: for a log."""
        return [entry.finding(range(len(entry.names))) for entry in self._entries]

    def each(self) -> Iterator[Finding]:
        """One finding for each feature: for a map."""
        for entry in self._entries:
            if not entry.names:
                yield entry.finding(range(0))
            yield from (entry.finding(range(row, row + 1)) for row in range(len(entry.names)))
