"""No solution is called converged while a valve or a pump is in a state that it cannot be in."""

from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.confirm import confirm, write_confirmed
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.epanet.devices import Devices
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.hydraulics.laws import broken_laws, law_warnings
from qaudal.engine.hydraulics.period import EpanetRunner, Span, Variations, runner_for
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.io.inp import legal, read_inp
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.io.inp.write import inp_text
from qaudal.engine.network.model import LinkKind
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.devices import DEVICES, with_devices
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import LINE, TWO_VALVES, saved
from qaudal.tests.support.public import public

A_AND_C = [0, 3]
RIGHT = pytest.approx([55.0, 22.03], abs=0.01)
DAY = "[PATTERNS]\n 1 1 0.5 1.4 3 1\n[TIMES]\nDURATION 4\n"


def parsed(text):
    return parse_inp(text.encode(), "model.inp")


def pressures(network, head):
    return (head - network.nodes.elevation)[A_AND_C]


@pytest.fixture(params=["with the closed pipe", "by solving again"])
def either_remedy(request, monkeypatch):
    if request.param == "by solving again":
        monkeypatch.setattr(legal, "_bypassed", lambda network: network)


def test_epanet_alone_breaks_the_sustaining_valve_s_law(tmp_path):
    network, heads = parsed(TWO_VALVES), epanet_heads(saved(tmp_path, TWO_VALVES))
    head = np.array([heads[name] for name in network.nodes.id])
    flow = np.array([19.056, 14.056, 11.056, 14.056, 14.056]) / 1000
    assert heads["A"] - 10 == pytest.approx(20.8, abs=0.01)
    assert broken_laws(network, head, flow) == [network.links.index["Sustainer"]]


def test_a_sustaining_valve_ahead_of_a_reducing_valve(either_remedy):
    network = parsed(TWO_VALVES)
    found = confirm(network)
    assert found.converged and pressures(network, found.head) == RIGHT
    for demands in None, PressureDriven(np.full(len(network.nodes), 10.0)):
        solution = EpanetEvaluator(network, demands).solve(Batch(2))
        assert solution.converged.all() and pressures(network, solution.head[1]) == RIGHT


def test_searches_see_the_same_pressures():
    network = parsed(TWO_VALVES)
    assert pressures(network, evaluator_for(network).solve(Batch()).head[0]) == RIGHT


def test_every_step_of_a_period_obeys(either_remedy):
    network = parsed(TWO_VALVES + DAY.replace(" 3 ", " 1.8 "))
    for runner in (EpanetRunner, runner_for):
        found = runner(network).run(Variations(), Span(4))
        assert found.complete[0]
        assert [found.lowest[0, 0], found.highest[0, 0]] == pytest.approx([55, 55], abs=0.01)


def test_what_cannot_be_mended_is_not_converged(monkeypatch):
    monkeypatch.setattr(legal, "_bypassed", lambda network: network)
    monkeypatch.setattr(Devices, "_suspects", lambda *_: [])
    network = parsed(TWO_VALVES + DAY)
    assert not confirm(network).converged
    assert not EpanetRunner(network).run(Variations(), Span(4)).complete[0]


def test_the_exported_file_shows_the_right_pressures(tmp_path):
    write_confirmed(parsed(TWO_VALVES + DAY), tmp_path / "out.inp")
    heads = epanet_heads(tmp_path / "out.inp", steps=9)
    assert [heads["A"][0] - 10, heads["C"][0] - 8] == RIGHT
    assert heads["A"][[1, 2, 4]] == pytest.approx(65, abs=0.01)  # at hour 3 the valve is shut
    again = read_inp(tmp_path / "out.inp")
    assert len(parsed(inp_text(again)).links) == len(again.links)


@pytest.mark.parametrize(("valve", "converged"), [("FCV 1", False), ("PSV 49", True)])
def test_a_valve_that_the_demand_forces_past_its_setting_is_named(valve, converged):
    network = parsed(LINE.replace(" 2 A B 500 100 120\n", "") + f"[VALVES]\n V A B 100 {valve}")
    found = confirm(network)
    assert found.converged == converged
    assert [w.features for w in law_warnings(network, found.head, found.flow)] == [("V",)]
    assert evaluator_for(network).solve(Batch()).converged[0] == converged
    assert runner_for(network).run(Variations(), Span(2)).balanced[0] == converged


def test_the_user_is_told_which_flow_valve_is_set_too_low(tmp_path):
    text = LINE.replace(" 2 A B 500 100 120\n", "") + "[VALVES]\n V A B 100 FCV 1"
    with pytest.raises(QaudalError, match="Valve V cannot keep its setting"):
        qaudal.simulate(saved(tmp_path, text))


@pytest.mark.parametrize("seed", range(40))
def test_both_solvers_obey_on_random_networks(seed):
    devices = np.random.default_rng(seed).choice(DEVICES, 8)
    network = with_devices(seed, devices, demand=2e-3)
    demands = PressureDriven(np.full(len(network.nodes), 20.0))
    ours, theirs = (e(network, demands).solve(Batch()) for e in (BatchSolver, EpanetEvaluator))
    assert ours.converged[0]
    assert broken_laws(network, ours.head[0], ours.flow[0]) == []
    if theirs.converged[0]:
        assert broken_laws(network, theirs.head[0], theirs.flow[0]) == []


@pytest.mark.parametrize("device", [d for d in DEVICES if d not in ("emitter", "tank")])
def test_a_pipe_s_heads_and_flows_do_not_pass_for_a_device_s(device):
    caught = 0
    for seed in range(6):
        network = with_devices(seed, [device] * 3, demand=4e-3)
        pipes = network.with_links(kind=LinkKind.PIPE, status=0, length=300.0)
        plain = confirm(replace(pipes, operations=None))
        caught += len(broken_laws(network, plain.head, plain.flow))
    assert caught >= 4


def test_ky10_s_idle_pump_is_started():
    """Alone, EPANET leaves a pump of constant power with neither flow nor lift."""
    network = at_hour(read_inp(public("cities/ky10.inp")))
    found = confirm(network)
    assert found.converged and broken_laws(network, found.head, found.flow) == []
    assert found.head == pytest.approx(BatchSolver(network).solve(Batch()).head[0], abs=0.01)


def crowded(seed):
    """Mostly sustaining and reducing valves, with few loops: many zones lose their water."""
    devices = np.random.default_rng(seed).choice([*DEVICES, "PSV", "PRV", "PSV"], 8)
    return with_devices(seed, devices, demand=2e-3, looped=[0.1, 0.4, 0.7][seed % 3])


@pytest.mark.parametrize("seed", [13, 192, 270])
def test_a_zone_that_devices_cut_off_draws_nothing_from_the_rest(seed):
    network = crowded(seed)
    found = confirm(network)
    assert found.converged
    ours = BatchSolver(network).solve(Batch()).head[0]
    assert found.head == pytest.approx(ours, abs=0.02, nan_ok=True)


def test_demand_cut_off_behind_a_working_pump_is_not_converged():
    network = crowded(153)
    found = confirm(network, PressureDriven(np.full(len(network.nodes), 20.0)))
    links = network.links
    dry_outlet = np.isfinite(found.head[links.start]) & np.isnan(found.head[links.end])
    assert dry_outlet[links.kind == LinkKind.PUMP].any() != found.converged


@pytest.mark.parametrize(
    ("seed", "required"),
    [(3, 0), (6, 0), (51, 0), (402, 0), (495, 0), (258, 0), (225, 20.0), (471, 20.0)],
)
def test_a_search_is_not_given_a_lawless_solution_as_converged(seed, required):
    """Demand forced through a valve, two PSVs held open, a pump idle or run backwards."""
    network = crowded(seed)
    demands = PressureDriven(np.full(len(network.nodes), required)) if required else None
    ours, theirs = evaluator_for(network, demands).solve(Batch()), confirm(network, demands)
    assert ours.converged[0] == theirs.converged
    if theirs.converged:
        assert ours.head[0] == pytest.approx(theirs.head, abs=0.02, nan_ok=True)
