"""A problem with some of its options taken out."""

from dataclasses import dataclass, replace

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from .catalogue import Catalogue
from .choices import Choices, Effect
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Narrowed:
    """A problem with fewer options, and so with designs that are numbered differently."""

    problem: Problem
    original: Ints  # (decisions, options): each option's number in the whole problem

    def widen(self, designs: Ints) -> Ints:
        return self.original[np.arange(len(self.original)), designs]

    def narrow(self, design: Ints) -> Ints:
        """Each option, or the next that is left."""
        return np.minimum(
            (self.original < design[:, None]).sum(axis=1), self.problem.choices.largest
        )


def with_only(problem: Problem, allowed: Bools) -> Narrowed:
    """The problem with only these (decisions, options)."""
    fewer, original = fewer_options(problem.choices, allowed)
    narrowed = Narrowed(replace(problem, choices=fewer), original)
    if running := problem.running_cost:
        costed = replace(
            narrowed.problem,
            running_cost=lambda rows, *solved: running(narrowed.widen(rows), *solved),
        )
        return Narrowed(costed, original)
    return narrowed


def fewer_options(choices: Choices, allowed: Bools) -> tuple[Choices, Ints]:
    """Also each option's number in `choices`."""
    count, place = allowed.sum(axis=1, keepdims=True), np.arange(allowed.shape[1])
    first = np.argsort(~allowed, axis=1, kind="stable")
    original = np.take_along_axis(first, np.minimum(place, count - 1), axis=1)

    def kept(effect: Effect) -> Effect:
        return replace(effect, value=np.take_along_axis(effect.value, original[effect.decision], 1))

    fewer = replace(
        choices,
        cost=np.where(place < count, np.take_along_axis(choices.cost, original, axis=1), np.inf),
        effects={name: kept(effect) for name, effect in choices.effects.items()},
        records={name: kept(effect) for name, effect in choices.records.items()},
    )
    return fewer, original


def rows_laid(choices: Choices) -> Ints:
    """(decisions, options): the catalogue row that each option lays, or -1."""
    rows = np.full(choices.cost.shape, -1)
    if size := choices.records.get("size"):
        np.maximum.at(rows, size.decision, size.value.astype(np.int64))
    return np.where(np.isfinite(choices.cost), rows, -1)


def bores_laid(problem: Problem) -> Floats:
    """(decisions, options): the bore that each option lays, or zero."""
    return np.append(problem.catalogue.diameter, 0.0)[rows_laid(problem.choices)]


def with_bores(problem: Problem, bores: Floats) -> Narrowed:
    """The problem that lays only these. A decision that has none of them keeps its largest."""
    choices = problem.choices
    allowed = np.isfinite(choices.cost) & np.isin(bores_laid(problem), [0.0, *bores])
    bare = np.flatnonzero(~allowed.any(axis=1))
    allowed[bare, choices.largest[bare]] = True
    return with_only(problem, allowed)


def only_offered(choices: Choices, catalogue: Catalogue, offered: Bools) -> Choices:
    """`offered` is (links, sizes). Of the rows that have one bore, the cheapest is left."""
    size = choices.records.get("size")
    if size is None:
        return choices
    usable = np.ones((len(choices), len(catalogue) + 1), bool)  # the last is for laying nothing
    np.logical_and.at(usable[:, :-1], size.decision, offered[size.target])
    order = np.lexsort((catalogue.unit_cost, catalogue.diameter))
    for place, row in enumerate(order):
        cheaper = order[:place][catalogue.diameter[order[:place]] == catalogue.diameter[row]]
        usable[:, row] &= ~usable[:, cheaper].any(axis=1)
    exists = np.isfinite(choices.cost)
    allowed = exists & np.take_along_axis(usable, rows_laid(choices), axis=1)
    return choices if np.array_equal(allowed, exists) else fewer_options(choices, allowed)[0]
