"""Closes each pipe, or each set of links, in turn, and keeps only totals and worst cases."""

from collections.abc import Sequence

import numpy as np

from ...network.ids import Ids
from ...network.model import Network
from ...network.topology.bridges import find_bridges
from ...runtime.arrays import Floats, Ints
from ...runtime.feedback import SILENT, Feedback
from ...runtime.workers import THREADS, Workers
from .screen import Screen
from .service import Service, Supply

ROWS = 32  # closures in one call of the evaluator
ROUND = 256  # closures between two looks at the worst pressures; fixed, so cores do not matter
SCREEN_FROM = 2_000_000  # closures × links; less takes about a second to solve in full
TIE = 1e-4  # m; of pressures this close, the first closure found keeps the blame


class Sweep:
    """What closures do, in memory that grows with closures plus nodes. Made by `sweep`."""

    def __init__(
        self, service: Service, closures: Sequence[Ints], downtime: Floats, customers: Floats
    ) -> None:
        self.service, self.closures = service, closures
        self._downtime, self._customers = downtime, customers
        count, intact = len(closures), service.intact
        self._demand = np.maximum(service.network.nodes.demand, 0.0)

        # For each closure. Counts and flows mean nothing where it is not `converged`.
        self.unmet = np.zeros(count)  # all the demand not delivered
        self.short_demand = np.zeros(count)  # the whole demand of junctions low or cut off
        self.low = np.zeros(count, np.int64)
        self.cut = np.zeros(count, np.int64)
        self.affected = np.zeros(count, np.int64)  # junctions low or cut off by this closure
        self.customers = np.zeros(count)  # at those junctions
        self.done = np.zeros(count, bool)  # False where a cancel came first
        self.solved = np.zeros(count, bool)  # False where the screen showed that no solve is needed
        self.converged = np.zeros(count, bool)

        # For each node. One that is cut off has a pressure of zero.
        self.worst_pressure = np.nan_to_num(intact.pressure)
        self.worst_closure = np.full(len(intact.cut), -1)  # -1: no closure lowers it
        # The same while it stays connected. It is exact only where under the minimum.
        self.connected_pressure = np.where(intact.cut, np.inf, intact.pressure)
        self.connected_closure = np.full(len(intact.cut), -1)
        self.can_be_cut = intact.cut.copy()
        self.downtime = np.zeros(len(intact.cut))  # summed over the closures that leave it short

    @property
    def extra(self) -> Floats:
        """Unmet demand beyond what the intact network already lacks."""
        return np.maximum(self.unmet - self.service.intact.unmet.sum(), 0.0)

    @property
    def extra_short_demand(self) -> Floats:
        already = self._demand[self.service.intact.short].sum()
        return np.maximum(self.short_demand - already, 0.0)

    @property
    def availability(self) -> Floats:
        """The share of time at full service, when breaks come at random."""
        return np.where(self.service.intact.short, 0.0, np.exp(-self.downtime))

    @property
    def worst_so_far(self) -> Floats:
        """The pressures that a closure must go under to change a junction's results."""
        return np.where(self.service.intact.low, self.connected_pressure, self.worst_pressure)

    def solve(self, rows: Ints, feedback: Feedback, workers: Workers = THREADS) -> None:
        parts = [rows[at : at + ROWS] for at in range(0, len(rows), ROWS)]
        tasks = [[self.closures[row] for row in part] for part in parts]
        solved = workers.map(self.service.supplies, tasks, feedback)
        for part, found in zip(parts, solved, strict=True):
            if found is None:
                continue
            supply, converged = found
            self.done[part] = self.solved[part] = True
            for row in converged:
                self._record(part[row], supply.row(row))

    def cut_only(self, closure: int, nodes: Ints) -> None:
        """Record a closure that cuts off these junctions, if any, and harms no other."""
        intact = self.service.intact
        nodes = nodes[~intact.cut[nodes]]
        low = intact.low[nodes]
        self.unmet[closure] += (self._demand[nodes] - intact.unmet[nodes]).sum()
        self.short_demand[closure] += self._demand[nodes[~low]].sum()
        self.low[closure] -= self.service.count(nodes[low])
        self.cut[closure] += self.service.count(nodes)
        self._count_affected(closure, nodes[~intact.dry[nodes]])

    def as_intact(self, rows: Ints) -> None:
        self._count(rows, self.service.intact)
        self.done[rows] = self.converged[rows] = True

    def blame_cut(self, closure: int, nodes: Ints) -> None:
        self.can_be_cut[nodes] = True
        lowered = nodes[self.worst_pressure[nodes] > 0]
        self.worst_pressure[lowered] = 0.0
        self.worst_closure[lowered] = closure

    def _count(self, rows: Ints | int, supply: Supply) -> None:
        self.unmet[rows] = supply.unmet.sum()
        self.short_demand[rows] = self._demand[supply.short].sum()
        self.low[rows], self.cut[rows] = map(self.service.count, (supply.low, supply.cut))

    def _count_affected(self, closure: int, nodes: Ints) -> None:
        self.affected[closure] = self.service.count(nodes)
        self.customers[closure] = self._customers[nodes].sum()
        self.downtime[nodes] += self._downtime[closure]

    def _record(self, closure: int, supply: Supply) -> None:
        self._count(closure, supply)
        self.converged[closure] = True
        self._count_affected(closure, np.flatnonzero(supply.worse_than(self.service.intact)))
        for least, blamed in (
            (self.worst_pressure, self.worst_closure),
            (self.connected_pressure, self.connected_closure),
        ):
            lowered = np.flatnonzero(supply.pressure < least - TIE)
            least[lowered], blamed[lowered] = supply.pressure[lowered], closure
        self.blame_cut(closure, np.flatnonzero(supply.cut))


def pipe_closures(network: Network, pipes: Ints) -> list[Ints]:
    """A closure for each of these pipes' features: there is no valve where the model splits one."""
    ids = Ids(network)
    whole = dict.fromkeys(tuple(ids.parts(pipe)) for pipe in pipes.tolist())
    return [np.array(parts, np.int64) for parts in whole]


def sweep(
    service: Service,
    closures: Sequence[Ints] | None = None,
    *,
    downtime: Floats | None = None,
    customers: Floats | None = None,
    screened: bool | None = None,
    worst_elsewhere: Floats | float = np.inf,
    feedback: Feedback = SILENT,
    workers: Workers = THREADS,
) -> Sweep:
    """Close each set of links in turn: by default, each pipe. A cancel keeps what is `done`.

    `downtime` is the share of time that each closure is in force, and `customers` the count at
    each node. `screened` skips the solves that can change no result; by default, on large sweeps.
    `worst_elsewhere` is `worst_so_far` of another sweep, with which this one will be merged.
    """
    network = service.network
    if closures is None:
        closures = pipe_closures(network, np.flatnonzero(network.links.is_pipe))
    result = Sweep(
        service,
        closures,
        np.zeros(len(closures)) if downtime is None else downtime,
        np.zeros(len(network.nodes)) if customers is None else customers,
    )
    link = np.array([links[0] if len(links) == 1 else -1 for links in closures], np.int64)
    single = np.flatnonzero(link >= 0)
    bridges = find_bridges(network)
    # Of the pipes that are bridges above a junction, the nearest takes the blame.
    ids, size = Ids(network), bridges.last - bridges.first
    pipes = (row for row, own in enumerate(closures) if len(own) and ids.parts(own[0]) == list(own))
    cuts = {(size[at], row, at) for row in {*single, *pipes} for at in closures[row] if size[at]}
    for _, row, bridge in sorted(cuts):
        result.blame_cut(row, bridges.cut_off(bridge))

    if screened is None:
        screened = len(single) > ROUND and len(single) * len(network.links) >= SCREEN_FROM
    # Large flows first: they set the worst pressures, against which the rest are screened.
    flow = np.where(link >= 0, np.abs(service.solution.flow[0, link]), np.inf)
    order = np.argsort(-flow, kind="stable")
    screen = Screen(service, bridges) if screened else None
    waiting = order[:0]
    for at in range(0, len(order), ROUND):
        if feedback.cancelled():
            break
        rows = order[at : at + ROUND]
        if screen:
            worst = np.minimum(result.worst_so_far, worst_elsewhere)
            harmless = screen.harmless(link[rows], worst)
            result.as_intact(rows[harmless])
            for row in rows[harmless & bridges.is_bridge[link[rows]]]:
                result.cut_only(row, bridges.cut_off(link[row]))
            rows = rows[~harmless]
        # A batch costs much the same half empty, so a remainder waits for the next round.
        waiting = np.concatenate([waiting, rows])
        ready = len(waiting) - (len(waiting) % (2 * ROWS) if at + ROUND < len(order) else 0)
        result.solve(waiting[:ready], feedback, workers)
        waiting = waiting[ready:]
        feedback.progress(float(result.done.mean()))
    return result
