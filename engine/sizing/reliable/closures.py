"""What the closure of one pipe does to a design.

A pipe that the model has split at tees closes whole, and its first part stands for it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.closures.breaks import BreakModel
from ...analysis.limits import Limits
from ...analysis.scenario import LoadCase, held_closed
from ...analysis.verify import Check, verify_each
from ...hydraulics.interface import Batch, Evaluator, Solution
from ...network.ids import Ids
from ...network.topology.bridges import find_bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.i18n import tr
from ..methods.automatic.model import Model
from ..methods.automatic.repair import repair
from ..methods.search import Search
from ..methods.telescoping import telescoped
from ..problem.choices import Effect
from ..problem.problem import Problem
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
    first_part: Ints  # (links,)

    def parts(self, pipes: Ints) -> Bools:
        """(pipes, links): what each closure shuts."""
        return self.first_part == pipes[:, None]

    def solve(self, designs: Ints, pipes: Ints, start_flow: Floats | None = None) -> Solution:
        """Row `n` closes pipe `n` in design `n`, or in the only design."""
        case = self.problem.cases[0]
        batch = self.problem.batch(case, designs, start_flow)
        closed = ~open_links(case.network) if batch.closed is None else batch.closed
        closed = closed | self.parts(pipes)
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
        margins[~solution.converged] = 1 - CUT_OFF  # as bad, but nobody is known to be cut off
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

    def repaired(self, search: Search, model: Model, design: Ints) -> tuple[Ints, Exposure]:
        """The design, enlarged to survive, and its sweep: harm is left only where nothing helps."""
        # With this effect every batch says what is closed, so one evaluator serves all closures.
        choices, none = self.problem.choices, np.zeros(0, np.int64)
        effects = {"closed": Effect(none, none, choices.cost[:0].copy()), **choices.effects}
        problem = replace(
            self.problem, choices=replace(choices, effects=effects), running_cost=None
        )
        while True:
            exposure, before = self.sweep(design, search.spend), design
            failed = np.argsort(-exposure.harm, kind="stable")[: np.count_nonzero(exposure.harm)]
            for pipe in self.pipes[failed]:
                alone = replace(problem, cases=(self.load_case(pipe),))
                design = repair(Search(alone, [self.evaluator], search.budget), design, model)
                design = telescoped(search, design)
            if design is before:
                return design, exposure

    def load_case(self, pipe: int) -> LoadCase:
        """One closure as a load case, for a method to carry."""
        network = self.problem.network
        name = tr("Pipe {name} closed", name=network.links.id[pipe])
        closed = held_closed(network, np.flatnonzero(self.first_part == pipe).tolist())
        return LoadCase(name, closed, Limits.of(network, min_pressure=self.required))

    def verify(self, design: Ints, pipes: Iterable[int]) -> Iterator[Check]:
        """EPANET's check of each closure, as it is asked for."""
        network = self.problem.built(design)
        case = LoadCase("", network, Limits.of(network, min_pressure=self.required))
        shut = ~open_links(network)
        return verify_each(case, (Batch(closed=shut | (self.first_part == p)) for p in pipes))


@dataclass(frozen=True, eq=False)
class PricedClosures(Closures):
    """Harm is the yearly cost of the water not served. The evaluator is pressure-driven."""

    breaks: BreakModel

    def expose(self, designs: Ints, pipes: Ints, solution: Solution) -> Exposure:
        network = self.problem.network
        demand = np.where(network.nodes.is_junction, network.nodes.demand, 0.0)
        unserved = self.breaks.unserved(demand, solution.delivered)
        unserved[~solution.converged] = np.maximum(demand, 0.0).sum()
        row, part = np.nonzero(self.parts(pipes))
        bore = self.problem.laid_diameters(designs)[row if designs.ndim == 2 else 0, part]
        breaks = np.bincount(row, self.breaks.breaks(network.links.length[part], bore), len(pipes))
        volume = self.breaks.volume(breaks.astype(float), unserved)
        return Exposure(self.margins(solution).min(axis=1), self.breaks.water_price * volume)


def first_parts(problem: Problem) -> Ints:
    """For each link, the first part of its pipe. A pipe's duplicate is a pipe of its own."""
    ids, twin = Ids(problem.network), {beside: link for link, beside in problem.added.items()}
    first = np.arange(len(problem.network.links))
    for link in np.flatnonzero(problem.network.links.is_pipe).tolist():
        leader = ids.parts(problem.added.get(link, link))[0]
        first[link] = twin.get(leader, link) if link in problem.added else leader
    return first


def breakable(problem: Problem) -> tuple[Ints, Floats]:
    """The pipes whose closure takes a solve; and for the others, each of which is the only way to
    some junctions, the demand behind it. Every pipe that could be laid counts as laid."""
    network, first = problem.network, first_parts(problem)
    bridges = find_bridges(network)
    solved = ~bridges.is_bridge | (np.bincount(first)[first] > 1)
    behind = np.where(solved, 0.0, bridges.behind(np.maximum(network.nodes.demand, 0.0)))
    return np.unique(first[solved & network.links.is_pipe & open_links(network)]), behind


def direct_costs(problem: Problem, breaks: BreakModel) -> tuple[Floats, float]:
    """The yearly cost that needs no solve: repairs, and the water of whoever is always cut off.

    It comes as a (decisions, options) table, and a sum for the pipes that are no decision.
    """
    network, choices = problem.network, problem.choices
    links, behind = network.links, breakable(problem)[1]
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
