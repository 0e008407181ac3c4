"""Leakage is part of the model: in both solvers, in files and layers, and in every job."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qaudal
from qaudal.engine.analysis.leakage import mean_leakage, with_loss
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.hydraulics.period import EpanetRunner, Span, Variations
from qaudal.engine.hydraulics.period.solver import BatchRunner
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.io.inp.write import inp_text
from qaudal.engine.network.outflows import junction_leakage, pipe_leakage
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.sectors.boundary import Cut
from qaudal.engine.sizing.problem.works import with_links_beside
from qaudal.tests.support.devices import with_devices
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.generated import grid
from qaudal.tests.support.inp_files import LINE, saved
from qaudal.tests.support.timed import town_text

LEAKY = LINE + "[LEAKAGE]\n 1 5 0.1\n 2 20 0.5\n[EMITTERS]\n B 0.2\n"
IN_FEET = LEAKY.replace("LPS", "GPM").replace("150 120", "2 120").replace("100 120", "1.5 120")
LEAKY_TOWN = town_text(0) + "\n[LEAKAGE]\nAB 4 0.2\nBC 8 0\nCT 3 0.1\nEF 0 0.3\nFG 5 0.1\n"
DAILY = LINE + "[PATTERNS]\n 1 0.3 1 2.2 0.5\n"


def parsed(text):
    return parse_inp(text.encode(), "model.inp")


def supplied(network, flow):
    links, source = network.links, ~network.nodes.is_junction
    return flow[source[links.start]].sum() - flow[source[links.end]].sum()


def leaking(network, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.random((len(network.links), 3)) * [4e-7, 1e-8, 4e-8]
    leakage = sizes * (rng.random(sizes.shape) < 0.7)
    return replace(network.with_links(leakage=leakage), emitter_exponent=rng.choice([0.5, 1.15]))


# The figures are EPANET 2.3.5's, with ACCURACY 0.00001.
@pytest.mark.parametrize(
    ("text", "heads"),
    [(LEAKY, [55.3211, 51.165]), (IN_FEET, [12.1649, 10.0381])],
    ids=["LPS", "GPM"],
)
def test_leak_areas_give_the_heads_of_epanet_2_3(text, heads):
    for network in parsed(text), parsed(inp_text(parsed(text))):
        assert confirm(network).head[:2] == pytest.approx(heads, abs=1e-3)
        assert BatchSolver(network).solve(Batch()).head[0, :2] == pytest.approx(heads, abs=1e-3)


@pytest.mark.parametrize("runner", [EpanetRunner, BatchRunner])
def test_a_period_gives_the_tank_levels_of_epanet_2_3(runner):
    found = runner(parsed(LEAKY_TOWN)).run(Variations(), Span(24))
    assert found.complete[0]
    assert found.level[0, [6, 12, 24], 0] == pytest.approx([3.255, 3.75, 2.91], abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_both_solvers_agree_and_the_water_adds_up(seed):
    network = leaking(with_devices(seed, ["PRV", "three points", "check valve"]), seed)
    high = np.random.default_rng(seed).random(len(network.nodes)) < 0.1  # above the sources
    elevation = network.nodes.elevation + 70 * (high & (network.nodes.demand > 0))
    network = network.with_nodes(elevation=elevation)
    closed = np.random.default_rng(seed).random((4, len(network.links))) < 0.08
    required = np.linspace(10, 40, len(network.nodes))
    demands = PressureDriven(required) if seed % 2 else None
    ours, theirs = (
        solver(network, demands).solve(Batch(4, closed=closed))
        for solver in (BatchSolver, EpanetEvaluator)
    )
    assert ours.converged.all() and theirs.converged.all()
    assert ours.head == pytest.approx(theirs.head, abs=0.01, nan_ok=True)
    lost = pipe_leakage(network, theirs.head).sum(axis=1)
    assert lost == pytest.approx(junction_leakage(network, theirs.head).sum(axis=1))
    supply = [supplied(network, flow) for flow in theirs.flow]
    assert lost.max() > 0.003 and supply - theirs.delivered.sum(axis=1) == pytest.approx(
        lost, abs=2e-5
    )


def test_a_row_does_not_depend_on_the_one_before():
    network = leaking(grid(4, 4), 1)
    epanet, demand = EpanetEvaluator(network), np.outer([1, 30, 1], network.nodes.demand)
    head = epanet.solve(Batch(3, demand=demand)).head
    assert (head[0] == head[2]).all()


@pytest.mark.parametrize("exponent", [0.5, 1.0, 1.5, 1.9])
def test_a_given_loss_leaves_the_sources(exponent):
    network = with_loss(grid(4, 4, diameter=0.1), 0.008, exponent)
    found = confirm(network)
    assert supplied(network, found.flow) - found.delivered.sum() == pytest.approx(0.008, rel=1e-3)
    assert np.ptp(network.links.leakage, axis=0) == pytest.approx(0)  # the same for every metre
    assert BatchSolver(network).solve(Batch()).head[0] == pytest.approx(found.head, abs=1e-3)


def test_a_given_loss_is_the_mean_and_the_same_at_any_hour(tmp_path):
    path = saved(tmp_path, DAILY)
    hourly = [qaudal.simulate(path, leakage=2, hour=hour).leakage_now for hour in range(4)]
    assert np.mean(hourly) == pytest.approx(2, rel=1e-3) and hourly[0] > 1.1 * hourly[2]
    result = qaudal.simulate(path, leakage=2)
    assert result.leakage_mean == pytest.approx(2, rel=1e-3)
    assert result.pipes["leak_m3_d"].sum() == pytest.approx(2 * 86.4, rel=1e-3)
    for layer in result.pipes, result.junctions:
        assert layer["leak_lps"].sum() == pytest.approx(hourly[2], rel=1e-3)
    assert "added to the demand of 8 L/s, and is 20% of the two" in " ".join(result.log)


def test_a_period_loses_what_was_given():
    network = with_loss(parsed(town_text(0)), 0.002, 1.0)
    steps = BatchRunner(network).run(Variations(), Span(168, series="every step")).series[0]
    volume = np.diff(steps.hour) @ pipe_leakage(network, steps.head[:-1]).sum(axis=1)
    assert volume / 168 == pytest.approx(0.002, rel=0.01)


def test_a_tank_that_nothing_fills_does_not_run_dry():
    network = parsed(DAILY.replace("[RESERVOIRS]\n R 60", "[TANKS]\n R 58 2 0 4 3"))
    like = with_loss(parsed(DAILY), 0.002, 1.0)
    assert mean_leakage(with_loss(network, 0.002, 1.0)) == pytest.approx(mean_leakage(like))


def test_the_file_of_a_given_loss_shows_the_same_heads_in_epanet_2_2(tmp_path):
    given = {"leakage": 3, "leak_exponent": 1.2, "hour": 0}
    result = qaudal.simulate(saved(tmp_path, DAILY), **given)
    qaudal.export_epanet(tmp_path / "model.inp", **given, output_inp=tmp_path / "out.inp")
    heads = epanet_heads(tmp_path / "out.inp")
    assert [heads["A"], heads["B"]] == pytest.approx(list(result.junctions["head_m"]), abs=2e-3)
    assert result.to_wntr().get_node("B").emitter_coefficient > 0


def stored_format(path):
    with closing(sqlite3.connect(path)) as file:
        return dict(file.execute("SELECT key, value FROM qaudal_model"))["qaudal_format"]


@pytest.mark.parametrize(
    ("text", "given"), [(LEAKY, {}), (LINE, {"leakage": 3})], ids=["own", "given"]
)
def test_a_geopackage_and_its_bare_layers_keep_the_leakage(tmp_path, text, given):
    import geopandas

    path = tmp_path / "whole.gpkg"
    first = qaudal.simulate(saved(tmp_path, text), **given, output_network=path)
    roles = "pipes", "junctions", "reservoirs"
    layers = {role: geopandas.read_file(path, layer=role) for role in roles}
    for again in qaudal.simulate(path), qaudal.simulate(**layers):
        assert list(again.junctions["head_m"]) == pytest.approx(list(first.junctions["head_m"]))
    assert stored_format(path) == "2"
    dry = qaudal.simulate(path, leakage=0, output_network=tmp_path / "dry.gpkg")
    assert "leakage_replaced" in [finding.code for finding in dry.findings]
    assert "leak_lps" not in qaudal.simulate(tmp_path / "dry.gpkg").pipes
    assert stored_format(tmp_path / "dry.gpkg") == "1"


@pytest.mark.parametrize(
    ("exponents", "said"),
    [([1.0, None], "'leak_n1' is empty"), ([1.0, 1.5], "is not 1 in 2"), ([0, 9], "is not 0.5")],
)
def test_a_layer_needs_one_exponent(tmp_path, exponents, said):
    read = qaudal.import_epanet(saved(tmp_path, LINE))
    pipes = read.pipes.assign(leak_coef=0.01, leak_n1=exponents)
    with pytest.raises(QaudalError, match=said):
        qaudal.simulate(pipes=pipes, junctions=read.junctions, reservoirs=read.reservoirs)


@pytest.mark.parametrize(
    ("text", "given", "said"),
    [
        (LINE, {"leakage": 5000}, "cannot lose 5000 L/s"),
        (LINE.replace("R 60", "R 5"), {"leakage": 1}, "no pipe has pressure"),
        (LINE, {"leakage": 1, "leak_exponent": 2.5}, "exponent above 1.9"),
        (LEAKY, {"leakage": 1}, "emitters with exponent 0.5"),
        (LINE + "[LEAKAGE]\n 2 -1 0", {}, r"\[LEAKAGE\] 2"),
        (LINE + "[LEAKAGE]\n 9 1 0", {}, r"\[LEAKAGE\] 9"),
    ],
    ids=["too much", "no pressure", "too steep", "two exponents", "negative", "no such pipe"],
)
def test_what_cannot_be_modelled_is_refused(tmp_path, text, given, said):
    with pytest.raises(QaudalError, match=said):
        qaudal.simulate(saved(tmp_path, text), **given)


def test_emitters_are_not_counted_as_leakage(tmp_path):
    result = qaudal.simulate(saved(tmp_path, LEAKY), leakage=1, leak_exponent=0.5)
    sprinkled = 0.2 * result.junctions["pressure_m"][1] ** 0.5
    assert result.pipes["flow_lps"][0] == pytest.approx(8 + 1 + sprinkled, rel=1e-3)


def test_wntr_is_not_given_a_model_without_its_leak_areas(tmp_path):
    with pytest.raises(QaudalError, match="cannot hold the leak areas"):
        qaudal.simulate(saved(tmp_path, LEAKY)).to_wntr()


def test_a_sector_cut_out_has_the_heads_of_the_whole():
    whole = leaking(grid(4, 4, diameter=0.1), 3)
    found = confirm(whole)
    for side in True, False:
        cut = Cut.of(whole, (np.arange(len(whole.links)) % 2 == 0) == side)
        part = cut.network(whole)
        kind = np.where(cut.boundary, 1, part.nodes.kind)
        fixed = part.with_nodes(kind=kind, head=found.head[cut.nodes])
        for network in part, fixed:
            own = junction_leakage(network, found.head[cut.nodes])
            expected = junction_leakage(whole, found.head)[cut.nodes] * ~cut.boundary
            assert own == pytest.approx(expected)


def test_a_pipe_laid_beside_another_adds_no_leakage():
    network = parsed(LEAKY)
    doubled, head = with_links_beside(network, np.array([1]), ["new"]), confirm(network).head
    assert junction_leakage(doubled, head) == pytest.approx(junction_leakage(network, head))


def test_sizing_carries_the_leakage(tmp_path):
    sizes = pd.DataFrame({"diameter_mm": [75, 100, 125, 150, 200], "unit_cost": [1, 2, 3, 4, 5]})
    asked = {"catalogue": sizes, "min_pressure": 30, "max_evaluations": 500}
    path, out = saved(tmp_path, LINE), tmp_path / "out.inp"
    leaky = qaudal.size(path, **asked, leakage=8, output_inp=out)
    assert leaky.feasible and leaky.cost > qaudal.size(path, **asked).cost
    assert epanet_heads(out)["B"] - 12 >= 30


def test_valves_lower_the_leakage_of_the_network_that_they_leave(tmp_path):
    path, out = saved(tmp_path, LINE.replace("R 60", "R 110")), tmp_path / "out.gpkg"
    plan = qaudal.place_valves(path, max_pressure=50, leakage=3, output_network=out)
    assert plan.feasible and 0.5 < qaudal.simulate(out).leakage_now < 2.5
