"""Designs that hold a fire at each hydrant, against enumeration and EPANET files."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.fires import Fires
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.model import PipeState, Status
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.sizing.inputs.stored import stored_design
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.designs import table
from qaudal.tests.support.generated import catalogue, grid

SIZES = (50, 75, 100, 150, 200, 300)
FIRE = {"fire_flow": 16, "min_pressure": 20, "sizes": SIZES, "price_a": 0.03, "price_b": 1.5}


def burning(network, sizes=SIZES, flow=0.016):
    problem = sizing_problem(network, catalogue(sizes), limits_for(network, 20.0))
    junction = np.flatnonzero(network.nodes.is_junction)
    fires = Fires(network, junction, np.full(len(junction), flow), 14.0, network.nodes.is_junction)
    return replace(problem, case_sets=(fires,))


def lowest(network, flows, epanet=None, diameter=None):
    """The lowest pressure in EPANET with each (junction, m³/s) in turn."""
    nodes, epanet = network.nodes, epanet or EpanetEvaluator(network)
    for junction, flow in flows:
        demand = nodes.demand + flow * (np.arange(len(nodes)) == junction)
        head = epanet.solve(Batch(demand=demand, diameter=diameter)).head[0]
        yield (head - nodes.elevation)[nodes.is_junction].min()


def everywhere(network, flow=0.016):
    return [(junction, flow) for junction in np.flatnonzero(network.nodes.is_junction)]


def town(folder, rows=3, columns=4, **more):
    write_inp(grid(rows, columns, **more), folder / "town.inp")
    return folder / "town.inp"


def built(result, folder):
    result.save("inp", folder / "built.inp")
    return read_inp(folder / "built.inp")


def finding(result, code):
    return next(each for each in result.findings if each.code == code)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_small_design_is_the_cheapest_by_enumeration(seed):
    network = grid(2, 3, seed, looped=0.5, source_above=30.0)
    problem, epanet = burning(network, (75, 100, 150)), EpanetEvaluator(network)
    designs = np.array(list(itertools.product(range(3), repeat=len(problem.choices))))

    def holds(design):
        bore = problem.laid_diameters(design)[0]
        fires = lowest(network, everywhere(network), epanet, bore)
        return all(p >= 14 for p in fires) and min(lowest(network, [(0, 0)], epanet, bore)) >= 20

    cheapest = next(filter(holds, designs[np.argsort(problem.cost(designs))]))
    sizing = size(problem, budget=Budget(None, 2_000_000))
    assert cheapest.any() and sizing.feasible and sizing.proved_optimal
    assert sizing.cost == pytest.approx(problem.cost(cheapest)[0])


def test_where_many_fires_bind_no_pipe_is_larger_than_it_need_be(monkeypatch):
    problem, budget = burning(grid(7, 7, demand=3e-4)), Budget(None, 4000)
    sizing = size(problem, budget=budget)
    assert sizing.feasible and sizing.evaluations <= 4000
    assert 14 - 1e-3 < min(lowest(sizing.network, everywhere(sizing.network))) < 15

    def holds(pipe):
        smaller = problem.built(sizing.design - (np.arange(len(sizing.design)) == pipe))
        fires = lowest(smaller, everywhere(smaller))
        return all(p >= 14 for p in fires) and min(lowest(smaller, [(0, 0)])) >= 20

    assert sum(map(holds, np.flatnonzero(sizing.design))) <= 1
    monkeypatch.setenv("QAUDAL_THREADS", "1")
    assert np.array_equal(size(problem, budget=budget).design, sizing.design)


def test_fires_that_a_cancel_left_unchecked_do_not_pass(monkeypatch):
    class Cancelling(Feedback):
        def cancelled(self):
            return True

    # While the kernels load, a cancel would stop the job with no result.
    size(burning(grid(3, 3)), budget=Budget(max_evaluations=1))
    monkeypatch.setattr("qaudal.engine.analysis.case_sets.GRACE", 0.0)
    sizing = size(burning(grid(3, 3)), feedback=Cancelling())
    assert sizing.verdict.feasible and not sizing.feasible
    assert finding(sizing, "fires_unchecked")


def test_hydrants_have_their_own_flows_and_the_layer_shows_each_fire(tmp_path):
    hydrants = table("id,Q (m3/h)\nJ12,108\nJ4,\nJ5,0")
    given = {"hydrants": hydrants, "fire_flow_field": "Q (m3/h)", "fire_junctions": "J9", **FIRE}
    report = tmp_path / "report.html"
    result = qaudal.size(network=town(tmp_path), max_evaluations=600, output_report=report, **given)
    network, junctions = built(result, tmp_path), result.junctions.set_index("id")
    flows = {"J4": 0.016, "J9": 0.016, "J12": 0.03}
    pressures = list(lowest(network, [(network.nodes.index[n], q) for n, q in flows.items()]))
    assert result.feasible and min(pressures) > 14 - 1e-3
    assert list(junctions.fire_ok.dropna().index) == list(flows)
    assert 14 + junctions.fire_m.dropna().to_numpy() == pytest.approx(pressures, abs=0.01)
    assert junctions.fire_p_m.min() == pytest.approx(min(pressures), abs=0.01)
    assert junctions.worst_fire[junctions.fire_p_m.idxmin()] == list(flows)[np.argmin(pressures)]
    assert "Fires, the worst first" in report.read_text("utf-8")


def test_a_fire_that_no_size_can_serve_is_named_and_the_others_are_held():
    network = grid(3, 3)
    corner = (network.links.start == 8) | (network.links.end == 8)
    network = network.with_links(
        diameter=np.where(corner, 0.04, np.nan),
        state=np.where(corner, PipeState.EXISTING, PipeState.DESIGN),
    )
    problem, log = burning(network), []
    listener = type("Listener", (Feedback,), {"warn": lambda _, text: log.append(text)})()
    strongest = problem.in_service(problem.choices.largest)
    problem = replace(problem, case_sets=(problem.case_sets[0].within_reach(strongest, listener),))
    sizing = size(problem, budget=Budget(None, 1000))
    assert not sizing.feasible and finding(sizing, "fire_out_of_reach").features == ("J9",)
    assert "fire at J9" in log[0] and any(name in log[0] for name in network.links.names(corner))
    assert min(lowest(sizing.network, everywhere(network)[:8])) > 14 - 1e-3
    assert sizing.network.links.diameter.max() <= 0.15


def test_with_reliability_and_load_cases(tmp_path):
    given = {"reliability": 2, "load_cases": table("case,factor\nsummer,2.5"), **FIRE}
    result = qaudal.size(network=town(tmp_path, sources=2), max_evaluations=3000, **given)
    network = built(result, tmp_path)
    assert result.feasible and min(lowest(network, everywhere(network))) > 14 - 1e-3
    assert min(lowest(network.with_nodes(demand=2.5 * network.nodes.demand), [(0, 0)])) > 20 - 1e-3
    for closed in np.eye(len(network.links), dtype=bool):
        broken = network.with_links(status=np.where(closed, Status.CLOSED, Status.OPEN))
        assert min(lowest(broken, [(0, 0)])) > 15 - 1e-3
    assert network.links.diameter.max() < 0.3


def test_with_rehabilitation(tmp_path):
    old = town(tmp_path, 2, 3, diameter=0.075, demand=5e-4)
    options = table("id,state,actions,new_rough\n*,rehab,leave duplicate replace,130")
    given = {"network": old, "pipe_options": options, "max_evaluations": 1500, **FIRE}
    assert qaudal.size(**given | {"fire_flow": None}).cost == 0
    result = qaudal.size(**given)
    network = built(result, tmp_path)
    assert result.feasible and result.cost > 0
    assert min(lowest(network, everywhere(network))) > 14 - 1e-3


def test_every_point_of_the_front_holds_every_fire(tmp_path):
    given = {"network": town(tmp_path, 3, 3), "max_evaluations": 2500, "most_points": 8}
    result = qaudal.resilience_front(**given, **FIRE)
    problem, front = result.details.problem, result.layers["front"]
    assert result.feasible and result.points >= 5
    for number in range(1, result.points + 1):
        network = problem.built(stored_design(problem, front, number))
        assert min(lowest(network, everywhere(network))) > 14 - 1e-3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"fire_junctions": "J2"}, "Hydrant J2 has no fire flow"),
        ({"fire_junctions": "J99", "fire_flow": 5}, "no junction J99"),
        ({"hydrants": table("id,fire_lps\nJ2,-4")}, "hydrant J2 must be zero or more"),
        ({"hydrants": table("id,q\nJ2,4"), "fire_flow_field": "flow"}, "no column 'flow'"),
        ({"hydrants": table("id,fire_lps\nJ2,4\n,4")}, "row 2: 'id' is empty"),
        ({"hydrants": table("id"), "fire_flow": 5}, "has no rows"),
    ],
)
def test_hydrants_that_cannot_be_used_are_refused(given, message, tmp_path):
    with pytest.raises(qaudal.QaudalError, match=message):
        qaudal.size(network=town(tmp_path), **given)
