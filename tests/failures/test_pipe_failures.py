"""The job as a user meets it: its fields, its choices and its refusals."""

from dataclasses import replace

import pytest
from qgis.core import QgsRenderContext, QgsVectorLayer

import qaudal
from qaudal.engine.example import town
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.inp import write_inp
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support import layers
from qaudal.tests.support.devices import with_devices
from qaudal.tests.support.layers import added, changed, line, point, table, told


def with_spur():
    """The loop, and a dead end from J2 to J5, which draws 0.5 L/s."""
    tables = added(layers.town(), Role.PIPES, line("J2", (400, 0)), id="P6", diam_mm=100.0)
    return added(tables, Role.JUNCTIONS, point(400, 0), id="J5", demand_lps=0.5)


def run(tables, **options):
    return qaudal.pipe_failures(**{role.value: each for role, each in tables.items()}, **options)


def test_a_dead_end_by_hand():
    tables = changed(with_spur(), Role.JUNCTIONS, clientes=[10, 20, None, 40, 7])
    result = run(tables, break_rate=0.5, repair_days=2, repair_cost=300, water_price=3)
    pipes = result.pipes.set_index("id")
    assert list(pipes.unmet_lps) == pytest.approx([11, 0, 0, 0, 0, 0.5])
    assert list(pipes.nodes_cut) == [5, 0, 0, 0, 0, 1] and not pipes.nodes_low.any()
    assert list(pipes.customers) == [77, 0, 0, 0, 0, 7]
    assert dict(pipes["rank"].dropna()) == {"P1": 1, "P6": 2} and result.critical == 2
    # 200 m break 0.1 times a year, each time for two days without 43.2 m³ a day.
    yearly = pipes.loc["P6", ["breaks_yr", "lost_m3_yr", "cost_yr"]]
    assert list(yearly) == pytest.approx([0.1, 8.64, 60 + 3 * 8.64], rel=1e-3)
    assert result.yearly_cost == pytest.approx(pipes.cost_yr.sum())
    end = result.junctions.set_index("id").loc["J5"]
    assert (end.worst_pipe, end.worst_p_m, end.deficit_m, end.cut_off) == ("P6", 0, 15, 1)
    assert 1 - end.avail == pytest.approx(pipes.breaks_yr[["P1", "P6"]].sum() * 2 / 365, rel=1e-3)


def test_what_the_intact_network_lacks_is_not_blamed_on_a_pipe():
    result = run(with_spur(), min_pressure=55)  # J3 has under 50 m
    pressure = result.junctions.set_index("id").pressure_m["J3"]
    lacking = 3 * (1 - (pressure / 55) ** 0.5)
    spur = result.pipes.set_index("id").loc["P6"]
    assert [spur.unmet_lps, spur.extra_lps] == pytest.approx([lacking + 0.5, 0.5], abs=0.002)
    assert (spur.nodes_low, spur.nodes_cut, spur.nodes_hit) == (1, 1, 1)
    assert told(result.findings)["already_short"] == ("J3",)


def test_whole_demand_charges_for_all_of_a_low_junction():
    share, whole = (
        run(with_spur(), min_pressure=49, whole_demand=flag).pipes.set_index("id").loc["P5"]
        for flag in (False, True)
    )
    assert share.nodes_low == 1 and 0 < share.unmet_lps == whole.unmet_lps < 0.1
    assert whole.lost_m3_yr == pytest.approx(whole.breaks_yr * 3 * 86.4)


def test_the_users_breaks_come_before_the_diameters():
    tables = changed(with_spur(), Role.PIPES, roturas=["2,5", 0, None, None, None, None])
    breaks = run(tables, breaks_field="roturas").pipes.breaks_yr
    assert list(breaks[:3]) == pytest.approx([2.5, 0, 0.03 * 1.016**-1.27], rel=1e-3)


def test_a_field_of_customers_names_stops_nothing_unless_it_is_asked_for():
    tables = changed(with_spur(), Role.JUNCTIONS, usuarios=["Ana", "Luis", "", "Eva", "Juan"])
    result = run(tables)
    assert "customers" not in result.pipes and any("not counted" in line for line in result.log)
    with pytest.raises(QaudalError, match="usuarios"):
        run(tables, customers_field="usuarios")


def test_a_pipe_that_the_model_splits_closes_whole_at_each_of_its_breaks():
    tables = added(with_spur(), Role.JUNCTIONS, point(300, 0), id="J6", demand_lps=0.25)
    tables = changed(tables, Role.PIPES, breaks=[0, 0, 0, 0, 0, 2])
    spur = run(tables, breaks_field="breaks").pipes.iloc[5]
    assert [spur.unmet_lps, spur.breaks_yr] == pytest.approx([0.75, 2])
    assert spur.lost_m3_yr == pytest.approx(86.4 * 2 * 0.75)


@pytest.mark.parametrize(
    "choice", [{"close": "P6"}, {"close_layer": table("selected", [line((400, 0), "J2")])}]
)
def test_only_the_chosen_pipes_are_closed(choice):
    result = run(with_spur(), **choice)
    assert list(result.pipes.unmet_lps.fillna(-1)) == pytest.approx([-1] * 5 + [0.5])
    assert list(result.junctions.cut_off) == [0, 0, 0, 0, 1]


def test_pumps_and_sources_fail_as_their_links_do_in_a_scenario():
    network = with_devices(2, ["three points"])
    pump = network.links.names(~network.links.is_pipe)[0]
    result = qaudal.pipe_failures(network, min_pressure=40, close_pumps=True, close_sources=True)
    facilities = result.facilities.set_index("id")
    assert dict(facilities.kind) == {pump: "pump", "R1": "reservoir", "R2": "reservoir"}
    for name, link in ((pump, pump), ("R1", "P1"), ("R2", "P2")):
        scenario = qaudal.failure_scenario(network, min_pressure=40, close=link)
        assert facilities.unmet_lps[name] == pytest.approx(scenario.unmet)
    assert facilities.unmet_lps.max() > 1


def test_choosing_a_pump_alone_tries_no_pipe(tmp_path):
    network = with_devices(2, ["three points"])
    pump = network.links.names(~network.links.is_pipe)
    result = qaudal.pipe_failures(network, close=pump, output_report=tmp_path / "a.html")
    assert result.pipes.unmet_lps.isna().all() and tuple(result.facilities.id) == pump


def test_a_network_without_a_map_is_analysed(tmp_path):
    network = town(40)
    bare = replace(network.with_nodes(xy=float("nan")).with_links(vertices=None), crs="")
    result = qaudal.pipe_failures(bare, close_sources=True, output_report=tmp_path / "a.html")
    assert list(result.pipes.unmet_lps) == list(qaudal.pipe_failures(network).pipes.unmet_lps)
    assert qaudal.failure_scenario(bare, close="P1").nodes_cut == len(network.nodes) - 1


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"close": "P1,P99"}, "no pipe, pump or valve P99"),
        ({"close_layer": table("roads", [line((0, 50), (50, 50))], id=["A7"])}, "A7"),
        ({"close_layer": table("selected", [])}, "none selected"),
        ({"breaks_field": "nowhere"}, "nowhere"),
        ({"breaks_field": "owed"}, "negative for P2"),
        ({"breaks_field": "words"}, "many"),
        ({"customers_field": "nobody"}, "nobody"),
        *(({"repair_days": days}, "(?i)repair_days") for days in (-1, float("nan"), float("inf"))),
    ],
)
def test_bad_input_is_named(options, named):
    tables = changed(with_spur(), Role.PIPES, owed=[1, -1, 1, 1, 1, 1], words=[1] * 5 + ["many"])
    with pytest.raises(QaudalError, match=named):
        run(tables, **options)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("pipefailures", {"CLOSE_SOURCES": True}),
        ("pipefailures", {"CLOSE": "P1,P9"}),
        ("failurescenario", {"CLOSE": "P9,P30", "DEMAND_FACTOR": 3}),
        ("uncertainty", {"SAMPLES": 100}),
    ],
)
def test_each_feature_of_each_map_is_drawn_once(process, tmp_path, algorithm, options):
    write_inp(town(60, sources=2), tmp_path / "a.inp")
    names = ["junctions", *["pipes"] * (algorithm != "uncertainty")]
    names += ["facilities"] * ("CLOSE_SOURCES" in options)
    files = {f"OUTPUT_{name.upper()}": tmp_path / f"{name}.gpkg" for name in names}
    process(algorithm, NETWORK=tmp_path / "a.inp", MIN_PRESSURE=24, **options, **files)
    for path in files.values():
        layer, context = QgsVectorLayer(str(path)), QgsRenderContext()
        renderer = layer.renderer()
        assert renderer.type() == "RuleRenderer"
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            assert len(renderer.symbolsForFeature(feature, context)) == 1, feature.attributes()
        renderer.stopRender(context)
