"""The automatic method against enumeration, published optima and its own promises."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.model import LinkKind, Status
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.automatic import proof
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.sizing.problem.violation import violation
from qaudal.tests.support.designs import every_design
from qaudal.tests.support.generated import catalogue, grid
from qaudal.tests.support.problems import public_facts
from qaudal.tests.support.rehabilitation import any_problem

FOUR_SIZES = (50, 75, 100, 150)


class Log(Feedback):
    def __init__(self):
        self.text = ""

    def info(self, message):
        self.text += f"{message}\n"

    warn = info


@pytest.fixture
def unlisted(monkeypatch):
    """Problems small enough for a test to enumerate would otherwise be enumerated by the method."""
    monkeypatch.setattr(proof, "MOST_LISTED", 1)


def posed(network, sizes=FOUR_SIZES, **limits):
    return sizing_problem(network, catalogue(sizes), limits_for(network, 20, **limits))


def enumerated(problem):
    """The least cost of all the feasible designs."""
    designs = every_design(problem)
    solutions = [
        evaluator_for(case.network).solve(problem.batch(case, designs)) for case in problem.cases
    ]
    return problem.cost(designs)[violation(problem, designs, solutions) == 0].min()


def town(seed=0):
    return posed(grid(8, 8, seed, source_above=25.0, demand=2e-3), (50, 75, 100, 150, 200, 300))


def branched(seed):
    return grid(2, 4, seed, looped=0, demand=3e-3, source_above=32.0)


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", [{}, {"max_velocity": 1.4}])
def test_it_finds_the_optimum_of_a_small_looped_network(seed, limits):
    problem = posed(grid(2, 3, seed, demand=3e-3, source_above=26.0), **limits)
    sizing = size(problem, budget=Budget(max_evaluations=12_000, seed=seed))
    assert sizing.feasible and not sizing.proved_optimal
    assert sizing.cost == pytest.approx(enumerated(problem))


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize("seed", range(5))
def test_a_branched_network_is_proved_optimal_in_a_few_solves(seed):
    problem, log = posed(branched(seed), max_velocity=2.5), Log()
    sizing = size(problem, feedback=log)
    assert sizing.cost == pytest.approx(enumerated(problem))
    assert sizing.proved_optimal and sizing.evaluations < 10
    assert "proved" in log.text


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize("seed", range(3))
def test_a_branched_network_with_a_reducing_valve_is_proved_optimal(seed):
    network = branched(seed)
    links = network.links
    outward = evaluator_for(network).solve(posed(network).batch(posed(network).cases[0], [3] * 8))
    valve = np.arange(len(links)) == 1 + np.argmax(outward.flow[0, 1:])
    network = network.with_links(
        kind=np.where(valve, LinkKind.PRV, links.kind),
        status=np.where(valve, Status.ACTIVE, links.status),
        setting=np.where(valve, 26.0, links.setting),
    )
    problem = posed(network)
    sizing = size(problem)
    assert sizing.proved_optimal and sizing.cost == pytest.approx(enumerated(problem))


def with_a_fire(problem):
    """A second load case that needs larger pipes towards the last junction."""
    network = problem.network
    demand = 0.3 * network.nodes.demand
    demand[network.nodes.is_junction.sum() - 1] = 0.015
    fire = LoadCase("fire", network.with_nodes(demand=demand), problem.limits)
    return replace(problem, cases=(*problem.cases, fire))


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize("seed", range(3))
def test_highs_proves_a_branched_network_with_two_load_cases(seed):
    problem = with_a_fire(posed(branched(seed)))
    sizing = size(problem)
    assert sizing.cost > enumerated(posed(branched(seed)))
    assert sizing.proved_optimal and sizing.cost == pytest.approx(enumerated(problem))


def test_two_integer_programs_can_run_at_once(monkeypatch):
    """As they do for sectors and repeated runs: each waits here until the other is running too."""
    highs, both = pytest.importorskip("highspy").Highs, threading.Barrier(2, timeout=120)
    run = highs.run
    monkeypatch.setattr(highs, "run", lambda self: (both.wait(), run(self)), raising=False)
    problems = [with_a_fire(posed(branched(seed))) for seed in (0, 1)]
    with ThreadPoolExecutor(2) as pool:
        assert all(sizing.proved_optimal for sizing in pool.map(size, problems))
    assert not both.broken


@pytest.mark.usefixtures("unlisted")
def test_without_highs_the_search_goes_on_and_claims_no_proof(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    problem, log = with_a_fire(posed(branched(0))), Log()
    sizing = size(problem, budget=Budget(max_evaluations=20_000), feedback=log)
    assert sizing.cost == pytest.approx(enumerated(problem))
    assert not sizing.proved_optimal and "highspy" in log.text


def test_where_the_smallest_pipes_hold_that_is_the_answer_at_once():
    problem = posed(grid(6, 6, demand=1e-5))
    sizing = size(problem)
    assert sizing.proved_optimal and not sizing.design.any() and sizing.evaluations < 5


@pytest.mark.parametrize(
    ("name", "solves"),
    [
        ("two_loop", 150_000),
        ("hanoi", 60_000),
        ("new_york", 30_000),
        ("gessler_14_pipe", 60_000),
        ("modena", 8_000),
        ("kl", 3_000),
        ("exeter", 8_000),
    ],
)
def test_public_problems_reach_their_targets(name, solves):
    problem = any_problem(name)
    sizing = size(problem, budget=Budget(max_evaluations=solves))
    assert sizing.feasible and round(sizing.cost) <= public_facts(name)["target_cost"]


def test_a_seed_gives_one_design_and_history_on_any_number_of_cores(monkeypatch):
    found = []
    for cores, seed in (("1", 3), ("2", 3), ("5", 3), ("2", 4)):
        monkeypatch.setenv("QAUDAL_THREADS", cores)
        sizing = size(town(), budget=Budget(max_evaluations=9_000, seed=seed))
        steps = [(candidate.evaluations, candidate.cost) for candidate in sizing.history]
        found.append((sizing.design.tolist(), sizing.evaluations, steps))
    assert found[0] == found[1] == found[2] != found[3]


def test_any_number_of_solves_is_kept_to_and_a_few_hundred_give_a_good_design():
    problem, cost = town(), {}
    for solves in (1, 7, 60, 300, 20_000):
        sizing = size(problem, budget=Budget(max_evaluations=solves))
        ranks = [candidate.rank for candidate in sizing.history]
        assert sizing.feasible and sizing.evaluations <= solves
        assert ranks == sorted(ranks, reverse=True)
        cost[solves] = sizing.cost
    assert cost[60] < 1.4 * cost[20_000] and cost[300] < 1.08 * cost[20_000]


def test_a_cancelled_search_returns_its_best_design():
    class Impatient(Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return self.done > 0.02

    problem = town()
    sizing = size(problem, budget=Budget(max_evaluations=200_000), feedback=Impatient())
    assert sizing.feasible and sizing.evaluations < 6_000
    assert sizing.cost < 0.3 * problem.cost(problem.choices.largest)[0]


def test_a_design_that_epanet_rejects_is_replaced_by_one_that_it_accepts(monkeypatch):
    def five_centimetres_lower(*model):
        check = confirm(*model)
        return replace(check, head=check.head - 0.05)

    monkeypatch.setattr("qaudal.engine.analysis.verify.confirm", five_centimetres_lower)
    problem, log = town(), Log()
    sizing = size(problem, budget=Budget(max_evaluations=20_000), feedback=log)
    pressure = confirm(sizing.network).head - problem.network.nodes.elevation
    assert "wider margin" in log.text
    assert sizing.feasible and pressure[problem.network.nodes.is_junction].min() >= 20.05


def test_one_junction_out_of_reach_does_not_enlarge_the_whole_network():
    problem = town()
    network, budget = problem.network, Budget(max_evaluations=20_000)
    own = np.where(np.arange(len(network.nodes)) == 9, 60.0, np.nan)
    impossible = posed(network.with_nodes(min_pressure=own), (50, 75, 100, 150, 200, 300))
    sizing = size(impossible, budget=budget)
    short = impossible.limits.min_pressure - (sizing.checks[0].head - network.nodes.elevation)
    assert not sizing.feasible and np.flatnonzero(short > 0.02).tolist() == [9]
    assert sizing.cost < 1.6 * size(problem, budget=budget).cost
