"""The designs that no other beats on both cost and resilience."""

import numpy as np

from ...runtime.arrays import Floats, Ints


def undominated(cost: Floats, resilience: Floats) -> Ints:
    """Their rows, from the cheapest up."""
    order = np.lexsort((-resilience, cost))
    best_before = np.maximum.accumulate(np.concatenate([[-np.inf], resilience[order]]))[:-1]
    return order[resilience[order] > best_before + 1e-9]


def hypervolume(cost: Floats, resilience: Floats, dearest: float, weakest: float) -> float:
    """The area that the points dominate, up to a cost and down to a resilience."""
    rows = undominated(cost, resilience)
    widths = np.diff(np.minimum(np.append(cost[rows], dearest), dearest))
    return float(widths @ np.maximum(resilience[rows] - weakest, 0.0))


def thinned(cost: Floats, resilience: Floats, most: int) -> Ints:
    """The rows of a front, in order, that keep its ends and most of its area."""
    rows = np.arange(len(cost))
    while len(rows) > max(most, 2):
        area = np.diff(cost[rows])[1:] * np.diff(resilience[rows])[:-1]
        # No two neighbours go at once, since each one's area rests on the other.
        padded = np.pad(area, 1, constant_values=np.inf)
        dips = np.flatnonzero((area <= padded[:-2]) & (area < padded[2:]))
        going = dips[np.argsort(area[dips], kind="stable")][: 1 + (len(rows) - most - 1) // 4]
        rows = np.delete(rows, going + 1)
    return rows


class Archive:
    """A front, from the cheapest design up."""

    def __init__(self, decisions: int, most: int) -> None:
        self.cost, self.resilience = np.zeros(0), np.zeros(0)
        self.designs = np.zeros((0, decisions), np.int16)
        self._most = most
        self._waiting: list[tuple[Floats, Floats, Ints]] = []

    def __len__(self) -> int:
        return len(self.cost)

    def copy(self) -> "Archive":
        twin = Archive(self.designs.shape[1], self._most)
        twin.cost, twin.resilience, twin.designs = self.cost, self.resilience, self.designs
        return twin

    def offer(self, cost: Floats, resilience: Floats, designs: Ints) -> None:
        """Newcomers wait for `merge`, which copies every design. NaN resilience is ignored."""
        to_beat = np.append(-np.inf, self.resilience)[np.searchsorted(self.cost, cost, "right")]
        new = resilience > to_beat + 1e-9
        if new.any():
            self._waiting.append((cost[new], resilience[new], designs[new].astype(np.int16)))
        if len(self._waiting) >= 100:
            self.merge()

    def merge(self) -> None:
        parts = zip((self.cost, self.resilience, self.designs), *self._waiting, strict=True)
        cost, resilience, designs = (np.concatenate(part) for part in parts)
        rows = undominated(cost, resilience)
        rows = rows[thinned(cost[rows], resilience[rows], self._most)]
        self.cost, self.resilience, self.designs = cost[rows], resilience[rows], designs[rows]
        self._waiting = []
