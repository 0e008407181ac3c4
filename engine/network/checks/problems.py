"""Every problem met on the way in, kept so that it can be told once or mapped one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Finding, Severity, listed
from ...runtime.i18n import tr


@dataclass(frozen=True)
class Fault:
    """A kind of problem. Its message may use {layer}, {field}, {names} and their {count}."""

    code: str
    severity: Severity
    message: str
    remedy: str = ""


class _Named(NamedTuple):
    name: str
    place: tuple[float, float] | None
    found: object  # the value to show beside it, or None


@dataclass(frozen=True, eq=False)
class _Entry:
    fault: Fault
    values: Mapping[str, object]
    features: dict[_Named, None] = field(default_factory=dict)  # in order, and each once


@dataclass
class ProblemLog:
    own_ids: dict[str, str] = field(default_factory=dict)  # where the model's id is another
    _entries: list[_Entry] = field(default_factory=list)

    def tell(self, fault: Fault, **values: object) -> None:
        """Something about a whole layer or network."""
        self._entry(fault, values)

    def tell_first(self, fault: Fault, **values: object) -> None:
        self._entries.insert(0, _Entry(fault, values))

    def flag(
        self,
        fault: Fault,
        names: Sequence[str],
        places: Floats | None = None,
        found: Sequence[object] | None = None,
        **values: object,
    ) -> None:
        """Something about these features, if there are any."""
        if not len(names):
            return
        xy = np.full((len(names), 2), np.nan) if places is None else np.asarray(places, float)
        placed = np.isfinite(xy).all(axis=1).tolist()
        features = self._entry(fault, values).features
        for row, (name, (x, y)) in enumerate(zip(names, xy.tolist(), strict=True)):
            shown = None if found is None else found[row]
            features[_Named(name, (x, y) if placed[row] else None, shown)] = None

    def has(self, *faults: Fault) -> bool:
        return any(entry.fault in faults for entry in self._entries)

    def summary(self) -> list[Finding]:
        """One finding for each kind of problem: for a log."""
        return [self._finding(entry, list(entry.features)) for entry in self._entries]

    def each(self) -> Iterator[Finding]:
        """One finding for each feature: for a map."""
        for entry in self._entries:
            if not entry.features:
                yield self._finding(entry, [])
            yield from (self._finding(entry, [feature]) for feature in entry.features)

    def _entry(self, fault: Fault, values: Mapping[str, object]) -> _Entry:
        """Like problems are one entry, whichever steps met them."""
        for entry in self._entries:
            if entry.fault == fault and entry.values == values:
                return entry
        self._entries.append(_Entry(fault, values))
        return self._entries[-1]

    def _finding(self, entry: _Entry, features: list[_Named]) -> Finding:
        # A message that names the layer needs no `valve:` before an id.
        own = self.own_ids if "layer" in entry.values else {}
        shown = [
            own.get(f.name, f.name) + ("" if f.found is None else f" ({f.found})") for f in features
        ]
        fault, values = entry.fault, {"names": listed(shown), "count": len(shown), **entry.values}
        return Finding(
            fault.code,
            tr(fault.message, **values),
            tr(fault.remedy, **values) if fault.remedy else "",
            fault.severity,
            str(values.get("layer", "")),
            tuple(feature.name for feature in features),
            str(values.get("field", "")),
            features[0].place if features else None,
        )
