"""Tables into files, read back with SQLite and geopandas."""

import sqlite3
import sys
from contextlib import closing
from datetime import date, datetime, timedelta, timezone
from pathlib import PureWindowsPath

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.files import read_table
from qaudal.engine.tables.geopackage import layer_names
from qaudal.engine.tables.table import Table
from qaudal.engine.tables.writing import write_table

LIMA = timezone(timedelta(hours=-5))


def shapes(*texts):
    return shapely.from_wkt(np.array(texts, object))


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    ("values", "kind", "declared", "stored"),
    [
        ([2**60 + 1, None], str, "INTEGER", [2**60 + 1, None]),
        ([1, 2.5], str, "REAL", [1, 2.5]),
        ([1, None], float, "REAL", [1, None]),
        (np.array([np.nan, np.nan]), str, "REAL", [None, None]),
        ([None, None], int, "INTEGER", [None, None]),
        ([None, None], str, "TEXT", [None, None]),
        ([True, None], str, "BOOLEAN", [1, None]),
        (["Ñandú", np.nan], str, "TEXT", ["Ñandú", None]),
        (["=1+1", 5], str, "TEXT", ["=1+1", "5"]),
        ([np.array([1, 2]), None], str, "TEXT", ["[1 2]", None]),
        ([10**30, 1], str, "TEXT", [str(10**30), "1"]),
        ([date(2020, 2, 29), None], str, "DATE", ["2020-02-29", None]),
        ([pd.Timestamp("2020-01-02 03:04"), pd.NaT], str, "DATETIME", ["2020-01-02T03:04", None]),
    ],
)
def test_a_column_keeps_its_type_and_its_nulls(tmp_path, values, kind, declared, stored):
    path = tmp_path / "a.gpkg"
    write_table(Table("t", {"x": values}), path, "t", {"x": kind})
    assert query(path, "SELECT type FROM pragma_table_info('t') WHERE name = 'x'") == [(declared,)]
    cell = "substr(x, 1, 16)" if declared == "DATETIME" else "x"
    assert [value for (value,) in query(path, f"SELECT {cell} FROM t")] == stored


def test_a_time_keeps_its_zone(tmp_path):
    time = datetime(2020, 1, 2, 3, 4, tzinfo=LIMA)
    write_table(Table("t", {"x": [time]}), tmp_path / "a.gpkg", "t")
    assert pd.Timestamp(query(tmp_path / "a.gpkg", "SELECT x FROM t")[0][0]) == time


@pytest.mark.parametrize(
    ("texts", "declared"),
    [
        (("POINT (0 0)", None), "POINT"),
        ((None,), "LINESTRING"),
        (("LINESTRING (0 0, 1 1)", "MULTILINESTRING ((1 1, 2 2))"), "MULTILINESTRING"),
        (("POINT (0 0)", "LINESTRING (0 0, 1 1)"), "GEOMETRY"),
    ],
)
def test_a_layer_has_the_type_that_holds_its_shapes(tmp_path, texts, declared):
    path = tmp_path / "a.gpkg"
    write_table(Table("t", {}, shapes(*texts), "EPSG:32718"), path, "t", shape="LineString")
    found = query(path, "SELECT geometry_type_name, srs_id FROM gpkg_geometry_columns")
    assert found == [(declared, 32718)]


def test_fields_that_a_geopackage_reserves_are_kept_under_another_name(tmp_path):
    columns = {"FID": [7, 7], "geom": ["a", "b"], "geom_in": ["c", "d"]}
    path = tmp_path / "a.gpkg"
    write_table(Table("t", columns, shapes("POINT (0 0)", None)), path, "t")
    found = query(path, "SELECT FID_in, geom_in_in, geom_in FROM t")
    assert found == [(7, "a", "c"), (7, "b", "d")]


def test_a_geopackage_keeps_its_other_layers(tmp_path):
    path = tmp_path / "a.gpkg"
    for layer, value in (("a", 1), ("b", 2), ("a", 3)):
        write_table(Table(layer, {"x": [value]}), path, layer)
    assert query(path, "SELECT a.x, b.x FROM a, b") == [(3, 2)]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "csv", "xlsx", "ods"])
def test_other_formats_hold_the_same_rows(tmp_path, suffix):
    path = tmp_path / f"Año 1.{suffix}"
    points = shapes("POINT Z (1 2 3)", "POINT Z (1 2 4)")
    write_table(Table("t", {"id": ["Ñ", "b"], "x": [1.5, 2.0]}, points, "EPSG:32718"), path, "t")
    read = gpd.read_file(path, encoding="UTF-8").sort_values("x")
    assert (read["id"].tolist(), read["x"].astype(float).tolist()) == (["Ñ", "b"], [1.5, 2])
    if suffix not in ("csv", "xlsx", "ods"):
        assert (read.crs.to_epsg(), read.geometry.z.tolist()) == (32718, [3, 4])


def test_an_unknown_format_is_an_error_and_leaves_nothing(tmp_path):
    with pytest.raises(QaudalError, match=r"a\.xyzzy"):
        write_table(Table("t", {"x": [1]}), tmp_path / "a.xyzzy", "t")
    assert list(tmp_path.iterdir()) == []


def test_a_csv_is_plain_utf8(tmp_path):
    """A byte-order mark would become part of the first field's name in users' scripts."""
    path, name = tmp_path / "a.csv", "Ñaña"
    write_table(Table("t", {"id": [name], "x": [1.5]}), path, "t")
    assert path.read_bytes().startswith(b"id,x")
    assert list(read_table(path).columns["id"]) == list(pd.read_csv(path)["id"]) == [name]


def test_whole_numbers_are_64_bits_on_every_system(tmp_path):
    path = tmp_path / "a.gpkg"
    write_table(Table("t", {"a": np.ones(1, np.int32), "b": [np.int32(1)]}), path, "t")
    assert query(path, "SELECT DISTINCT type FROM pragma_table_info('t')") == [("INTEGER",)]


@pytest.mark.skipif(sys.platform == "win32", reason="tests/windows uses a share itself")
def test_a_geopackage_is_found_on_a_windows_share(tmp_path, monkeypatch):
    """The first folder stands for the server, which Windows puts in the authority of the URI."""
    path = tmp_path / "Año #1.gpkg"
    write_table(Table("pipes", {"id": ["P1"]}, None, ""), path, "pipes")
    as_shared = PureWindowsPath(f"/{path}").as_uri()
    assert not as_shared.startswith("file:///")
    monkeypatch.setattr(type(path), "as_uri", lambda _: as_shared)
    assert layer_names(path) == {"pipes"}
