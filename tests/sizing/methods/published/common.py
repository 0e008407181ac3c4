"""Small problems, and a search that stops by the method's own rule."""

from dataclasses import replace

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.network.model import Links, Network, NodeKind, Nodes
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.engine.sizing.methods.search import Search
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.generated import catalogue, grid

METHODS = ("greedy", "rad", "surface", "swarm", "genetic")
QUICK = {"swarm": "patience=25", "genetic": "generations=250, population=40"}


def problem_of(network, min_pressure=20, sizes=None, **limits):
    prices = catalogue(sizes) if sizes else catalogue()
    return sizing_problem(network, prices, limits_for(network, min_pressure, **limits))


def small_problem(**limits):
    return problem_of(grid(3, 3, demand=5e-3, source_above=30), **limits)


def series(elevation, head=100.0, demand=0.01, length=500.0):
    """A reservoir, then junctions in a line. The reservoir is node 0."""
    count = len(elevation)
    nodes = Nodes.of(["R"], kind=NodeKind.RESERVOIR, head=head, elevation=head).extended(
        Nodes.of([f"J{n + 1}" for n in range(count)], elevation=elevation, demand=demand)
    )
    ids, start = [f"P{n + 1}" for n in range(count)], np.arange(count)
    return Network(nodes, Links.of(ids, start=start, end=start + 1, length=length, roughness=130))


def search_of(problem, seed=0):
    evaluators = [evaluator_for(case.network) for case in problem.cases]
    return Search(problem, evaluators, Budget(seed=seed))


def sized(problem, method, settings=None, chain="", start=None, feedback=SILENT, **budget):
    methods = methods_for(
        problem, method, chain, QUICK.get(method) if settings is None else settings
    )
    return size(problem, methods, replace(Budget(max_evaluations=10**9), **budget), feedback, start)
