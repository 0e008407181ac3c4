"""What the closure of one pipe does to a design."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.closures.breaks import BreakModel
from ...analysis.limits import Limits
from ...hydraulics.interface import Evaluator, Solution
from ...network.model import Status
from ...network.topology.bridges import find_bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Floats, Ints
from ...runtime.i18n import tr
from ..problem.problem import LoadCase, Problem
from ..problem.violation import CUT_OFF

ROWS = 64  # closures in one call of the evaluator

Spend = Callable[[int], None]  # counts solves about to be made, and may end the search


@dataclass(frozen=True, eq=False)
class Exposure:
    """A row for each closure."""

    margin: Floats  # m above the required pressure, at the worst junction
    harm: Floats  # metres short, or money


@dataclass(frozen=True, eq=False)
class Closures:
    """Closes one pipe at a time in normal service. Harm is the worst junction's metres short."""

    problem: Problem
    evaluator: Evaluator
    required: Floats  # (nodes,) pressure; minus infinity where none binds
    pipes: Ints  # those that are closed in a sweep

    def solve(self, designs: Ints, pipes: Ints, start_flow: Floats | None = None) -> Solution:
        """Row `n` closes pipe `n` in design `n`, or in the only design."""
        case = self.problem.cases[0]
        batch = self.problem.batch(case, designs, start_flow)
        closed = np.empty((len(pipes), len(case.network.links)), bool)
        closed[:] = ~open_links(case.network) if batch.closed is None else batch.closed
        closed[np.arange(len(pipes)), pipes] = True
        if designs.ndim == 1:
            shared = {name: getattr(batch, name)[0] for name in self.problem.choices.effects}
            batch = replace(batch, **shared)
        return self.evaluator.solve(replace(batch, size=len(pipes), closed=closed))

    def expose(self, designs: Ints, pipes: Ints, solution: Solution) -> Exposure:
        margin = self.margins(solution).min(axis=1)
        return Exposure(margin, np.maximum(-margin, 0.0))

    def margins(self, solution: Solution) -> Floats:
        """(rows, nodes): metres above the required pressure."""
        head = np.where(np.isnan(solution.head), -1e30, solution.head)
        margins = head - (self.problem.network.nodes.elevation + self.required)
        margins[~solution.converged] = -CUT_OFF
        return np.maximum(margins, -CUT_OFF)

    def sweep(self, design: Ints, spend: Spend) -> Exposure:
        """A pipe that the design does not lay cannot break: its margin is infinite."""
        margin, harm = np.full(len(self.pipes), np.inf), np.zeros(len(self.pipes))
        laid = np.flatnonzero(self.problem.laid_diameters(design)[0, self.pipes])
        start = None
        for first in range(0, len(laid), ROWS):
            rows = laid[first : first + ROWS]
            spend(len(rows))
            solution = self.solve(design, self.pipes[rows], start)
            found = self.expose(design, self.pipes[rows], solution)
            margin[rows], harm[rows] = found.margin, found.harm
            if found.margin.max() > 0:
                start = solution.flow[found.margin.argmax()]
        return Exposure(margin, harm)

    def load_case(self, pipe: int) -> LoadCase:
        """One closure as a load case, for a method to carry."""
        network = self.problem.network
        status = network.links.status.copy()
        status[pipe] = Status.CLOSED
        unbound = np.full(len(status), np.inf)
        limits = Limits(
            self.required, np.full(len(self.required), np.inf), np.zeros(len(status)), unbound
        )
        name = tr("Pipe {name} closed", name=network.links.id[pipe])
        return LoadCase(name, network.with_links(status=status), limits, closure=pipe)


@dataclass(frozen=True, eq=False)
class PricedClosures(Closures):
    """Harm is the yearly cost of the water not served. The evaluator is pressure-driven."""

    breaks: BreakModel

    def expose(self, designs: Ints, pipes: Ints, solution: Solution) -> Exposure:
        network = self.problem.network
        demand = np.where(network.nodes.is_junction, network.nodes.demand, 0.0)
        unserved = self.breaks.unserved(demand, solution.delivered)
        unserved[~solution.converged] = np.maximum(demand, 0.0).sum()
        bores = self.problem.laid_diameters(designs)
        bore = bores[np.arange(len(pipes)) if designs.ndim == 2 else 0, pipes]
        volume = self.breaks.volume(self.breaks.breaks(network.links.length[pipes], bore), unserved)
        return Exposure(self.margins(solution).min(axis=1), self.breaks.water_price * volume)


def breakable(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The pipes on loops, those that are the only way to some junctions, and each link's demand
    behind it. Every pipe that could be laid counts as laid."""
    network = problem.network
    bridges = find_bridges(network)
    in_service = network.links.is_pipe & open_links(network)
    behind = bridges.behind(np.maximum(network.nodes.demand, 0.0))
    on_loops, only_ways = in_service & ~bridges.is_bridge, in_service & bridges.is_bridge
    return np.flatnonzero(on_loops), np.flatnonzero(only_ways), behind


def direct_costs(problem: Problem, breaks: BreakModel) -> tuple[Floats, float]:
    """The yearly cost that needs no solve: repairs, and the water of whoever is always cut off.

    It comes as a (decisions, options) table, and a sum for the pipes that are no decision.
    """
    network, choices = problem.network, problem.choices
    links, behind = network.links, breakable(problem)[2]
    effect = choices.effects["diameter"]
    bore = np.tile(
        np.where(links.is_pipe & open_links(network), links.diameter, 0.0)[:, None],
        choices.cost.shape[1],
    )
    decision = np.full(len(links), -1)
    bore[effect.target] = effect.value * open_links(network)[effect.target, None]
    decision[effect.target] = effect.decision
    if "closed" in choices.effects:
        shut = choices.effects["closed"]
        # A pipe to an optional tank answers to two decisions, and is priced as if always open.
        own = decision[shut.target] == shut.decision
        bore[shut.target[own]] *= 1 - shut.value[own]
    yearly = breaks.cost(breaks.breaks(links.length[:, None], bore), behind[:, None])
    table = np.zeros(choices.cost.shape)
    np.add.at(table, effect.decision, yearly[effect.target])
    return table, float(yearly[decision < 0, 0].sum())
