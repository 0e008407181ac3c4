"""The joins that Prepare network proposes, and what the user can do with them."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsVectorLayer

import qaudal
from qaudal.engine.api.results import Stopped
from qaudal.engine.api.results.frames import frame_of
from qaudal.engine.cli import main
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table
from qaudal.plugin.model import load_model
from qaudal.tests.support.layers import UTM, line, point, reprojected, table, told

MAIN = [(0, 0), (300, 0)]
LOOP = {"A": MAIN, "B": [(100, 0), (100, 100), (200, 100), (200, 2)]}


def layers(lines, **more):
    shapes = [line(*places) for places in lines.values()]
    pipes = table("red", shapes, id=list(lines), diam_mm=[100 + 10 * n for n in range(len(lines))])
    source = table("fuente", [point(0, 0)], id=["R"], head_m=[80])
    return {"pipes": pipes, "reservoirs": source, **more}


def stopped(**keywords):
    with pytest.raises(Stopped) as stop:
        qaudal.prepare(**keywords)
    return stop.value.result, told(stop.value.findings)


def rows(result, *fields):
    return result.joins[list(fields)].to_numpy().tolist()


def loops(result):
    return len(result.details.links) - len(result.details.nodes) + 1


def in_pieces(**more):
    """The source touches 2%. D is short, and has the one customer."""
    lines = {
        "A": [(0, 0), (20, 0)],
        "B": [(22, 0), (622, 0)],
        "C": [(100, -1.5), (100, 298.5)],
        "D": [(300, 3), (300, 83)],
    }
    return layers(lines, customers=table("clientes", [point(305, 60)]), total_demand=2, **more)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_a_source_that_touches_little_stops_the_run_and_the_joins_are_ranked(crs):
    given = in_pieces()
    result, errors = stopped(**given | {"pipes": reprojected(given["pipes"], crs)})
    assert "too_much_left_out" in errors and "network" not in result.files
    assert result.pieces["supplied"].tolist() == [False, False, False, True]
    assert rows(result, "rank", "kind", "from_pipe", "to_pipe", "accept") == [
        [1, "gap", "A", "B", "pending"],
        [2, "gap", "D", "B", "pending"],
        [3, "overshoot", "C", "B", "pending"],
    ]
    wanted = [[2, 980, 2], [3, 80, 2], [1.5, 300, 0]]
    np.testing.assert_allclose(rows(result, "gap_m", "back_m", "back_lps"), wanted, rtol=1e-3)


def test_a_distance_accepts_joins_up_to_it_and_names_the_rest():
    result = qaudal.prepare(**in_pieces(), join_distance=3.1)
    assert (result.joins_made, result.length_used, loops(result)) == (3, 100, 0)
    result = qaudal.prepare(**in_pieces(), join_distance=2.5, max_left_out=100)
    assert (result.joins_made, result.demand) == (2, 0)
    assert told(result.findings)["joins_open"] == ("X2",)


def test_a_join_is_a_marked_pipe_like_the_one_that_it_continues(tmp_path):
    qaudal.prepare(**layers(LOOP), join_distance=3, output_network=tmp_path / "n.gpkg")
    pipes = gpd.read_file(tmp_path / "n.gpkg", layer="pipes")
    join = pipes[pipes["filled"].str.contains("pipe=X1")]
    assert join[["diam_mm", "length_m"]].to_numpy().tolist() == [[110, pytest.approx(2, 1e-3)]]


def test_a_join_is_sized_with_the_pipe_that_it_continues(tmp_path):
    given = layers({"B": [(301, 0), (400, 0)], "A": [(0, 0), (300, 0)]}, total_demand=12)
    qaudal.prepare(**given, join_distance=3, output_network=tmp_path / "n.gpkg")
    prices = Table("prices", {"diameter_mm": [50, 100], "unit_cost": [1, 2]})
    sized = qaudal.size(tmp_path / "n.gpkg", catalogue=prices, min_pressure=70).pipes
    assert sized.set_index("id")["diam_mm"].to_dict() == {"A": 100, "B": 50, "X1": 100}


def test_a_gap_that_only_opens_a_loop_stops_the_run_until_it_is_decided():
    result, errors = stopped(**layers(LOOP))
    assert errors["joins_due"] == ("X1",) and "too_much_left_out" not in errors
    assert "joins_due" in stopped(**layers(LOOP), joins=result.joins, max_left_out=50)[1]
    for answer, wanted in (("Sí", 1), ("no", 0)):
        joins = result.joins.assign(accept=answer).to_crs("EPSG:4326")
        for _ in range(2):  # what comes out can go back in
            again = qaudal.prepare(**layers(LOOP), joins=joins)
            assert (loops(again), again.joins_pending, rows(again, "id")) == (wanted, 0, [["X1"]])
            joins = again.joins


def test_a_longer_gap_in_a_loop_and_a_crossing_are_warnings():
    wide = LOOP | {"B": [*LOOP["B"][:3], (200, 15)]}
    crossed = LOOP | {"B": [*LOOP["B"][:3], (200, -40)]}
    for lines, kind in ((wide, "gap"), (crossed, "crossing")):
        result = qaudal.prepare(**layers(lines), join_distance=10)
        assert (loops(result), rows(result, "kind")) == (0, [[kind]])
        assert told(result.findings)["joins_open"] == ("X1",)
        assert loops(qaudal.prepare(**layers(lines), joins=result.joins.assign(accept="yes"))) == 1


def test_a_crossing_is_accepted_only_as_a_pieces_one_way_in():
    once = {"A": MAIN, "B": [(100, -50), (100, 50)]}
    assert qaudal.prepare(**layers(once), join_distance=1).pipe_count == 4
    twice = {"A": MAIN, "B": [(100, -50), (100, 50), (200, 50), (200, -50)]}
    result, _ = stopped(**layers(twice), join_distance=1)
    assert rows(result, "accept") == [["pending"]] * 2


def test_ends_that_all_stop_short_of_a_corner_are_joined_to_each_other_once():
    lines = {
        "A": [(0, 0), (99, 0)],
        "B": [(102, 0), (200, 0)],
        "C": [(100, 1), (100, 100)],
        "D": [(100, -2), (100, -100)],
    }
    result = qaudal.prepare(**layers(lines), join_distance=5)
    assert (result.joins_made, result.joins_pending, result.length_used) == (3, 0, 100)


def test_a_main_that_stops_short_is_joined_to_its_corner_and_not_to_a_nearer_side_street():
    lines = {"A": [(0, 0), (97, 0)], "B": [(100, 0), (200, 0)], "C": [(100, 0), (20, 60)]}
    result = qaudal.prepare(**layers(lines), join_distance=5)
    assert (rows(result, "gap_m"), result.pipe_count) == ([[3]], 4)


def test_stubs_and_mains_side_by_side_are_no_faults():
    lines = {
        "A": [(0, 0), (100, 0)],
        "B": [(100, 0), (200, 0), (200, 1)],
        "C": [(0, 0), (5, 1), (100, 1)],
        "D": [(100, 1), (200, 1)],
        "stub": [(50, 0), (50, -2)],
    }
    assert not len(qaudal.prepare(**layers(lines)).joins)


def test_a_far_piece_and_a_junction_beside_the_pipe_get_their_shortest_way_in():
    junction = table("nudos", [point(50, 4)], id=["K"], elev_m=[1], demand_lps=[1])
    result, _ = stopped(**layers({"A": MAIN, "B": [(200, 90), (290, 95)]}, junctions=junction))
    assert rows(result, "from_pipe", "gap_m") == [["K", 4], ["B", pytest.approx(90, 1e-3)]]


def test_the_user_may_move_a_join_and_draw_another():
    moved, drawn = line((200, 2), (210, 0.9)), line((150, 99), (140, 50), (150, -1))
    joins = table("uniones", [moved, drawn], kind=["gap", None], accept=["yes", None])
    result = qaudal.prepare(**layers(LOOP), joins=joins)
    assert (loops(result), result.joins_pending) == (2, 0)
    wanted = [[np.hypot(10, 2)], [2 * np.hypot(10, 50)]]
    np.testing.assert_allclose(rows(result, "gap_m"), wanted, rtol=2e-3)


@pytest.mark.parametrize(
    ("shape", "answer", "code"),
    [
        (line((200, 2), (200, -30)), "yes", "join_adrift"),
        (None, "yes", "join_adrift"),
        (point(20, 20), None, "join_adrift"),
        (
            shapely.multilinestrings([line((200, 2), (200, 0)), line((9, 9), (9, 0))]),
            "yes",
            "join_adrift",
        ),
        (line((200, 2), (200, 0)), "maybe", "join_answer"),
    ],
)
def test_a_join_that_cannot_be_made_is_named(shape, answer, code):
    joins = table("uniones", [shape], id=["U"], accept=[answer])
    assert stopped(**layers(LOOP), joins=joins)[1][code] == ("U",)


def test_an_old_join_adds_nothing_once_the_pipe_is_mended():
    joins = stopped(**layers(LOOP))[0].joins.assign(accept="yes")
    result = qaudal.prepare(**layers(LOOP | {"B": [*LOOP["B"][:3], (200, 0)]}), joins=joins)
    assert (loops(result), result.joins_made) == (1, 0)


@pytest.mark.parametrize(
    "valve", [{"kind": ["PRV"], "setting": [20]}, {"kind": ["gate"], "status": ["closed"]}]
)
def test_a_join_round_a_reducing_or_closed_valve_needs_the_users_word(valve):
    given = layers(LOOP, valves=table("v", [point(100, 50)], id=["V"], **valve), join_distance=3)
    result, errors = stopped(**given)
    assert errors["joins_risky"] == ("X1",) and " V" in result.joins["caution"][0]
    made = qaudal.prepare(**given, joins=result.joins.assign(accept="yes"))
    assert (loops(made), told(made.findings)["joins_short"]) == (1, ("X1",))


@pytest.mark.parametrize(("head", "made"), [(82, 2), (120, 0)])
def test_a_piece_between_two_pressure_zones_is_given_to_neither(head, made):
    lines = {"A": [(0, 0), (100, 0)], "B": [(101, 0), (200, 0)], "C": [(202, 0), (300, 0)]}
    sources = table("fuentes", [point(0, 0), point(300, 0)], head_m=[80, head])
    given = layers(lines, reservoirs=sources, join_distance=3)
    result = qaudal.prepare(**given) if made else stopped(**given)[0]
    assert (result.joins["accept"] == "yes").sum() == made


def test_a_gap_at_a_closed_valve_is_joined_through_the_valve():
    valves = table("v", [point(200, 2)], id=["V"], kind=["gate"], status=["closed"])
    result = qaudal.prepare(**layers(LOOP, valves=valves), join_distance=3)
    assert loops(result) == 1 and "V" in result.details.links.id


@pytest.fixture
def files(tmp_path):
    given = in_pieces()
    for name in ("pipes", "reservoirs"):
        frame_of(given[name]).to_file(tmp_path / f"{name}.gpkg")
    return {name: str(tmp_path / f"{name}.gpkg") for name in ("pipes", "reservoirs")}


def test_the_shell_fails_and_leaves_the_joins_and_the_report(files, tmp_path):
    joins, report, network = (tmp_path / name for name in ("j.shp", "r.html", "n.gpkg"))
    given = files | {"output-report": report, "output-network": network}
    command = ["prepare", *(f"--{name}={value}" for name, value in given.items())]
    assert main([*command, f"--output-joins={joins}"]) == 1
    assert "No model was made" in report.read_text() and not network.exists()
    gpd.read_file(joins).assign(accept="yes").to_file(joins)
    assert main([*command, f"--joins={joins}"]) == 0
    assert "100% of the pipe length" in report.read_text() and network.exists()


def test_processing_fails_and_leaves_the_joins_styled_and_a_model_goes_no_further(
    provider, files, tmp_path
):
    given = {name.upper(): path for name, path in files.items()}
    context, joins = QgsProcessingContext(), str(tmp_path / "joins.gpkg")
    context.setProject(QgsProject.instance())
    algorithm = provider.algorithm("preparenetwork").create()
    assert not algorithm.run(given | {"OUTPUT_JOINS": joins}, context, QgsProcessingFeedback())[1]
    layer = QgsVectorLayer(joins)
    assert layer.featureCount() == 3
    assert layer.editorWidgetSetup(layer.fields().indexOf("accept")).type() == "ValueMap"

    qaudal.example(pipe_count=20, output_catalogue=tmp_path / "prices.csv")
    given |= {"CATALOGUE": str(tmp_path / "prices.csv"), "MIN_PRESSURE": 10, "MAX_PRESSURE": 90}
    feedback = QgsProcessingFeedback()
    assert not load_model().run(given, context, feedback)[1]
    assert "of the pipe length" in feedback.textLog() and "Size pipes" not in feedback.textLog()


def test_an_empty_layer_of_joins_is_no_error():
    result = qaudal.prepare(**layers({"A": MAIN}))
    assert qaudal.prepare(**layers({"A": MAIN}), joins=result.joins).pipe_count == 1
    with pytest.raises(QaudalError):
        qaudal.prepare(**layers({"A": MAIN}), join_distance=-1)
