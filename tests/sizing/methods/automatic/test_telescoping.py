"""How a search mends a change so that sizes never grow along the flow."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.sizing.methods.automatic.period import PeriodSearch
from qaudal.engine.sizing.methods.telescoping import telescoped
from qaudal.tests.sizing.methods.published.common import problem_of, search_of, series


@pytest.fixture
def search():
    problem = problem_of(series([0.0] * 4))
    limits = replace(problem.limits, telescoping=np.full(4, problem.catalogue.diameter[0]))
    return search_of(replace(problem, cases=(replace(problem.cases[0], limits=limits),)))


def test_feeders_grow_unless_they_must_stay_narrow(search):
    designs = np.array([[3, 2, 3, 4], [3, 2, 3, 4]])
    narrow = np.array([[0, 0, 0, 0], [0, 1, 0, 0]], bool)
    assert telescoped(search, designs, narrow).tolist() == [[4, 4, 4, 4], [3, 2, 2, 2]]


def test_over_a_period_a_main_of_one_size_can_be_narrowed_from_any_pipe(search):
    periods, main = PeriodSearch(search), np.full(4, 4)
    (point,) = periods.tried(main[None])
    tried = periods._worth_trying(point, main - np.eye(4, dtype=np.int64))
    assert tried.tolist() == [[3, 3, 3, 3], [4, 3, 3, 3], [4, 4, 3, 3], [4, 4, 4, 3]]
