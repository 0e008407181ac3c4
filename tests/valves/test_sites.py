"""The sites that part two nodes, against closing each link in turn."""

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.engine.valves.automatic.partition import Partition
from qaudal.engine.valves.automatic.sites import find_sites
from qaudal.engine.valves.options import Options, peak_and_night
from qaudal.engine.valves.problem import valve_problem
from qaudal.tests.support.generated import grid


@pytest.mark.parametrize("seed", range(3))
def test_parting(seed):
    network = grid(6, 6, seed, looped=0.15, sources=2)
    problem = valve_problem(
        evaluator_for(network), peak_and_night(), limits_for(network, 15, 50), Options()
    )
    links, before = np.arange(len(network.links)), problem.before
    sites = find_sites(
        problem, problem.cases, Partition(0 * links, 0 * links), before.head, before.flow
    )
    inner, outer = np.random.default_rng(seed).integers(len(network.nodes), size=(2, 200))
    behind = np.array([~connected_to_source(network, links != link) for link in sites.link])
    expected = np.argwhere(behind[:, inner] & ~behind[:, outer]).tolist()
    assert len(expected) > 50
    assert sorted(np.transpose(sites.parting(inner, outer)).tolist()) == expected
