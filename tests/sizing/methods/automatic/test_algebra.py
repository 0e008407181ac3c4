"""The search's linear algebra against numpy's, and its estimates against real solves."""

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.methods.automatic import laplacian
from qaudal.engine.sizing.methods.automatic.estimate import Point, estimate
from qaudal.engine.sizing.methods.automatic.model import Model
from qaudal.engine.sizing.methods.automatic.reroute import reroute
from qaudal.engine.sizing.methods.search import Search
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.generated import catalogue, grid


def dense(network, conductance, ground):
    links = network.links
    incidence = np.zeros((len(links), len(network.nodes)))
    incidence[np.arange(len(links)), links.start] = 1
    incidence[np.arange(len(links)), links.end] = -1
    return incidence.T * conductance @ incidence + np.diag(ground)


def solved(network, design_of):
    problem = sizing_problem(network, catalogue(), limits_for(network, 20))
    search = Search(problem, [evaluator_for(network)], Budget())
    design = design_of(len(problem.choices))
    return search, Model(problem), design, search.evaluate(design).solutions[0]


@pytest.mark.parametrize("seed", range(4))
def test_solves_and_inverse_match_dense_ones(seed):
    rng = np.random.default_rng(seed)
    network = grid(4, 5, seed, looped=0.7, sources=2)
    order, nodes = laplacian.order_nodes(network), len(network.nodes)
    conductance, ground = rng.uniform(0.1, 5, len(network.links)), rng.uniform(0, 0.2, nodes)
    inverse = np.linalg.inv(dense(network, conductance, ground))
    factor = np.empty(len(order.row))
    laplacian.factorise(order, conductance, ground, factor)

    sides = np.zeros((nodes, nodes), np.float32)
    sides[order.place, np.arange(nodes)] = 1
    laplacian.solve_many(order, factor, sides)
    assert sides[order.place] == pytest.approx(inverse, rel=1e-4)
    entries = laplacian.sparse_inverse(order, factor)
    assert entries[order.place] == pytest.approx(np.diag(inverse))
    assert entries[order.slot] == pytest.approx(inverse[network.links.start, network.links.end])


@pytest.mark.parametrize("seed", range(4))
def test_the_coupled_solve_matches_a_dense_one(seed):
    rng = np.random.default_rng(seed)
    network = grid(4, 5, seed, looped=0.7)
    order, nodes = laplacian.order_nodes(network), len(network.nodes)
    signs = np.array([1, 1, 1, -1])
    per_link = (rng.uniform(0.1, 2, (len(network.links), 3))[:, [0, 1, 1, 2]]) * signs
    per_node = rng.uniform(0.1, 2, (nodes, 3))[:, [0, 1, 1, 2]] * signs
    a, b, c, d = (dense(network, per_link[:, n], per_node[:, n]) for n in range(4))
    side = rng.normal(size=(nodes, 2))
    expected = np.linalg.solve(np.block([[a, b], [c, d]]), side.T.ravel()).reshape(2, -1).T

    blocks, placed = np.zeros((len(order.row), 4)), np.empty_like(side)
    blocks[order.place], placed[order.place] = per_node, side
    for slots, sign in ((order.ends[0], 1), (order.ends[1], 1), (order.slot, -1)):
        np.add.at(blocks, slots, sign * per_link)
    laplacian.solve_coupled(order, blocks, placed)
    assert placed[order.place] == pytest.approx(expected)


@pytest.mark.parametrize(("looped", "tolerance"), [(0.0, 0.01), (1.0, 0.25)])
def test_estimates_of_one_change_are_near_real_solves(looped, tolerance):
    network = grid(4, 4, looped=looped, demand=3e-3)
    search, model, design, solution = solved(network, lambda count: np.full(count, 3))
    batch = search.problem.batch(search.problem.cases[0], design)
    conductance, ground, loss, flow, slack, gain = (
        column[0] for column in model.linearisations[0].at(solution, batch)
    )
    factor = np.empty(len(model.order.row))
    laplacian.factorise(model.order, conductance, ground, factor)
    speeds = model.walk_tables.speeds[0]
    point = Point(conductance, loss, flow, slack, gain, np.ones(len(slack)), speeds, factor)
    decisions, watched = np.arange(len(design)), np.flatnonzero(network.nodes.is_junction)
    options = design[:, None] + [0, -1, 1]
    effect = np.zeros((*options.shape, len(watched)), np.float32)
    cost = np.zeros(options.shape)
    estimate(model.order, model.conduits, point, watched, decisions, options, 0, effect, cost)

    for choice, change in ((1, -1), (2, 1)):
        moved = design + change * np.eye(len(design), dtype=int)
        real = (search.evaluate(moved).solutions[0].head - solution.head)[:, watched]
        error = np.abs(effect[:, choice] - real).max(axis=1)
        assert (error <= tolerance * np.abs(real).max(axis=1) + 2e-3).all()


@pytest.mark.parametrize("seed", range(4))
def test_swapping_a_main_round_a_loop_conserves_water(seed):
    network = grid(5, 5, seed)
    rng = np.random.default_rng(seed)
    _, model, design, solution = solved(network, lambda count: rng.integers(1, 6, count))
    capacity = model.curves.capacity[np.arange(len(design)), design][None]
    flow, stream = solution.flow.copy(), np.array([seed + 12345], np.uint64)
    reroute(model.streets, capacity, flow, np.array([3]), np.array([0]), stream)

    links, nodes = network.links, len(network.nodes)
    inflow = np.bincount(links.end, flow[0], nodes) - np.bincount(links.start, flow[0], nodes)
    junctions = network.nodes.is_junction
    assert np.abs(flow - solution.flow).max() > 1e-5
    assert inflow[junctions] == pytest.approx(network.nodes.demand[junctions], abs=1e-7)
