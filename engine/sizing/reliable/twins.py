"""A pipe that is the only way to some junctions survives its closure only if it is duplicated.

That needs no solve to see, so its other options are taken out of the search.
"""

import numpy as np

from ...network.topology.bridges import find_bridges
from ...network.topology.graph import open_links
from ...runtime.arrays import Bools, Ints
from ..problem.narrowed import Narrowed, with_only
from ..problem.problem import Problem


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
