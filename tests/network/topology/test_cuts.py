"""What sets of links cut off, against a search of the graph."""

import networkx as nx
import numpy as np
import pytest

from qaudal.engine.network.model import Status
from qaudal.engine.network.topology.cuts import Cuts
from qaudal.tests.support.generated import grid


def fed(network, closed=()):
    links, graph = network.links, nx.MultiGraph()
    graph.add_nodes_from(range(len(network.nodes)))
    usable = np.setdiff1d(np.flatnonzero(links.status != Status.CLOSED), closed)
    graph.add_edges_from(zip(links.start[usable], links.end[usable], strict=True))
    sources = np.flatnonzero(~network.nodes.is_junction)
    return set().union(*(nx.node_connected_component(graph, source) for source in sources))


@pytest.mark.parametrize("seed", range(8))
def test_a_set_cuts_off_the_junctions_that_it_leaves_with_no_path(seed):
    rng = np.random.default_rng(seed)
    network = grid(6, 5, seed, looped=rng.uniform(0.1, 0.9), sources=1 + seed % 3)
    links = network.links
    twins = links.take(rng.choice(len(links), 3))
    network = type(network)(network.nodes, links.extended(twins))
    count, everyone = len(network.links), np.arange(len(network.nodes))
    network = network.with_links(
        status=np.where(np.arange(count) % 13 == 12, Status.CLOSED, Status.OPEN)
    )
    closures = [rng.choice(count, size % 14, replace=False) for size in range(56)]
    cuts = Cuts(network, closures)
    assert np.count_nonzero(cuts.size) > 10
    for row, closed in enumerate(closures):
        lost = sorted(fed(network) - fed(network, closed))
        assert sorted(cuts.nodes(row)) == lost and cuts.size[row] == len(lost)
        assert list(everyone[cuts.includes(np.full(len(everyone), row), everyone)]) == lost
