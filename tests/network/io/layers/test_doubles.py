"""Junctions at one place, pumps and valves between them, and ids that layers share."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role, node_of_feature
from qaudal.engine.network.ids import Ids
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.geopackage import read_geopackage, write_geopackage
from qaudal.engine.tables.table import Table
from qaudal.tests.support.layers import (
    AT,
    RUNS,
    added,
    built,
    changed,
    ends,
    keywords,
    line,
    point,
    redrawn,
    table,
    told,
    town,
)

PIPES, JUNCTIONS, RESERVOIRS, TANKS, PUMPS, VALVES = Role


def street(gap=0.0, reverse=False, **pipe_fields):
    """R ─a─ A B ─b─ C, where A and B are at one place."""
    runs = [[(0, 0), (100, 0)], [(100 + gap, 0), (200, 0)]]
    return {
        PIPES: table(
            "pipes",
            [line(*run[:: -1 if reverse else 1]) for run in runs],
            id=["a", "b"],
            diam_mm=[150, 150],
            roughness=[120, 120],
            **pipe_fields,
        ),
        JUNCTIONS: table(
            "junctions",
            [point(100, 0), point(100 + gap, 0), point(200, 0)],
            id=["A", "B", "C"],
            elev_m=[10, 10, 10],
            demand_lps=[1, 2, 4],
        ),
        RESERVOIRS: town()[RESERVOIRS],
    }


@pytest.mark.parametrize(("gap", "tolerance"), [(0, 0.5), (0, 0), (0.3, 0.5)])
def test_two_junctions_at_one_place_are_one_node_with_both_demands(gap, tolerance):
    result = qaudal.simulate(**keywords(street(gap)), snap_tolerance=tolerance)
    assert list(result.pipes["flow_lps"]) == pytest.approx([7, 4])
    loss = 10.667 * 100.04 * (0.007 / 120) ** 1.852 / 0.15**4.871
    assert list(result.junctions["pressure_m"][:2]) == pytest.approx([70 - loss] * 2, abs=1e-3)
    assert told(result.findings)["junctions_merged"] == ("B",)


@pytest.mark.parametrize("seed", range(5))
def test_a_town_with_its_demand_shared_among_doubles_has_the_same_pressures(seed):
    rng = np.random.default_rng(seed)
    own = town()[JUNCTIONS].columns
    rows = rng.permutation([0, 1, 2, 3, *rng.integers(0, 4, 6)])
    weight = rng.random(len(rows))
    junctions = table(
        "junctions",
        [point(*AT[own["id"][row]] + rng.uniform(-0.1, 0.1, 2) * (seed % 2)) for row in rows],
        elev_m=np.take(own["elev_m"], rows),
        demand_lps=np.take(own["demand_lps"], rows) * weight / np.bincount(rows, weight)[rows],
    )
    clean = qaudal.simulate(**keywords(town())).junctions["pressure_m"].to_numpy()
    result = qaudal.simulate(**keywords({**town(), JUNCTIONS: junctions}))
    assert result.junctions["pressure_m"].to_numpy() == pytest.approx(clean[rows], abs=0.005)


def test_doubles_along_a_pipe_are_one_node():
    tables = added(
        added(town(), JUNCTIONS, point(150, 0), id="a"), JUNCTIONS, point(150, 0), id="b"
    )
    network = built(tables)
    assert (len(network.nodes), len(network.links)) == (6, 6)
    assert network.nodes.demand[Ids(network).junction("b")] == pytest.approx(0.009)


def test_either_id_names_the_node_also_after_a_geopackage(tmp_path):
    mapped = build(street())
    assert list(node_of_feature(mapped.network, JUNCTIONS, 3)) == [0, 0, 1]
    write_geopackage(mapped, tmp_path / "street.gpkg")
    for network in (mapped.network, built(read_geopackage(tmp_path / "street.gpkg"))):
        assert list(Ids(network).junctions(["A", "B", "C"])) == [0, 0, 1]
    limits = Table("limits", {"id": ["B"], "min_p_m": [75]})
    deficit = qaudal.simulate(**keywords(street()), limits=limits).junctions["deficit_m"]
    assert deficit[0] == deficit[1] > 5


def test_doubles_take_the_higher_ground_and_say_so():
    network = built(changed(street(), JUNCTIONS, elev_m=[10, 14, 10], min_p_m=[20, 15, None]))
    assert (network.nodes.elevation[0], network.nodes.min_pressure[0]) == (14, 20)
    assert told(network.notes)["merged_uneven"] == ("B",)


def test_junctions_of_two_mains_side_by_side_stay_apart():
    tables = added(town(), PIPES, line("J4", (199.8, 0.3)), id="x")
    tables = added(tables, PIPES, line((199.8, 0.3), (150, 100)), id="y")
    network = built(added(tables, JUNCTIONS, point(199.8, 0.3), id="J5"))
    assert ends(network, "x") == ("J4", "J5")


def test_doubles_that_pipes_name_are_joined_only_to_reach_a_source():
    tables = street(from_node=["R", "B"], to_node=["A", "C"])
    assert ends(built(tables), "b") == ("A", "C")
    network = built(
        added(tables, RESERVOIRS, point(200, 0.2), id="Q")
        | {PIPES: changed(tables, PIPES, to_node=["A", "Q"])[PIPES]},
        max_left_out=100,
    )
    assert ends(network, "b") == ("B", "Q")
    assert told(network.notes)["junctions_apart"] == ("B",)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("gap", [0, 0.3])
@pytest.mark.parametrize("names", [{}, {"from_node": "A", "to_node": "B"}, {"to_node": "B"}])
@pytest.mark.parametrize("shape", [point(100, 0), line((100, 0), (100, 0))])
def test_a_pump_on_two_junctions_is_the_link_between_them(shape, names, gap, reverse):
    pump = {"id": "p", "discharge": "6", "head": "25", **names}
    network = built(added(street(gap, reverse), PUMPS, shape, **pump))
    assert (ends(network, "p"), network.nodes.id) == (("A", "B"), ("A", "B", "C", "R"))
    head = confirm(network).head
    assert head[1] - head[0] == pytest.approx(25, abs=1e-2)  # B and C draw the duty flow


@pytest.mark.parametrize("pipes_name_them", [False, True])
def test_a_pump_that_names_its_junctions_lifts_between_them_in_any_order(pipes_name_them):
    fields = {"from_node": ["R", "A"], "to_node": ["B", "C"]} if pipes_name_them else {}
    pump = {"id": "p", "flow": 5, "head": 25, "start_node_name": "B", "end_node_name": "A"}
    network = built(added(street(**fields), PUMPS, point(100, 0), **pump))
    assert [ends(network, name) for name in "apb"] == [("R", "B"), ("B", "A"), ("A", "C")]


def test_a_pump_that_leads_nowhere_is_named():
    tables = added(town(), JUNCTIONS, point(300, 0), id="dry", demand_lps=0)
    network = built(added(tables, PUMPS, line("J2", (300, 0)), id="p", power=1))
    assert told(network.notes)["device_dead_end"] == ("p",)


def test_a_reducing_valve_points_into_a_zone_that_shut_valves_bound():
    tables = redrawn(town(), PIPES, 1, line("J2", "J1"))
    tables = added(tables, VALVES, point(150, 0), id="V", kind="PRV", setting=20, status=None)
    network = built(
        added(tables, VALVES, point(100, 50), id="shut", kind="gate", setting=None, status="closed")
    )
    assert "device_direction" not in told(network.notes)
    assert confirm(network).flow[network.links.index["V"]] == pytest.approx(0.0095, abs=1e-6)


def test_a_valve_on_a_pipe_that_names_the_pipes_ends_is_not_bypassed():
    for place in ((150, 0), (199.8, 0)):
        valve = {"id": "V", "status": "closed", "from_node": "B", "to_node": "C"}
        tables = added(street(), PIPES, line((200, 0), (300, 0)), id="c")
        network = built(added(tables, VALVES, point(*place), **valve))
        assert np.isnan(confirm(network).head[network.links.end[network.links.index["c"]]])


def test_an_open_gate_at_a_tee_does_not_keep_doubles_apart():
    tables = added(added(town(), JUNCTIONS, point(100, 0), id="J5"), VALVES, point(100, 0), id="V")
    assert told(built(tables).notes)["junctions_merged"] == ("J5",)


def numbered_town():
    tables = changed(town(), PIPES, id=[1, 2, 3, 4, 5])
    tables = changed(changed(tables, JUNCTIONS, id=[1, 2, 3, 4]), RESERVOIRS, id=[1])
    return added(tables, VALVES, point(50, 0), id=1, kind="PRV", setting=30)


def test_valve_1_and_pipe_1_are_different_things(tmp_path):
    mapped = build(numbered_town())
    assert [note for note in mapped.network.notes if note.severity] == []
    assert not any(":1" in str(note) or "~" in str(note) for note in mapped.network.notes)
    ids, links = Ids(mapped.network), mapped.network.links
    assert links.length[ids.link("1")] == pytest.approx([50.02, 50.02], abs=0.01)
    assert links.setting[ids.link("valve:1")] == [30]
    assert mapped.network.nodes.head[ids.node("reservoir:1")] == 80

    write_geopackage(mapped, tmp_path / "town.gpkg")
    tables = read_geopackage(tmp_path / "town.gpkg")
    assert tables[VALVES].columns["id"] == tables[RESERVOIRS].columns["id"] == ["1"]
    assert confirm(built(tables)).head == pytest.approx(
        confirm(mapped.network).head[[0, 1, 2, 3, 5, 6, 4]]
    )


def test_an_end_named_by_a_shared_id_is_the_node_that_is_there():
    number = {"R": 1, "J1": 1, "J2": 2, "J3": 3, "J4": 4}
    starts, stops = ([number[run[side]] for run in RUNS] for side in (0, 1))
    tables = changed(numbered_town(), PIPES, from_node=starts, to_node=stops)
    del tables[VALVES]
    network = built(tables)
    assert [ends(network, name) for name in "12"] == [("reservoir:1", "1"), ("1", "2")]


def test_problems_are_mapped_under_the_users_ids():
    result = qaudal.check(**keywords(redrawn(numbered_town(), VALVES, 0, point(100, 0))))
    assert result.problems[["code", "layer", "feature"]].values.tolist() == [
        ["device_adrift", "valves", "1"]
    ]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("named", [False, True])
def test_lines_of_no_length_leak_no_warning(named):
    tables = street(from_node=["R", "B"], to_node=["A", "C"]) if named else street()
    cells = {"from_node": "A", "to_node": "B", "length_m": 1} if named else {}
    tables = added(tables, PIPES, line((100, 0), (100, 0), (100, 0)), id="dot", **cells)
    tables = added(tables, PIPES, line((100, 1), (100, 1), (100, 9)), id="spur", to_node=None)
    assert qaudal.check(**keywords(tables)).errors == 0
    assert qaudal.prepare(**keywords(tables), join_crossings=True, join_distance=0).pipe_count >= 2


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_source_is_joined_past_a_line_of_no_length_with_no_leaked_warning():
    tables = added(redrawn(town(), RESERVOIRS, 0, point(0, 5)), PIPES, line("R", "R"), id="dot")
    assert told(qaudal.prepare(**keywords(tables)).findings)["zero_length"] == ("dot",)
