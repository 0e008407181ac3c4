"""The network's indices: against wntr where it has them, and otherwise published figures."""

import numpy as np
import pytest
import wntr

import qaudal
from qaudal.engine.analysis.indices import flow_entropy
from qaudal.engine.hydraulics.interface import Solution
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.tests.support.devices import with_devices
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import public

MINIMUM = 15


def solved_by_wntr(network, folder):
    write_inp(network, folder / "a.inp")
    model = wntr.network.WaterNetworkModel(str(folder / "a.inp"))
    return model, wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))


def wntr_todini(model, results):
    node, flow = results.node, results.link["flowrate"]
    state = node["head"], node["pressure"], node["demand"], flow
    return wntr.metrics.todini_index(*state, model, MINIMUM).iloc[0]


@pytest.mark.parametrize("devices", [[], ["three points"], ["PRV", "constant power"]])
def test_todinis_index_is_wntrs(devices, tmp_path):
    network = with_devices(2, devices)
    theirs = wntr_todini(*solved_by_wntr(network, tmp_path))
    assert 0.1 < theirs < 0.99
    ours = qaudal.pipe_failures(network, min_pressure=MINIMUM).todini
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_the_indices_do_not_depend_on_the_height_above_the_sea():
    low = with_devices(2, ["emitter"])
    high = low.with_nodes(elevation=low.nodes.elevation + 3000, head=low.nodes.head + 3000)
    one, other = qaudal.pipe_failures(low), qaudal.pipe_failures(high)
    assert (other.todini, other.resilience) == pytest.approx((one.todini, one.resilience), rel=1e-4)


def test_a_tank_supplies_power_as_a_reservoir_at_its_level_does(tmp_path):
    """wntr leaves tanks out, so it is given the reservoir."""
    network = with_devices(1, ["tank"])
    nodes = network.nodes
    half_full = np.append(nodes.elevation[:-1], nodes.head[-1] - 3)
    level = np.append(nodes.elevation[:-1], nodes.head[-1])
    as_reservoir = network.with_nodes(kind=np.minimum(nodes.kind, 1), elevation=level, tank=None)
    ours = qaudal.pipe_failures(network.with_nodes(elevation=half_full), min_pressure=MINIMUM)
    theirs = wntr_todini(*solved_by_wntr(as_reservoir, tmp_path))
    assert ours.todini == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_path_entropy_is_wntrs_entropy(seed, tmp_path):
    network = grid(4, 5, seed, looped=0.8, sources=1 + seed % 2)
    model, results = solved_by_wntr(network, tmp_path)
    graph = model.to_graph(link_weight=results.link["flowrate"].iloc[0], modify_direction=True)
    theirs = wntr.metrics.entropy(graph)[1]
    assert qaudal.pipe_failures(network).path_entropy == pytest.approx(theirs, rel=1e-3)


def test_flow_entropy_is_most_when_links_share_the_flow_evenly():
    flow = np.array([[2.0, -2.0, 2.0, 2.0], [5.0, 0.0, 0.0, 0.0], [2.0, 1.0, -1.0, 0.0]])
    entropy = flow_entropy(Solution(flow, flow, flow, np.ones(3, bool)))
    assert entropy == pytest.approx([np.log(4), 0, 1.5 * np.log(2)])


def test_network_resilience_of_the_two_loop_optimum_is_the_published_one():
    """The cheapest point of the front of Wang and others (2015)."""
    network = read_inp(public("sizing/two_loop/network.inp"))
    optimum = network.with_links(diameter=0.0254 * np.array([18, 10, 16, 4, 16, 10, 10, 1]))
    result = qaudal.pipe_failures(optimum, min_pressure=30)
    assert result.resilience == pytest.approx(0.153468, abs=1e-4)
