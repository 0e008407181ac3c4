"""Clean towns are drawn badly, mended, and compared with the clean ones in EPANET."""

from dataclasses import astuple, replace

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import qaudal
from qaudal.engine.api.results import Stopped
from qaudal.engine.example.records import Faults, Records
from qaudal.engine.example.utility import YEAR, Utility
from qaudal.engine.network.io.inp import write_inp
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.layers import told

CLOSE = 0.05  # m


def damaged(seed, cap=None, faults=None):
    """Odd seeds have two pressure zones, and every third a pump."""
    rng = np.random.default_rng(seed)
    utility = Utility(int(rng.integers(70, 140)), 60.0, seed)
    if seed % 2 or cap:
        utility.add_lower_zone(cap)
    if seed % 3 == 0:
        utility.add_pump()
    faults = faults or Faults(*(int(rng.integers(most // 2 + 2)) for most in astuple(Faults())))
    return utility, Records(utility, faults, seed).layers()


def worst_error(utility, result, folder):
    """Over the junctions that the layers have, each matched by its place."""
    clean, mended = utility.network(), result.details
    write_inp(clean, folder / "clean.inp")
    result.save("inp", folder / "mended.inp")
    true, found = (
        np.array(list(map(epanet_heads(folder / name).get, network.nodes.id)), float)
        - network.nodes.elevation
        for name, network in (("clean.inp", clean), ("mended.inp", mended))
    )
    rows = [row for row, node in enumerate(utility.nodes) if node.mapped and not node.is_source]
    drawn = np.flatnonzero(mended.nodes.is_junction & (mended.nodes.feature >= 0))
    there = cKDTree(mended.nodes.xy[drawn]).query_ball_point(clean.nodes.xy[rows], 0.01)
    assert mended.nodes.demand.sum() == pytest.approx(clean.nodes.demand.sum())
    # A pump's two junctions are at one place.
    return max(
        np.abs(found[drawn[near]] - true[row]).min() for row, near in zip(rows, there, strict=True)
    )


def reviewed(joins, utility):
    """As someone who knows where the pipes were cut on purpose."""
    caps = shapely.multipoints([node.xy for pair in utility.caps for node in pair])
    wrong = (joins.distance(caps) < 0.1) | (joins["gap_m"] > 3)
    return joins.assign(accept=np.where(wrong, "no", "yes"))


@pytest.mark.parametrize("seed", range(12))
def test_one_run_with_a_distance_gives_the_clean_towns_pressures(seed, tmp_path):
    utility, layers = damaged(seed)
    result = qaudal.prepare(**layers, join_distance=3, fill_missing=True, year=YEAR)
    assert worst_error(utility, result, tmp_path) < CLOSE


@pytest.mark.parametrize("seed", range(20, 26))
def test_a_run_stops_at_a_cut_between_zones_and_goes_on_once_it_is_reviewed(seed, tmp_path):
    utility, layers = damaged(seed, cap=1.5)
    with pytest.raises(Stopped) as stop:
        qaudal.prepare(**layers, join_distance=3, fill_missing=True, year=YEAR)
    joins = reviewed(stop.value.result.joins, utility)
    cut = joins[(joins["accept"] == "no") & (joins["gap_m"] < 3)]
    assert len(cut) == 1 and cut["id"].item() in told(stop.value.findings)["joins_risky"]
    result = qaudal.prepare(**layers, joins=joins, fill_missing=True, year=YEAR)
    assert worst_error(utility, result, tmp_path) < CLOSE


# With nothing asked for: the codes of the stop, or None if the fault needs no asking.
ALONE = {
    "main_gaps": {"too_much_left_out", "joins_due"},
    "gaps": {"joins_due"},
    "tees": {"joins_due"},
    "crossings": {"joins_due"},
    "doubled": {"joins_due"},
    "unsurveyed": {"no_elevation"},
    "coincident": None,
    "disused": None,
    "stray": None,
    "open_valves": None,
}


@pytest.mark.parametrize(("seed", "fault"), enumerate(ALONE, 30))
def test_with_nothing_asked_each_fault_is_harmless_or_stops_the_run(seed, fault, tmp_path):
    none = Faults(*[0] * len(astuple(Faults())))
    utility, layers = damaged(seed, faults=replace(none, **{fault: 3}))
    if ALONE[fault] is None:
        assert worst_error(utility, qaudal.prepare(**layers, year=YEAR), tmp_path) < CLOSE
    else:
        with pytest.raises(Stopped) as stop:
            qaudal.prepare(**layers, year=YEAR)
        assert ALONE[fault] <= set(told(stop.value.findings))


def test_gaps_that_are_left_open_do_change_the_pressures(tmp_path):
    """So the comparison above can fail; and what is left open is named."""
    none = Faults(*[0] * len(astuple(Faults())))
    utility, layers = damaged(2, faults=replace(none, gaps=5))
    result = qaudal.prepare(**layers, join_distance=0, year=YEAR)
    assert len(told(result.findings)["joins_open"]) == 5
    assert worst_error(utility, result, tmp_path) > CLOSE
