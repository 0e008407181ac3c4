"""Any list of scenarios, against EPANET on demands that are worked out here."""

from itertools import permutations

import numpy as np
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.analysis.scenario import Scenario
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.report.valves import valves_report
from qaudal.engine.valves.genetic import Genetic
from qaudal.engine.valves.job import place_valves
from qaudal.engine.valves.options import peak_and_night
from qaudal.tests.support.hillsides import codes, hill, placed, pressures, rough_hill, street


def solved(network, factor=1.0, **demands):
    demand = factor * network.nodes.demand
    for name, flow in demands.items():
        demand[network.nodes.index[name]] = flow
    pressure = confirm(network.with_nodes(demand=demand)).head - network.nodes.elevation
    return pressure[network.nodes.demand > 0]


@pytest.mark.parametrize("order", list(permutations(range(3)))[::2])
def test_one_setting_holds_three_scenarios_in_any_order(order):
    """A factory draws at night. In all that is less than the peak, but it needs the most head."""
    network = street(130, 95, 100).with_nodes(demand=[0.01, 0.01, 1e-3, 0])
    network = network.with_links(diameter=[0.3, 0.3, 0.07])
    three = [*peak_and_night(), Scenario("factory", factor=0.3, demands={2: 0.008})]
    assert solved(placed(network).network, 0.3, J3=0.008).min() < 12

    placement = placed(network, scenarios=[three[row] for row in order])
    built = placement.network
    found = np.array([solved(built), solved(built, 0.3), solved(built, 0.3, J3=0.008)])
    assert (placement.feasible, placement.chosen.valves) == (True, 1)
    assert 15 <= found.min() < 15.1 and found.max() <= 50
    assert placement.chosen.pressure[:, :3] == pytest.approx(found[list(order)], abs=1e-3)
    assert [order[placement.problem.peak], order[placement.problem.night]] == [0, 1]
    headings = [column.heading for column in valves_report(placement).sheets[3].columns]
    assert "With valves, factory (m)" in headings


@pytest.mark.parametrize("count", [1, 3, 5])
@pytest.mark.parametrize("two_feeds", [False, True])
def test_the_count_outside_is_epanets_for_any_number_of_scenarios(count, two_feeds):
    network = rough_hill(4, 4, count, looped=0.7)
    factors = np.random.default_rng(count).uniform(0.1, 1.6, count)
    scenarios = [Scenario(factor=factor) for factor in factors]
    placement = placed(network, 250 * count, scenarios=scenarios, two_feeds=two_feeds)
    before, after = (
        np.array([solved(one, factor) for factor in factors])
        for one in (network, placement.network)
    )
    assert (after[before >= 15] >= 15).all()
    outside = ((after < 15) | (after > 50)).any(axis=0).sum()
    assert outside == placement.chosen.outside < placement.before.outside
    assert placement.feasible == (outside == 0)


def test_the_genetic_method_takes_three_scenarios():
    scenarios = [Scenario(factor=factor) for factor in (0.2, 1.0, 1.5)]
    method = Genetic(population=20, generations=10)
    placement = placed(street(100, 95, 90), scenarios=scenarios, method=method)
    assert placement.feasible and len(placement.verdict.checks) == 3
    assert solved(placement.network, 0.2).max() <= 50


def test_a_scenario_may_have_limits_of_its_own():
    network = street(130, 115)
    low_at_night = Scenario("night", factor=0.3, limits=limits_for(network, 15, 35))
    placement = placed(network, scenarios=[Scenario("peak"), low_at_night])
    assert placed(network).chosen.valves == 0
    assert placement.feasible and solved(placement.network, 0.3).max() <= 35


def test_water_that_is_fed_in_stays_at_night():
    """A well at J2 pushes its water back along a thin pipe, harder when less is drawn."""
    network = street(130, 120, 120).with_nodes(demand=[1e-3, -0.013, 4e-3, 0])
    network = network.with_links(diameter=[0.15, 0.07, 0.15])
    night = solved(network, 0.3, J2=-0.013)
    assert solved(network, 0.3).max() < 50 < night.max()
    placement = placed(network)
    assert placement.before.pressure[1, [0, 2]] == pytest.approx(night, abs=1e-3)
    assert (placement.before.outside, placement.feasible) == (1, True)
    assert pressures(placement.network)[:, 2].max() <= 50


def test_a_fire_is_a_scenario_and_may_draw_at_two_junctions():
    network = hill()
    fire = Scenario("fire", fires={14: 0.012, 15: 0.012}, limits=limits_for(network, 15))
    draws = {"J15": 0.0123, "J16": 0.0123}
    assert solved(placed(network).network, **draws).min() < 15
    placement = placed(network, scenarios=[*peak_and_night(), fire])
    assert placement.feasible and solved(placement.network, **draws).min() >= 15
    assert [check.case.name for check in placement.verdict.checks] == ["peak", "night", "fire"]


def test_a_limit_on_pipes_counts_in_the_verdict():
    network = street(130, 95)
    limits = limits_for(network, 15, 50, max_velocity=0.01)
    placement = place_valves(network, peak_and_night(), limits)
    assert (placement.chosen.outside, placement.feasible) == (0, False)
    assert "P1" in codes(placement)["fast"]


@pytest.mark.parametrize(
    "scenario", [Scenario(hour=3), Scenario(closed=[1]), Scenario(period=True)]
)
def test_what_the_search_cannot_solve_is_not_ignored(scenario):
    with pytest.raises(ValueError, match="scenarios"):
        placed(hill(), scenarios=[Scenario(), scenario])
