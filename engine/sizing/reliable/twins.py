"""A pipe that is the only way to some junctions survives its closure only if it is duplicated.

That needs no solve to see, so its other options are taken out of the search.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...network.topology.bridges import find_bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Ints
from ..problem.choices import Effect
from ..problem.problem import Problem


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


def with_needed_twins(problem: Problem, bound: Bools, closed: Ints) -> Narrowed:
    """`bound` are the junctions that must have water while any one of `closed` is closed."""
    choices, network = problem.choices, problem.network
    allowed = np.isfinite(choices.cost)
    if shut := choices.effects.get("closed"):
        twins = [link for link in problem.added if network.links.is_pipe[link]]
        usable = open_links(network)
        usable[twins] = False
        behind = find_bridges(network, usable).behind(bound)
        only_ways = set(closed[behind[closed] > 0].tolist())
        needed = np.isin(shut.target, [twin for twin in twins if problem.added[twin] in only_ways])
        np.logical_and.at(allowed, shut.decision[needed], shut.value[needed] == 0)
    return with_only(problem, allowed)


def with_only(problem: Problem, allowed: Bools) -> Narrowed:
    """The problem with only these (decisions, options)."""
    choices, count = problem.choices, allowed.sum(axis=1, keepdims=True)
    place = np.arange(allowed.shape[1])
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
    narrowed = Narrowed(replace(problem, choices=fewer), original)
    if running := problem.running_cost:
        costed = replace(
            narrowed.problem,
            running_cost=lambda rows, *solved: running(narrowed.widen(rows), *solved),
        )
        return Narrowed(costed, original)
    return narrowed
