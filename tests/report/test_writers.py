"""The page and the workbook, read back as a browser and a spreadsheet would read them."""

import re
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from qaudal.engine.report import (
    Chart,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Series,
    Sheet,
    write_html,
    write_workbook,
)
from qaudal.engine.report.maps import map_html
from qaudal.engine.runtime.errors import Finding, QaudalError
from qaudal.tests.report.reading import read_page
from qaudal.tests.support.generated import grid

NAMES = ("<script>alert(1)</script>", "=1+1", '"><img src=x>', r"$\frac$", "007", "#N/A", "a\0ñ")


def awkward_report():
    network = grid(2, 3)
    network = network.with_links(id=(*NAMES, "last"))
    values = np.array([1234.5, np.nan, 2, 3, 4, 5, 6])
    sheet = Sheet("a/b: " + NAMES[0], [Column(NAMES[1], NAMES), Column("n", values, 1, True)])
    chart = Chart(NAMES[2], NAMES[0], NAMES[3], [Series(NAMES[0], NAMES, values, "ranking")])
    drawing = Map(NAMES[2], network, [Layer(NAMES[0], network.links.is_pipe, named=True)])
    pairs = [NAMES[:2], NAMES[1::-1]]
    section = Section(NAMES[0], [NAMES[0], sheet, chart, drawing])
    findings = [Finding("x", NAMES[0])]
    return Report(NAMES[0], NAMES[1], False, pairs, findings, [section], pairs, [sheet])


def test_names_stay_text_on_a_page_that_needs_nothing_else(tmp_path):
    write_html(awkward_report(), tmp_path / "año.html")
    page = read_page(tmp_path / "año.html")
    assert not page.tags & {"script", "img", "link", "iframe", "image"}
    assert all(link.startswith("#") for link in page.links)
    assert set(NAMES[:-1]) <= set(page.texts)
    assert page.rows[1:3] == [[NAMES[0], "1\xa0234.5"], ["=1+1", "–"]]
    assert ["Total", "1\xa0254.5"] in page.rows


def test_names_stay_text_in_the_workbook(tmp_path):
    write_workbook(awkward_report(), tmp_path / "r.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "r.xlsx").worksheets[1].values)
    assert [row[0] for row in rows[1:8]] == [*NAMES[:-1], "a\ufffdñ"]
    assert [row[1] for row in rows[1:]] == [1234.5, None, 2, 3, 4, 5, 6, None, 1254.5]
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        sheets = b"".join(book.read(name) for name in book.namelist() if "worksheets/" in name)
    assert b"<f>" not in sheets and b't="e"' not in sheets


def test_a_long_table_says_that_it_is_cut_short_and_totals_every_row(tmp_path):
    sheet = Sheet("Pipes", [Column("id", list("abcde")), Column("m", [1] * 5, 0, True)], 2)
    write_html(Report("t", "v", None, sections=[Section("s", [sheet])]), tmp_path / "r.html")
    page = read_page(tmp_path / "r.html")
    assert "Pipes (first 2 of 5)" in page.texts
    assert page.rows[1:4] == [["a", "1"], ["b", "1"], ["Total", "5"]]


@pytest.mark.parametrize("write", [write_html, write_workbook])
def test_an_unwritable_path_is_named(write, tmp_path):
    with pytest.raises(QaudalError, match="nowhere"):
        write(Report("t", "v", True), tmp_path / "nowhere" / "report")


@pytest.mark.parametrize("crs", ["EPSG:25830", "EPSG:4326", "EPSG:3857", "EPSG:2227"])
def test_the_scale_bar_measures_the_ground(crs):
    from pyproj import Geod, Transformer

    longitude, latitude = (-122.0, 37.0) if crs == "EPSG:2227" else (-3.0, 55.0)
    east = Geod(ellps="WGS84").fwd(longitude, latitude, 90, 3000)
    to_map = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    ends = [to_map.transform(*east[:2]), to_map.transform(longitude, latitude)]
    network = replace(grid(1, 1).with_nodes(xy=np.array(ends)), crs=crs)
    svg = map_html(Map("", network, [Layer("", network.links.is_pipe)]))
    x0, _, x1, _ = map(float, re.search(r'd="M([^"]+)"', svg)[1].split())
    pixels, metres = map(float, re.search(r"v4h([\d.]+)v-4.*>(\d+) m<", svg).groups())
    assert abs(x1 - x0) * metres / pixels == pytest.approx(3000, rel=0.01)


def test_a_network_without_coordinates_says_so():
    network = grid(2, 2).with_nodes(xy=np.nan)
    assert "no coordinates" in map_html(Map("", network, [Layer("", network.links.is_pipe)]))
