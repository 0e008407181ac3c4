"""Each method's steps, against calculations by hand."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.network.model import Headloss, Links
from qaudal.engine.sizing.methods.published.adjust import Adjuster
from qaudal.engine.sizing.methods.published.genetic import Genetic, by_chance
from qaudal.engine.sizing.methods.published.gray import GrayCode
from qaudal.engine.sizing.methods.published.greedy import SWEPT_WEIGHTS, decision_values
from qaudal.engine.sizing.methods.published.opus import distribute_flow, opus
from qaudal.engine.sizing.methods.published.pipes import Pipes, rounded
from qaudal.engine.sizing.methods.published.routes import Routes
from qaudal.engine.sizing.methods.published.surface import Surface
from qaudal.engine.sizing.methods.published.swarm import Flock, Swarm
from qaudal.engine.sizing.methods.published.target_heads import CURVES, target_heads
from qaudal.engine.sizing.problem.choices import Choices
from qaudal.tests.sizing.methods.published.common import problem_of, search_of, series
from qaudal.tests.support.generated import ROUGHNESS, grid


def heads_along(elevation, curve="parabola", sag=0.15, kept_loss=0.0):
    problem, count = problem_of(series(elevation)), len(elevation)
    kept_loss = np.zeros(count) + kept_loss
    routes = Routes(problem.network, np.ones(count))
    return target_heads(
        search_of(problem), routes, kept_loss == 0, kept_loss, curve, np.array([sag])
    )[0]


@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_sags_by_its_share_at_mid_length(curve):
    heads = heads_along([0.0] * 10, curve)
    sag = 0.0 if curve == "straight" else 0.15
    assert heads[[0, 5, 10]] == pytest.approx([100, 60 - sag * 80, 20])
    assert (np.diff(heads) < 0).all()


def test_the_surface_clears_high_ground():
    heads = heads_along([0, 0, 70, 0, 0, 0])
    assert heads[[3, 6]] == pytest.approx([90, 20])
    assert (np.diff(heads) < 0).all()


def test_a_kept_pipe_takes_its_own_loss_out_of_the_available_head():
    assert heads_along([0, 0, 0], "straight", kept_loss=[0, 10, 0]) == pytest.approx(
        [100, 65, 55, 20]
    )


@pytest.mark.parametrize("headloss", Headloss)
def test_continuous_diameters_give_their_target_heads(headloss):
    network = replace(series([0.0] * 4, demand=0.03), headloss=headloss)
    problem = problem_of(network.with_links(roughness=ROUGHNESS[headloss], minor_loss=2.0))
    search, pipes = search_of(problem), Pipes(problem)
    for continuous in (opus(search, pipes, 0.15), Surface(iterations=20).fit(search, pipes)):
        heads = search.solve(pipes.batch(continuous.diameters)).head[0]
        assert heads == pytest.approx([100, 71, 48, 31, 20], abs=0.1)


def test_the_surface_meets_its_targets_round_loops():
    problem = problem_of(grid(3, 3, demand=0.02), sizes=(1, 10, 50, 100, 200, 400, 800))
    search, pipes, links = search_of(problem), Pipes(problem), problem.network.links
    continuous = Surface(iterations=20).fit(search, pipes)
    head = search.solve(pipes.batch(continuous.diameters)).head[0]
    assert abs(head[links.start] - head[links.end]) == pytest.approx(
        continuous.target_loss, abs=0.05
    )


def test_the_steepest_inflow_carries_the_flow_and_the_other_what_the_smallest_size_would():
    twins = Links.of(["long", "short"], start=0, end=1, length=[800, 200], roughness=130)
    pipes = Pipes(problem_of(replace(series([0.0], demand=0.05), links=twins)))
    flow = distribute_flow(pipes, np.array([1.0, 0.0]), np.array([10.0, 10.0]))
    smallest = 0.2785 * 130 * 0.05**2.63 * (10 / 800) ** 0.54  # Hazen-Williams
    assert flow == pytest.approx([smallest, 0.05 - smallest], rel=0.01)


def test_rounding_rules():
    sizes, diameters = np.array([100.0, 200.0]), np.array([50, 100, 155, 165, 200, 300.0])
    assert rounded(diameters, sizes, "up").tolist() == [0, 0, 1, 1, 1, 1]
    assert rounded(diameters, sizes, "down").tolist() == [0, 0, 0, 0, 1, 1]
    # Half way in capacity is 162.4.
    assert rounded(diameters, sizes, "nearest").tolist() == [0, 0, 0, 1, 1, 1]
    assert rounded(diameters, sizes, "nearest", 1.0).tolist() == [0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("criterion", "raised"),
    [
        ("slope", 3),
        ("loss", 2),
        ("power", 1),
        ("slope_flow", 0),
        ("excess_slope", 0),
        ("excess_loss", 1),
    ],
)
def test_each_criterion_raises_its_own_worst_pipe(criterion, raised):
    # Flows 40, 30, 20, 10 L/s; slopes 0.034, 0.020, 0.0094, 0.076; losses 3.4, 10, 12, 3.8 m.
    network = series([0.0] * 4, length=[100, 500, 1300, 50])
    problem = problem_of(network, min_pressure=70.5, sizes=(75, 150, 600))
    adjuster, start = Adjuster(search_of(problem), Pipes(problem)), np.array([1, 1, 1, 0])
    before = adjuster.trial(start)
    after = adjuster.raise_until_feasible(before, criterion, np.array([0, 0, 9, 3.5]))
    assert np.flatnonzero(after.design != start).tolist() == [raised]


def test_decision_values_follow_equation_15():
    saving, pressure = np.array([10.0, 20, 30]), np.array([22.0, 21, 20])
    power, change = np.array([5.0, 1, 3]), np.array([-0.1, 0.3, 0.2])
    values = decision_values(saving, pressure, power, change, np.array([0.4, 0.3, 0.2, 0.1]))
    assert values == pytest.approx([0.3 + 0.1, 0.2 + 0.15 + 0.2, 0.4 + 0.1 + 0.05])
    assert len(SWEPT_WEIGHTS) == 56  # 8 choose 3


def flock_of(**settings):
    choices = Choices(
        ("pipe", "head", "built"), np.zeros((3, 11)), {}, continuous=np.array([False, True, False])
    )
    choices.cost[2, 2:] = np.inf
    flock = Flock(Swarm(**settings), choices, np.random.default_rng(0))
    flock.remember(np.arange(len(flock.best), dtype=float))
    return flock


def test_particles_keep_to_their_speed_caps_and_ranges():
    flock = flock_of(particles=300)
    flock.move(1.0)
    assert abs(flock.velocity).max(axis=0).tolist() == [5, 2, 1]
    assert (flock.position % 1 == 0).all(axis=0).tolist() == [True, False, True]
    assert (flock.designs.min(axis=0) == 0).all() and flock.designs.max(axis=0).tolist() == [
        10,
        10,
        1,
    ]


def test_a_particle_bounces_off_the_end_of_a_range():
    flock = flock_of(c1=0, c2=0)
    flock.position[:], flock.velocity[:] = (9, 1, 0), (3, -2, 1)
    flock.move(1.0)
    assert flock.position[0].tolist() == [10, 0, 1] and flock.velocity[0].tolist() == [-3, 2, 1]


def test_self_adapting_particles_move_their_own_parameters():
    flock = flock_of(adaptive=True)
    flock.position[:, -3:-1] = flock.velocity[:] = 0
    before = flock.position.copy()
    flock.move(1.0)
    assert (flock.position == before).all()  # with c1 and c2 of their own at zero
    flock.position[:, -2] = 2
    flock.move(1.0)
    assert (flock.position[1:, -1] != before[1:, -1]).all()


def test_a_particle_that_lands_on_a_leader_is_reborn_without_memory():
    flock = flock_of(particles=4, leaders=2)
    flock.best[:] = [[1, 1, 0], [2, 2, 0], [3, 3, 0], [4, 4, 0]]
    flock.designs[:] = [[1, 1, 0], [1, 1, 0], [2, 2, 0], [3, 3, 0]]
    flock.scatter(flock.collisions())
    assert flock.best_value.tolist() == [0, 1, np.inf, 3]


def test_every_option_has_a_code_next_to_its_neighbours():
    for count in range(1, 40):
        code, options = GrayCode(np.array([count])), np.arange(count)[:, None]
        assert (code.decode(code.encode(options)) == options).all()
        every = GrayCode(np.array([2 ** len(code)])).encode(np.arange(2 ** len(code))[:, None])
        assert (np.diff(every, axis=0).sum(axis=1) == 1).all()
        assert set(np.diff(code.decode(every).ravel())) <= {0, 1}


@pytest.mark.parametrize("most", [3, 17, 300, 70_000])
def test_genes_of_every_width_decode_together(most):
    rng = np.random.default_rng(most)
    count = np.append(rng.integers(1, most, 30), most)
    code, designs = GrayCode(count), np.vstack([rng.integers(count, size=(9, 31)), count - 1])
    np.testing.assert_array_equal(code.decode(code.encode(designs)), designs)
    np.testing.assert_array_equal(code.decode(code.encode(designs[0])), designs[0])


@pytest.mark.parametrize("rate", [0, 4e-4, 0.3, 1])
def test_raw_bits_strike_where_numpys_floats_would(rate):
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    for count in (5000, 1, 0, 1, 7, 8, 5001, 2):
        expected = theirs.random(count, np.float32) < rate
        np.testing.assert_array_equal(by_chance(ours, count, rate), expected)
    assert ours.integers(1000, size=9).tolist() == theirs.integers(1000, size=9).tolist()


def test_selection_odds():
    rng, fitness = np.random.default_rng(0), np.tile([1.0, 2.0, 7.0], 10_000)
    for rule, odds in (("roulette", [0.1, 0.2, 0.7]), ("tournament", [1 / 9, 3 / 9, 5 / 9])):
        method = Genetic(population=len(fitness), selection=rule)
        chosen = method.select(fitness, method.draw_picks(rng))
        assert np.bincount(chosen % 3) / len(chosen) == pytest.approx(odds, abs=0.01)


@pytest.mark.parametrize("method", [Genetic(generations=5), Swarm()])
def test_a_population_ends_the_same_on_any_number_of_cores(monkeypatch, method):
    problem, ends = problem_of(grid(13, 13, source_above=40)), []
    for threads in "13":
        monkeypatch.setenv("QAUDAL_THREADS", threads)
        search = search_of(problem)
        search.budget.max_evaluations = 450
        search.run([method], None)
        steps = [(each.design.tolist(), each.violation) for each in search.history]
        ends.append((steps, search.budget.evaluations, search.rng.random()))
    assert ends[0] == ends[1]


def test_villalbas_mutation_moves_one_size():
    code, designs = GrayCode(np.full(20, 10)), np.full((50, 20), 4)
    method = Genetic(population=50, mutation="neighbour")
    mutations = method.draw_mutations(code, np.random.default_rng(0))
    mutated = method.mutate(code.encode(designs), code, *mutations)
    assert set(code.decode(mutated).ravel()) == {3, 4, 5}
