"""Finds the optimum and proves it, where a problem is small enough or has no loops."""

from itertools import product

import numpy as np

from ....network.model import LinkKind
from ....network.outflows import outflow_terms
from ....network.topology.graph import components, open_links
from ....runtime.arrays import Ints
from ...problem.problem import LoadCase
from ..search import Search
from .conduits import has_conduit
from .integer import cheapest_by_branching
from .model import Model
from .tree import Tree, cheapest_on_tree, main_tree

MOST_LISTED = 20_000  # designs that are simply tried one by one
MOST_FRONTS, MOST_POINTS = 2500, 200_000  # junctions, and points in each one's front
MOST_BRANCHED = 1000  # decisions; HiGHS proves nothing larger in minutes
# Links whose loss follows from their flow, and the valve whose setting the fronts can cap.
PREDICTABLE = (LinkKind.PIPE, LinkKind.PUMP, LinkKind.TCV, LinkKind.GPV, LinkKind.PRV)


def cheapest_options_hold(search: Search) -> bool:
    """Such as the smallest pipe everywhere, or a network that needs no strengthening."""
    problem = search.problem
    return _holds(search, problem.choices.cost.argmin(axis=1)) and not problem.running_cost


def try_every_design(search: Search) -> bool:
    """Returns whether there were few enough."""
    count = search.problem.choices.count
    affordable = min(MOST_LISTED, search.allowance / len(search.problem.cases))
    if np.log(count).sum() > np.log(max(affordable, 1)):
        return False
    designs = np.array(list(product(*map(range, count))))
    for begin in range(0, len(designs), 64):
        search.evaluate(designs[begin : begin + 64])
    return True


def branched_trees(search: Search, model: Model) -> list[Tree]:
    """A tree for each load case if no choice can change any flow; otherwise none."""
    problem = search.problem
    if problem.running_cost or not has_conduit(model.conduits).all():
        return []
    if not all(_is_branched(case) for case in problem.cases):
        return []
    solutions = search.evaluate(problem.choices.largest).solutions
    if not all(solution.converged.all() for solution in solutions):
        return []
    return [
        main_tree(model, case, solution.head[0], solution.flow[0])
        for case, solution in zip(problem.cases, solutions, strict=True)
    ]


def proved_by_fronts(search: Search, tree: Tree) -> bool:
    """The fronts ignore some limits, so their answer is the optimum if it happens to hold them."""
    if len(tree.outward) > MOST_FRONTS:
        return False
    option, exact = cheapest_on_tree(search, tree, MOST_POINTS)
    if option is None:
        return False
    sized = tree.decision >= 0
    design = search.problem.choices.cost.argmin(axis=1)
    design[tree.decision[sized]] = 0
    np.maximum.at(design, tree.decision[sized], option[sized])
    agreed = np.array_equal(design[tree.decision[sized]], option[sized])
    return _holds(search, design) and exact and agreed


def proved_by_branching(search: Search, trees: list[Tree]) -> bool:
    if len(search.problem.choices) > MOST_BRANCHED:
        return False
    design, optimal = cheapest_by_branching(search, trees)
    return design is not None and _holds(search, design) and optimal


def _holds(search: Search, design: Ints) -> bool:
    return bool(search.evaluate(design).violation[0] == 0)


def _is_branched(case: LoadCase) -> bool:
    network = case.network
    nodes, usable = network.nodes, open_links(network)
    label = components(network, usable)
    parts = label.max() + 1
    driven_by_pressure = network.operations is not None and network.operations.demand_model
    return bool(
        usable.sum() == len(nodes) - parts
        and (np.bincount(label[~nodes.is_junction], minlength=parts) == 1).all()
        and np.isin(network.links.kind[usable], PREDICTABLE).all()
        and not outflow_terms(network)
        and not driven_by_pressure
    )
