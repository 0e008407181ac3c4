"""The ways to look for a better design. Each is one thread's task, and returns what it found."""

from dataclasses import dataclass

import numpy as np

from ....runtime.arrays import Ints
from ..search import Search, merit
from .anneal import anneal
from .blind import anneal_blindly
from .conduits import has_conduit
from .explore import EMERGING, districts, evolve, fresh_starts
from .model import Model
from .relax import Relaxation, Relaxed
from .rounding import dive, mend
from .tree import cheapest_on_tree, main_tree

GENERATIONS = 15  # for each unit of effort
STEPS = 50
MOST_GRAFTS = 60
MENDING = 0.3  # the heat at which a nearly finished design is annealed


@dataclass(frozen=True, eq=False)
class Known:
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


def afresh(known: Known, search: Search) -> Found:
    """From nothing: continuous sizes, a better tree of mains, the catalogue, annealing."""
    choices, held = search.problem.choices, known.best.copy()
    if known.relaxed is not None:
        # Pumps and tanks are not relaxed, so each fresh start tries others.
        others = np.flatnonzero(~has_conduit(known.model.conduits))
        shift = search.rng.normal(0, 0.6 + choices.count[others] / 10).round().astype(int)
        held[others] = np.clip(held[others] + shift, 0, choices.largest[others])
    relaxation = Relaxation(known.model, held)
    rows = known.model.rows
    affordable = search.allowance / (3 * rows * len(search.problem.cases))
    steps = int(max(min(EMERGING * known.effort ** search.rng.random(), affordable), 2))
    return _develop(known, search, relaxation, fresh_starts(search, relaxation, rows, steps))


def onward(known: Known, search: Search) -> Found:
    """The same, from the best continuous designs so far."""
    if known.relaxed is None:
        return afresh(known, search)
    return _develop(known, search, Relaxation(known.model, known.best), known.relaxed)


def _develop(known: Known, search: Search, relaxation: Relaxation, relaxed: Relaxed) -> Found:
    relaxed = evolve(search, relaxation, relaxed, int(GENERATIONS * (known.effort - 1)))
    rounding = relaxed.take(np.arange(len(relaxed.worth)))

    def mended(designs: Ints) -> Ints:
        designs = mend(search, relaxation, rounding, designs)
        _graft(known, search, designs)
        return designs

    designs = mended(dive(search, relaxation, rounding))
    return Found(mended(anneal(search, known.model, designs, known.steps)), relaxed)


def _graft(known: Known, search: Search, donors: Ints) -> None:
    """Give a dear design that holds the limits every district that it can take from cheap ones.

    Among pumps and valves, a limit can be missed for a reason that no small change puts right.
    """
    model, cheapest = known.model, search.problem.cost(donors).min()
    search.evaluate(known.best)
    for _ in range(MOST_GRAFTS):
        best = search.history[-1]
        if not best.feasible or search.problem.cost(best.design)[0] <= 1.05 * cheapest:
            return
        search.evaluate(np.where(districts(search, model, len(donors)), donors, best.design))


def crossed(known: Known, search: Search) -> Found:
    """The best design, with a district from another."""
    model, rng, best = known.model, search.rng, known.best
    for _ in range(int(np.ceil(known.effort / 2))):
        donors = known.recent[rng.integers(len(known.recent), size=8 * model.rows)]
        children = np.where(districts(search, model, len(donors)), donors, best)
        scores = search.evaluate(children)
        # Small misses are cheap to mend, and a child that is nearly the best teaches nothing.
        promise = merit(scores.cost, scores.violation * 0.02 / np.sqrt(len(best)))
        promise[(children != best).sum(axis=1) < 3] = np.inf
        anneal(search, model, children[np.argsort(promise)[: model.rows]], 70, heat=MENDING)
        best = _better_of(search, best)
    return Found(best[None])


def resized(known: Known, search: Search) -> Found:
    """The exact sizes for the tree that carries the water, mended for what the loops then do."""
    model, rng, case = known.model, search.rng, search.problem.cases[0]
    designs = known.recent[rng.integers(len(known.recent), size=model.rows)]
    designs[::2] = known.best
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
    return Found(anneal(search, model, designs, known.steps // 2 + 40, heat=MENDING))


def reheated(known: Known, search: Search) -> Found:
    starts = np.tile(known.best, (known.model.rows, 1))
    heat = 1.0 if known.effort == 1 else 10 ** search.rng.uniform(-0.3, 1.3)
    return Found(anneal(search, known.model, starts, known.steps, heat))


def shaken(known: Known, search: Search) -> Found:
    """With a real solve for each move: slow, but blind to nothing that a decision can do."""
    starts = np.tile(known.best, (4 * known.model.rows, 1))
    heat = 10 ** search.rng.uniform(-1.3, 0.3)
    return Found(anneal_blindly(search, starts, int(150 * known.effort), heat)[: known.model.rows])


def _better_of(search: Search, design: Ints) -> Ints:
    search.evaluate(design)
    return search.history[-1].design
