"""Every closure in turn: against EPANET, the graph, and solving each one."""

import threading

import networkx as nx
import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.closures import factors
from qaudal.engine.analysis.closures import sweep as sweeping
from qaudal.engine.analysis.closures.service import Service
from qaudal.engine.analysis.closures.sweep import sweep
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.analysis.verify import pressure_driven
from qaudal.engine.example import town
from qaudal.engine.failures import analysis, fields
from qaudal.engine.failures.analysis import analyse_failures
from qaudal.engine.hydraulics.choose import WithSecondOpinion
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.model import Links, Network, NodeKind, Nodes
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.results import converted
from qaudal.engine.runtime.feedback import Feedback
from qaudal.tests.support.closures import agree, epanet_closures, screen_misses
from qaudal.tests.support.devices import DEVICES, with_devices
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import public


def service_of(network, min_pressure):
    return Service(network, limits_for(network, min_pressure))


def strained(seed):
    """Thin enough that closures leave junctions low, and sparse enough that some cut them off."""
    return grid(6, 6, seed, looped=0.4, sources=2, diameter=0.1, demand=6e-4)


def assert_epanet_agrees(path, min_pressure):
    failures = qaudal.pipe_failures(path, min_pressure=min_pressure).details
    hour = failures.network.operations.hour
    with epanet_closures(path, min_pressure, hour, accuracy=1e-6) as unmet:
        theirs = np.array([unmet(pipe) for pipe in failures.names])
    assert np.count_nonzero(theirs > 1e-4) >= 3
    assert not list(np.array(failures.names)[~agree(failures.sweep.unmet, theirs)])


@pytest.mark.parametrize("device", [None, *sorted(set(DEVICES) - {"emitter"})])
def test_unserved_demand_is_epanets(device, tmp_path):
    write_inp(with_devices(5, [device] if device else [], demand=2e-3), tmp_path / "a.inp")
    assert_epanet_agrees(tmp_path / "a.inp", 44)


@pytest.mark.parametrize("file", ["sizing/modena/network.inp", "cities/C-Town.inp"])
def test_unserved_demand_is_epanets_in_a_real_town(file):
    assert_epanet_agrees(public(file), 20)


@pytest.mark.parametrize("seed", range(3))
def test_junctions_cut_off_are_those_with_no_path(seed):
    network = strained(seed)
    found, links = sweep(service_of(network, 30)), network.links
    sources, ever = np.flatnonzero(~network.nodes.is_junction), set()
    for link in range(len(links)):
        graph = nx.Graph(zip(links.start, links.end, strict=True))
        graph.remove_edge(links.start[link], links.end[link])
        cut = set(graph).difference(*(nx.node_connected_component(graph, s) for s in sources))
        assert found.cut[link] == len(cut)
        assert found.unmet[link] >= network.nodes.demand[list(cut)].sum() - 1e-12
        ever |= cut
    assert ever and set(np.flatnonzero(found.can_be_cut)) == ever
    assert found.worst_pressure[list(ever)].max() <= 0


def test_each_junctions_worst_case_is_that_of_epanets_whole_matrix():
    network = strained(1)
    service = service_of(network, 30)
    failures = analyse_failures(service)
    epanet = EpanetEvaluator(network, pressure_driven(service.required))
    solved = Service(network, service.limits, epanet).close(failures.sweep.closures)
    rows = np.flatnonzero(network.nodes.is_junction)
    pressure = (solved.head - network.nodes.elevation)[:, rows]
    got = {
        name: values[rows] for name, values in converted(fields.junction_fields(failures)).items()
    }

    worst = np.nan_to_num(pressure).min(axis=0)
    assert got["worst_p_m"] == pytest.approx(worst, abs=0.01)
    assert got["deficit_m"] == pytest.approx((30 - worst).clip(0), abs=0.01)
    blamed = [network.links.index[name] for name in got["worst_pipe"]]
    assert np.nan_to_num(pressure[blamed, range(len(rows))]) == pytest.approx(worst, abs=0.01)

    deficit = (30 - np.nanmin(pressure, axis=0)).clip(0)
    assert got["low_def_m"] == pytest.approx(deficit, abs=0.01)
    assert 0 < np.count_nonzero(deficit) < len(rows)
    for row, name in enumerate(got["low_pipe"]):
        least = 30 if name is None else pressure[network.links.index[name], row]
        assert 30 - least == pytest.approx(deficit[row], abs=0.01)

    assert list(failures.sweep.low) == list((pressure < 30).sum(axis=1))
    years_down = 0.3 * network.links.length / 1000 / 365
    assert 1 - got["avail"] == pytest.approx(years_down @ ~(pressure >= 30), rel=0.01)


@pytest.fixture
def short_rounds(monkeypatch):
    """So that a small network has worst pressures to screen against, as a city does."""
    monkeypatch.setattr(sweeping, "ROUND", 8)
    monkeypatch.setattr(sweeping, "FEWEST_SCREENED", 8)
    monkeypatch.setattr(sweeping, "ROWS", 2)


@pytest.mark.parametrize("seed", range(30))
def test_the_screen_changes_no_result(seed, short_rounds):
    rng = np.random.default_rng(seed)
    network = with_devices(seed, rng.choice(DEVICES, 3), side=8, demand=rng.uniform(2e-4, 1e-3))
    service = service_of(network, rng.choice([15, 30, 42]))
    assert not screen_misses(sweep(service, screened=True), sweep(service, screened=False))


@pytest.mark.parametrize("seed", range(15))
def test_the_screen_changes_no_result_of_a_segment(seed, short_rounds):
    rng = np.random.default_rng(seed)
    network = with_devices(seed, rng.choice(DEVICES, 3), side=9, demand=rng.uniform(1e-4, 5e-4))
    ends = np.array([network.links.start, network.links.end])
    around = (np.flatnonzero(np.isin(ends, pair).any(axis=0)) for pair in ends.T)
    closures = [links[rng.random(len(links)) < 0.8] for links in around]
    service = service_of(network, rng.choice([15, 30]))
    screened = sweep(service, closures, screened=True)
    assert (screened.cut[~screened.solved] > 0).any()
    assert not screen_misses(screened, sweep(service, closures, screened=False))


def test_a_narrow_way_round_is_not_screened_away():
    """Alone, the narrow pipe loses far more than the linear network allows for."""
    nodes = Nodes.of(["source", "tap"], kind=[NodeKind.RESERVOIR, NodeKind.JUNCTION], head=200.0)
    links = Links.of("ab", start=0, end=1, length=500.0, diameter=[0.3, 0.06], roughness=120.0)
    service = service_of(Network(nodes, links).with_nodes(demand=[0.0, 0.01]), 100)
    main = [np.array([0])]
    found = sweep(service, main, screened=True, worst_elsewhere=0.0)
    assert found.low[0] == 1 and not screen_misses(found, sweep(service, main, screened=False))


def test_the_screen_spares_most_solves_of_a_town():
    service = service_of(town(1500, sources=2), 15)
    screened = sweep(service)
    assert screened.solved.mean() < 0.3
    assert not screen_misses(screened, sweep(service, screened=False))


def test_a_junction_between_a_rise_and_a_fall_is_not_screened_away():
    network = at_hour(read_inp(public("cities/exnet.inp")))
    service, closure = service_of(network, 20), [np.array([network.links.index["2093"]])]
    assert sweep(service, closure, screened=True).affected[0] == 1


def test_the_screen_is_the_same_without_numba(short_rounds, monkeypatch):
    service = service_of(with_devices(3, ["PRV", "one point"], side=8, demand=2e-4), 15)
    compiled = sweep(service, screened=True)
    monkeypatch.setattr(factors, "HAVE_NUMBA", False)
    assert not compiled.solved.all()
    assert list(sweep(service, screened=True).solved) == list(compiled.solved)


def test_the_number_of_cores_changes_nothing(monkeypatch):
    service, found = service_of(town(600, sources=2), 20), []
    for cores in ("1", "3"):
        monkeypatch.setenv("QAUDAL_THREADS", cores)
        found.append(sweep(service, screened=True))
    for name in ("unmet", "solved", "worst_pressure", "worst_closure", "connected_closure"):
        assert np.array_equal(*(getattr(one, name) for one in found))


def test_what_the_solver_cannot_balance_goes_to_epanet():
    service = service_of(strained(0), 30)
    model = pressure_driven(service.required)
    hasty = BatchSolver(service.network, model, most_steps=1)
    found = sweep(Service(service.network, service.limits, WithSecondOpinion(hasty, model)))
    assert found.converged.all() and agree(found.unmet, sweep(service).unmet).all()


def test_a_closure_that_nothing_can_balance_is_marked_and_left_out():
    service = service_of(strained(0), 30)
    whole, solve = analyse_failures(service), service.evaluator.solve
    worst = whole.ranking[0]

    def failing(batch):
        solution = solve(batch)
        solution.converged[batch.closed[:, worst]] = False
        return solution

    service.evaluator.solve = failing
    failures = analyse_failures(service)
    pipes = converted(fields.pipe_fields(failures))
    assert pipes["outcome"][worst] == "unconverged" and pipes["nodes_cut"][worst] is None
    assert np.isnan(pipes["unmet_lps"][worst]) and list(failures.ranking) == list(whole.ranking[1:])
    assert [(f.code, f.features) for f in failures.findings] == [
        ("unconverged", (whole.names[worst],))
    ]


def test_epanets_check_catches_a_wrong_answer():
    service = service_of(strained(0), 30)
    right, wrong = analyse_failures(service), analyse_failures(service)
    wrong.sweep.unmet *= 1.05
    assert right.check.agrees and not wrong.check.agrees and "differs" in str(wrong.check)


def test_a_cancel_keeps_the_closures_that_are_done(short_rounds):
    class Halfway(Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return self.done > 0.5

    result = qaudal.pipe_failures(strained(0), min_pressure=30, feedback=Halfway())
    pipes, whole = result.pipes, qaudal.pipe_failures(strained(0), min_pressure=30).pipes
    left = pipes.outcome == "cancelled"
    assert 0 < left.mean() < 0.5 and pipes.unmet_lps[left].isna().all()
    assert list(pipes.unmet_lps[~left]) == list(whole.unmet_lps[~left])
    assert "cancelled" in [finding.code for finding in result.findings]


def test_a_cancel_does_not_wait_for_epanets_check(monkeypatch, tmp_path):
    began, released = threading.Event(), threading.Event()

    class DuringTheCheck(Feedback):
        def cancelled(self):
            return began.is_set()

    monkeypatch.setattr(analysis, "check_in_epanet", lambda *_: began.set() or released.wait(30))
    report = tmp_path / "report.html"
    result = qaudal.pipe_failures(
        strained(0), min_pressure=30, output_report=report, feedback=DuringTheCheck()
    )
    released.set()
    assert result.pipes.unmet_lps.notna().all()
    assert "cancelled" in [finding.code for finding in result.findings]
    assert "before EPANET could confirm" in report.read_text("utf-8")
