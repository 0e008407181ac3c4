"""What must hold of any solve, checked without EPANET."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qaudal.engine.hydraulics.headloss import pipe_loss
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.hydraulics.solver import evaluator, pattern
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.model import (
    Headloss,
    LinkKind,
    Links,
    Network,
    NodeKind,
    Nodes,
    Pump,
    Status,
)
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.tests.support.devices import DEVICES, with_devices
from qaudal.tests.support.generated import grid


def inflow(network, flow):
    net = np.zeros((len(flow), len(network.nodes)))
    np.add.at(net, (slice(None), network.links.end), flow)
    np.subtract.at(net, (slice(None), network.links.start), flow)
    return net


def chain(demand, **links):
    """A reservoir at 60 m, then one link to each junction in turn, on level ground."""
    count = len(demand)
    nodes = Nodes.of(
        [f"N{n}" for n in range(count + 1)],
        kind=[NodeKind.RESERVOIR] + [NodeKind.JUNCTION] * count,
        head=60.0,
        demand=[0.0, *demand],
    )
    usual = {"start": range(count), "end": range(1, count + 1), "length": 100.0}
    columns = usual | {"diameter": 0.1, "roughness": 130.0} | links
    return Network(nodes, Links.of([f"L{n}" for n in range(len(columns["start"]))], **columns))


@pytest.mark.parametrize("headloss", Headloss)
def test_absurd_designs_balance_mass_and_energy(headloss):
    network = grid(9, 9, looped=0.6, sources=2, headloss=headloss)
    links, junction = network.links, network.nodes.is_junction
    diameter = np.exp(np.random.default_rng(0).uniform(np.log(5e-3), np.log(5), (400, len(links))))
    solution = BatchSolver(network).solve(Batch(400, diameter=diameter))
    assert solution.converged.all()
    left = inflow(network, solution.flow) - network.nodes.demand
    assert np.abs(left[:, junction]).max() < 1e-6
    loss = pipe_loss(network, diameter, links.roughness, solution.flow)
    missed = np.abs(solution.head[:, links.start] - solution.head[:, links.end] - loss).sum(axis=1)
    assert (missed < 2e-4 + 1e-8 * np.abs(loss).sum(axis=1)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_row_does_not_depend_on_its_batch_or_on_earlier_calls(seed):
    rng = np.random.default_rng(seed)
    network = with_devices(seed, rng.choice(DEVICES, 7), headloss=list(Headloss)[seed % 3])
    demands = PressureDriven(np.full(len(network.nodes), 40.0)) if seed % 2 else None
    solver, shape = BatchSolver(network, demands), (21, len(network.links))
    columns = {
        "diameter": network.links.diameter * rng.choice([0.3, 1.0], shape, p=[0.05, 0.95]),
        "closed": rng.random(shape) < 0.06,
        "start_flow": solver.solve(Batch()).flow * rng.integers(2, size=(21, 1)),
    }
    together = solver.solve(Batch(21, **columns))

    def alone(row):
        return solver.solve(Batch(**{name: values[row] for name, values in columns.items()}))

    with ThreadPoolExecutor(3) as pool:
        for row, solution in enumerate(pool.map(alone, range(21))):
            for name in ("head", "flow", "delivered", "converged"):
                np.testing.assert_array_equal(
                    getattr(solution, name)[0], getattr(together, name)[row]
                )


@pytest.mark.parametrize(("size", "threads", "parts"), [(9, 2, 2), (24, 8, 3), (100, 3, 3)])
def test_cores_that_share_a_batch_find_what_one_does(monkeypatch, size, threads, parts):
    network, rng = with_devices(size, DEVICES), np.random.default_rng(size)
    solver, shape = BatchSolver(network), (size, len(network.links))
    diameter = network.links.diameter * rng.choice([0.5, 1.0], shape)
    batch = Batch(size, diameter=diameter, closed=rng.random(shape[1]) < 0.05)
    monkeypatch.setattr(evaluator, "WORTH_A_CORE", 1)
    monkeypatch.setenv("QAUDAL_THREADS", "1")
    alone = solver.solve(batch)
    monkeypatch.setenv("QAUDAL_THREADS", str(threads))
    assert len(evaluator._parts(*shape)) == parts
    np.testing.assert_equal(vars(solver.solve(batch)), vars(alone))


@pytest.mark.parametrize("seed", range(4))
def test_a_start_changes_only_the_number_of_steps(seed):
    network = with_devices(seed, ["PRV", "check valve", "one point"])
    solver = BatchSolver(network)
    cold = solver.solve(Batch())
    cold_steps, solver.steps = solver.steps, 0
    solver.solve(Batch(start_flow=cold.flow))
    assert solver.steps < cold_steps
    noise = np.random.default_rng(seed).normal(size=len(network.links))
    starts = np.array([cold.flow[0], -cold.flow[0], noise, noise * np.nan, noise * 1e-9])
    np.testing.assert_allclose(
        solver.solve(Batch(5, start_flow=starts)).head, np.tile(cold.head, (5, 1)), atol=2e-4
    )


def test_junctions_with_no_path_to_a_source_are_cut_off():
    network = grid(8, 8, looped=0.4, sources=2)
    closed = np.random.default_rng(0).random((50, len(network.links))) < 0.2
    solution = BatchSolver(network).solve(Batch(50, closed=closed))
    fed = np.array([connected_to_source(network, ~row) for row in closed])
    assert solution.converged.all() and not fed.all()
    np.testing.assert_array_equal(np.isfinite(solution.head), fed)
    np.testing.assert_array_equal(solution.delivered, fed * network.nodes.demand)
    assert not solution.flow[closed | ~fed[:, network.links.start]].any()


@pytest.mark.parametrize("demands", [None, PressureDriven(np.full(4, 20.0))])
@pytest.mark.parametrize(
    "middle",
    [
        {"status": Status.CHECK_VALVE},
        {"kind": LinkKind.PRV, "status": Status.ACTIVE, "setting": 30.0},
        {"kind": LinkKind.PUMP, "pump": Pump(power=1000.0)},
    ],
)
def test_a_zone_behind_a_link_that_points_the_wrong_way_is_cut_off(middle, demands):
    usual = {"status": Status.OPEN, "kind": LinkKind.PIPE, "setting": 1.0, "pump": None}
    columns = {name: [value, middle.get(name, value), value] for name, value in usual.items()}
    network = chain([1e-3] * 3, start=[0, 2, 2], end=[1, 1, 3], **columns)
    solution = BatchSolver(network, demands).solve(Batch())
    assert solution.converged[0]
    assert np.isnan(solution.head[0]).tolist() == [False, False, True, True]
    assert solution.flow[0] == pytest.approx([1e-3, 0, 0], abs=1e-9)


def test_each_junction_draws_by_its_own_required_pressure():
    network = grid(8, 8, looped=0.3, fall=40, source_above=-2, diameter=0.1)
    required = np.random.default_rng(0).uniform(2, 25, len(network.nodes))
    solution = BatchSolver(network, PressureDriven(required)).solve(Batch())
    junction = network.nodes.is_junction
    share = np.sqrt(np.clip((solution.head[0] - network.nodes.elevation) / required, 0, 1))
    assert {0.0, 1.0} < set(share[junction])
    assert solution.delivered[0] == pytest.approx(share * network.nodes.demand, abs=1e-7)
    drawn = inflow(network, solution.flow)[0, junction]
    assert drawn == pytest.approx(solution.delivered[0, junction], abs=1e-7)


def test_parallel_links_loops_on_one_node_and_links_between_sources():
    network = chain([2e-3, 0.0], start=[0, 1, 1, 0], end=[1, 0, 1, 2])
    network = network.with_nodes(kind=[1, 0, 1], head=[60.0, np.nan, 59.0])
    solution = BatchSolver(network).solve(Batch())
    between_sources = (130**1.852 * 0.1**4.871 / (10.667 * 100)) ** (1 / 1.852)
    assert solution.flow[0] == pytest.approx([1e-3, -1e-3, 0, between_sources], abs=1e-6)


def test_still_water_and_a_network_with_no_source():
    still = BatchSolver(grid(4, 4, demand=0.0, sources=2)).solve(Batch())
    assert still.converged[0] and np.ptp(still.head) < 1e-9 and np.abs(still.flow).max() < 1e-7
    dry = BatchSolver(chain([1e-3] * 2).with_nodes(kind=NodeKind.JUNCTION)).solve(Batch())
    assert np.isnan(dry.head).all() and not dry.delivered.any()


def test_a_pipe_with_no_diameter_is_not_there_and_one_with_no_roughness_is_not_solved():
    solver = BatchSolver(chain([1e-3] * 2))
    absent = solver.solve(Batch(2, diameter=np.array([[0.1, 0.0], [0.1, np.nan]])))
    assert absent.converged.all() and np.isnan(absent.head[:, 2]).all()
    blank = solver.solve(Batch(2, roughness=np.array([[130, np.nan], [130, 130]])))
    assert blank.converged.tolist() == [False, True]


def test_arrays_of_any_layout_are_read_and_a_wrong_shape_is_refused():
    network = grid(3, 3)
    solver, links = BatchSolver(network), len(network.links)
    diameter = np.random.default_rng(0).choice([0.125, 0.25], (3, links))
    expected = solver.solve(Batch(3, diameter=diameter)).head
    for given in (np.asfortranarray(diameter), diameter.astype(np.float32)):
        np.testing.assert_array_equal(solver.solve(Batch(3, diameter=given)).head, expected)
    repeated = solver.solve(Batch(3, diameter=np.broadcast_to(diameter[1], diameter.shape)))
    np.testing.assert_array_equal(repeated.head, expected[[1, 1, 1]])
    assert solver.solve(Batch(0, diameter=diameter[:0])).flow.shape == (0, links)
    for wrong in (diameter[:2], diameter[:, 1:], diameter.T):
        with pytest.raises(ValueError, match="batch"):
            solver.solve(Batch(3, diameter=wrong))


@pytest.mark.parametrize("devices", [[], ["PRV"] * 12])
def test_panels_take_the_same_steps_as_single_columns(devices, monkeypatch):
    """Newton's method would converge on a wrong matrix too, so compare after two steps."""
    network = with_devices(1, devices, side=24, looped=1.0, demand=1e-4)
    by_panels = BatchSolver(network, most_steps=2)
    monkeypatch.setattr(pattern, "LEAST_PANEL", 10**6)
    singly = BatchSolver(network, most_steps=2)
    assert len(by_panels._layout.pattern.panels) > 10 > len(singly._layout.pattern.panels)
    np.testing.assert_allclose(by_panels.solve(Batch()).head, singly.solve(Batch()).head, 1e-9)


def test_a_grid_s_list_of_updates_grows_with_its_matrix():
    links = grid(60, 60).links.take(np.arange(1, 7081))
    _, grid_s = pattern.elimination(3600, links.start, links.end)
    count = np.diff(grid_s.first).astype(int)
    assert len(grid_s.target) < 3 * len(grid_s.row) < (count * (count - 1) // 2).sum() / 3
