"""The pipes that can be bought."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...runtime.arrays import Floats
from ...runtime.errors import Finding


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One row for each size, in order of rising bore."""

    diameter: Floats  # bore, m
    unit_cost: Floats  # per metre
    roughness: Floats  # in the model's units (see Headloss); NaN keeps the pipe's own
    label: tuple[str, ...]  # for legends and bills of quantities: nominal size and material
    notes: tuple[Finding, ...] = ()  # what was assumed on reading it
    nominal: tuple[str, ...] = ()  # as the price list writes it; may be empty, as may `material`
    material: tuple[str, ...] = ()
    class_cost: Mapping[str, Floats] = field(default_factory=dict)  # `unit_cost` by road class
    illustrative: bool = False  # its prices are made up, and whatever shows a cost must say so

    def __len__(self) -> int:
        return len(self.diameter)
