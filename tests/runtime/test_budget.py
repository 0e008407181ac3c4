import pickle
from math import inf

import pytest

from qaudal.engine.runtime.budget import Budget
from qaudal.tests.support.clock import CancelAt, Clock


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def limits(budget):
    return budget.time_limit, budget.max_evaluations


def test_starting_leaves_the_users_budget_as_it_was(clock):
    given = Budget(10, 100, seed=3)
    clock.now = 50
    started = given.start()
    started.count(40)
    clock.now = 54
    assert (started.seconds_left, started.evaluations_left, started.seed) == (6, 60, 3)
    assert given.evaluations == given.start().evaluations == 0


def test_the_default_time_applies_only_without_any_limit():
    assert limits(Budget().start(default_seconds=7)) == (7, None)
    assert limits(Budget(max_evaluations=5).start(default_seconds=7)) == (None, 5)


def test_a_share_is_of_what_is_left_and_counts_in_the_whole(clock):
    feedback = CancelAt(clock)
    whole = Budget(10, 100).start(feedback)
    whole.count(20)
    clock.now = 2
    share = whole.share(0.25)
    assert limits(share) == (2, 20)
    share.share(0.5).count(10)
    assert (share.used, whole.evaluations, feedback.shown) == (0.5, 30, [0.2, 0.3])
    clock.now = 4
    assert share.interrupted and not whole.interrupted


def test_keeping_back_leaves_half_of_the_time_and_may_leave_no_solves(clock):
    assert limits(Budget(10, 100).keeping_back(3, 30)) == (7, 70)
    nothing = Budget(10, 100).keeping_back(60, 300)
    assert limits(nothing) == (5, 0) and nothing.spent
    assert limits(Budget().keeping_back(3, 30)) == (None, None)


def test_split_tasks_end_within_the_time(clock):
    parts = Budget(12, 700).split([3, 2, 2], at_once=2)
    assert [limits(part) for part in parts] == [(9, 300), (6, 200), (6, 200)]


def test_a_cancel_reaches_every_part_and_the_grace_runs_from_it(clock):
    part = Budget(1).start(CancelAt(clock, 5)).part()
    seen = []
    for clock.now in (4, 5, 5.9, 6):
        seen.append((part.interrupted, part.overdue(1)))
    assert seen == [(False, False), (True, False), (True, False), (True, True)]


def test_work_is_timed_only_under_a_time_limit(clock):
    def work():
        clock.now += 3

    assert Budget(10).seconds_for(work) == 3
    assert (Budget(max_evaluations=9).seconds_for(work), clock.now) == (0, 3)


def test_a_part_travels_as_its_limits(clock):
    whole = Budget(max_evaluations=100, seed=4).start(CancelAt(clock, 0))
    arrived = pickle.loads(pickle.dumps(whole.share(0.5)))
    arrived.count(5)
    assert arrived == Budget(None, 50, 4) and arrived.seconds_left == inf
    assert not arrived.interrupted and whole.evaluations == 0
