"""Repeated runs, their alternatives, and designs that come from a table or from the map."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.model import PipeState
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.runtime.workers import Workers
from qaudal.engine.sizing.inputs.stored import map_design, stored_design
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.sizing.problem.whole_problem import whole_problem
from qaudal.engine.sizing.runs import Runs
from qaudal.engine.sizing.strategy import Strategy, run_strategy
from qaudal.tests.sizing.methods.published.common import sized, small_problem
from qaudal.tests.support.generated import catalogue, grid

SWARMS = Strategy("swarm", method_settings="particles=20", runs=5)
BUDGET = Budget(max_evaluations=2500, seed=7)


def followed(strategy, problem=None, **options):
    problem = problem or small_problem()
    return run_strategy(strategy, problem, problem.network, BUDGET, **options)


@cache
def outcome():
    return followed(SWARMS)


def test_runs_share_the_budget_and_each_can_be_repeated_alone():
    runs, table = outcome().runs, outcome().runs.table().columns
    assert runs.seeds == (7, 8, 9, 10, 11)
    assert 2400 < outcome().sizing.evaluations <= 2500
    assert (
        list(table["cost"]) == sorted(table["cost"]) and outcome().sizing.cost == table["cost"][0]
    )
    alone = sized(
        small_problem(), "swarm", "particles=20", max_evaluations=500, seed=table["seed"][1]
    )
    assert alone.cost == table["cost"][1] > table["cost"][0]


def test_runs_survive_a_trip_to_another_process_in_any_order():
    class Elsewhere(Workers):
        def finishing(self, work, tasks, feedback):
            for number in reversed(range(len(tasks))):
                result = pickle.loads(pickle.dumps(work))(tasks[number], Feedback())
                yield number, pickle.loads(pickle.dumps(result))

    there = followed(SWARMS, workers=Elsewhere())
    np.testing.assert_equal(there.runs.table().columns, outcome().runs.table().columns)


def test_equal_designs_are_one_alternative():
    found = followed(Strategy("rad", runs=3, alternative=2))
    assert found.runs.table().columns["runs"] == [3]
    assert found.assumptions == {"Alternative": "1"}


def test_the_probability_curve_counts_infeasible_runs_as_misses():
    best, other = (each.sizing for each in outcome().runs.alternatives[:2])
    runs = Runs((other, best, best, replace(best, unchecked_closures=1)), (0, 1, 2, 3), 0.0)
    gap = 100 * (other.cost / best.cost - 1)
    assert runs.probability_within(np.array([0, gap / 2, gap, 1e9])).tolist() == [
        0.5,
        0.5,
        0.75,
        0.75,
    ]


def test_a_cancel_skips_the_runs_that_have_not_started():
    class Late(Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return self.done >= 0.4

    class InTurn(Workers):
        count = 1

    assert followed(SWARMS, feedback=Late(), workers=InTurn()).runs.seeds == (7, 8)


def test_any_alternative_can_be_mapped_now_or_from_its_table():
    third = outcome().runs.alternatives[2].sizing
    later = followed(Strategy(alternative=3, alternatives=outcome().runs.table())).sizing
    assert (followed(replace(SWARMS, alternative=3)).sizing.design == third.design).all()
    assert (later.design == third.design).all() and later.feasible and later.evaluations == 2


@pytest.mark.parametrize(
    "spoil", [lambda t: t[:-6], lambda t: "v2" + t[2:], lambda t: None, lambda t: t[:12] + "ñ"]
)
def test_a_damaged_design_is_refused(spoil):
    table = outcome().runs.table()
    spoilt = {**table.columns, "design": [spoil(text) for text in table.columns["design"]]}
    with pytest.raises(QaudalError, match="damaged"):
        stored_design(small_problem(), replace(table, columns=spoilt), 1)


def test_a_design_for_another_catalogue_or_a_missing_row_is_refused():
    table, other = outcome().runs.table(), small_problem(sizes=range(60, 660, 60))
    with pytest.raises(QaudalError, match="other pipes or other sizes"):
        stored_design(other, table, 1)
    with pytest.raises(QaudalError, match="numbered 9"):
        stored_design(small_problem(), table, 9)


@pytest.mark.parametrize("wrong", [{"runs": 3000}, {"alternative": 6}])
def test_impossible_numbers_are_refused(wrong):
    with pytest.raises(QaudalError, match="run"):
        followed(replace(SWARMS, **wrong))


def test_the_map_gives_a_start():
    network = grid(2, 2).with_links(diameter=[0.2, 0.11, np.nan, 0.05, 0.15])
    network = network.with_links(state=[0, 0, 0, 0, PipeState.REHAB])
    prices = replace(catalogue(), roughness=np.full(10, 140.0))
    problem = whole_problem([LoadCase("", network, limits_for(network, 20))], prices)
    said = []
    listener = Feedback()
    listener.info = said.append
    start = map_design(problem, network, listener)
    assert problem.built(start).links.diameter[:5].tolist() == [0.2, 0.1, 0.6, 0.05, 0.15]
    assert problem.choices.cost[4, start[4]] == 0  # the old pipe is left as it is
    assert said == [
        "Pipe P3 starts at the largest size.",
        "Pipe P2 starts at the nearest size.",
    ]


def test_a_search_starts_from_the_map_and_says_if_it_is_blank():
    problem = small_problem()
    first = followed(Strategy("rad", start_from_map=True), problem).sizing.history[0]
    assert (problem.catalogue.diameter[first.design] == 0.2).all()
    with pytest.raises(QaudalError, match="no diameters to start from"):
        map_design(problem, problem.network.with_links(diameter=np.nan))
