"""Several closures at once, with fires and a demand factor."""

import numpy as np
import pytest
import shapely
import wntr

import qaudal
from qaudal.engine.network.io.wntr_models import to_wntr
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support import layers
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import point, table

TOWN = {role.value: layer for role, layer in layers.town().items()}


def test_pressure_drop_and_deficit_are_epanets(tmp_path):
    network = grid(5, 5, 3, diameter=0.12, demand=5e-4)
    options = {"demand_factor": 1.3, "fire_flow": 35, "fire_junctions": "J25"}
    result = qaudal.failure_scenario(network, min_pressure=30, close="P3,P27", **options)
    junctions, model = result.junctions.set_index("id"), to_wntr(network)

    def solved(name):
        node = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / name)).node
        return [node[name].iloc[0][junctions.index].to_numpy() for name in ("pressure", "demand")]

    before, _ = solved("before")
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDA", 30
    for name in ("P3", "P27"):
        model.get_link(name).initial_status = wntr.network.LinkStatus.Closed
    wanted = 1.3 * network.nodes.demand[:25] + 0.035 * (junctions.index == "J25")
    for name, demand in zip(junctions.index, wanted, strict=True):
        model.get_node(name).demand_timeseries_list[0].base_value = demand
    after, delivered = solved("after")

    assert 0 < result.nodes_low == (after < 30).sum() < 25
    expected = [after, before - after, (30 - after).clip(0), 1000 * (wanted - delivered)]
    got = junctions[["pressure_m", "drop_m", "deficit_m", "unmet_lps"]].to_numpy().T
    assert got == pytest.approx(np.array(expected), abs=0.02)
    assert any("EPANET confirms it" in line for line in result.log)


def test_closed_pipes_and_the_area_cut_off_are_marked():
    result = qaudal.failure_scenario(**TOWN, close="P3,P5")
    assert list(result.pipes.service) == ["ok", "ok", "closed", "cut", "closed"]
    junctions = result.junctions
    assert list(junctions.service) == ["ok", "ok", "cut", "cut"]
    assert junctions.pressure_m[2:].isna().all() and list(junctions.deficit_m) == [0, 0, 15, 15]
    (area,) = result.areas.itertuples()
    assert (area.nodes_cut, area.unmet_lps) == (2, pytest.approx(7.5))
    assert list(shapely.contains(area.geometry, junctions.geometry)) == [False, False, True, True]


def test_a_fire_drawn_on_the_map_draws_from_the_nearest_junction():
    fire = layers.reprojected(table("hydrants", [point(210, 90)]), "EPSG:4326")
    drawn = qaudal.failure_scenario(**TOWN, fire_flow=20, fire_layer=fire)
    named = qaudal.failure_scenario(**TOWN, fire_flow=20, fire_junctions="J3")
    assert list(drawn.junctions.pressure_m) == list(named.junctions.pressure_m)
    assert drawn.pipes.flow_lps[0] == pytest.approx(30.5)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"fire_flow": 16}, "both a flow and a place"),
        ({"fire_junctions": "J1"}, "both a flow and a place"),
        ({"fire_flow": 16, "fire_junctions": "R"}, "no junction R"),
        ({"fire_flow": 16, "fire_layer": table("h", [point(0, 900)], id=["H4"])}, "H4"),
        ({"demand_factor": -1}, "zero or more"),
        ({"close_layer": TOWN["pipes"]}, "Selected features only"),
    ],
)
def test_bad_input_is_named(options, named):
    with pytest.raises(QaudalError, match=named):
        qaudal.failure_scenario(**TOWN, **options)
