"""What the user may ask for, and what the result says."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.ids import Ids
from qaudal.engine.network.model import LinkKind, Links, NodeKind, Status, Tank
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.valves.options import FireFlow, ValvePrices
from qaudal.engine.valves.plan import Plan, Valve, installed
from qaudal.tests.support.hillsides import codes, hill, placed, pressures, street


def test_a_network_in_band_gets_no_valves_and_says_so():
    placement = placed(hill(fall=10))
    assert (placement.chosen.plan, placement.feasible) == (Plan(), True)
    assert list(codes(placement)) == ["already_in_band"]


@pytest.mark.parametrize("band", [(30, 30), (50, 15), (15, None)])
def test_an_empty_or_open_band_is_refused(band):
    with pytest.raises(QaudalError):
        placed(hill(), band=band)


def test_without_closures_every_way_in_gets_a_valve():
    free, placement = placed(hill()), placed(hill(), closures=False)
    assert (free.chosen.valves, free.feasible) == (1, True)
    assert free.chosen.closures > 0
    assert placement.feasible
    assert all(one.closures == 0 for one in placement.alternatives)
    assert 1 < placement.chosen.valves <= 1 + free.chosen.closures


def test_only_candidates_take_valves():
    allowed = ["P9", "P12"]
    placement = placed(hill(), candidates=Ids(hill()).links(allowed))
    assert placement.feasible
    assert set(hill().links.names(placement.chosen.plan.links)) <= set(allowed)


def test_the_cap_and_the_alternative():
    network = street(130, 95, 60, 60, 25)
    assert [one.outside for one in placed(network).alternatives] == [4, 2, 1, 0]
    capped, second = placed(network, max_valves=1), placed(network, alternative=2)
    assert [one.valves for one in capped.alternatives] == [0, 1]
    assert [one.reason for one in capped.unhelped] == ["not_reached"] * 2
    assert (second.chosen.valves, len(second.alternatives), second.feasible) == (2, 4, False)


def test_prices_choose_the_narrow_pipe_and_two_small_valves_over_a_large_one():
    prices = ValvePrices(np.array([0.1, 0.3]), np.array([1000.0, 5000.0]))
    row = street(125, 120, 105).with_links(diameter=[0.3, 0.1016, 0.3])
    assert [(d.id, d.cost) for d in placed(row, prices=prices).duties] == [("PRV-P2", 1000)]
    fork = street(120, 100, 100).with_links(start=[3, 0, 0], diameter=[0.3, 0.1, 0.1])
    placement = placed(fork, prices=prices)
    assert [(one.valves, one.cost) for one in placement.alternatives][1:] == [(1, 5000), (2, 2000)]
    assert placement.chosen.cost == 2000


@pytest.mark.parametrize(("reset", "new"), [(True, 0), (False, 1)])
def test_an_existing_valve_is_kept_and_may_be_reset(reset, new):
    network = installed(street(130, 90, 70), Plan((Valve(1, 1, 45.0),)))
    placement = placed(network, reset_existing=reset)
    assert (placement.chosen.valves, placement.feasible) == (new, True)
    assert placement.network.links.status[3] == Status.ACTIVE
    assert (placement.network.links.setting[3] == 45) != reset


def test_an_existing_valve_that_serves_well_is_left_alone():
    network = installed(street(130, 90, 85, 30), Plan((Valve(1, 1, 30.0),)))
    assert [duty.id for duty in placed(network).duties] == ["PRV-P4"]


def test_an_existing_valve_set_too_low_is_raised():
    placement = placed(installed(street(130, 90), Plan((Valve(1, 1, 5.0),))))
    assert (placement.chosen.valves, placement.feasible) == (0, True)


def test_two_valves_into_one_zone_are_reset_together():
    feeds = (Valve(0, 0, 70.0), Valve(1, 15, 80.0))
    placement = placed(installed(hill(fall=10, source_above=90, sources=2), Plan(feeds)))
    assert (placement.chosen.valves, placement.feasible) == (0, True)
    assert [duty.new for duty in placement.duties] == [False, False]


def test_a_pipe_that_the_band_can_spare_is_left_open_and_named_unless_zones_are_sealed():
    """The long, thin pipe from J1 to J3 passes less than J3 draws at night."""
    network = street(130, 95, 90).with_nodes(demand=[1e-3, 5e-3, 5e-3, 0])
    thin = Links.of(["thin"], start=0, end=2, length=900.0, diameter=0.025, roughness=130.0)
    network = replace(network, links=network.links.extended(thin))
    spared, sealed = placed(network), placed(network, seal_zones=True)
    assert (spared.feasible, spared.chosen.closures, codes(spared)["breach"]) == (
        True,
        0,
        ("thin",),
    )
    assert codes(spared)["needs_night_flow"] == ("J2", "J3")
    assert (sealed.feasible, sealed.chosen.plan.closed) == (True, (3,))
    assert not {"breach", "needs_night_flow"} & set(codes(sealed))
    assert spared.zone.tolist() == sealed.zone.tolist() == [1, 2, 2, 1]
    assert (
        pressures(sealed.network, 0.001)[1, :3].max() < 50 < pressures(spared.network, 0.001)[1, 2]
    )


def test_two_feeds_and_the_warning_of_one():
    single, double = placed(hill()), placed(hill(), two_feeds=True)
    assert codes(single)["single_feed"] == (single.duties[0].id,)
    assert (double.chosen.valves, double.feasible) == (2, True)
    assert "single_feed" not in codes(double)
    for duty in double.duties:
        status = double.network.links.status.copy()
        status[duty.link] = Status.CLOSED
        assert np.nanmin(pressures(double.network.with_links(status=status))[:, :16]) > 10
        assert not np.isnan(pressures(double.network.with_links(status=status))[:, :16]).any()
    assert double.reliability[1].worst_unmet <= single.reliability[1].worst_unmet
    assert double.reliability[1].mean_unmet < single.reliability[1].mean_unmet


def test_fire_flow_is_still_met_at_every_junction():
    def lowest_in_a_fire(network):
        rows = np.eye(len(network.nodes))[:16]
        fires = [network.with_nodes(demand=network.nodes.demand + 0.02 * row) for row in rows]
        return min((confirm(one).head - one.nodes.elevation)[:16].min() for one in fires)

    assert lowest_in_a_fire(hill()) > 14 > lowest_in_a_fire(placed(hill()).network)
    placement = placed(hill(), evaluations=6000, fire=FireFlow(0.02, 14))
    assert placement.feasible
    assert lowest_in_a_fire(placement.network) >= 14


def test_a_fire_flow_that_was_never_met_is_named_and_not_required():
    placement = placed(hill(), fire=FireFlow(1.0, 14, ["J16"]))
    assert codes(placement)["fire_never_met"] == ("J16",)
    assert placement.feasible


def test_a_plan_that_epanet_finds_short_is_not_handed_over():
    network = street(130, 90)
    careless = placed(network, method=lambda *_: [Plan((Valve(1, 1, 5.0),))])
    assert 15 <= careless.duties[0].setting < 15.1
    cutting = placed(network, method=lambda *_: [Plan(closed=(1,))])
    assert cutting.chosen.plan == Plan()
    fire = FireFlow(0.005, 20)
    weak = placed(network, fire=fire, method=lambda *_: [Plan((Valve(1, 1, 16.0),))])
    assert weak.chosen.plan == Plan()


def test_a_ratio_over_three_is_warned_of():
    assert codes(placed(street(130, 60)))["pressure_ratio"] == ("PRV-P2",)
    assert "pressure_ratio" not in codes(placed(street(130, 115, 100)))


def test_junctions_that_no_valve_can_help_are_named_with_the_reason():
    placement = placed(street(150, 60, 130))
    assert [(one.node, one.reason) for one in placement.unhelped] == [
        (0, "already_low"),
        (1, "feeds_higher"),
    ]
    assert "J3" in placement.unhelped[1].message
    assert codes(placed(street(90, 40), candidates=np.array([False, True])))["no_candidate"] == (
        "J1",
    )


def test_a_tank_can_still_be_filled():
    network = street(130, 60, 120)
    nodes = {"kind": [0, 0, NodeKind.TANK, NodeKind.RESERVOIR], "head": [np.nan, np.nan, 125, 160]}
    network = network.with_nodes(
        **nodes, tank=[None, None, Tank(0, 8, 10), None], demand=[1e-3, 1e-3, 0, 0]
    )
    placement = placed(network)
    assert placement.chosen.plan == Plan()
    assert codes(placement)["feeds_source"] == ("J2",)


def test_a_junction_that_is_too_high_only_at_night_may_also_be_beyond_help():
    """At night J2 must stay high enough to fill the tank."""
    network = street(130, 100, 130)
    nodes = {"kind": [0, 0, NodeKind.TANK, NodeKind.RESERVOIR], "head": [np.nan, np.nan, 152, 160]}
    network = network.with_nodes(
        **nodes, tank=[None, None, Tank(0, 30, 10), None], demand=[0, 0.04, 0, 0]
    ).with_links(diameter=[0.1, 0.15, 0.08])
    placement = placed(network)
    assert placement.before.pressure[0, 1] < 50 < placement.before.pressure[1, 1]
    assert codes(placement)["feeds_source"] == ("J2",)


def test_no_source_is_shut_out():
    placement = placed(hill(fall=10, source_above=80, sources=2))
    assert (placement.chosen.valves, placement.feasible) == (2, True)
    assert (placement.chosen.state.flow[0, :2] > 1e-4).all()


def test_leakage_follows_pressure_to_the_power_n1():
    chosen = placed(street(80, 80), leak_exponent=1.5).chosen
    assert chosen.leakage_saved == pytest.approx(1 - (15 / 80) ** 1.5, abs=0.002)


def test_closures_cost_reliability():
    before, after = placed(hill()).reliability
    assert before.cutting == 1  # the source's own pipe
    assert before.worst_unmet == pytest.approx(hill().nodes.demand.sum())
    assert after.cutting > before.cutting
    assert after.mean_unmet > before.mean_unmet


def test_valves_keep_to_epanets_rules_on_a_source_and_on_one_node():
    valves = (Valve(0, 0, 40.0), Valve(1, 1, 30.0), Valve(2, 1, 30.0))
    network = installed(hill(), Plan(valves))
    prv = network.links.kind == LinkKind.PRV
    ends = np.concatenate([network.links.start[prv], network.links.end[prv]])
    assert len(set(ends)) == 6
    assert network.nodes.is_junction[ends].all()
    assert network.links.length.sum() == pytest.approx(hill().links.length.sum())
