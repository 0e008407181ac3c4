"""Compiles the search's kernels, or loads them from disk, before a clock starts."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....analysis.limits import limits_for
from ....hydraulics.choose import evaluator_for
from ....hydraulics.interface import Evaluator
from ....network.model import Links, Network, NodeKind, Nodes
from ....runtime.budget import Budget
from ....runtime.feedback import Feedback
from ....runtime.i18n import tr
from ....runtime.jit import compile_aside
from ...problem.catalogue import Catalogue
from ...problem.new_pipes import sizing_problem
from ...problem.taper import widths
from ..annealing import Annealer
from ..search import Search
from .anneal import anneal
from .explore import evolve, fresh_starts
from .model import Model
from .relax import Relaxation
from .repair import repair


def compile_search(feedback: Feedback) -> None:
    message = tr("Compiling the search for this computer. It takes under a minute, once.")
    compile_aside(size_a_triangle, feedback, message)


@cache
def size_a_triangle(evaluator: Callable[[Network], Evaluator] = evaluator_for) -> None:
    """Kernels compile on their first call, so call each with the types that it will get."""
    kind = [NodeKind.RESERVOIR, NodeKind.JUNCTION, NodeKind.JUNCTION]
    nodes = Nodes.of("abc", kind=kind, head=[30, np.nan, np.nan], demand=[0, 0.02, 0.02])
    links = Links.of("abc", start=[0, 1, 2], end=[1, 2, 0], length=100, roughness=130)
    network, sizes = Network(nodes, links), np.array([0.05, 0.1, 0.2])
    catalogue = Catalogue(sizes, sizes, np.full(3, np.nan), ("", "", ""))
    problem = sizing_problem(network, catalogue, limits_for(network, 10, max_velocity=9))
    widths(problem, problem.choices.largest, np.ones(len(network.links)))
    search, model = Search(problem, [evaluator(network)], Budget()), Model(problem)
    relaxation = Relaxation(model, problem.choices.largest)
    evolve(search, relaxation, fresh_starts(search, relaxation, 2, 2), 1)
    starts = np.tile(problem.choices.largest, (2, 1))
    anneal(search, model, starts, 1)
    Annealer(search, starts).cool(np.ones(1), 1.0)
    repair(search, np.zeros(3, np.int64), model)
