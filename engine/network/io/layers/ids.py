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

    def like(self, name: str) -> str:
        if name in self._taken:
            return self.numbered(f"{name}#", 2)
        self._taken.add(name)
        return name


def assign_ids(readers: Sequence[Reader]) -> Names:
    """Give ids to layers that share them in the model: all the nodes, or all the links.

    Beside pipe 1, valve 1 is `valve:1`. A second pipe 1, in row 7, is `1#7`.
    """
    names = Names([name for reader in readers for name in reader.own_ids])
    earlier: set[str] = set()
    for reader in readers:
        ids, seen = list(reader.own_ids), set()
        missing, repeated = np.zeros(len(ids), bool), np.zeros(len(ids), bool)
        for row, name in enumerate(reader.own_ids):
            if not name:
                ids[row], missing[row] = names.numbered(PREFIXES[reader.role], row + 1), True
                continue
            if name in seen:
                ids[row], repeated[row] = names.numbered(f"{name}#", row + 1), True
            elif name in earlier:
                ids[row] = names.like(reader.role.qualified(name))
            if ids[row] != name:
                reader.problem_log.own_ids[ids[row]] = name
            seen.add(name)
        earlier |= seen
        reader.ids = ids
        reader.flag(faults.ID_MADE, missing)
        reader.flag(faults.ID_REPEATED, repeated)
    return names
