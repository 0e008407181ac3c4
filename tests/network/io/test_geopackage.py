"""A model keeps its behaviour through a GeoPackage, and through edits to its layers."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString, Point

import qaudal
from qaudal.engine.hydraulics.epanet.devices import Devices
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.geopackage import read_geopackage, write_geopackage
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import TOWN, saved
from qaudal.tests.support.public import all_public, public
from qaudal.tests.support.round_trip import round_trip_gaps


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "Año 2026 #1?" / "red.gpkg"
    path.parent.mkdir()
    qaudal.import_epanet(saved(tmp_path, TOWN), crs="EPSG:32718", output_network=path)
    return path


def edit(path, layer, change):
    frame = change(gpd.read_file(path, layer=layer).set_index("id"))
    frame.reset_index().set_crs("EPSG:32718", allow_override=True).to_file(path, layer=layer)


def setting(name, **values):
    def change(frame):
        for column, value in values.items():
            frame.loc[name, column] = value
        return frame

    return change


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def assert_runs_like(path, text, folder):
    qaudal.export_epanet(path, output_inp=folder / "out.inp")
    wanted = epanet_heads(saved(folder, text), steps=99)
    found = epanet_heads(folder / "out.inp", steps=99)
    assert sorted(found) == sorted(wanted)
    for node, heads in wanted.items():
        assert found[node] == pytest.approx(heads, abs=1e-3)


@pytest.mark.parametrize("name", all_public("cities/*.inp", "sizing/*/network.inp"))
def test_public_heads_are_within_2_cm_of_epanets(name, tmp_path, monkeypatch):
    if name == "cities/ky10.inp":  # EPANET alone leaves a pump idle, which Qaudal would start
        monkeypatch.setattr(Devices, "settle", lambda _: True)
    _, direct, stored = round_trip_gaps(public(name), tmp_path)
    assert max(direct, stored) < 0.02


def test_the_whole_period_survives(stored, tmp_path):
    assert_runs_like(stored, TOWN, tmp_path)


def test_layers_hold_base_values_whatever_the_hour(tmp_path):
    write_geopackage(tabulate(at_hour(read_inp(saved(tmp_path, TOWN)), 5)), tmp_path / "a.gpkg")
    junctions = gpd.read_file(tmp_path / "a.gpkg", layer="junctions").set_index("id")
    assert junctions.loc["C", ["demand_lps", "pattern"]].tolist() == [3 * 1.25, "shops"]
    assert_runs_like(tmp_path / "a.gpkg", TOWN, tmp_path)


def test_operations_apply_to_edited_layers(stored, tmp_path):
    edit(stored, "junctions", setting("F", demand_lps=2 * 1.5 * 1.25))
    edit(stored, "junctions", setting("B", pattern="shops"))
    edit(
        stored,
        "junctions",
        setting("N", elev_m=95, demand_lps=2.5, geometry=Point(500300, 8600300)),
    )
    line = LineString([(500400, 8600100), (500300, 8600300)])
    edit(stored, "pipes", setting("10", length_m=250, diam_mm=90, roughness=140, geometry=line))
    edit(stored, "pipes", setting("2", diam_mm=110))
    text = TOWN.replace("F 0.6", "F 1.2").replace("F 0.9", "F 1.8").replace("500 150", "500 110")
    text = text.replace(" B 105 4", " B 105 4 shops\n N 95 2")
    assert_runs_like(stored, text.replace("[PIPES]", "[PIPES]\n 10 B N 250 90 140"), tmp_path)


def test_controls_on_a_deleted_pipe_are_named(stored):
    edit(stored, "pipes", lambda frame: frame.drop("9"))
    notes = {note.code: note for note in build(read_geopackage(stored)).network.notes}
    assert notes["operations_orphaned"].features == ("9",)


def test_an_unknown_pattern_is_named(stored):
    edit(stored, "junctions", setting("B", pattern="factory"))
    with pytest.raises(QaudalError, match=r"Junction B uses a pattern.*homes, shops"):
        build(read_geopackage(stored))


def test_layers_copied_out_say_that_their_patterns_are_gone(stored):
    tables = {
        role: replace(table, properties={}) for role, table in read_geopackage(stored).items()
    }
    assert "patterns_lost" in {note.code for note in build(tables).network.notes}


def test_the_users_other_attributes_are_kept(stored, tmp_path):
    tables = read_geopackage(stored)
    pipes, blanks = tables[Role.PIPES], [None] * 7
    own = {
        "calle": ["Ñandú", 5, *blanks],
        "clientes": [2**60 + 1, 0, *blanks],
        "revisada": [date(2020, 2, 29), None, *blanks],
        "FID": [7] * 9,
    }
    tables[Role.PIPES] = replace(pipes, columns={**pipes.columns, **own})
    write_geopackage(build(tables), tmp_path / "again.gpkg")
    with closing(sqlite3.connect(tmp_path / "again.gpkg")) as database:
        rows = database.execute("SELECT calle, clientes, revisada FROM pipes LIMIT 3").fetchall()
    assert rows == [("Ñandú", 2**60 + 1, "2020-02-29"), ("5", 0, None), (None, None, None)]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("qaudal_format", "3", "newer version"),
        ("qaudal_operations", '{"version": 2}', "newer version"),
        ("qaudal_operations", '{"version": 1, "tim', "damaged"),
    ],
)
def test_newer_and_damaged_files_are_refused(stored, key, value, words):
    execute(stored, f"UPDATE qaudal_model SET value = '{value}' WHERE key = '{key}'")
    with pytest.raises(QaudalError, match=words):
        build(read_geopackage(stored))


def test_other_files_are_refused(tmp_path):
    for path in (tmp_path / "missing.gpkg", saved(tmp_path, TOWN, "text.gpkg")):
        with pytest.raises(QaudalError, match="not a GeoPackage"):
            read_geopackage(path)


def test_saving_never_loses_other_layers_or_an_open_file(stored, tmp_path):
    mapped, shared = build(read_geopackage(stored)), shutil.copy(stored, tmp_path / "shared.gpkg")
    write_geopackage(mapped, stored)  # its own file may be replaced
    gpd.read_file(stored, layer="tanks").to_file(shared, layer="wells")
    with pytest.raises(QaudalError, match="would be lost: wells"):
        write_geopackage(mapped, shared)
    with closing(sqlite3.connect(stored)) as database:
        database.execute("PRAGMA journal_mode=WAL")  # as QGIS opens a layer to edit it
        database.execute("SELECT * FROM pipes").fetchall()
        with pytest.raises(QaudalError, match="is open"):
            write_geopackage(mapped, stored)


def test_import_refuses_metres_as_degrees(tmp_path):
    with pytest.raises(QaudalError, match="degrees"):
        qaudal.import_epanet(saved(tmp_path, TOWN), crs="EPSG:4326")


def test_export_can_start_at_an_hour_and_says_what_it_renamed(stored, tmp_path):
    edit(stored, "pipes", lambda frame: frame.rename({"3": "Av. Sol; norte"}))
    result = qaudal.export_epanet(stored, hour=3, output_inp=tmp_path / "out.inp")
    assert any("Av. Sol; norte → Av._Sol__norte" in line for line in result.log)
    peak = at_hour(read_inp(saved(tmp_path, TOWN)))
    assert np.allclose(read_inp(tmp_path / "out.inp").nodes.demand, peak.nodes.demand)
