"""What a design may choose, as tables. A design is one option number for each decision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Effect:
    """What decisions do to one quantity. No two rows have the same target."""

    target: Ints  # (rows,) a link, or a node for `head`
    decision: Ints  # (rows,)
    value: Floats  # (rows, options)

    def __post_init__(self) -> None:
        # numpy 1 on Windows counts in int32, for which a kernel would be compiled again.
        for name in ("target", "decision"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), np.int64))

    def chosen(self, design: Ints) -> Floats:
        """Each target's value in one design."""
        return self.value[np.arange(len(self.target)), design[self.decision]]


@dataclass(frozen=True, eq=False)
class Choices:
    """Options run from the least capacity to the most, so one up or down is a small step."""

    name: tuple[str, ...]  # (decisions,)
    cost: Floats  # (decisions, options); infinite past a decision's last option
    effects: Mapping[str, Effect]  # by `Batch` field: diameter, roughness, closed, setting, head
    # What each option means for a link, to tell the user: cost, action and size (see works.py).
    records: Mapping[str, Effect] = field(default_factory=dict)
    continuous: Bools | bool = False  # (decisions,) or all; the options are a grid over a range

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
        wide = np.empty((len(table), width))
        wide[:] = table[:, -1:] if beyond is None else beyond
        wide[:, : table.shape[1]] = table
        return wide

    def gathered(tables: Sequence[Mapping[str, Effect]]) -> dict[str, Effect]:
        effects = {}
        for quantity in dict.fromkeys(quantity for table in tables for quantity in table):
            found = [
                (table[quantity], offset)
                for table, offset in zip(tables, first, strict=False)
                if quantity in table
            ]
            effects[quantity] = Effect(
                np.concatenate([effect.target for effect, _ in found]),
                np.concatenate([effect.decision + offset for effect, offset in found]),
                np.vstack([widened(effect.value) for effect, _ in found]),
            )
        return effects

    return Choices(
        tuple(name for part in parts for name in part.name),
        np.vstack([widened(part.cost, np.inf) for part in parts]),
        gathered([part.effects for part in parts]),
        gathered([part.records for part in parts]),
        np.concatenate([np.broadcast_to(part.continuous, len(part)) for part in parts]),
    )


def one_decision(
    name: str,
    cost: Floats,
    effects: Mapping[str, tuple[Ints, Floats]],
    records: Mapping[str, tuple[Ints, Floats]],
) -> Choices:
    """A table of one decision, from each quantity's targets and their (targets, options) values."""

    def tabled(given: Mapping[str, tuple[Ints, Floats]]) -> dict[str, Effect]:
        return {
            quantity: Effect(
                target,
                np.zeros(len(target), np.int64),
                np.array(np.broadcast_to(value, (len(target), len(cost))), float, order="C"),
            )
            for quantity, (target, value) in given.items()
        }

    return Choices((name,), np.array([cost], float), tabled(effects), tabled(records))
