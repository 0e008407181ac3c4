"""The pipes that can be bought."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Finding


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One row for each size and pressure class, in order of rising bore."""

    diameter: Floats  # bore, m
    unit_cost: Floats  # per metre
    roughness: Floats  # in the model's units (see Headloss); NaN keeps the pipe's own
    label: tuple[str, ...]  # for legends and bills of quantities: nominal size and material
    notes: tuple[Finding, ...] = ()  # what was assumed on reading it
    nominal: tuple[str, ...] = ()  # as the price list writes it; may be empty, as may `material`
    material: tuple[str, ...] = ()
    class_cost: Mapping[str, Floats] = field(default_factory=dict)  # `unit_cost` by road class
    illustrative: bool = False  # its prices are made up, and whatever shows a cost must say so
    rating: tuple[float, ...] = ()  # m that each row bears, infinite if not stated; may be empty

    def __len__(self) -> int:
        return len(self.diameter)

    def take(self, rows: Ints) -> "Catalogue":
        def some(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return values and tuple(values[row] for row in rows)

        return replace(
            self,
            diameter=self.diameter[rows],
            unit_cost=self.unit_cost[rows],
            roughness=self.roughness[rows],
            label=some(self.label),
            nominal=some(self.nominal),
            material=some(self.material),
            class_cost={name: cost[rows] for name, cost in self.class_cost.items()},
            rating=some(self.rating),
        )
