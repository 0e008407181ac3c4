"""The profile, against heads worked by hand and against wntr's own run of EPANET."""

import pytest
import wntr

import qaudal
from qaudal.engine.runtime.i18n import set_language
from qaudal.tests.released.samples import NETWORK

# R - A - B = valve = C - D, a long way round from A to B by E, and a spur from B to F.
TOWN = """[JUNCTIONS]
A 50 0\nB 20 0\nC 20 0\nD 40 10\nE 45 0\nF 25 0
[RESERVOIRS]
R 100
[PIPES]
1 R A 1000 150 130\n2 B A 500 150 130\n3 C D 400 100 130\n4 A E 600 100 130 0 Closed
5 E B 600 100 130\n6 B F 100 100 130
[VALVES]
V B C 150 PRV 50
[OPTIONS]
UNITS LPS
[COORDINATES]
R 0 0\nA 1000 0\nB 1500 0\nC 1510 0\nD 1910 0\nE 1250 545\nF 1500 -100
"""


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "town.inp"
    path.write_text(TOWN)
    return path


def pipes(town, *ids):
    layer = qaudal.import_epanet(town).pipes
    return layer[layer["id"].isin(ids)]


def test_heads_are_those_of_hazen_williams(town):
    found = qaudal.pressure_profile(town, path_nodes="R,D")

    def loss(length, bore):
        return 10.667 * length * 0.01**1.852 / 130**1.852 / bore**4.871

    heads = [100, 100 - loss(1000, 0.15), 100 - loss(1500, 0.15), 70, 70 - loss(400, 0.1)]
    assert list(found.profile["id"]) == list("RABCD") and found.length == pytest.approx(1900)
    assert list(found.profile.head_m) == pytest.approx(heads, abs=0.01)
    assert list(found.profile.static_m[1:]) == pytest.approx([50, 80, 50, 30], abs=0.01)
    assert found.path_ok and "3 pipes have no rating." in found.log[-1]


def test_each_way_of_choosing_gives_the_same_path(town):
    for chosen in ({}, {"path_nodes": "D"}, {"path_layer": pipes(town, "3", "1", "2")}):
        assert list(qaudal.pressure_profile(town, **chosen).profile["id"]) == list("RABCD")
    # It goes round a closed pipe.
    assert list(qaudal.pressure_profile(town, path_nodes="E,A").profile["id"]) == list("EBA")
    loop = qaudal.pressure_profile(town, path_layer=pipes(town, "2", "4", "5"))
    assert loop.length == pytest.approx(1700)


def test_a_rating_is_held_against_the_pressure_with_no_demand(town):
    read = qaudal.import_epanet(town, crs="EPSG:32718")
    layers = {name: getattr(read, name) for name in ("junctions", "reservoirs", "valves")}
    layers["pipes"] = read.pipes.assign(rating_m=[100, 78, None, 100, 100, 100])
    found = qaudal.pressure_profile(**layers, path_nodes="R,D", rating=60)
    assert list(found.profile.rating_m) == [100, 78, 78, 60, 60]
    assert found.profile.pressure_m[2] < 78 and not found.path_ok
    assert [f.features for f in found.findings if f.code == "over_rating"] == [("B",)]


def test_only_the_path_is_judged(town):
    assert not qaudal.pressure_profile(town, path_nodes="R,D", min_pressure=40).path_ok
    assert qaudal.pressure_profile(town, path_nodes="R,F", min_pressure=40).path_ok


def test_a_path_that_is_not_one_is_refused(town):
    for chosen, said in (
        ({"path_layer": pipes(town, "2", "5", "6")}, "branch at B"),
        ({"path_layer": pipes(town, "1", "6")}, "in pieces, which end at R, A, B"),
        ({"path_layer": pipes(town)}, "No pipe is selected"),
        ({"path_layer": pipes(town, "1"), "path_nodes": "A"}, "not by both"),
        ({"path_nodes": "A,Z"}, "no junction Z"),
        ({"path_nodes": "A,A"}, "starts and ends at A"),
        ({"path_nodes": "R"}, "starts and ends at R"),
    ):
        with pytest.raises(qaudal.QaudalError, match=said):
            qaudal.pressure_profile(town, **chosen)


def test_the_period_encloses_the_hours_that_wntr_reports(tmp_path):
    found = qaudal.pressure_profile(NETWORK, duration=24)
    model = qaudal.export_epanet(NETWORK).to_wntr()
    model.options.time.duration = 24 * 3600
    hourly = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["pressure"]
    points = found.profile[found.profile["id"].isin(model.junction_name_list)]
    # The profile also sees the moments between reports, when a pump starts or stops.
    for gap in (
        hourly[points["id"]].min().values - points.p_min_m,
        points.p_max_m - hourly[points["id"]].max().values,
    ):
        assert gap.min() > -0.01 and gap.max() < 0.5, gap
    assert (points.p_max_m - points.p_min_m).max() > 1


def test_the_drawing_and_the_report_keep_names_as_text(tmp_path):
    (tmp_path / "odd.inp").write_text(TOWN.replace("D ", "$<b>$ "))
    set_language("es")
    files = {"output_chart": tmp_path / "a.svg", "output_report": tmp_path / "a.html"}
    qaudal.pressure_profile(tmp_path / "odd.inp", rating=90, **files)
    for path in files.values():
        text = path.read_text()
        assert "de R a $&lt;b&gt;$" in text and "Terreno más presión nominal" in text


def test_a_stub_that_the_selection_skipped_is_taken_in(tmp_path):
    (path := tmp_path / "stub.inp").write_text(TOWN.replace("2 B A 500", "2 B A 2"))
    found = qaudal.pressure_profile(path, path_layer=pipes(path, "1", "6"))
    assert list(found.profile["id"]) == list("RABF")
