"""Guzmán's worked examples, and his method at work."""

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.network.model import LinkKind, Status
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.valves import genetic
from qaudal.engine.valves.genetic import Genetic
from qaudal.engine.valves.options import Options, peak_and_night
from qaudal.engine.valves.plan import Plan, Valve
from qaudal.engine.valves.problem import valve_problem
from qaudal.engine.valves.solving import PlanSolver, State
from qaudal.tests.support.generated import grid
from qaudal.tests.support.hillsides import placed

A, B, C = range(3)
TABLE_5_3 = np.array([[15, 20, 3], [15, 40, 2], [13, 20, 1]])
PRIORITIES = (3, 2, 1)


def test_tables_5_4_and_5_5_dominance_values():
    value = genetic.dominance(TABLE_5_3, PRIORITIES)
    assert (value[A, B], value[B, A]) == (2, 1)
    assert (value[A, C], value[C, A]) == (0, 4)


def test_table_5_6_who_dominates_whom():
    beaten = [np.flatnonzero(row).tolist() for row in genetic.dominates(TABLE_5_3, PRIORITIES)]
    assert beaten == [[B], [], [A, B]]


def test_table_5_7_fitness():
    assert genetic.fitness(TABLE_5_3, PRIORITIES).tolist() == [1, 0, 2]


def test_a_priority_of_zero_is_ignored():
    assert genetic.fitness(TABLE_5_3, (0, 0, 1)).tolist() == [0, 1, 2]


def test_blending_example():
    parents = np.array([[26.99, 24.62, 18.79, 24.35, 21.44], [22.66, 25.73, 21.68, 28.09, 18.42]])
    children = [[23.25, 25.58, 21.28, 27.58, 18.83], [26.40, 24.77, 19.19, 24.86, 21.03]]
    np.testing.assert_allclose(genetic.blended(parents, 0.863), children, atol=0.005)


def test_mutation_example():
    before = np.array([26.40, 24.77, 19.19, 24.86, 21.03])
    rho = np.array([-0.423, -0.105, 0.309, -0.377, 0.058])
    after = [25.55, 24.56, 19.80, 24.11, 21.14]  # the thesis cuts some off instead of rounding
    np.testing.assert_allclose(genetic.mutated(before, rho, (10, 30)), after, atol=0.01)


def test_two_point_crossover_example():
    def bits(*texts):
        return np.array([[digit == "1" for digit in text] for text in texts])

    children = genetic.crossed(bits("10000001001000", "11001000110011"), 3, 11)
    assert (children == bits("10001000110000", "11000001001011")).all()


def problem_on(network):
    return valve_problem(
        evaluator_for(network), peak_and_night(), limits_for(network, 15, 50), Options()
    )


def test_the_eight_objectives():
    problem = problem_on(grid(1, 5, fall=0))
    pressure = np.array([[54, 60, 12, -1, 30, 0], [56, 62, 14, 3, 30, 0]])
    flow = np.array([[1, 1, 1, 1, 0]] * 2) * 1e-3
    plan = Plan((Valve(1, 1, 20), Valve(4, 4, 20)))
    state = State(plan, 100.0 + pressure, flow, np.full((2, 2), 170.0), True)
    assert genetic.objectives(problem, state).tolist() == [2, 9, 9.5, 12, 16, 4, 1, 1]


def test_the_bypass_lets_water_flow_back():
    network = grid(1, 3)
    problem = problem_on(network)
    backwards = (Valve(2, 1, 20.0),)
    solver = PlanSolver(problem, Budget())
    [bypassed] = solver.solve([Plan(backwards, bypassed=True)], problem.cases)
    np.testing.assert_allclose(bypassed.head, problem.before.head, atol=0.01)
    [blocked] = solver.solve([Plan(backwards)], problem.cases)
    assert not blocked.holds(problem.cases)


def test_a_bypass_that_carries_water_is_warned_of():
    network = grid(1, 3, fall=0, source_above=60)
    plan = Plan((Valve(0, 0, 30.0), Valve(2, 1, 20.0)), bypassed=True)
    placement = placed(network, method=lambda *_: [plan])
    assert [one.features for one in placement.findings if one.code == "bypass"] == [("PRV-P3",)]


def test_one_valve_at_the_inlet_is_found_and_installed_his_way():
    network = grid(3, 3, fall=15, source_above=70, diameter=0.15)
    method = Genetic(population=30, generations=15, initial_share=0.1)
    placement = placed(network, method=method)
    assert placement.feasible
    assert [duty.id for duty in placement.duties] == ["PRV-P1"]
    nodes = placement.network.nodes.take(np.arange(10, 12))
    added = placement.network.links.take(np.arange(13, 16))
    assert (len(placement.network.nodes), len(placement.network.links)) == (12, 16)
    assert (nodes.elevation == network.nodes.elevation[0]).all()
    assert added.kind.tolist() == [LinkKind.PRV, LinkKind.PIPE, LinkKind.PIPE]
    assert added.length[1:].tolist() == [0.1, 0.1]
    assert (added.diameter == 0.15).all()
    assert added.status[2] == Status.CHECK_VALVE
    assert (added.start[2], added.end[2]) == (added.end[0], added.start[0])


def test_the_archive_holds_at_most_twice_the_population():
    method = Genetic(priorities=(1, 1, 0, 0, 0, 0, 0, 0), population=2)
    front = [genetic.Individual(0, 0, Plan(), np.array([n, -n, *[0] * 6])) for n in range(9)]
    worse = genetic.Individual(0, 0, Plan(), np.array([9, 9, *[0] * 6]))
    archive = method._archived(front[:4], [*front[4:], worse])
    assert len(archive) == 4
    assert worse not in archive
