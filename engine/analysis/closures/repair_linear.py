"""The questions of `RepairScreen`, put to the linear network first, since that needs no solve.

It is stricter: half of what is allowed goes to the fall in pressure, and half to the tanks.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...network.topology.cuts import Cuts
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.feedback import Feedback
from .detours import Detours
from .factors import Changes
from .linear import UNSEEN, Linearised, LinearNetwork
from .repair import Shortage
from .repair_screen import MOST_WATCHED, RepairScreen

FEWEST = 100  # closures at one state; for fewer, solves cost less than its linear network
FEWEST_LINKS = 2000  # the same for a small network
LEAST_CHANGE = 1e-6  # m, at the nodes that are always worked out


def plainly_harmless(
    screen: RepairScreen, closures: Sequence[Ints], feedback: Feedback
) -> Iterator[tuple[Ints, Shortage]]:
    """Closures that harm only what they cut off, and the shortage that they share."""
    repair = screen.repair
    if len(repair.network.links) < FEWEST_LINKS:
        return
    flows, cuts = screen.flows(closures), dict[int, list[Ints]]()
    # A closure at a tank changes its inflow directly, and not through any head.
    direct = screen.watched_links | screen.at_tanks
    passed = np.array([not direct[links].any() for links in closures], bool)
    states, counts = np.unique(flows.states, return_counts=True)
    usable = states[(counts >= FEWEST) & screen.normal.converged[states]]
    passed &= np.isin(flows.states, usable).all(axis=1)
    for number, state in enumerate(usable.tolist()):
        if feedback.cancelled():
            return
        rows, which = np.nonzero((flows.states == state) & passed[:, None])
        rows, first = np.unique(rows, return_index=True)
        at = rows, which[first]
        own, scale = [closures[row] for row in rows], flows.growth[rows] ** 2
        network = repair.normal_states.steady(repair.network, state)
        head = screen.normal.head[state]
        linear, cut = LinearNetwork(network, head, screen.normal.flow[state]), Cuts(network, own)
        volume = np.where(flows.counts[at], flows.volume[rows], 0.0)
        test = _Test(screen, linear, scale, flows.through[at], volume)
        detours = Detours(linear, own, cut, scale)
        order = detours.order
        passed[rows[order]] = detours.passing(order, test.per_metre, test, feedback)
        for place in np.flatnonzero(passed[rows] & (cut.size > 0)).tolist():
            nodes = cut.nodes(place)
            cuts.setdefault(int(rows[place]), []).append(nodes[~np.isnan(head[nodes])])
        feedback.progress((number + 1) / len(usable))

    nobody = np.zeros(len(repair.network.nodes), bool)
    yield np.setdiff1d(np.flatnonzero(passed), list(cuts)), repair.cutting_off(nobody)
    for row, parts in cuts.items():
        if feedback.cancelled():
            return
        lost = nobody.copy()
        lost[np.concatenate(parts)] = True
        if passed[row] and screen.is_cut_throughout(lost, closures[row]):
            yield np.array([row]), repair.cutting_off(lost)


class _Test:
    """At one state. `volume` is zero for the closures of which it says nothing about the tanks."""

    def __init__(
        self,
        screen: RepairScreen,
        linear: LinearNetwork,
        scale: Floats,
        through: Floats,
        volume: Floats,
    ) -> None:
        self._screen, self._scale, self._through, self._volume = screen, scale, through, volume
        self._links = links = np.flatnonzero(screen.watched_links | screen.at_tanks)
        self._ends = linear.network.links.start[links], linear.network.links.end[links]
        self._into_tanks = screen.into_tanks[links].T
        self._knows_flows = not linear.holding[links].any()
        self._watched = np.flatnonzero(screen.watched_nodes)
        # What a metre takes of a junction's room, and of the m³ allowed at those short already.
        per_fall = np.where(screen.short, 0.0, 2 / np.maximum(screen.room, 1e-9))
        per_move = screen.short * screen.asked / screen.repair.driven.required * 2 / screen.allowed
        self._per_fall, self._per_move = np.append(per_fall, 0.0), np.append(per_move, 0.0)
        self._per_drift = np.transpose(
            [(screen.follows * per_fall).max(axis=1), screen.follows @ per_move]
        )
        self.per_metre = np.maximum(self._per_fall, (self._per_move > 0) * per_move.sum() / UNSEEN)
        self.per_metre[np.concatenate([*self._ends, self._watched])] += 1 / LEAST_CHANGE

    def __call__(self, rows: Ints, changes: Changes, linear: Linearised) -> Bools:
        screen, links, change = self._screen, self._links, changes.values[:-1]
        turned = changes.at(self._ends[0]) - changes.at(self._ends[1])
        turned *= linear.conductance[links, None] / self._scale[rows]
        share = np.minimum(np.abs(self._into_tanks @ turned) / self._through[rows], 1.0)
        drift = (share * self._volume[rows]).T / screen.area
        watched = screen.watched_links[links]
        most_turned = MOST_WATCHED * screen.repair.intact.peak_flow[0, links[watched], None]
        return (
            self._knows_flows
            & (drift < screen.most_drift).all(axis=1)
            & (drift @ self._per_drift < 1).all(axis=1)
            & ((change * self._per_fall[changes.nodes, None]).min(axis=0, initial=0.0) > -1)
            & (self._per_move[changes.nodes] @ np.abs(change) < 1 - UNSEEN)
            & (np.abs(changes.at(self._watched)) < MOST_WATCHED).all(axis=0)
            & (np.abs(turned[watched]) <= most_turned).all(axis=0)
        )
