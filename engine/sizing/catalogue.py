"""The pipes that can be bought."""

from dataclasses import dataclass

from ..arrays import Floats
from ..errors import Finding


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One row for each size, in order of rising bore."""

    diameter: Floats  # bore, m
    unit_cost: Floats  # per metre
    roughness: Floats  # in the model's units (see Headloss); NaN keeps the pipe's own
    label: tuple[str, ...]  # for legends and bills of quantities: nominal size and material
    notes: tuple[Finding, ...] = ()  # what was assumed on reading it

    def __len__(self) -> int:
        return len(self.diameter)
