"""The available fire flow against EPANET, and the other jobs' answers for the same fire."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.fire_flow import fire_flows
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.operations import at_hour
from qaudal.tests.api.test_jobs_agree import by_sector, sized
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import point, table
from qaudal.tests.support.public import public
from qaudal.tests.support.streets import streets


def assert_epanet_agrees(network, junctions):
    """A little less than each flow holds, and a little more fails at the junction named."""
    found, nodes, epanet = fire_flows(network, 14.0, 0.25), network.nodes, EpanetEvaluator(network)

    def short(junction, flow):
        here = np.arange(len(nodes)) == junction
        head = epanet.solve(Batch(demand=nodes.demand + flow * here)).head[0]
        return ~(head - nodes.elevation >= 14) & (here | had)

    had = (nodes.demand > 0) & (epanet.solve(Batch()).head[0] - nodes.elevation >= 14)
    for junction in junctions:
        flow, limit = found.available[junction], found.limited_by[junction]
        assert flow == 0 or not short(junction, max(0.99 * flow - 1e-4, 0)).any()
        assert (flow, limit) == (0.25, -1) or short(junction, 1.01 * flow + 1e-4)[limit]
    return found


@pytest.mark.parametrize("seed", range(3))
def test_the_flow_is_epanets_on_hilly_towns(seed):
    network = grid(
        4, 5, seed, looped=0.4, sources=1 + seed % 2, fall=30, source_above=13, diameter=0.15
    )
    found = assert_epanet_agrees(network, range(20))
    assert not found.protected[0] and found.available[0] == 0
    assert (found.limited_by[:20] != np.arange(20)).any()


@pytest.mark.parametrize("name", ["ky4", "L-Town"])
def test_the_flow_is_epanets_in_cities(name):
    network = at_hour(read_inp(public(f"cities/{name}.inp")))
    assert_epanet_agrees(network, np.flatnonzero(network.nodes.is_junction)[::40])


@pytest.mark.parametrize("seed", range(2))
def test_every_job_says_the_same_of_one_fire(seed, tmp_path):
    town = streets(seed)
    layers, hydrant = town.layers(), list(town.pressures(tmp_path))[-1]
    lowest = min(town.pressures(tmp_path, fire={hydrant: 4.0}).values())
    sectors = by_sector(layers, tmp_path)
    for pressure, met in ((lowest - 0.01, True), (lowest + 0.01, False)):
        mapped = qaudal.fire_flow(**layers, fire_flow=4, fire_pressure=pressure).junctions
        row = mapped.set_index("id").loc[hydrant]
        fire = {"fire_junctions": [hydrant], "fire_flow": 4}
        sizing = sized(qaudal.size, layers, 1.0, fire_pressure=pressure, **fire)
        answers = {
            "fire_ok": row.fire_ok,
            "avail_lps": row.avail_lps >= 4,
            "scenario": not qaudal.failure_scenario(
                **layers, min_pressure=pressure, **fire
            ).nodes_low,
            "size": sizing.feasible,
            "its layer": sizing.junctions.set_index("id").fire_ok[hydrant],
            "by sector": sized(
                qaudal.size_by_sector, layers, 1.0, fire_pressure=pressure, **fire, **sectors
            ).feasible,
        }
        assert answers == dict.fromkeys(answers, met)


def test_sizing_by_sector_holds_every_fire(tmp_path):
    layers = streets(1).layers()
    layers["pipes"].columns["state"] = ["design"] * len(layers["pipes"])
    given = {**layers, **by_sector(layers, tmp_path), "min_pressure": 20, "max_evaluations": 2000}
    for flow, failing in ((None, True), (16, False)):
        result = qaudal.size_by_sector(**given, fire_flow=flow, output_inp=tmp_path / "built.inp")
        assert result.feasible
        assert (
            bool(qaudal.fire_flow(network=tmp_path / "built.inp", fire_flow=16).failing) == failing
        )


def test_hydrants_keep_their_fields_and_pass_by_their_own_flows(tmp_path):
    layers = streets(0).layers()
    places = [point(3, 4), point(3, 4), point(0, 96)]
    hydrants = table("hydrants", places, id=["<b>H1", "H2", "H3"], fire_lps=[None, 900.0, 6.0])
    given = {"hydrants": hydrants, "fire_flow": 8, "max_flow": 5}
    result = qaudal.fire_flow(**layers, **given, output_report=tmp_path / "report.html")
    found = result.hydrants
    assert list(found.drawn_at) == ["J0_0", "J0_0", "J0_1"]
    assert list(found.away_m) == pytest.approx([5, 5, 4], abs=0.11)
    assert list(found.avail_lps) == [5, 5, 5] and found.limited_by.isna().all()
    assert list(found.fire_ok) == [True, False, True] and result.failing == 1
    assert "<b>H1" not in (tmp_path / "report.html").read_text("utf-8")


def test_with_no_fire_flow_nothing_passes_or_fails():
    result = qaudal.fire_flow(**streets(0).layers())
    assert result.junctions.fire_ok.isna().all() and "failing" not in result.values
    assert result.lowest_flow == pytest.approx(result.junctions.avail_lps.min(), abs=1e-3)
