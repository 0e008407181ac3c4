import numpy as np

from qaudal.engine.network.topology import graph
from qaudal.tests.support.generated import grid


def test_the_kernel_labels_components_as_scipy_does(monkeypatch):
    network, rng = grid(12, 12), np.random.default_rng(0)
    shuffled = rng.permutation(len(network.nodes))
    links = network.links
    network = network.with_links(start=shuffled[links.start], end=shuffled[links.end])
    masks = [rng.random(len(links)) < share for share in np.linspace(0, 1, 40)]
    labels = [graph.components(network, usable).tolist() for usable in masks]
    monkeypatch.setattr(graph, "HAVE_NUMBA", False)
    assert labels == [graph.components(network, usable).tolist() for usable in masks]
