"""What closing links does to the linear network: their water must go round.

A closed link takes its conductance away. Sherman, Morrison and Woodbury's formula turns that
into more inflows at its ends, so one factored network serves for every closure.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ...network.topology.cuts import Cuts
from ...runtime.arrays import Bools, Floats, Ints, flattened, pair_keys
from ...runtime.feedback import Feedback
from .factors import Changes, Inflows
from .linear import HAIR, MOST_LOSS, STILL, Linearised, LinearNetwork

SAFETY = 1.5  # every estimated change counts this many times over
MOST_OVERLOAD = 2.0  # times the changes: see `_overload`
BLOCK = 32  # closures at once: enough for vector instructions, few enough for the caches
MOST_LINKS = 24  # round one closure; beyond that, a solve costs less
NO_WAY_ROUND = 1e7  # times a flow: the only other way is against a pump or a valve


# Given some closures, their changes and the network that gave them, says which are acceptable.
Test = Callable[[Ints, Changes, Linearised], Bools]


class Detours:
    """Knows a closure by its links that have an end with water. The rest change nothing more."""

    def __init__(
        self,
        linear: LinearNetwork,
        closures: Sequence[Ints],
        cuts: Cuts,
        scale: Floats | None = None,
    ) -> None:
        """`scale` multiplies the flow of each closure."""
        self._nowhere, self._linearise = linear.nowhere, lru_cache(1)(linear.linearise)
        self._links = links = linear.network.links
        link, closure = flattened(closures)
        ends = np.array([links.start[link], links.end[link]])
        lost = cuts.includes(closure, ends)
        outer = ~linear.idle[link] & ~lost.all(axis=0)
        self._link, closure = link[outer], closure[outer]
        self._ends, self._lost = ends[:, outer], lost[:, outer]
        self._flow = linear.flow[self._link] * (1.0 if scale is None else scale[closure])
        self._first = np.searchsorted(closure, np.arange(len(closures) + 1))
        # About the flow that must go round: the largest, or half of what comes in and goes out.
        self._turned = np.bincount(closure, np.abs(self._flow), len(closures)) / 2
        np.maximum.at(self._turned, closure, np.abs(self._flow))
        # Closures with like flows share a linear network. There is none for an infinite reach.
        self._reach = 2.0 ** np.ceil(np.log2(np.maximum(self._turned, 100 * STILL)))
        self._reach[np.diff(self._first) > MOST_LINKS] = np.inf
        self._reach[closure[~linear.plain[self._link]]] = np.inf
        position = np.zeros(len(closures), np.int64)
        position[closure] = linear.tree.position[self._ends[0]]
        # Large flows first, and like flows by their place, since those share work.
        self.order = np.lexsort((position, -self._reach))

    def passing(self, rows: Ints, per_metre: Floats, test: Test, feedback: Feedback) -> Bools:
        """Which of these closures, a run of `order`, pass the test and move no pump or valve.

        The test may not see a node's change if that, times its `per_metre`, is under one.
        """
        passed = np.zeros(len(rows), bool)
        for reach in np.unique(self._reach[rows])[::-1].tolist():
            if reach == np.inf or feedback.cancelled():
                continue
            linear, alike = self._linearise(reach), np.flatnonzero(self._reach[rows] == reach)
            wanted = np.maximum(per_metre, linear.per_metre) * SAFETY * MOST_OVERLOAD
            notice = linear.factors.notice(np.maximum(wanted, 4 / MOST_LOSS))
            # On one thread: with two, each waits for the other's Python as long as it gains.
            for at in range(0, len(alike), BLOCK):
                if feedback.cancelled():
                    break
                block = alike[at : at + BLOCK]
                changes, known = self._changes(linear, rows[block], notice)
                passed[block] = known & test(rows[block], changes, linear)
        return passed

    def _changes(self, linear: Linearised, closures: Ints, notice: Floats) -> tuple[Changes, Bools]:
        """A case for each closure, and the cases in which the linear network holds."""
        case, into, out_of, added, turned = self._terms(linear, closures)
        paths = linear.respond(into, out_of)
        # A small system for each case, padded to one size with terms that add nothing.
        number = np.arange(len(case)) - np.searchsorted(case, case)
        term = np.full((len(closures), number.max(initial=0) + 1), -1)
        term[case, number] = np.arange(len(case))
        rise = np.pad(added[:, None] * (paths.at(into) - paths.at(out_of)), (0, 1))
        system = rise[term[:, :, None], term[:, None, :]] + (1 + HAIR) * np.eye(term.shape[1])
        inverse = np.linalg.inv(system)
        known = np.abs(inverse).max(axis=(1, 2)) < NO_WAY_ROUND
        flow = (inverse @ np.append(turned, 0.0)[term, None])[case, number, 0]
        flow *= known[case]

        mix = np.zeros((len(case), len(closures)))
        mix[np.arange(len(case)), case] = flow
        changes = linear.factors.spread(paths, mix, notice)
        overload = self._overload(linear, closures, changes)
        changes.values[:] *= SAFETY * overload
        flow *= SAFETY * overload[case]
        inflows = Inflows(np.append(into, out_of), np.tile(case, 2), np.append(flow, -flow))
        known &= (overload < MOST_OVERLOAD) & (linear.strain(inflows, changes) < 1)
        return changes, known

    def _overload(self, linear: Linearised, closures: Ints, changes: Changes) -> Floats:
        """A factor on each case's changes, for the links whose loss changes beyond `MOST_LOSS`.

        Such a link would lose more at that flow, by up to its square. All of that, in the share
        of the water that it carries, is added to the fall.
        """
        fall, rise = -changes.values.min(axis=0), changes.values.max(axis=0)
        if (fall + rise < MOST_LOSS).all():
            return np.ones(len(closures))
        large = np.abs(changes.values).max(axis=1) > MOST_LOSS / 2
        start, end = changes.rows(self._links.start), changes.rows(self._links.end)
        links = np.flatnonzero(large[start] | large[end])
        loss = np.abs(changes.values[start[links]] - changes.values[end[links]])
        at, case = np.nonzero(loss > MOST_LOSS)
        rows, of = self._rows(closures)
        is_open = ~np.isin(pair_keys(links[at], case), pair_keys(self._link[rows], of))
        loss, carried = loss[at, case], linear.conductance[links[at]] * is_open
        more = np.bincount(case, carried * loss**2 * (loss / MOST_LOSS - 1), len(closures))
        with np.errstate(all="ignore"):
            # A closure that cuts off some demand may only raise the rest.
            most = np.where(fall > 0, fall, rise)
            return np.where(more > 0, 1 + more / (self._turned[closures] * most), 1.0)

    def _terms(self, linear: Linearised, closures: Ints) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """Each case's conductances to add: their ends, and a flow to put in and draw out there.

        What is cut off gets a way to a source, and no water, so that its heads stay as they are.
        """
        rows, case = self._rows(closures)
        conductance, flow = linear.conductance[self._link[rows]], self._flow[rows]
        side, lost = np.nonzero(self._lost[:, rows])
        order = np.argsort(np.append(case, case[lost]), kind="stable")
        return (
            np.append(case, case[lost])[order],
            np.append(self._ends[0, rows], self._ends[side, rows[lost]])[order],
            np.append(self._ends[1, rows], np.full(len(lost), self._nowhere))[order],
            np.append(-conductance, conductance[lost])[order],
            np.append(flow, np.where(side == 0, -flow[lost], flow[lost]))[order],
        )

    def _rows(self, closures: Ints) -> tuple[Ints, Ints]:
        """The places in `_link` of these closures' links, and the case that each belongs to."""
        first, count = self._first[closures], self._first[closures + 1] - self._first[closures]
        case = np.repeat(np.arange(len(closures)), count)
        return np.arange(len(case)) + (first - count.cumsum() + count)[case], case
