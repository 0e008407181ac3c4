"""What a design may choose, as tables. A design is one option number for each decision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Effect:
    """What decisions do to one quantity. No two rows have the same target."""

    target: Ints  # (rows,) a link, or a node for `head`
    decision: Ints  # (rows,)
    value: Floats  # (rows, options)


@dataclass(frozen=True, eq=False)
class Choices:
    """Options run from the least capacity to the most, so one up or down is a small step."""

    name: tuple[str, ...]  # (decisions,)
    cost: Floats  # (decisions, options); infinite past a decision's last option
    effects: Mapping[str, Effect]  # by `Batch` field: diameter, roughness, closed, setting, head

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def count(self) -> Ints:
        """How many options each decision has."""
        return np.isfinite(self.cost).sum(axis=1)

    @property
    def largest(self) -> Ints:
        return self.count - 1


def joined(parts: Sequence[Choices]) -> Choices:
    """The decisions of several tables, one after another."""
    width = max(part.cost.shape[1] for part in parts)
    first = np.cumsum([0, *(len(part) for part in parts)])

    def widened(table: Floats, beyond: float | None = None) -> Floats:
        padding = ((0, 0), (0, width - table.shape[1]))
        if beyond is None:
            return np.pad(table, padding, mode="edge")
        return np.pad(table, padding, constant_values=beyond)

    effects = {}
    for quantity in dict.fromkeys(quantity for part in parts for quantity in part.effects):
        found = [
            (part.effects[quantity], offset)
            for part, offset in zip(parts, first, strict=False)
            if quantity in part.effects
        ]
        effects[quantity] = Effect(
            np.concatenate([effect.target for effect, _ in found]),
            np.concatenate([effect.decision + offset for effect, offset in found]),
            np.vstack([widened(effect.value) for effect, _ in found]),
        )
    return Choices(
        tuple(name for part in parts for name in part.name),
        np.vstack([widened(part.cost, np.inf) for part in parts]),
        effects,
    )
