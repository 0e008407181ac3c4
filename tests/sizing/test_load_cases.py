import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.tests.support.designs import PRICES, least_cost, table
from qaudal.tests.support.generated import grid

FIRE = "case,junction,fire_lps,min_p_m\nfire,,,30\nfire,J4,60"
PATTERNED = """
[JUNCTIONS]
A 10 10 day
[RESERVOIRS]
R 50
[PIPES]
P R A 1000 100 130
[PATTERNS]
day 0.2 1 2.5
[TIMES]
Duration 2:00
[OPTIONS]
Units LPS
"""


def sized(network, cases=None, **more):
    given = {"catalogue": table(PRICES), "min_pressure": 43, "max_evaluations": 8000} | more
    return qaudal.size(network, load_cases=cases and table(cases), **given)


def test_all_cases_hold_at_the_least_cost():
    network = grid(2, 2, demand=4e-3)
    result = sized(network, FIRE)
    assert result.feasible
    assert result.cost == pytest.approx(least_cost(result.details.problem))
    assert result.cost > sized(network).cost

    built = result.details.network
    fire = built.with_nodes(demand=built.nodes.demand + 0.06 * np.array([0, 0, 0, 1, 0]))
    margins = [
        (confirm(state).head - built.nodes.elevation - least)[:4]
        for state, least in ((built, 43), (fire, 30))
    ]
    assert np.allclose(result.junctions.margin_m, np.min(margins, axis=0), atol=1e-4)
    names = np.array(["Normal service", "fire"])[np.argmin(margins, axis=0)]
    assert list(result.junctions.governs) == list(names)
    assert len(set(names)) == 2


def test_a_case_that_cannot_hold_is_named_and_mapped():
    result = sized(grid(2, 2), "case,factor,max_p_m,min_p_m\nnight,0.1,50,10\nflood,200")
    assert not result.feasible
    assert {finding.message.split(":")[0] for finding in result.findings if finding.features} == {
        "night",
        "flood",
    }
    assert (result.junctions.deficit_m > 0).any()


def test_a_case_sets_its_own_limits_and_closures():
    network = grid(2, 2).with_nodes(min_pressure=[5, 40, np.nan, np.nan, np.nan])
    cases = "case,junction,min_p_m,closed,factor,max_vel\nx,,14,P3,0,3\nx,J4,7"
    result = sized(network, cases, min_velocity=0.01, max_evaluations=100)
    case = result.details.problem.cases[1]
    assert list(case.limits.min_pressure) == [5, 14, 14, 7, -np.inf]
    assert not case.limits.min_velocity.any() and set(case.limits.max_velocity) == {3}
    assert case.network.links.status[2] == 1 and not case.network.nodes.demand.any()


def test_the_full_period_finds_the_hour_that_was_not_designed_for(tmp_path):
    path = tmp_path / "day.inp"
    path.write_text(PATTERNED)
    missed = sized(path, hour=1, min_pressure=15, full_period=True)
    assert missed.feasible and not missed.period_ok
    assert missed.junctions.low_hour[0] == 2 and missed.junctions.high_hour[0] == 0
    assert [f.features for f in missed.findings if f.code == "period_low"] == [("A",)]
    held = sized(path, "case,hour\nevening,2", hour=1, min_pressure=15, full_period=True)
    assert held.period_ok and held.cost > missed.cost
    assert held.junctions.low_p_m[0] == pytest.approx(15 + held.junctions.margin_m[0], abs=1e-3)


def test_the_simple_case_shows_none_of_it():
    result = sized(grid(2, 2))
    assert set(result.values) == {"cost", "feasible", "evaluations"}
    assert not {"action", "dup_of", "cheap_mm", "governs"} & {*result.pipes, *result.junctions}
    assert "costs" not in result.layers
    assert result.log[-1].startswith("EPANET confirms")
