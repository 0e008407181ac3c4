"""The automatic method against enumeration, and the promises that it makes."""

from itertools import combinations, product

import numpy as np
import pytest

from qaudal.engine.example import town
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.model import Status
from qaudal.engine.network.topology.graph import connected_to_source, open_links
from qaudal.engine.valves.plan import Valve, fitted
from qaudal.tests.support.devices import DEVICES, with_devices
from qaudal.tests.support.generated import grid
from qaudal.tests.support.hillsides import enumerated, placed, pressures, rough_hill, steep_town


def front(placement):
    return {one.valves: (one.outside, one.closures) for one in placement.alternatives}


@pytest.mark.parametrize("seed", range(5))
def test_trees_match_enumeration(seed):
    network = rough_hill(3, 4, seed, looped=0)
    assert front(placed(network)) == enumerated(network)


@pytest.mark.parametrize(("rows", "columns", "seed"), [(2, 4, 0), (2, 4, 1), (2, 4, 2), (3, 3, 4)])
def test_grids_match_enumeration(rows, columns, seed):
    network = rough_hill(rows, columns, seed, looped=1)
    assert front(placed(network)) == enumerated(network)


def test_no_two_valves_at_any_settings_do_better():
    """Unlike `enumerated`, this assumes nothing of settings, and lets valves share a zone."""
    network = rough_hill(2, 3, seed=1, looped=1)
    links, ground = network.links, network.nodes.elevation[:6]
    ends = [
        Valve(link, end, 0.0)
        for link in range(1, 8)
        for end in (links.start[link], links.end[link])
    ]
    equipped = fitted(network, [Valve(0, 0, 0.0), *ends], bypassed=False)
    evaluator, fewest = evaluator_for(equipped), 6
    settings = np.array(list(product(range(15, 51, 5), repeat=2)))
    for pair in combinations(range(8, 8 + 15), 2):
        setting = np.full((len(settings), len(equipped.links)), np.nan)
        setting[:, pair] = settings
        peak, night = (
            evaluator.solve(
                Batch(len(setting), setting=setting, demand=share * equipped.nodes.demand)
            ).head[:, :6]
            - ground
            for share in (1, 0.3)
        )
        fewest = (night > 50).sum(axis=1)[(peak >= 15).all(axis=1)].min(initial=fewest)
    assert placed(network, max_valves=2).chosen.outside <= fewest < placed(network).before.outside


def test_a_town_that_falls_115_m_needs_three_valves():
    network = steep_town()
    placement = placed(network, evaluations=2500)
    assert 590 < len(network.links) < 610
    assert (placement.chosen.valves, placement.feasible) == (3, True)
    pressure = pressures(placement.network)[:, : 18 * 18]
    assert pressure.min() >= 15
    assert pressure.max() <= 50


@pytest.mark.parametrize("seed", range(4))
def test_nobody_is_cut_off_or_pushed_under_and_no_closure_is_spare(seed):
    network = rough_hill(5, 5, seed, looped=0.7)
    if seed % 2:  # emitters make flows depend on the valves, and a hilltop is short already
        ground = network.nodes.elevation + 45 * (np.arange(26) == 2)
        network = network.with_nodes(emitter=5e-5 * network.nodes.is_junction, elevation=ground)
    placement = placed(network, evaluations=1200)
    before = pressures(network)[:, :25]
    assert placement.chosen.outside < placement.before.outside / 2
    for alternative in placement.alternatives:
        after = alternative.pressure[:, :25]
        assert (after[before >= 15] >= 15).all()
        assert (after[before < 15] >= before[before < 15] - 0.5).all()

    built = placement.network
    assert connected_to_source(built, open_links(built)).all()
    for link in placement.chosen.plan.closed:
        status = np.where(np.arange(len(built.links)) == link, Status.OPEN, built.links.status)
        reopened = pressures(built.with_links(status=status))[:, :25]
        assert ((reopened < 15) | (reopened > 50)).any(axis=0).sum() > placement.chosen.outside


@pytest.mark.parametrize("seed", range(8))
def test_the_promises_hold_among_pumps_tanks_and_valves(seed):
    devices = ["PRV", "tank", *np.random.default_rng(seed).choice(DEVICES, 3)]
    network = with_devices(seed, devices, fall=70, source_above=25, demand=3e-4)
    placement = placed(network, evaluations=400)
    junctions = np.flatnonzero(network.nodes.is_junction)
    before, after = (pressures(one)[:, junctions] for one in (network, placement.network))
    assert (after[before >= 15] >= 15).all()
    assert not np.isnan(after[~np.isnan(before)]).any()
    outside = (~((after >= 15) & (after <= 50))).any(axis=0).sum()
    assert outside == placement.chosen.outside == len(placement.unhelped)
    assert outside < placement.before.outside


def test_a_large_town_is_zoned_within_a_few_hundred_solves():
    """Its mains taper, so each zone needs several feeds."""
    placement = placed(town(4000), evaluations=300)
    assert placement.chosen.outside + placement.chosen.valves < placement.before.outside / 8


def test_one_setting_serves_peak_and_night():
    """In band at peak, and too high at night: the valve must take only what friction leaves."""
    network = grid(1, 3, fall=0, source_above=60, demand=4e-3, diameter=0.2)
    network = network.with_links(diameter=[0.07, 0.2, 0.2])
    before = pressures(network)[:, :3]
    assert before[0].max() < 50 < before[1].min()
    placement = placed(network)
    assert (placement.chosen.valves, placement.feasible) == (1, True)


def test_the_same_seed_gives_the_same_plans_on_any_number_of_cores(monkeypatch):
    def plans(cores):
        monkeypatch.setenv("QAUDAL_THREADS", cores)
        placement = placed(rough_hill(6, 6, 0, looped=0.8), evaluations=700)
        assert placement.evaluations <= 700
        return [one.plan for one in placement.alternatives]

    assert plans("1") == plans("3")
