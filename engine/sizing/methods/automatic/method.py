"""The order in which the automatic method spends its budget."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, cycle, islice

import numpy as np

from ....runtime.arrays import Ints
from ....runtime.threads import core_count
from ..search import Search
from .conduits import has_conduit
from .model import Model
from .period import hold_the_period
from .proof import (
    branched_trees,
    cheapest_options_hold,
    proved_by_branching,
    proved_by_fronts,
    try_every_design,
)
from .relax import Relaxed
from .tasks import (
    Found,
    SoFar,
    anneal_again,
    anneal_on_solves,
    from_relaxed,
    from_scratch,
    recombine,
    resize_tree,
)
from .tree import Tree

Task = Callable[[SoFar, Search], Found]

MOST_EFFORT = 8.0
REMEMBERED = 64  # recent designs
PATIENCE = 60  # tasks without gain, at least, before the search has converged
QUICK_PROOF = 600  # links; a larger tree gets a good design first, and its proof after
SMALL = 60  # decisions; below this, real solves are as quick as estimates


def automatic(search: Search, start: Ints | None = None) -> None:
    problem = search.problem
    if problem.period:
        return hold_the_period(search, start, automatic)
    search.evaluate(problem.choices.largest if start is None else start)
    if cheapest_options_hold(search) or try_every_design(search):
        search.proved_optimal = True
        return
    model = Model(problem, search.allowance)
    trees = branched_trees(search, model)
    quick = len(problem.network.links) < QUICK_PROOF
    if trees and quick and proved_by_fronts(search, trees[0]):
        search.proved_optimal = True
        return

    first, tasks = _tasks(model, started=start is not None)
    # With a limit on solves, the answer must not depend on the number of cores.
    width = core_count() if np.isinf(search.allowance) else 2
    rota = cycle(tasks)
    recent, relaxed, last_gain = search.history[-1].design[None], None, 0
    for done in count(0, width):
        best = search.history[-1]
        so_far = SoFar(model, best.design, recent, relaxed, min(1 + done / 4, MOST_EFFORT))
        chosen = list(islice(rota if done else cycle(first), width))
        results = search.in_parallel([partial(task, so_far) for task in chosen])
        recent = np.vstack([*(found.designs for found in results), recent])[:REMEMBERED]
        relaxed = _cheapest([relaxed, *(found.relaxed for found in results)], model.rows)
        if trees and done == 0 and _proved_slowly(search, trees, fronts=not quick):
            search.proved_optimal = True
            return
        if search.history[-1] is not best:
            last_gain = done
        elif done - last_gain > max(PATIENCE, last_gain):
            return


def _proved_slowly(search: Search, trees: list[Tree], fronts: bool) -> bool:
    return (fronts and proved_by_fronts(search, trees[0])) or proved_by_branching(search, trees)


def _tasks(model: Model, started: bool) -> tuple[Sequence[Task], Sequence[Task]]:
    """Those of the first round, and those that take turns after it."""
    problem = model.problem
    if not len(model.sequence):
        return (anneal_on_solves,), (anneal_on_solves,)
    tasks: list[Task] = [
        from_scratch,
        from_relaxed,
        recombine,
        resize_tree,
        from_scratch,
        anneal_again,
        recombine,
        resize_tree,
    ]
    unmodelled = problem.running_cost is not None or not has_conduit(model.conduits).all()
    if unmodelled or len(problem.choices) < SMALL:
        tasks = [
            anneal_on_solves,
            from_scratch,
            anneal_on_solves,
            anneal_again,
            anneal_on_solves,
            recombine,
        ]
    return (from_scratch, anneal_again) if started else (from_scratch,), tasks


def _cheapest(parts: Sequence[Relaxed | None], rows: int) -> Relaxed | None:
    """No two alike, so that they have districts to give one another."""
    found = [part for part in parts if part is not None]
    if not found:
        return None
    relaxed = Relaxed.stacked(found)
    _, distinct = np.unique(np.round(np.log(relaxed.worth + 1e-9), 4), return_index=True)
    return relaxed.take(np.resize(distinct, rows))
