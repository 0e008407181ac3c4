"""When a network has a period, and when it holds it."""

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.analysis.period import fed_tanks, has_period, period_model
from qaudal.engine.analysis.scenario import Scenario
from qaudal.engine.analysis.verify import verify
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.operations import at_hour
from qaudal.tests.support.epanet import epanet_heads

TOWN = """
[JUNCTIONS]
A 10 10 day
[TANKS]
T 40 3 0.5 5 12 0
[PIPES]
out T A 300 200 120
[PATTERNS]
day 0.5 1.5
[OPTIONS]
UNITS LPS
"""
PUMP = "[PUMPS]\npump {} {} POWER 5\n"
LOW_TANK = "[TANKS]\nL 10 3 0 5 12 0\n"


def gravity(head=60, diameter=150, more=""):
    return f"[RESERVOIRS]\nR {head}\n[PIPES]\nmain R A 2000 {diameter} 120 {more}\n"


def town(tmp_path, more):
    (tmp_path / "town.inp").write_text(TOWN + more)
    return at_hour(read_inp(tmp_path / "town.inp"))


@pytest.mark.parametrize(
    ("more", "fed"),
    [
        ("", ()),
        (gravity(), ("T",)),
        (gravity(head=35), ()),
        (gravity(more="0 CLOSED"), ()),
        (LOW_TANK + PUMP.format("L", "A"), ("T",)),
        ("[RESERVOIRS]\nR 60\n" + PUMP.format("A", "R"), ()),
        ("[TANKS]\nU 40 3 0 5 12 0\n[PIPES]\ntwin U A 300 200 120\n", ()),
    ],
)
def test_only_a_tank_that_something_fills_makes_a_period(more, fed, tmp_path):
    network = town(tmp_path, more)
    assert network.nodes.names(fed_tanks(network)) == fed
    assert has_period(network) == bool(fed)


@pytest.mark.parametrize(("diameter", "holds"), [(150, True), (100, False)])
def test_a_main_too_small_to_refill_the_tank_fails_the_week_and_not_the_peak(
    diameter, holds, tmp_path
):
    network = town(tmp_path, gravity(diameter=diameter))
    instant, week = verify(
        network, [Scenario(), Scenario(period=168)], limits_for(network, 20)
    ).checks
    write_inp(period_model(network, 168), tmp_path / "week.inp")
    heads = epanet_heads(tmp_path / "week.inp", 1e-6, steps=2000)
    assert instant.holds and week.holds == holds == (heads["T"].min() > 40.501)
    assert ("tank_empty" in {each.code for each in week.findings()}) != holds
    assert week.lowest[0] == pytest.approx(heads["A"].min() - 10, abs=0.01)


def test_a_tank_that_nothing_fills_keeps_its_level(tmp_path):
    network = town(tmp_path, "[CONTROLS]\nLINK out OPEN AT TIME 1\n")
    assert has_period(network)
    assert verify(network, [Scenario(period=168)], limits_for(network, 20)).feasible
    write_inp(period_model(network, 168), tmp_path / "week.inp")
    assert np.allclose(epanet_heads(tmp_path / "week.inp", steps=200)["T"], 43)


def test_a_junction_that_draws_only_at_night_is_bound_over_the_period(tmp_path):
    night = "[JUNCTIONS]\nN 30 1 night\n[PIPES]\nup A N 100 100 120\n[PATTERNS]\nnight 1 0\n"
    network = town(tmp_path, gravity() + night)
    assert verify(network, [Scenario()], limits_for(network, 20)).feasible
    week = verify(network, [Scenario(period=168)], limits_for(network, 20, period=168))
    assert [(each.code, each.features) for each in week.findings()] == [("period_low", ("N",))]
