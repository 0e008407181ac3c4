"""The linear network of the screen, against dense algebra and against the solver."""

import numpy as np
import pytest

from qaudal.engine.analysis.closures.factors import Factors, Inflows, Tree
from qaudal.engine.analysis.closures.linear import LinearNetwork
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.model import LinkKind, Links, Network, NodeKind, Nodes, Status
from qaudal.tests.support.generated import grid


@pytest.mark.parametrize("seed", range(5))
def test_what_a_solve_leaves_out_is_too_small_to_notice(seed):
    rng, links = np.random.default_rng(seed), grid(20, 20, seed, looped=0.6).links
    start, end, size = np.append(links.start, links.end), np.append(links.end, links.start), 401
    conductance = np.tile(rng.lognormal(size=len(links)), 2) * rng.uniform(0.9, 1.1, len(start))
    to_sources = 1e-13 + (rng.random(size) < 0.03)
    matrix = np.diag(to_sources + np.bincount(start, conductance))
    np.subtract.at(matrix, (end, start), conductance)
    inflows = Inflows(np.array([190, 212]), np.zeros(2, int), np.array([1.0, -1.0]))
    exact = np.linalg.solve(matrix, np.bincount(inflows.node, inflows.flow, size))

    factors = Factors(Tree(size, start, end), conductance, to_sources)
    per_metre = rng.choice([10, 300], size, p=[0.95, 0.05]) / np.abs(exact).max()
    paths = factors.along_paths(inflows, 1)
    found = factors.spread(paths, np.eye(1), factors.notice(per_metre))
    left_out = np.setdiff1d(np.arange(size), found.nodes)
    assert found.at(found.nodes)[:, 0] == pytest.approx(exact[found.nodes], abs=1e-12)
    assert len(left_out) > 50 and len(found.nodes) > len(paths.nodes)
    assert (np.abs(exact * per_metre)[left_out] < 1).all() and not found.at(left_out).any()


def test_water_drawn_behind_two_reducing_valves_comes_through_both():
    kinds = [NodeKind.RESERVOIR, *[NodeKind.JUNCTION] * 5]
    nodes = Nodes.of(
        "sabcde", kind=kinds, head=120.0, demand=[0, 0.004, 0.003, 0.002, 0.003, 0.002]
    )
    valve = np.array([False, True, False, True, False])
    links = Links.of(
        "12345",
        start=range(5),
        end=range(1, 6),
        kind=np.where(valve, LinkKind.PRV, LinkKind.PIPE),
        status=np.where(valve, Status.ACTIVE, Status.OPEN),
        setting=[1, 70, 1, 30, 1],
        length=400.0 * ~valve,
        diameter=0.1,
        roughness=120.0,
    )
    network, more = Network(nodes, links), 1e-5
    demand = nodes.demand + np.outer([0, more], np.arange(6) == 5)
    solved = evaluator_for(network).solve(Batch(2, demand=demand))
    whole = LinearNetwork(network, solved.head[0], solved.flow[0])
    linear = whole.linearise(more)
    paths = linear.respond(np.array([whole.nowhere]), np.array([5]))
    changes = linear.factors.spread(paths, np.array([[more]]), np.full(7, np.inf))
    true = solved.head[1] - solved.head[0]
    assert true[[1, 3, 5]].max() < 0
    assert changes.at(np.arange(6))[:, 0] == pytest.approx(true, rel=0.02, abs=1e-6)
