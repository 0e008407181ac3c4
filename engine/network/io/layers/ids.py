"""Unique ids for the model, as close to the user's own as they can be."""

from collections.abc import Sequence

import numpy as np

from ...checks.faults import of_fields as faults
from ...features import Role
from .reader import Reader

PREFIXES = {
    Role.PIPES: "P",
    Role.JUNCTIONS: "J",
    Role.RESERVOIRS: "R",
    Role.TANKS: "T",
    Role.PUMPS: "PU",
    Role.VALVES: "V",
}


class Names:
    """Hands out ids that nothing else has."""

    def __init__(self, taken: Sequence[str]) -> None:
        self._taken = set(taken)
        self._next: dict[str, int] = {}

    def numbered(self, stem: str, first: int = 1) -> str:
        number = max(first, self._next.get(stem, first))
        while f"{stem}{number}" in self._taken:
            number += 1
        self._next[stem] = number + 1
        self._taken.add(f"{stem}{number}")
        return f"{stem}{number}"


def assign_ids(readers: Sequence[Reader]) -> Names:
    """Give ids to layers that share them: all the nodes, or all the links."""
    names = Names([name for reader in readers for name in reader.own_ids])
    seen: set[str] = set()
    for reader in readers:
        ids = list(reader.own_ids)
        missing, repeated = np.zeros(len(ids), bool), np.zeros(len(ids), bool)
        for row, name in enumerate(ids):
            if not name:
                ids[row], missing[row] = names.numbered(PREFIXES[reader.role], row + 1), True
            elif name in seen:
                ids[row], repeated[row] = names.numbered(f"{name}~", 2), True
            seen.add(name)
        reader.ids = ids
        reader.flag(faults.ID_MADE, missing)
        reader.flag(faults.ID_REPEATED, repeated)
    return names
