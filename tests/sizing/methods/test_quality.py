"""Seeded searches on a looped grid, which fail if the search gets worse.

Each ceiling is on the mean of a few seeds, a little over what any group of seeds gives today.
"""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.analysis.limits import Limits
from qaudal.engine.hydraulics.headloss import pipe_loss
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.front import find_front
from qaudal.engine.sizing.front.archive import hypervolume
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.automatic.repair import repair
from qaudal.engine.sizing.reliable import Reliability, size_reliably
from qaudal.tests.support.designs import twin_fed

TOWN, VILLAGE = twin_fed(smallest=50), twin_fed(5, 6, smallest=50, demand=3e-3)


def mean(run, evaluations):
    return np.mean([run(Budget(max_evaluations=evaluations, seed=seed)) for seed in range(3)])


def cost(sizing):
    assert sizing.feasible
    return sizing.cost


def test_the_cheapest_design():
    assert mean(lambda budget: cost(size(TOWN, budget=budget)), 4000) < 291_800


def test_the_design_that_survives_any_closure():
    def run(budget):
        return cost(size_reliably(VILLAGE, Reliability(14.0), budget=budget).sizing)

    assert mean(run, 15_000) < 123_200


def test_the_design_with_failures_priced():
    def run(budget):
        return size_reliably(VILLAGE, Reliability(), budget=budget).reliable.yearly_total

    assert mean(run, 20_000) < 9240


def test_the_front():
    def run(budget):
        front = find_front(VILLAGE, budget, points=50)
        return hypervolume(front.cost, front.resilience, 300_000, 0.0) / 300_000

    assert mean(run, 15_000) > 0.579


def test_the_repair_of_the_smallest_pipes():
    smallest = np.zeros(len(TOWN.choices), np.int64)
    assert cost(size(TOWN, [repair], Budget(max_evaluations=400), start=smallest)) < 300_000


class WithGradient(Limits):
    """A limit that the search has never heard of: 4 m of loss in a kilometre."""

    def speeds(self, network, diameter, roughness):
        slowest, fastest = super().speeds(network, diameter, roughness)
        at_one = pipe_loss(network, diameter, roughness, np.pi / 4 * diameter**2)
        return slowest, np.minimum(fastest, (0.004 * network.links.length / at_one) ** (1 / 1.852))


@pytest.mark.parametrize("looped", [0.0, 1.0])
def test_the_search_follows_any_limit_that_is_given_as_speeds(looped):
    free = twin_fed(5, 6, smallest=50, demand=3e-3, looped=looped)
    case = replace(free.cases[0], limits=WithGradient(**vars(free.limits)))
    sizing = size(replace(free, cases=(case,)), budget=Budget(max_evaluations=4000))
    head, links = sizing.checks[0].head, sizing.network.links
    gradient = np.abs(head[links.start] - head[links.end]) / links.length
    assert 0.0039 < gradient.max() < 0.004001
    assert sizing.cost < 220_000
