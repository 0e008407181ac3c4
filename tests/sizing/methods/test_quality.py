"""Seeded searches on a looped grid, which fail if the search gets worse.

Each ceiling is on the mean of a few seeds, a little over what any group of seeds gives today.
"""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.model import Headloss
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


@pytest.mark.parametrize("looped", [0.0, 1.0])
@pytest.mark.parametrize("headloss", [Headloss.HAZEN_WILLIAMS, Headloss.DARCY_WEISBACH])
def test_the_search_follows_a_greatest_gradient(looped, headloss):
    free = twin_fed(5, 6, smallest=50, demand=3e-3, looped=looped, headloss=headloss)
    case = replace(free.cases[0], limits=limits_for(free.network, 20.0, max_gradient=0.004))
    sizing = size(replace(free, cases=(case,)), budget=Budget(max_evaluations=4000))
    head, links = sizing.checks[0].head, sizing.network.links
    gradient = np.abs(head[links.start] - head[links.end]) / links.length
    assert sizing.feasible and 0.0038 < gradient.max() < 0.004001
    assert sizing.cost < 220_000
