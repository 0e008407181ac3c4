"""Closes each pipe, or each set of links, in turn, and keeps only totals and worst cases."""

from collections.abc import Sequence

import numpy as np

from ...network.ids import Ids
from ...network.model import Links, Network, NodeKind, Nodes
from ...network.topology.cuts import Cuts
from ...runtime.arrays import Floats, Ints
from ...runtime.feedback import SILENT, Feedback
from ...runtime.workers import THREADS, Workers
from ..limits import Limits
from .screen import Screen
from .service import Service, Supply

ROWS = 32  # closures in one call of the evaluator
ROUND = 256  # closures whose supplies are held at once
# Closures between two looks at the worst pressures: few at first, when those change most. The
# numbers are fixed, so that cores do not matter.
FEWEST_SCREENED, MOST_SCREENED, GROWTH = 16, 4096, 0.25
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
        self._lacking = intact.short | (intact.unmet > 0)
        self._intact = self._totals(np.arange(len(intact.cut)), intact)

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
        for first in range(0, len(rows), ROUND):
            if feedback.cancelled():
                break
            last = min(first + ROUND, len(rows))
            parts = [rows[at : at + ROWS] for at in range(first, last, ROWS)]
            tasks = [[self.closures[row] for row in part] for part in parts]
            solved = workers.map(self.service.supplies, tasks, feedback)
            for part, found in zip(parts, solved, strict=True):
                if found is None:
                    continue
                supply, converged = found
                self.done[part] = self.solved[part] = True
                for row in converged:
                    self._record(part[row], supply.row(row))
            feedback.progress(float(self.done.mean()))

    def cut_only(self, rows: Ints, cuts: Cuts) -> None:
        """Record closures that harm no junction but those that they cut off."""
        self._as_intact(rows)
        for row in rows[cuts.size[rows] > 0].tolist():
            nodes = cuts.nodes(row)
            none = np.zeros(len(nodes), bool)
            self._count(
                row, nodes, Supply(np.full(len(nodes), np.nan), self._demand[nodes], none, ~none)
            )

    def blame_cut(self, closure: int, nodes: Ints) -> None:
        self.can_be_cut[nodes] = True
        lowered = nodes[self.worst_pressure[nodes] > 0]
        self.worst_pressure[lowered] = 0.0
        self.worst_closure[lowered] = closure

    def _as_intact(self, rows: Ints | int) -> None:
        self.unmet[rows], self.short_demand[rows], self.low[rows], self.cut[rows] = self._intact
        self.done[rows] = self.converged[rows] = True

    def _totals(self, nodes: Ints, supply: Supply) -> tuple[float, float, int, int]:
        low, cut = nodes[supply.low], nodes[supply.cut]
        short_demand = self._demand[low].sum() + self._demand[cut].sum()
        return supply.unmet.sum(), short_demand, self.service.count(low), self.service.count(cut)

    def _count(self, closure: int, nodes: Ints, supply: Supply) -> None:
        """Add how these nodes differ from the intact network."""
        before = self.service.intact.at(nodes)
        totals = self.unmet, self.short_demand, self.low, self.cut
        now, then = self._totals(nodes, supply), self._totals(nodes, before)
        for total, new, old in zip(totals, now, then, strict=True):
            total[closure] += new - old
        affected = nodes[supply.worse_than(before)]
        self.affected[closure] += self.service.count(affected)
        self.customers[closure] += self._customers[affected].sum()
        self.downtime[affected] += self._downtime[closure]

    def _record(self, closure: int, supply: Supply) -> None:
        self._as_intact(closure)
        changed = np.flatnonzero(supply.short | (supply.unmet > 0) | self._lacking)
        self._count(closure, changed, supply.at(changed))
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
    cuts = Cuts(network, closures)
    # Of the closures that cut a junction off, the nearest takes the blame.
    for row in np.argsort(cuts.size, kind="stable")[np.count_nonzero(cuts.size == 0) :].tolist():
        result.blame_cut(row, cuts.nodes(row))

    if screened is None:
        screened = len(closures) > ROUND and len(closures) * len(network.links) >= SCREEN_FROM
    # Large flows first: a cancel keeps them, and they set the worst pressures for the screen.
    if not screened:
        flow = np.abs(service.solution.flow[0])
        order = np.argsort([-flow[links].max(initial=0.0) for links in closures], kind="stable")
        result.solve(order, feedback, workers)
        return result

    screen, waiting, at = Screen(service, closures, cuts), np.empty(0, np.int64), 0
    while at < len(closures) and not feedback.cancelled():
        rows = screen.order[at:][: int(np.clip(at * GROWTH, FEWEST_SCREENED, MOST_SCREENED))]
        at += len(rows)
        worst = np.minimum(result.worst_so_far, worst_elsewhere)
        harmless = screen.harmless(rows, worst, feedback)
        result.cut_only(rows[harmless], cuts)
        # A batch costs much the same half empty, so a remainder waits for the next round.
        waiting = np.concatenate([waiting, rows[~harmless]])
        ready = len(waiting) - (len(waiting) % FEWEST_SCREENED if at < len(closures) else 0)
        result.solve(waiting[:ready], feedback, workers)
        waiting = waiting[ready:]
        feedback.progress(float(result.done.mean()))
    return result


def warm_up() -> None:
    """Compile or load the screen's kernels."""
    nodes = Nodes.of(["source", "tap"], kind=[NodeKind.RESERVOIR, NodeKind.JUNCTION], head=1.0)
    links = Links.of("ab", start=0, end=1, length=1.0, diameter=0.1, roughness=100.0)
    network = Network(nodes, links)
    sweep(Service(network, Limits.of(network)), screened=True)
