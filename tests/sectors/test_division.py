"""Which sector each part is in, and the table of their limits."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.example import town
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.plane import reproject
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.sectors.boundary import exchanges, waves
from qaudal.engine.sectors.division import divide
from qaudal.engine.tables.table import Table
from qaudal.tests.support.city import changed, districts, layers, sector_of, squares, tagged_inp

CITY = districts(4, 20, twice=(3,))
TOWN = town(80, fall=20)


def with_field(role, name, label):
    mapped = tabulate(CITY)
    table = mapped.tables[role]
    columns = {**table.columns, name: [label(each) for each in table.columns["id"]]}
    return replace(mapped, tables={**mapped.tables, role: replace(table, columns=columns)})


def named(division, rows):
    return [division.names[row] for row in rows]


@pytest.mark.parametrize("role", [Role.PIPES, Role.JUNCTIONS])
def test_a_field_of_either_layer_will_do_and_a_main_goes_with_the_sector_it_feeds(role):
    division = divide(with_field(role, "DMA", sector_of), "", None, SILENT)
    assert named(division, division.link) == [sector_of(name) for name in CITY.links.id]
    assert named(division, division.node) == [sector_of(name) for name in CITY.nodes.id]


def test_names_count_as_people_do_whatever_their_capitals_or_type():
    labels = {"S1": 10.0, "S2": 9, "S3": " Norte", "S4": "NORTE"}
    mapped = with_field(Role.PIPES, "zona", lambda name: labels[sector_of(name)])
    assert divide(mapped, "Zona", None, SILENT).names == ("9", "10", "Norte")


def test_polygons_in_another_system_hold_the_pipes_whose_middles_they_cover():
    polygons = squares(TOWN, 2, 2)
    dense = shapely.segmentize(polygons.geometry, 50)
    degrees = shapely.transform(dense, lambda xy: reproject(xy, TOWN.crs, "EPSG:4326"))
    division = divide(
        tabulate(TOWN), "", replace(polygons, geometry=degrees, crs="EPSG:4326"), SILENT
    )
    assert division.names == ("Q1", "Q2", "Q3", "Q4")
    for link, sector in enumerate(division.link):
        middle = shapely.LineString(TOWN.path(link)).interpolate(0.5, normalized=True)
        assert polygons.geometry[sector].distance(middle) < 0.01


def test_overlaps_and_gaps_are_told_and_no_pipe_is_lost():
    west = squares(TOWN, 2, 1).geometry[0]
    inner = shapely.Point(TOWN.nodes.xy[np.argmin(TOWN.nodes.xy[:, 0])]).buffer(120)
    polygons = Table("areas", {"nombre": ["inner", "west"]}, np.array([inner, west]), TOWN.crs)
    found = qaudal.failures_by_sector(TOWN, sectors=polygons)
    assert {"overlap", "no_sector"} <= {finding.code for finding in found.findings}
    assert list(found.summary.sector) == ["(none)", "inner", "west"]
    assert found.summary.pipes.sum() == 80 and found.pipes.unmet_lps.notna().all()


def test_the_tags_of_an_epanet_file_name_sectors(tmp_path):
    found = qaudal.failures_by_sector(tagged_inp(CITY, tmp_path / "city.inp"), sector_field="tag")
    assert list(found.pipes.sector) == [sector_of(name) for name in found.pipes.id]


def test_what_crosses_a_boundary_is_the_demand_behind_it():
    division = divide(with_field(Role.PIPES, "sector", sector_of), "", None, SILENT)
    exchanged = exchanges(CITY, division.link, 4, confirm(CITY).flow)
    demand = np.bincount(division.node, CITY.nodes.demand)
    net = exchanged - exchanged.T
    assert [net[0, 1], net[0, 2], net[1, 3]] == pytest.approx(
        [demand[1] + demand[3], demand[2], demand[3]], rel=1e-4
    )
    assert [list(wave) for wave in waves(exchanged)] == [[0], [1, 2], [3]]


def limits(**columns):
    return {"sector_limits": Table("limits", columns)}


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sector_field": "barrio"}, "field 'barrio'"),
        ({"sector_field": "id"}, "81 pipes"),
        ({"sectors": layers(CITY)["junctions"]}, "no polygons"),
        ({"sectors": squares(CITY, 2, 1), "sector_field": "barrio"}, "no column 'barrio'"),
        ({"sectors": replace(squares(CITY, 2, 1), crs="EPSG:32618")}, "No pipe is in any"),
        (limits(sector=["S9"], min_p_m=[20]), "row 1: there is no sector 'S9'"),
        (limits(sector=["S1", "s1"], min_p_m=[20, 25]), "row 2: sector 's1' has other limits"),
        (limits(sector=["S1"], minimum=[20]), "gives no limit"),
        (limits(sector=["S1"], min_p_m=["high"]), "'high' in row 1"),
    ],
)
def test_bad_sectors_and_limits_are_named(keywords, words):
    with pytest.raises(QaudalError, match=words):
        qaudal.failures_by_sector(**layers(CITY), **keywords)


def test_words_for_no_value_in_the_limits_are_warned_of():
    table = limits(sector=["S1", "S2", "S3"], min_p_m=["20", "n/a", ""], max_vel=["NaN", None, "2"])
    found = qaudal.failures_by_sector(**layers(CITY), **table)
    assert [each.message for each in found.findings if each.code == "read_as_empty"] == [
        "In column 'min_p_m' of limits, 'n/a' in row 2 counts as empty.",
        "In column 'max_vel' of limits, 'NaN' in row 1 counts as empty.",
    ]
    assert "Only sizing uses these limits by sector: Maximum velocity." in found.log


def test_a_fault_that_leaves_no_sector_stops_the_job():
    with pytest.raises(QaudalError, match="S1-R1"):
        qaudal.failures_by_sector(**changed(layers(CITY), "reservoirs", "S1-R1", head_m=None))
