"""Time limits and cancels, on a clock that moves with the solves."""

import pytest

import qaudal
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.valves import fire
from qaudal.engine.valves.automatic import automatic
from qaudal.engine.valves.genetic import Genetic
from qaudal.engine.valves.options import FireFlow
from qaudal.tests.support.city import districts, layers
from qaudal.tests.support.clock import CancelAt, Clock
from qaudal.tests.support.hillsides import codes, hill, placed, steep_town, street


@pytest.fixture
def clock(monkeypatch):
    placed(street(130), 20)  # compiles
    return Clock(monkeypatch, seconds_a_solve=0.01)


@pytest.mark.parametrize(
    ("network", "method"),
    [(steep_town, automatic), (hill, Genetic(population=20, generations=999))],
)
def test_the_time_limit_is_used_and_kept(clock, network, method):
    placement = placed(network(), budget=Budget(4), method=method)
    assert 2.4 < clock.now <= 4
    assert placement.seconds == clock.now
    assert placement.chosen.outside < placement.before.outside


def test_a_cancelled_run_stops_within_a_second_and_keeps_its_best(clock):
    feedback = CancelAt(clock, 1.5)
    placement = placed(steep_town(), budget=Budget(100), feedback=feedback)
    assert 1.5 <= clock.now < 2.5 and feedback.shown == sorted(feedback.shown)
    assert placement.reliability is None
    assert placement.chosen.outside < placement.before.outside


def test_a_run_that_is_out_of_time_at_once_still_gives_a_confirmed_plan(clock):
    placement = placed(street(130, 95, 60), budget=Budget(0.01))
    assert (placement.chosen.valves, placement.feasible) == (2, True)
    assert placement.evaluations < 20
    assert "reliability_left_out" in codes(placement)


def test_hydrants_that_there_was_no_time_for_are_named(clock, monkeypatch):
    monkeypatch.setattr(fire, "AT_ONCE", 6)
    placement = placed(hill(), fire=FireFlow(0.005), budget=Budget(0.9))
    assert len(codes(placement)["fire_not_checked"]) == 10
    assert "fire_not_checked" not in codes(placed(hill(), fire=FireFlow(0.005), budget=Budget(4)))


def test_sectors_share_the_time_limit(clock, monkeypatch):
    """Each sector's solves move the clock twice: on its worker, and when the city counts them."""
    monkeypatch.setenv("QAUDAL_THREADS", "1")
    city = layers(districts(4, 60, fall=60, step=30))
    found = qaudal.valves_by_sector(**city, time_limit=12)
    assert 4 < clock.now <= 12
    assert (found.summary.outside < found.summary.out_was).all()
