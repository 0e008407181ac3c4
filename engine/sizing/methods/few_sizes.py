"""Holds a design to a number of different sizes, by searching with one short list at a time.

A search with every size shows which lists are promising. Each is then tried briefly, a list with
one size exchanged takes the place of the best if it does better, and the best gets what is left.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from ...runtime.arrays import Floats, Ints
from ..problem.narrowed import bores_laid, with_bores
from ..problem.problem import Problem
from .search import BudgetSpent, Candidate, Search

Bores = tuple[float, ...]

FREE_SHARE, TRIAL_SHARE = 0.15, 0.09  # of the budget that is left
TRIALS_END = 0.7  # of the whole budget
MOST_LISTED = 130  # lists; up to this many, every one is a candidate


def has_too_many_sizes(problem: Problem) -> bool:
    most = problem.limits.max_sizes.min()
    return most < np.inf and len(_on_offer(problem)) > most


def sizes_of(problem: Problem, design: Ints) -> Bores:
    """The design's bores, filled up to the number allowed with the next larger on offer."""
    used = np.setdiff1d(bores_laid(problem)[np.arange(len(design)), design], [0.0])
    spare = np.setdiff1d(_on_offer(problem), used)
    top = used.max(initial=0.0)
    spare = np.append(spare[spare > top], spare[spare < top][::-1])
    room = max(int(problem.limits.max_sizes.min()) - len(used), 0)
    return tuple(sorted([*used.tolist(), *spare[:room].tolist()]))


def with_few_sizes(
    search: Search, run: Callable[[Search, Ints | None], None], start: Ints | None
) -> None:
    """`run` searches a problem from a start, with no regard for the number of its sizes."""
    problem, most = search.problem, int(search.problem.limits.max_sizes.min())

    def searched(part: Problem, share: float, begin: Ints | None) -> Search:
        search.spend(0)
        seed = int(search.rng.integers(2**31))
        inner = Search(part, search.evaluators, search.budget.share(share), seed)
        with suppress(BudgetSpent):
            run(inner, begin)
        return inner

    def tried(bores: Bores, share: float, begin: Ints) -> tuple[Candidate | None, bool]:
        narrowed = with_bores(problem, np.array(bores))
        inner = searched(narrowed.problem, share, narrowed.narrow(begin))
        if found := inner.best and replace(inner.best, design=narrowed.widen(inner.best.design)):
            search.offer(found)
        return found, inner.proved_optimal

    free = searched(_unlimited(problem), FREE_SHARE, start)
    guide = free.best.design if free.best else problem.choices.largest
    best, offer = sizes_of(problem, guide), _on_offer(problem).tolist()
    if free.best and len(best) <= most:
        search.offer(free.best)
        if free.proved_optimal:
            search.proved_optimal = True
            return
    estimate = _estimator(problem, guide)
    while len(best) > most:
        best = min(combinations(best, len(best) - 1), key=estimate)

    listed = comb(len(offer), most) <= MOST_LISTED
    done: dict[Bores, bool] = {}  # whether its optimum was proved
    record: Candidate | None = None
    while not done or search.budget.used < TRIALS_END:
        near = combinations(offer, most) if listed else _exchanges(best, offer)
        bores = min((each for each in near if each not in done), key=estimate, default=None)
        if bores is None:
            break
        found, done[bores] = tried(bores, TRIAL_SHARE, guide)
        if found and (record is None or found.rank < record.rank):
            best, record = bores, found
    if listed and len(done) == comb(len(offer), most) and all(done.values()):
        search.proved_optimal = True
    elif not done.get(best):
        tried(best, 1.0, record.design if record else guide)


def _on_offer(problem: Problem) -> Floats:
    return np.setdiff1d(bores_laid(problem), [0.0])


def _unlimited(problem: Problem) -> Problem:
    normal, *others = problem.cases
    limits = replace(normal.limits, max_sizes=np.full(len(normal.network.links), np.inf))
    return replace(problem, cases=(replace(normal, limits=limits), *others))


def _exchanges(bores: Bores, offer: list[float]) -> list[Bores]:
    """The list itself, and each with one bore exchanged."""
    shorter = combinations(bores, len(bores) - 1)
    return [tuple(sorted((*kept, new))) for kept in shorter for new in offer if new not in kept]


def _estimator(problem: Problem, design: Ints) -> Callable[[Bores], float]:
    """The cost of a design with each pipe rounded up to a list; dear where it has no such size."""
    laid, cost, each = bores_laid(problem), problem.choices.cost, np.arange(len(design))
    bore, own = laid[each, design], cost[each, design]
    known: dict[Bores, float] = {}

    def estimate(bores: Bores) -> float:
        if bores not in known:
            fits = np.isin(laid, [0.0, *bores]) & (np.arange(cost.shape[1]) >= design[:, None])
            rounded = np.where(fits, cost, np.inf).min(axis=1)
            short = own * np.maximum(bore / bores[-1], 1.2) ** 5  # as the loss would grow
            known[bores] = float(np.where(np.isfinite(rounded), rounded, short).sum())
        return known[bores]

    return estimate
