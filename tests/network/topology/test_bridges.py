import numpy as np
import pytest

from qaudal.engine.network.topology.bridges import find_bridges
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.tests.support.generated import grid


@pytest.mark.parametrize("seed", range(6))
def test_bridges_cut_off_what_closing_each_link_does(seed):
    network = grid(5, 6, seed, looped=0.3, sources=1 + seed % 3)
    twins = network.links.take(np.array([5, 11]))
    network = type(network)(network.nodes, network.links.extended(twins))
    usable = np.random.default_rng(seed).random(len(network.links)) > 0.05
    bridges, fed = find_bridges(network, usable), connected_to_source(network, usable)
    demand_behind = bridges.behind(network.nodes.demand)
    for link in range(len(network.links)):
        lost = fed & ~connected_to_source(network, usable & (np.arange(len(usable)) != link))
        assert sorted(bridges.cut_off(link)) == list(np.flatnonzero(lost))
        assert demand_behind[link] == pytest.approx(network.nodes.demand[lost].sum())
