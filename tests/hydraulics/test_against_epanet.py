"""The batch solver alone, with no second opinion, against EPANET."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.headloss import pipe_loss
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import Headloss, LinkKind, Status
from qaudal.engine.network.operations import at_hour
from qaudal.tests.support.devices import DEVICES, with_devices
from qaudal.tests.support.generated import grid
from qaudal.tests.support.problems import public_catalogue, public_network
from qaudal.tests.support.public import public

MILLIMETRE = 1e-3
ONCE = Batch()


def agree(network, batch=ONCE, pressure_driven=None, head=MILLIMETRE, relative=0.0):
    ours = BatchSolver(network, pressure_driven).solve(batch)
    theirs = EpanetEvaluator(network, pressure_driven).solve(batch)
    assert ours.converged.all() and theirs.converged.all()
    np.testing.assert_allclose(ours.head, theirs.head, rtol=relative, atol=head)
    np.testing.assert_allclose(ours.flow, theirs.flow, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(ours.delivered, theirs.delivered, rtol=1e-3, atol=1e-6)
    return ours


@pytest.mark.parametrize("name", ["two_loop", "hanoi", "pescara", "modena", "balerma", "kl"])
def test_random_designs_of_the_benchmarks(name):
    network = public_network(name)
    sizes = public_catalogue(name, network.headloss).diameter
    rng, shape = np.random.default_rng(0), (8, len(network.links))
    agree(network, Batch(8, diameter=rng.choice(sizes[len(sizes) // 2 :], shape)))
    # With the smallest sizes heads fall by kilometres, of which a millimetre is the ninth digit.
    agree(network, Batch(8, diameter=rng.choice(sizes, shape)), relative=1e-7)


@pytest.mark.parametrize("headloss", Headloss)
@pytest.mark.parametrize("looped", [0.0, 0.3, 1.0])
def test_everything_that_a_batch_varies(headloss, looped):
    network = grid(7, 6, seed=1, looped=looped, sources=3, headloss=headloss)
    rng, links, nodes = np.random.default_rng(2), len(network.links), len(network.nodes)
    network = network.with_links(minor_loss=rng.choice([0.0, 5.0], links))
    batch = Batch(
        11,
        diameter=rng.uniform(0.1, 0.3, (11, links)),
        roughness=network.links.roughness * rng.uniform(0.7, 1.1, (11, links)),
        closed=rng.random((11, links)) < 0.05,
        demand=rng.uniform(-2e-4, 1e-3, (11, nodes)),
        head=network.nodes.head + rng.uniform(-3, 3, (11, nodes)),
    )
    agree(network, batch)


@pytest.mark.parametrize("headloss", Headloss)
def test_losses_from_laminar_to_rough_flow(headloss):
    network = grid(1, 2, diameter=0.02, headloss=headloss).with_links(minor_loss=3.0)
    demand = np.geomspace(2e-6, 3e-4, 40)[:, np.newaxis] * network.nodes.is_junction
    solution = agree(network, Batch(40, demand=demand), head=1e-6)
    links = network.links
    loss = pipe_loss(network, links.diameter, links.roughness, solution.flow)
    drop = solution.head[:, links.start] - solution.head[:, links.end]
    np.testing.assert_allclose(loss, drop, rtol=1e-7)


@pytest.mark.parametrize("pressure_driven", [False, True])
@pytest.mark.parametrize("device", DEVICES)
def test_each_device(device, pressure_driven):
    for seed in (0, 2, 3, 4, 5, 6):
        network = with_devices(seed, [device] * 3, demand=2e-3)
        required = np.random.default_rng(seed).uniform(20, 50, len(network.nodes))
        agree(network, pressure_driven=PressureDriven(required) if pressure_driven else None)


@pytest.mark.parametrize("seed", range(3, 15))
def test_devices_together_with_their_settings_varied(seed):
    rng = np.random.default_rng(seed)
    network = with_devices(seed, ["PRV", "PSV", "FCV", "TCV", "one point", "check valve", "tank"])
    setting = network.links.setting * rng.uniform(0.7, 1.3, (6, len(network.links)))
    setting[0, network.links.kind > LinkKind.PUMP] = np.nan
    setting[1, network.links.kind == LinkKind.PUMP] = 0.0
    agree(network, Batch(6, setting=setting))


@pytest.mark.parametrize("exponent", [0.5, 1.0, 1.18])
def test_emitters_above_the_water_draw_nothing_in(exponent):
    network = grid(5, 5, fall=40, source_above=-5).with_nodes(emitter=[1e-4] * 25 + [0])
    solution = agree(replace(network, emitter_exponent=exponent))
    assert (solution.head < network.nodes.elevation).any()


@pytest.mark.parametrize("name", ["C-Town", "L-Town", "ky4", "ky9", "ky15", "BWFLnet", "Net6"])
def test_cities(name):
    agree(at_hour(read_inp(public(f"cities/{name}.inp"))), head=2 * MILLIMETRE)


def test_ky10_s_pumps_deliver_their_power():
    """EPANET is no judge here: it can leave a pump with neither flow nor lift."""
    network = at_hour(read_inp(public("cities/ky10.inp")))
    links, solution = network.links, BatchSolver(network).solve(ONCE)
    running = (links.kind == LinkKind.PUMP) & (links.status != Status.CLOSED)
    lift = solution.head[0, links.end] - solution.head[0, links.start]
    watts = 9802 * (solution.flow[0] * lift)[running]
    assert watts == pytest.approx([pump.power for pump in links.pump[running]], rel=1e-3)


@pytest.mark.parametrize("name", ["C-Town", "ky10", "ky15"])
def test_every_closure_of_a_city_converges(name):
    network = at_hour(read_inp(public(f"cities/{name}.inp")))
    solver = BatchSolver(network, PressureDriven(np.full(len(network.nodes), 20.0)))
    closed = np.eye(len(network.links), dtype=bool) | (network.links.status == Status.CLOSED)
    start = solver.solve(ONCE).flow[0]
    solution = solver.solve(Batch(len(closed), closed=closed, start_flow=start))
    assert solution.converged.all()
    assert np.nanmin(solution.head) > -100
