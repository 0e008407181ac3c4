from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.closures.breaks import BreakModel
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.interface import PressureDriven
from qaudal.engine.network.model import PipeState, Status
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.sizing.reliable import Reliability, size_reliably
from qaudal.tests.support.designs import PRICES, least_cost, table, twin_fed, with_closures
from qaudal.tests.support.generated import catalogue, grid
from qaudal.tests.support.streets import streets


def closed_in_turn(network):
    for pipe in range(len(network.links)):
        shut = np.arange(len(network.links)) == pipe
        yield network.with_links(status=np.where(shut, Status.CLOSED, network.links.status))


def small():
    network = grid(2, 2, sources=2, demand=6e-3, source_above=25.0)
    return sizing_problem(network, catalogue((50, 100, 150)), limits_for(network, 20.0))


@pytest.mark.parametrize("method", ["automatic", "swarm", "genetic"])
def test_surviving_every_closure_matches_enumeration(method):
    problem = small()
    methods = methods_for(problem, method)
    found = size_reliably(problem, Reliability(15.0), methods, Budget(max_evaluations=60_000))
    assert found.sizing.feasible and not len(found.incurable)
    assert found.sizing.cost == pytest.approx(least_cost(with_closures(problem, 15.0, range(6))))
    assert found.cheapest.capital == pytest.approx(least_cost(problem))
    assert found.cheapest.capital < found.reliable.capital
    assert found.cheapest.failing > found.reliable.failing == 0


def test_a_grid_survives_in_epanet_and_repeats_on_any_cores(monkeypatch):
    problem, designs = twin_fed(4, 5, 50, demand=3e-3), []
    for threads in ("1", "2"):
        monkeypatch.setenv("QAUDAL_THREADS", threads)
        found = size_reliably(problem, Reliability(15.0), budget=Budget(max_evaluations=30_000))
        designs.append(found.sizing.design)
    assert np.array_equal(*designs) and found.sizing.evaluations <= 30_000
    network = found.sizing.network
    lowest = [
        (confirm(each).head - network.nodes.elevation)[:20].min()
        for each in closed_in_turn(network)
    ]
    assert min(lowest) >= 15
    assert np.allclose(found.failure_margin, np.array(lowest) - 15, atol=1e-3)


def test_priced_failures_lower_the_total_and_match_epanet():
    problem, breaks = twin_fed(3, 3, 50, demand=4e-3), BreakModel(rate=1.0, water_price=5.0)
    found = size_reliably(problem, Reliability(None, breaks), budget=Budget(max_evaluations=30_000))
    assert found.sizing.feasible
    assert found.reliable.capital > found.cheapest.capital
    assert found.reliable.yearly_total < 0.95 * found.cheapest.yearly_total
    for outcome in (found.cheapest, found.reliable):
        network = problem.built(outcome.design)
        links, needs = network.links, PressureDriven(np.full(len(network.nodes), 20.0))
        served = [confirm(each, needs).delivered[:9].sum() for each in closed_in_turn(network)]
        unserved = network.nodes.demand.sum() - np.array(served)
        count = links.length / 1000 * (links.diameter / 0.1) ** -1.27
        expected = (count * (1000 + 5.0 * 86_400 * unserved)).sum()
        assert outcome.failure_cost == pytest.approx(expected, rel=5e-3)


def test_on_a_tree_priced_failures_buy_pipes_that_break_less():
    given = {"catalogue": table(PRICES), "reliability": 1, "max_evaluations": 5000}
    result = qaudal.size(grid(2, 3, looped=0), break_rate=20, **given)
    assert result.cost > result.cheapest_cost
    assert result.failure_cost < result.cheapest_failure_cost
    assert set(result.pipes.on_fail) == {"cut"}


def test_pipes_that_no_diameter_makes_good_are_listed(tmp_path):
    # P1 is the only feed. With P2 or P5 closed, too much water must pass an old, narrow P4.
    network = grid(2, 2, demand=5e-3)
    old = np.array(network.links.id) == "P4"
    network = network.with_links(
        state=np.where(old, PipeState.EXISTING, PipeState.DESIGN), diameter=np.where(old, 0.04, 0.2)
    )
    given = {"catalogue": table(PRICES), "min_pressure": 20, "reliability": 2}
    report = tmp_path / "report.html"
    result = qaudal.size(network, max_evaluations=5000, output_report=report, **given)
    assert result.feasible
    assert [f.features for f in result.findings if f.code == "incurable"] == [("P1", "P2", "P5")]
    assert list(result.pipes.on_fail) == ["cut", "low", "holds", "holds", "low"]
    assert "Cheapest and reliable" in report.read_text(encoding="utf-8")

    twinned = qaudal.size(
        network, max_evaluations=5000, pipe_options=table("id,state\nP1,rehab"), **given
    )
    assert twinned.pipes.action[0] == "duplicate"
    assert twinned.details.incurable.tolist() == [1, 4]


def test_a_tree_survives_by_duplicating_every_pipe_as_enumeration_says():
    network = grid(1, 2, demand=0.007, diameter=0.1).with_links(state=PipeState.REHAB)
    given = {"catalogue": table(PRICES), "min_pressure": 42, "max_evaluations": 4000}
    result = qaudal.size(network, reliability=2, failure_pressure=35, energy_price=0.1, **given)
    problem = result.details.sizing.problem
    assert result.feasible and list(result.pipes.action[:2]) == ["duplicate"] * 2
    assert set(result.pipes.on_fail) == {"holds"}
    assert result.cost == pytest.approx(least_cost(with_closures(problem, 35.0, range(4))))


def test_a_duplicate_whose_old_twin_cannot_stand_in_for_it_is_listed():
    network = grid(1, 2, demand=0.02, diameter=0.1).with_links(state=PipeState.REHAB)
    given = {"catalogue": table(PRICES), "min_pressure": 42, "max_evaluations": 2000}
    result = qaudal.size(network, reliability=2, failure_pressure=35, **given)
    assert result.feasible
    assert "P1_dup" in next(f.features for f in result.findings if f.code == "incurable")


@pytest.mark.parametrize("state", [PipeState.REHAB, PipeState.DESIGN])
def test_many_closures_that_cut_someone_off_are_mended_in_few_solves(state):
    # An old tree that may be duplicated, or a grid of which only a tree need be built.
    network = grid(6, 6, looped=state == PipeState.DESIGN, sources=2).with_links(state=state)
    result = qaudal.size(
        network,
        catalogue=table(PRICES),
        pipe_options=table("id,optional\n*,yes"),
        reliability=2,
        max_evaluations=4000,
    )
    assert result.feasible and set(result.pipes.on_fail.dropna()) == {"holds"}


def test_a_design_that_fails_a_closure_is_not_feasible():
    # Only small pipes are fast enough, and they cannot carry a failure's flows.
    problem = small()
    brisk = replace(problem.limits, min_velocity=np.array([1.2, 1.2, 0, 0, 0, 0]))
    problem = replace(problem, cases=(replace(problem.cases[0], limits=brisk),))
    found = size_reliably(problem, Reliability(19.9), budget=Budget(max_evaluations=5000))
    assert not found.sizing.feasible and found.sizing.findings


@pytest.mark.parametrize("pressure", [None, 15.0])
@pytest.mark.parametrize("after", [0, 40])
def test_a_cancelled_run_keeps_a_design(pressure, after):
    class Impatient(Feedback):
        asked = 0

        def cancelled(self):
            self.asked += 1
            return self.asked > after

    found = size_reliably(small(), Reliability(pressure), feedback=Impatient())
    assert found.sizing.cost > 0 and found.sizing.evaluations < 20_000


@pytest.mark.parametrize("seed", range(3))
def test_a_pipe_that_is_split_at_tees_closes_whole(seed, tmp_path):
    town = streets(seed)
    given = {"catalogue": table(PRICES), "min_pressure": 10, "max_evaluations": 500}
    result = qaudal.size(**town.layers(), **given, reliability=2, failure_pressure=5)
    pipes = result.pipes.set_index("id")
    lowest = {name: np.min([*town.pressures(tmp_path, [name]).values()]) for name in town.features}
    cutting = {name for name, pressure in lowest.items() if np.isnan(pressure)}
    assert {"MAIN0", "MAIN1"} <= cutting == set(pipes.index[pipes.on_fail == "cut"])
    incurable = {n for f in result.findings if f.code == "incurable" for n in f.features}
    assert incurable == {name for name, pressure in lowest.items() if not pressure >= 5}
    for name in lowest.keys() - cutting:
        assert pipes.fail_m[name] == pytest.approx(lowest[name] - 5, abs=2e-3)
    failures = qaudal.pipe_failures(**town.layers(), min_pressure=10)
    assert result.failure_cost == pytest.approx(failures.pipes.cost_yr.sum(), rel=1e-3)
