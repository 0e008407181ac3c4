"""Whole methods, on the kinds of network that they must handle. EPANET judges each answer."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.model import Headloss, LinkKind, NodeKind, PipeState, Pump, Status
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.sizing.methods.published import describe, methods_for
from qaudal.engine.sizing.methods.published.plan import IDLE_ROUNDS
from qaudal.engine.sizing.methods.published.settings import written
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.sizing.problem.whole_problem import whole_problem
from qaudal.tests.sizing.methods.published.common import (
    METHODS,
    problem_of,
    search_of,
    sized,
    small_problem,
)
from qaudal.tests.support.generated import catalogue, grid


def hills_and_sources():
    network = grid(
        4, 4, 1, sources=2, fall=30, source_above=35, demand=4e-3, headloss=Headloss.DARCY_WEISBACH
    )
    hill = network.nodes.elevation + 20 * (np.arange(len(network.nodes)) == 10)
    return problem_of(network.with_nodes(elevation=hill))


def kept_and_grouped():
    network = grid(4, 4, 2, demand=3e-3, source_above=30, diameter=0.15)
    place = np.arange(len(network.links))
    state = np.select([place % 5 == 1, place % 7 == 3], [PipeState.EXISTING, PipeState.FIXED])
    group = np.where(np.isin(place, (2, 4, 5)), "street", "").astype(object)
    status = np.select([place == 0, place == 20], [Status.CHECK_VALVE, Status.CLOSED])
    return problem_of(network.with_links(state=state, group=group, status=status))


def pumped():
    network = grid(3, 3, demand=5e-3, source_above=0)
    first = np.arange(len(network.links)) == 0
    pumps = [Pump(((0.045, 35.0),)) if is_first else None for is_first in first]
    return problem_of(
        network.with_links(kind=first * LinkKind.PUMP, pump=pumps, length=~first * 100)
    )


def with_a_fire():
    network = grid(3, 3, demand=2e-3, source_above=30)
    fire = network.with_nodes(demand=network.nodes.demand + 0.03 * (np.arange(10) == 8))
    cases = [
        LoadCase(name, each, limits_for(each, 20)) for name, each in (("a", network), ("b", fire))
    ]
    return whole_problem(cases, catalogue())


def with_a_well_and_a_tank():
    network = grid(3, 4, 3, sources=2, demand=4e-3, source_above=35)
    demand, head, kind = (getattr(network.nodes, n).copy() for n in ("demand", "head", "kind"))
    demand[3], demand[5], head[-1], kind[-1] = -3e-3, 0.0, head[-1] - 12, NodeKind.RESERVOIR
    return problem_of(network.with_nodes(demand=demand, head=head))


PROBLEMS = {
    "hills": hills_and_sources,
    "kept": kept_and_grouped,
    "pump": pumped,
    "fire": with_a_fire,
    "well": with_a_well_and_a_tank,
    "speed": lambda: small_problem(max_velocity=1.0),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_design_is_feasible_and_far_from_the_largest(kind, method):
    problem = PROBLEMS[kind]()
    sizing = sized(problem, method)
    assert sizing.feasible
    assert sizing.cost < 0.25 * problem.cost(problem.choices.largest)[0]


@pytest.mark.parametrize("method", METHODS)
def test_against_enumeration(method):
    problem = problem_of(grid(2, 2, demand=0.01, source_above=26), sizes=(50, 100, 150, 200, 300))
    everything = search_of(problem)
    everything.evaluate(np.array(list(product(range(5), repeat=5))))
    allowed = 1.0 if method in ("swarm", "genetic") else 1.1
    assert sized(problem, method, "").cost <= allowed * everything.best.cost + 1e-6


@pytest.mark.parametrize("method", ["greedy", "surface"])
@pytest.mark.parametrize("seed", range(4))
def test_no_single_pipe_can_go_down(method, seed):
    problem = problem_of(grid(4, 4, seed, looped=0.6, demand=4e-3, source_above=30))
    design = sized(problem, method).design
    lower = (design - np.eye(len(design), dtype=int))[design > 0]
    assert (search_of(problem).evaluate(lower).violation > 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_limit_gives_the_nearest_design(method):
    sizing = sized(small_problem(min_pressure=35), method)
    assert not sizing.feasible
    assert "too_high_to_serve" in [finding.code for finding in sizing.findings]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("odd", ["one size", "one pipe", "no demand"])
def test_degenerate_problems(method, odd):
    network = (
        grid(1, 1) if odd == "one pipe" else grid(2, 2, demand=0 if odd == "no demand" else 1e-3)
    )
    sizing = sized(problem_of(network, sizes=(100,) if odd == "one size" else None), method)
    assert sizing.feasible and not sizing.design.any()


@pytest.mark.parametrize("method", METHODS)
def test_the_budget_is_kept_and_a_seed_repeats(method):
    first, again = (sized(small_problem(), method, max_evaluations=150, seed=3) for _ in range(2))
    assert first.evaluations <= 150 and (first.design == again.design).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_made_worse(method):
    problem = small_problem()
    good = sized(problem, "greedy")
    assert sized(problem, method, start=good.design, max_evaluations=500).cost <= good.cost


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("rad", "rounding=down, criterion=excess_loss, sag=0,2"),
        ("greedy", "sweep=yes"),
        ("surface", "sag=auto; curve=catenary; rounding=up"),
        ("swarm", "adaptive=sí, patience=25"),
        (
            "genetic",
            "selection=roulette crossover=one_point mutation=neighbour population=201 "
            "generations=100",
        ),
    ],
)
def test_other_settings_work(method, settings):
    assert sized(small_problem(), method, settings).feasible


@pytest.mark.parametrize("method", ["swarm", "genetic"])
def test_rehabilitation_matches_enumeration(method):
    network = grid(2, 2, demand=8e-3, source_above=26, diameter=0.1).with_links(
        state=PipeState.REHAB
    )
    problem = whole_problem(
        [LoadCase("", network, limits_for(network, 20))],
        replace(catalogue((100, 200)), roughness=np.full(2, 140.0)),
    )
    everything = search_of(problem)
    everything.evaluate(np.array(list(product(*map(range, problem.choices.count)))))
    assert 0 < sized(problem, method).cost == pytest.approx(everything.best.cost)
    with pytest.raises(QaudalError, match="OPUS with RAD only chooses diameters"):
        methods_for(problem, method, "rad")


def test_a_chain_hands_on_its_best_design():
    problem = small_problem()
    alone = sized(problem, "rad")
    chained = sized(problem, "rad", "generations=50, rounds=2", "genetic > 3")
    assert chained.history[len(alone.history) - 1].cost == alone.cost >= chained.cost
    assert chained.evaluations > 2 * 50 * 100


def test_a_chain_with_chance_in_it_goes_round_until_it_stops_gaining():
    problem, a_round = small_problem(), 10 * 20
    sizing = sized(problem, "swarm", "patience=1, particles=2, generations=10, population=20", "5")
    idle = sizing.evaluations - sizing.history[-1].evaluations
    assert sizing.evaluations > idle > IDLE_ROUNDS * a_round and idle < 2 * IDLE_ROUNDS * a_round
    for chain in ("greedy", ""):
        once = sized(problem, "rad", "rounds=1", chain)
        assert sized(problem, "rad", "", chain).evaluations == once.evaluations


def test_cancel_keeps_the_best_so_far():
    class Impatient(Feedback):
        asked = 0

        def cancelled(self):
            self.asked += 1
            return self.asked > 20

    sizing = sized(small_problem(), "swarm", "", feedback=Impatient())
    assert sizing.feasible and sizing.evaluations < 2500


@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.parametrize("aim", ["max_pressure", "min_velocity", "running_cost"])
def test_what_a_method_cannot_honour_is_refused_unless_another_can(method, aim):
    problem = {
        "max_pressure": small_problem(max_pressure=35),
        "min_velocity": small_problem(min_velocity=0.1),
        "running_cost": replace(small_problem(), running_cost=lambda designs, solutions: 0.0),
    }[aim]
    with pytest.raises(QaudalError) as refusal:
        methods_for(problem, method)
    assert [finding.code for finding in refusal.value.findings] == [f"method_{aim}"]
    assert methods_for(problem, method, "swarm")


def test_a_maximum_pressure_that_cannot_bind_is_no_obstacle():
    assert sized(small_problem(max_pressure=41), "rad").feasible


@pytest.mark.parametrize(
    ("method", "chain", "settings", "said"),
    [
        (6, "", "", "no method called '6'"),
        (4, "annealing", "", "4 swarm, 5 genetic"),
        (4, "", "sag=0.1", "no setting called sag. Their settings are: particles"),
        (4, "", "particles=2.5", "particles cannot be '2.5'"),
        (4, "", "c1=nan", "0 … 10"),
        (2, "", "sag=", "sag cannot be ''"),
        (2, "", "rounding=sideways", "nearest, up, down"),
        (2, "", "quickly", "cannot be read"),
        (2, "", "sag=0.1, sag=0.2", "once"),
        (1, "", "saving=0.9", "add up to 1.5"),
    ],
)
def test_bad_settings_are_named(method, chain, settings, said):
    with pytest.raises(QaudalError, match=said):
        methods_for(small_problem(), method, chain, settings)


@pytest.mark.parametrize("method", METHODS)
def test_the_logged_settings_can_be_typed_back(method):
    settings = {"swarm": "patience=123457, c1=1.2345678"}.get(method)
    (plan,) = methods_for(small_problem(), method, settings=settings)
    assert written(plan.stages[0]) in describe(plan)
    assert methods_for(small_problem(), method, settings=written(plan.stages[0])) == (plan,)
