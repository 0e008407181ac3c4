"""The binding, and the results of EPANET that would mislead."""

import locale
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.epanet.toolkit import Project
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.model import Status
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.epanet import epanet_heads, head_gap
from qaudal.tests.support.generated import grid
from qaudal.tests.support.inp_files import LINE, TOWN, saved
from qaudal.tests.support.public import public
from qaudal.tests.support.spanish import spanish_locale


@pytest.fixture
def town(tmp_path):
    return at_hour(read_inp(saved(tmp_path, TOWN)), 2)


def drawn(network, flow):
    """What leaves the network at each node, by continuity."""
    links, size = network.links, len(network.nodes)
    return np.bincount(links.end, flow, size) - np.bincount(links.start, flow, size)


def variations(network, size):
    rng, links, nodes = np.random.default_rng(3), network.links, network.nodes

    def scattered(values, spread):
        return values * rng.uniform(1 - spread, 1 + spread, (size, len(values)))

    return Batch(
        size,
        diameter=scattered(links.diameter, 0.3),
        roughness=scattered(links.roughness, 0.2),
        closed=rng.random((size, len(links))) < 0.15,
        setting=scattered(links.setting, 0.1),
        demand=scattered(nodes.demand, 0.5),
        head=scattered(nodes.head, 0.005),
    )


def test_each_variation_is_the_network_written_afresh(town):
    batch = variations(town, 25)
    solution = EpanetEvaluator(town).solve(batch)
    working = np.where(town.links.status == Status.CLOSED, Status.OPEN, town.links.status)
    for row in range(batch.size):
        network = town.with_nodes(demand=batch.demand[row], head=batch.head[row]).with_links(
            diameter=batch.diameter[row],
            roughness=batch.roughness[row],
            setting=batch.setting[row],
            status=np.where(batch.closed[row], Status.CLOSED, working),
        )
        fresh = confirm(replace(network, operations=None))
        assert solution.head[row] == pytest.approx(fresh.head, abs=1e-3, nan_ok=True)
        assert solution.flow[row] == pytest.approx(fresh.flow, abs=1e-6)
    assert solution.converged.all()
    assert np.isnan(solution.head).any()


@pytest.mark.parametrize("required", [None, np.linspace(20, 60, 10)])
def test_rows_depend_on_neither_order_nor_thread(town, required):
    batch = variations(town, 24)
    evaluator = EpanetEvaluator(town, None if required is None else PressureDriven(required))
    together = evaluator.solve(batch).head

    def alone(row):
        given = {k: v[row] for k, v in vars(batch).items() if isinstance(v, np.ndarray)}
        return evaluator.solve(Batch(**given)).head[0]

    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(alone, reversed(range(batch.size))))
    np.testing.assert_array_equal(apart[::-1], together)


@pytest.mark.parametrize("pipe", ["2 A B 500 100 120 0 Closed", "2 B A 500 100 120 0 CV"])
@pytest.mark.parametrize("required", [None, PressureDriven(np.full(3, 20.0))])
def test_junctions_that_are_cut_off_have_no_pressure_and_no_supply(pipe, required, tmp_path):
    path = saved(tmp_path, LINE.replace("2 A B 500 100 120", pipe))
    assert epanet_heads(path)["B"] < -1e5  # what EPANET itself says
    found = confirm(read_inp(path), required)
    assert np.isnan(found.head).tolist() == [False, True, False]
    assert found.delivered == pytest.approx([0.005, 0, 0])
    assert found.flow == pytest.approx([0.005, 0], abs=1e-7)


def test_islands_and_lone_nodes_are_cut_off(tmp_path):
    extra = "[JUNCTIONS]\n X 0 1\n Y 0 1\n Z 0\n[RESERVOIRS]\n S 9\n[PIPES]\n 3 X Y 10 100 100"
    found = confirm(read_inp(saved(tmp_path, LINE + extra)))
    assert found.converged
    assert np.flatnonzero(np.isnan(found.head)).tolist() == [2, 3, 4]
    assert found.flow == pytest.approx([0.008, 0.003, 0], abs=1e-7)


def test_an_empty_tank_supplies_nothing(tmp_path):
    text = LINE.replace("[RESERVOIRS]\n R 60", "[TANKS]\n R 60 1 1 5 10")
    assert confirm(read_inp(saved(tmp_path, text))).delivered.sum() == 0


@pytest.mark.parametrize("seed", range(6))
def test_each_junction_has_its_own_required_pressure(seed, town):
    network = grid(5, 5, seed, looped=0.4, diameter=0.09) if seed else town
    nodes = network.nodes
    required = np.random.default_rng(seed).choice([0, 10, 20, 30, 45, 60], len(nodes)) + 0.0
    if not seed:
        required[[nodes.index["C"], nodes.index["E"]]] = 70, 50  # E has the emitter
    found = confirm(network, PressureDriven(required))
    pressure = np.maximum(found.head - nodes.elevation, 0)
    wanted = nodes.demand * np.sqrt(np.minimum(pressure / np.maximum(required, 1e-3), 1))
    outflow = (drawn(network, found.flow) - nodes.emitter * np.sqrt(pressure))[nodes.is_junction]
    assert found.converged
    assert outflow == pytest.approx(wanted[nodes.is_junction], abs=2e-6)
    assert found.delivered == pytest.approx(wanted, abs=2e-6)
    assert (wanted < 0.95 * nodes.demand).any()
    assert ((wanted == nodes.demand) & (wanted > 0)).any()


def test_emitters_draw_nothing_in(tmp_path):
    dry = LINE.replace("B 12 3", "B 70 0")
    path = saved(tmp_path, dry + "[EMITTERS]\n B 1")
    found = confirm(read_inp(path))
    assert epanet_heads(path)["A"] > found.head[0] + 0.1  # EPANET's emitter feeds the network
    assert found.flow == pytest.approx([0.005, 0], abs=1e-7)


def test_an_unconverged_solve_says_so(tmp_path):
    # Each control undoes the other.
    hunting = "[PIPES]\n 3 R B 10 300 120\n[CONTROLS]\nLINK 3 CLOSED IF NODE B ABOVE 47\n"
    network = read_inp(saved(tmp_path, LINE + hunting + "LINK 3 OPEN IF NODE B BELOW 47\n"))
    assert not confirm(network).converged
    assert not EpanetEvaluator(network).solve(Batch()).converged[0]


def test_accuracy_is_loosened_until_epanet_converges():
    path = public("cities/Richmond.inp")
    assert epanet_heads(path, 1e-6) is None
    found = confirm(read_inp(path))
    assert (found.converged, found.accuracy) == (True, 1e-4)
    assert confirm(grid(3, 3)).accuracy == 1e-6


def test_a_refusal_quotes_the_line_and_no_number():
    with pytest.raises(QaudalError, match=r"undefined node Z.* 2 A Z") as caught:
        Project(LINE.replace("2 A B", "2 A Z").encode())
    assert "203" not in str(caught.value)


@pytest.fixture
def decimal_comma(tmp_path_factory, monkeypatch):
    environment = spanish_locale(tmp_path_factory.getbasetemp())
    monkeypatch.setenv("LOCPATH", environment["LOCPATH"])
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, environment["LC_ALL"])
    yield
    locale.setlocale(locale.LC_NUMERIC, before)


def test_a_spanish_machine(town, decimal_comma, tmp_path, monkeypatch):
    folder, working = tmp_path / "Año 2026", tmp_path / "working"
    folder.mkdir()
    working.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.chdir(working)
    write_inp(town, folder / "diseño.inp")
    found = confirm(read_inp(folder / "diseño.inp"))
    assert locale.localeconv()["decimal_point"] == ","
    assert [path.name for path in (*folder.iterdir(), *working.iterdir())] == ["diseño.inp"]
    locale.setlocale(locale.LC_NUMERIC, "C")
    monkeypatch.undo()
    assert head_gap(town, found.head, epanet_heads(folder / "diseño.inp")) < 1e-3


def test_wntr_is_not_imported_and_nothing_is_printed(tmp_path):
    script = (
        "import sys; from qaudal.engine.hydraulics.confirm import confirm;"
        "from qaudal.engine.network.io.inp import read_inp;"
        "print(confirm(read_inp(sys.argv[1])).converged, 'wntr' in sys.modules)"
    )
    command = [sys.executable, "-c", script, saved(tmp_path, TOWN)]
    assert subprocess.check_output(command, text=True).split() == ["True", "False"]


def test_parts_may_come_in_any_order(town):
    rng = np.random.default_rng(0)
    nodes, links = rng.permutation(len(town.nodes)), rng.permutation(len(town.links))
    place = np.argsort(nodes)
    mixed = town.with_links(start=place[town.links.start], end=place[town.links.end])
    mixed = replace(mixed, nodes=town.nodes.take(nodes), links=mixed.links.take(links))
    wanted = confirm(town)
    for found in confirm(mixed), EpanetEvaluator(mixed).as_it_stands:
        assert found.head == pytest.approx(wanted.head[nodes], abs=1e-4)
        assert found.flow == pytest.approx(wanted.flow[links], abs=1e-7)
