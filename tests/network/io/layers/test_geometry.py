"""Layers that were drawn for maps."""

from dataclasses import replace

import pytest
import shapely

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import LinkKind, Status
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables import size_limit
from qaudal.engine.tables.table import Table
from qaudal.tests.support.layers import (
    ORIGIN,
    SIDE,
    UTM,
    added,
    assert_is_the_town,
    built,
    changed,
    ends,
    line,
    point,
    redrawn,
    refused,
    reprojected,
    table,
    told,
    town,
)

PIPES, JUNCTIONS, RESERVOIRS, TANKS, PUMPS, VALVES = Role
FEET = "+proj=utm +zone=18 +south +datum=WGS84 +units=us-ft +type=crs"


def test_clean_layers_raise_no_warning():
    network = built(town())
    assert_is_the_town(network)
    assert [note for note in network.notes if note.severity] == []


@pytest.mark.parametrize(
    "systems", [["EPSG:4326"] * 3, ["EPSG:3857"] * 3, [FEET] * 3, ["EPSG:4326", FEET, "EPSG:3857"]]
)
def test_lengths_and_tolerances_are_metres_in_any_system(systems):
    def moved(tables):
        return {r: reprojected(t, crs) for (r, t), crs in zip(tables.items(), systems, strict=True)}

    assert_is_the_town(built(moved(town())))
    assert ends(built(moved(redrawn(town(), PIPES, 0, line((0, 0.495), "J1")))), "P1")[0] == "R"
    assert "no_source" in refused(moved(redrawn(town(), PIPES, 0, line((0, 0.505), "J1"))))


@pytest.mark.parametrize("drawn_in", [UTM, "EPSG:4326"])
def test_no_coordinate_system_uses_the_length_field_or_asks(drawn_in):
    bare = {role: replace(reprojected(t, drawn_in), crs="") for role, t in town().items()}
    assert refused(bare)["no_crs"] == ("P1", "P2", "P3", "P4", "P5")
    assert_is_the_town(built(changed(bare, PIPES, length_m=[SIDE] * 5)))
    assert_is_the_town(built(bare, crs=drawn_in))


def test_metres_labelled_as_degrees_are_not_measured():
    assert "no_crs" in refused({role: replace(t, crs="EPSG:4326") for role, t in town().items()})


@pytest.mark.parametrize(
    "shape",
    [
        shapely.MultiLineString([line("J1", "J2")]),
        shapely.MultiLineString([line((150, 0), "J2"), line((150, 0), "J1")]),
        shapely.GeometryCollection([line("J1", "J2")]),
        shapely.force_3d(line("J1", "J2"), 900),
        line("J2", "J1"),
        line("J1", "J1", (130, 0), (130, 0), "J2"),
    ],
)
def test_the_same_pipe_however_it_is_drawn(shape):
    assert_is_the_town(built(redrawn(town(), PIPES, 1, shape)))


def test_parts_that_do_not_join_are_named_and_kept():
    shape = shapely.MultiLineString([line("J1", (140, 0)), line((160, 0), "J2")])
    network = built(redrawn(town(), PIPES, 1, shape))
    assert told(network.notes)["parts_apart"] == ("P2",)
    assert network.links.length[network.links.feature == 1] == pytest.approx([0.4 * SIDE] * 2)


@pytest.mark.parametrize(
    ("shape", "name", "code", "named"),
    [
        (None, "X", "empty_geometry", "X"),
        (shapely.LineString(), "X", "empty_geometry", "X"),
        (line("J2", "J2"), "X", "zero_length", "X"),
        (line("J1", "J4"), "P5", "duplicate_pipe", "P5#6"),
        (line("J2", (250, 0), (250, -50), "J2"), "X", "self_loop", "X"),
    ],
)
def test_unusable_pipes_are_named_and_left_out(shape, name, code, named):
    network = built(added(town(), PIPES, shape, id=name))
    assert told(network.notes)[code] == (named,)
    assert_is_the_town(network)


def test_a_twin_with_its_own_id_is_kept_and_named():
    network = built(added(town(), PIPES, line("J1", "J4"), id="twin"))
    assert told(network.notes)["twin_pipe"] == ("twin",)
    assert ends(network, "twin") == ("J1", "J4")


def test_near_ends_are_snapped():
    network = built(redrawn(town(), PIPES, 1, line((100, 0.04), (200, 0.04))))
    assert_is_the_town(network)
    assert told(network.notes)["snapped"] == ("P2",)


@pytest.mark.parametrize("with_junction", [True, False])
def test_snapping_keeps_pipes_shorter_than_the_tolerance(with_junction):
    tables = redrawn(town(), PIPES, 1, line((100.4, 0), "J2"))
    tables = added(tables, PIPES, line("J1", (100.2, 0)), id="a")
    tables = added(tables, PIPES, line((100.2, 0), (100.4, 0)), id="b")
    if with_junction:
        tables = added(tables, JUNCTIONS, point(100.2, 0.03), id="J5")
    network = built(tables)
    route = [ends(network, name) for name in ("a", "b", "P2")]
    assert [route[0][0], route[0][1], route[1][1]] == ["J1", route[1][0], route[2][0]]
    assert len(network.nodes) == 7 and len(network.links) == 7


def test_a_junction_or_an_end_on_a_pipe_splits_it():
    tables = changed(
        town(), PIPES, length_m=[None, 120, None, None, None], minor_loss=[0, 6, 0, 0, 0]
    )
    tables = added(tables, JUNCTIONS, point(125, 0.1), id="J5")
    network = built(added(tables, PIPES, line((175, -0.2), (175, -60)), id="spur"))
    parts = network.links.feature == 1
    assert network.links.length[parts] == pytest.approx([30, 60, 30])
    assert network.links.minor_loss[parts].sum() == pytest.approx(6)
    assert ends(network, "P2") == ("J1", "J5")
    assert ends(network, "P2.3") == (ends(network, "spur")[0], "J2")
    assert told(network.notes)["split"] == ("P2",)


def test_a_ring_with_a_junction_on_it_is_a_loop():
    tables = added(town(), PIPES, line("J2", (250, 0), (250, -50), "J2"), id="ring")
    network = built(added(tables, JUNCTIONS, point(250, -50), id="J5"))
    assert [ends(network, "ring"), ends(network, "ring.2")] == [("J2", "J5"), ("J5", "J2")]
    assert network.path(network.links.index["ring"])[1] - ORIGIN == pytest.approx([250, 0])


def test_crossing_pipes_are_not_joined():
    tables = added(added(town(), PIPES, line("J1", "J3"), id="a"), PIPES, line("J2", "J4"), id="b")
    assert len(built(tables).nodes) == 5
    assert len(built(tables, join_crossings=True).nodes) == 6


def test_an_end_with_no_junction_gets_one():
    tables = added(
        redrawn(town(), PIPES, 1, line("J1", (125, 0))), PIPES, line((125, 0), "J2"), id="X"
    )
    nodes = built(tables).nodes
    assert (nodes.id[-1], nodes.demand[-1], nodes.feature[-1]) == ("N1", 0, -1)
    assert nodes.elevation[-1] == pytest.approx(12.5)  # a quarter of the way from 10 to 20
    from_dem = built(tables, terrain=lambda xy, crs: xy[:, 0] - ORIGIN[0]).nodes
    assert list(from_dem.elevation) == [10, 20, 30, 12.5, 80, 125]


@pytest.mark.parametrize("offset", [0, 0.2])
def test_a_source_takes_the_place_of_a_junction_under_it(offset):
    tables = added(
        redrawn(town(), RESERVOIRS, 0, point(0, offset)), JUNCTIONS, point(0, 0), id="J0"
    )
    network = built(tables)
    assert_is_the_town(network)
    assert told(network.notes)["junction_at_source"] == ("J0",)


@pytest.mark.parametrize("run", [("R", "J1"), ("J1", "R")])
@pytest.mark.parametrize("place", [(50, 0), (50, 0.3), (99.8, 0)])
def test_a_point_valve_regulates_away_from_the_source(run, place):
    tables = added(
        redrawn(town(), PIPES, 0, line(*run)),
        VALVES,
        point(*place),
        id="V",
        tipo="VRP",
        consigna=30,
    )
    network = built(tables)
    outlet = network.links.end[network.links.index["V"]]
    head = confirm(network).head
    assert head[outlet] == pytest.approx(network.nodes.elevation[outlet] + 30, abs=1e-3)
    assert head[network.nodes.index["J3"]] < head[outlet]


@pytest.mark.parametrize("run", [("R", "J1"), ("J1", "R")])
def test_a_point_pump_on_a_reservoir_lifts_from_it(run):
    tables = redrawn(town(), PIPES, 0, line(*run))
    network = built(added(tables, PUMPS, point(0, 0), id="B", caudal=10.5, altura=25))
    assert ends(network, "B")[0] == "R"
    # The town draws exactly the duty flow.
    assert confirm(network).head[network.links.end[-1]] == pytest.approx(105, abs=1e-2)


def test_a_point_valve_in_a_loop_follows_the_drawing_or_its_named_node():
    tables = added(town(), VALVES, point(150, 0), id="V", kind="PRV", setting=20)
    network = built(tables)
    assert told(network.notes)["device_direction"] == ("V",)
    assert ends(network, "P2")[1] == ends(network, "V")[0]
    network = built(changed(tables, VALVES, to_node=["J1"]))
    assert ends(network, "P2")[1] == ends(network, "V")[1]


def test_valves_on_a_tee_are_named():
    assert refused(added(town(), VALVES, point(100, 0), id="V", kind="PRV", setting=20)) == {
        "device_adrift": ("V",)
    }
    network = built(added(town(), VALVES, point(100, 0), id="gate"))
    assert told(network.notes)["open_valve_adrift"] == ("gate",)


def test_a_closed_isolation_valve_stops_its_pipe():
    network = built(added(town(), VALVES, point(150, 0), id="V", estado="Cerrada"))
    assert (network.links.kind[-1], network.links.status[-1]) == (LinkKind.TCV, Status.CLOSED)
    assert confirm(network).flow[network.links.index["P5"]] == pytest.approx(-0.0095, abs=1e-6)


def test_a_valve_drawn_along_a_pipe_is_not_bypassed():
    network = built(added(town(), VALVES, line((40, 0), (42, 0)), id="V", kind="PRV", setting=30))
    assert confirm(network).flow[network.links.index["V"]] == pytest.approx(0.0105)


def test_demand_with_no_path_to_a_source_is_refused_by_name():
    island = added(town(), PIPES, line((300, 0), (400, 0)), id="X")
    network = built(island, max_left_out=20)
    assert_is_the_town(network)
    assert told(network.notes)["unreached"] == ("X",)
    assert refused(added(island, JUNCTIONS, point(300, 0), id="far")) == {
        "too_much_left_out": (),
        "unreached_demand": ("far",),
    }
    assert refused(added(town(), JUNCTIONS, None, id="lost"))["unreached_demand"] == ("lost",)
    assert "no_source" in refused({PIPES: town()[PIPES], JUNCTIONS: town()[JUNCTIONS]})


def test_swapped_and_empty_layers_are_named():
    assert "wrong_geometry" in refused({**town(), PIPES: town()[JUNCTIONS]})
    assert "no_pipes" in refused({**town(), PIPES: table("pipes", [])})


def test_named_ends_hold_until_the_map_is_edited():
    tables = tabulate(built(town())).tables
    # J3's twin lies on P2, yet belongs to its own pipe alone.
    tables = added(tables, JUNCTIONS, point(150, 0), id="over")
    tables = added(tables, PIPES, line("J3", (150, 0)), id="X", from_node="J3", to_node="over")
    assert ends(built(tables), "P2") == ("J1", "J2")
    assert ends(built(redrawn(tables, PIPES, 5, line("J3", "J1"))), "X") == ("J3", "J1")


def test_tables_with_no_map_connect_by_name():
    tables = tabulate(built(town())).tables
    assert_is_the_town(built({role: Table(t.name, t.columns) for role, t in tables.items()}))


def test_too_many_features_are_refused_before_any_is_read():
    huge = Table("mains", {"id": range(size_limit.MOST_FEATURES + 1)})
    with pytest.raises(QaudalError, match="mains is too large: 500001 rows"):
        built({PIPES: huge})
    assert size_limit.MOST_FEATURES >= 200_000
