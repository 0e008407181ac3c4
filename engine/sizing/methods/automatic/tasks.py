"""The ways to look for a better design. Each is one thread's task, and returns what it found."""

from dataclasses import dataclass

import numpy as np

from ....runtime.arrays import Ints
from ..annealing import Annealer, typical_step
from ..search import Search, merit
from .anneal import anneal
from .conduits import has_conduit
from .explore import EMERGING, districts, evolve, fresh_starts
from .model import Model
from .relax import Relaxation, Relaxed
from .rounding import round_to_catalogue, round_up_to_limits
from .tree import cheapest_on_tree, main_tree

GENERATIONS = 15  # for each unit of effort
STEPS = 50
MOST_TAKEN = 60
LOW_HEAT = 0.3  # the heat at which a nearly finished design is annealed


@dataclass(frozen=True, eq=False)
class SoFar:
    """What the search has learnt by the start of a round."""

    model: Model
    best: Ints
    recent: Ints  # good designs, any of which may have a better district than the best has
    relaxed: Relaxed | None  # the cheapest continuous designs
    effort: float  # grows from 1, so that a short budget also gets a finished design

    @property
    def steps(self) -> int:
        return int(STEPS * self.effort * np.clip(self.model.districts, 1, 4))


@dataclass(frozen=True, eq=False)
class Found:
    designs: Ints
    relaxed: Relaxed | None = None


def from_scratch(so_far: SoFar, search: Search) -> Found:
    """From nothing: continuous sizes, a better tree of mains, the catalogue, annealing."""
    choices, held = search.problem.choices, so_far.best.copy()
    if so_far.relaxed is not None:
        # Pumps and tanks are not relaxed, so each fresh start tries others.
        others = np.flatnonzero(~has_conduit(so_far.model.conduits))
        shift = search.rng.normal(0, 0.6 + choices.count[others] / 10).round().astype(int)
        held[others] = np.clip(held[others] + shift, 0, choices.largest[others])
    relaxation = Relaxation(so_far.model, held)
    rows = so_far.model.rows
    affordable = search.allowance / (3 * rows * len(search.problem.cases))
    steps = int(max(min(EMERGING * so_far.effort ** search.rng.random(), affordable), 2))
    return _develop(so_far, search, relaxation, fresh_starts(search, relaxation, rows, steps))


def from_relaxed(so_far: SoFar, search: Search) -> Found:
    """The same, from the best continuous designs so far."""
    if so_far.relaxed is None:
        return from_scratch(so_far, search)
    return _develop(so_far, search, Relaxation(so_far.model, so_far.best), so_far.relaxed)


def _develop(so_far: SoFar, search: Search, relaxation: Relaxation, relaxed: Relaxed) -> Found:
    relaxed = evolve(search, relaxation, relaxed, int(GENERATIONS * (so_far.effort - 1)))
    rounding = relaxed.take(np.arange(len(relaxed.worth)))

    def repaired(designs: Ints) -> Ints:
        designs = round_up_to_limits(search, relaxation, rounding, designs)
        _take_districts(so_far, search, designs)
        return designs

    designs = repaired(round_to_catalogue(search, relaxation, rounding))
    return Found(repaired(anneal(search, so_far.model, designs, so_far.steps)), relaxed)


def _take_districts(so_far: SoFar, search: Search, donors: Ints) -> None:
    """Give a dear design that holds the limits every district that it can take from cheap ones.

    Among pumps and valves, a limit can be missed for a reason that no small change puts right.
    """
    model, cheapest = so_far.model, search.problem.cost(donors).min()
    search.evaluate(so_far.best)
    for _ in range(MOST_TAKEN):
        best = search.history[-1]
        if not best.feasible or search.problem.cost(best.design)[0] <= 1.05 * cheapest:
            return
        search.evaluate(np.where(districts(search, model, len(donors)), donors, best.design))


def recombine(so_far: SoFar, search: Search) -> Found:
    """The best design, with a district from another."""
    model, rng, best = so_far.model, search.rng, so_far.best
    for _ in range(int(np.ceil(so_far.effort / 2))):
        donors = so_far.recent[rng.integers(len(so_far.recent), size=8 * model.rows)]
        children = np.where(districts(search, model, len(donors)), donors, best)
        scores = search.evaluate(children)
        # Small misses are cheap to mend, and a child that is nearly the best teaches nothing.
        promise = merit(scores.cost, scores.violation * 0.02 / np.sqrt(len(best)))
        promise[(children != best).sum(axis=1) < 3] = np.inf
        anneal(search, model, children[np.argsort(promise)[: model.rows]], 70, heat=LOW_HEAT)
        best = _better_of(search, best)
    return Found(best[None])


def resize_tree(so_far: SoFar, search: Search) -> Found:
    """The exact sizes for the tree that carries the water, mended for what the loops then do."""
    model, rng, case = so_far.model, search.rng, search.problem.cases[0]
    designs = so_far.recent[rng.integers(len(so_far.recent), size=model.rows)]
    designs[::2] = so_far.best
    solution = search.evaluate(designs).solutions[0]
    for design, head, flow in zip(designs, solution.head, solution.flow, strict=True):
        tree = main_tree(model, case, head, flow)
        sized = np.flatnonzero(tree.decision >= 0)
        decision = tree.decision[sized]
        # A long way from the present sizes, flows would be different.
        free = districts(search, model, 2).any(axis=0) & (np.diff(model.conduits.first) == 1)
        step = np.abs(np.arange(tree.cost.shape[1]) - design[decision, None])
        tree.cost[sized] = np.where(step > free[decision, None], np.inf, tree.cost[sized])
        option, _ = cheapest_on_tree(search, tree, 500)
        if option is not None:
            design[decision] = option[sized]
    return Found(anneal(search, model, designs, so_far.steps // 2 + 40, heat=LOW_HEAT))


def anneal_again(so_far: SoFar, search: Search) -> Found:
    starts = np.tile(so_far.best, (so_far.model.rows, 1))
    heat = 1.0 if so_far.effort == 1 else 10 ** search.rng.uniform(-0.3, 1.3)
    return Found(anneal(search, so_far.model, starts, so_far.steps, heat))


def anneal_on_solves(so_far: SoFar, search: Search) -> Found:
    """With a real solve for each move: slow, but it sees all that a decision can do."""
    starts = np.tile(so_far.best, (4 * so_far.model.rows, 1))
    heat = 10 ** search.rng.uniform(-1.3, 0.3)  # at 1, a typical step up is often accepted
    step_cost = typical_step(search.problem.choices.cost, starts)
    temperatures = heat * step_cost * np.geomspace(1, 0.03, int(150 * so_far.effort))
    return Found(Annealer(search, starts).cool(temperatures, step_cost)[: so_far.model.rows])


def _better_of(search: Search, design: Ints) -> Ints:
    search.evaluate(design)
    return search.history[-1].design
