"""Time limits and cancels, on a clock that moves a millisecond for each solve."""

from functools import partial

import numpy as np
import pytest

from qaudal.engine.analysis import verify
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.workers import Workers
from qaudal.engine.sizing.front import find_front
from qaudal.engine.sizing.front.job import checked
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.reliable import Reliability, size_reliably
from qaudal.engine.sizing.runs import repeat
from qaudal.tests.support.clock import CancelAt, Clock
from qaudal.tests.support.designs import twin_fed

PROBLEM = twin_fed(5, 6, smallest=50, demand=3e-3)
LARGEST = PROBLEM.cost(PROBLEM.choices.largest)[0]
STEP = 0.3  # s: the most solves that a search asks for at once


class InTurn(Workers):
    """One task at a time, since tasks side by side would share this clock's solves."""

    count = 1


def cost_of_front(**how):
    front = find_front(PROBLEM, points=50, **how)
    assert len(front) > 10
    return front.cost[0]


def cost_of(sizing):
    assert sizing.feasible
    return sizing.cost


JOBS = {
    "size": lambda **how: cost_of(size(PROBLEM, **how)),
    "front": cost_of_front,
    "priced": lambda **how: cost_of(size_reliably(PROBLEM, Reliability(), **how).sizing),
    "survives": lambda **how: cost_of(size_reliably(PROBLEM, Reliability(15.0), **how).sizing),
    "runs": lambda **how: cost_of(
        repeat(partial(size, PROBLEM), 3, workers=InTurn(), **how).chosen()
    ),
}


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch, seconds_a_solve=1e-3)


def slow_epanet(monkeypatch, clock, seconds):
    solve = verify.EpanetEvaluator.solve

    def slowly(evaluator, batch):
        clock.now += seconds * batch.size
        return solve(evaluator, batch)

    monkeypatch.setattr(verify.EpanetEvaluator, "solve", slowly)


@pytest.mark.parametrize("job", JOBS)
def test_a_job_uses_its_time_and_no_more(job, clock):
    cost = JOBS[job](budget=Budget(8), feedback=CancelAt(clock))
    assert 7.5 < clock.now < 8 + 3 * STEP and cost < LARGEST / 5


@pytest.mark.parametrize("job", JOBS)
def test_a_cancelled_job_stops_at_once_with_its_best(job, clock):
    feedback = CancelAt(clock, 9)
    cost = JOBS[job](budget=Budget(20), feedback=feedback)
    assert 9 <= clock.now < 9 + 2 * STEP and cost < LARGEST / 5


def test_a_cancel_skips_the_runs_that_are_waiting(clock):
    runs = repeat(partial(size, PROBLEM), 4, Budget(8, seed=5), CancelAt(clock, 3), InTurn())
    assert runs.seeds == (5, 6)


@pytest.mark.parametrize("job", ["front", "survives"])
def test_time_is_kept_back_for_an_epanet_that_is_slow_here(job, clock, monkeypatch):
    monkeypatch.setattr("qaudal.engine.sizing.reliable.job.core_count", lambda: 1)
    slow_epanet(monkeypatch, clock, 0.06)  # three seconds for the points, or the closures
    feedback = CancelAt(clock)
    JOBS[job](budget=Budget(16), feedback=feedback)
    assert 12 < clock.now < 16 and not feedback.warnings


def test_a_cancel_cuts_the_check_of_the_front_short_and_keeps_confirmed_points(clock, monkeypatch):
    slow_epanet(monkeypatch, clock, 0.07)
    feedback = CancelAt(clock, 5)
    front = find_front(PROBLEM, Budget(max_evaluations=20_000), feedback)
    assert len(front) == 5 and "EPANET had time to confirm 5 of" in feedback.warnings[0]
    assert clock.now < 5 + STEP + 0.4
    assert front.resilience == pytest.approx(checked(PROBLEM, front.designs)[1], abs=1e-6)


def test_closures_that_a_cancel_left_unchecked_are_not_called_feasible(clock, monkeypatch):
    slow_epanet(monkeypatch, clock, 0.3)
    budget = Budget(max_evaluations=20_000)
    found = size_reliably(PROBLEM, Reliability(15.0), budget=budget, feedback=CancelAt(clock, 9))
    assert found.sizing.verdict.feasible and not found.sizing.feasible
    assert [finding.code for finding in found.sizing.findings] == ["closures_unchecked"]
    assert np.isnan(found.failure_margin).any() and clock.now < 9 + 5
