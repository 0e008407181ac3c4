"""The same town as each other tool keeps it."""

# ruff: noqa: C408, RUF005

from dataclasses import replace

import numpy as np
import pytest
import wntr

import qaudal
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.geopackage import read_geopackage
from qaudal.engine.network.io.wntr_models import to_wntr
from qaudal.engine.network.model import Headloss, LinkKind, Status
from qaudal.engine.tables.files import frame_table, read_table
from qaudal.tests.support.layers import (
    RUNS,
    SIDE,
    UTM,
    added,
    assert_is_the_town,
    built,
    changed,
    point,
    table,
    told,
    town,
)

PIPES, JUNCTIONS, RESERVOIRS, TANKS, PUMPS, VALVES = Role
PIPE_IDS, JUNCTION_IDS = ["P1", "P2", "P3", "P4", "P5"], ["J1", "J2", "J3", "J4"]
MM = np.array([203.2, 152.4, 101.6, 101.6, 152.4])
GROUND, LPS, C = np.array([10, 20, 30, 12.5]), np.array([1, 2, 3, 4.5]), [130] * 5
STARTS, ENDS = zip(*RUNS, strict=True)
FOOT, GPM = 0.3048, 0.0630901964


def kept_as(pipes, junctions, reservoirs, **properties):
    return {
        role: replace(layer, columns=columns, properties=properties)
        for (role, layer), columns in zip(
            town().items(), (pipes, junctions, reservoirs), strict=True
        )
    }


def read_as(tool, tables, **options):
    network = built(tables, **options)
    assert f"The layers were read as {tool}'s." in [note.message for note in network.notes]
    return network


def giswater():
    pipes = dict(
        arc_id=PIPE_IDS,
        node_1=STARTS,
        node_2=ENDS,
        custom_dint=[203.2, *[None] * 4],
        cat_dint=[999, *MM[1:]],
        dnom=[250] * 5,
        custom_roughness=[130, *[None] * 4],
        custom_length=[SIDE, *[None] * 4],
        state=[1] * 5,
    )
    junctions = dict(
        node_id=JUNCTION_IDS,
        code=[7] * 4,
        demand=LPS,
        top_elev=GROUND + [1, 1, 0, 0],
        depth=[1, 1, None, 0],
    )
    return kept_as(pipes, junctions, dict(node_id=["R"], top_elev=[70], head=[80]))


def qgisred(key="Id", **properties):
    us = bool(properties)
    pipes = {key.replace("Junction", "Pipe"): PIPE_IDS, "Length": [SIDE / (FOOT if us else 1)] * 5}
    pipes |= dict(
        Diameter=MM / (25.4 if us else 1),
        RoughCoeff=C,
        LossCoeff=[2] * 5,
        IniStatus=["OPEN"] * 4 + ["CV"],
    )
    junctions = {
        key: JUNCTION_IDS,
        "Elevation": GROUND / (FOOT if us else 1),
        "BaseDem": LPS / (GPM if us else 1),
    }
    return kept_as(
        pipes, junctions, {"Id": ["R"], "TotalHead": [80 / (FOOT if us else 1)]}, **properties
    )


def test_giswater():
    tables = giswater()
    assert np.isnan(read_as("Giswater", tables).links.roughness[1:]).all()
    assert_is_the_town(read_as("Giswater", tables, roughness=130))
    tables = added(
        tables, VALVES, point(50, 0), node_id="V", valve_type="PRV", pressure=30, status="ACTIVE"
    )
    links = built(tables).links
    assert (links.id[-1], links.kind[-1], links.setting[-1]) == ("V", LinkKind.PRV, 30)


@pytest.mark.parametrize("key", ["Id", "JunctionID"])
def test_qgisred(key):
    network = read_as("QGISRed", qgisred(key))
    assert_is_the_town(network)
    assert (network.links.minor_loss[0], network.links.status[4]) == (2, Status.CHECK_VALVE)
    assert "flow_unit_assumed" in told(network.notes)


def test_qgisreds_project_gives_the_units_and_formula():
    project = {"QGISRed/project_units": "GPM", "QGISRed/project_headloss": "H-W"}
    assert_is_the_town(read_as("QGISRed", qgisred(**project)))
    tables = changed(
        qgisred(**project | {"QGISRed/project_headloss": "D-W"}), PIPES, RoughCoeff=[1] * 5
    )
    network = built(tables)
    assert network.headloss is Headloss.DARCY_WEISBACH
    assert network.links.roughness[0] == pytest.approx(FOOT / 1000)


def test_qgisreds_multiple_demands_are_found_beside_its_junctions(tmp_path):
    tables = changed(qgisred(), JUNCTIONS, BaseDem=[1, 0.5, 3, 4.5])
    more = table("more", [point(200, 0)] * 2, BaseValue=[1.0, 0.5])
    write_table(more, tmp_path / "Town_MultipleDemands.shp", "more")
    write_table(tables[JUNCTIONS], tmp_path / "Town_Junctions.shp", "junctions")
    assert_is_the_town(built({**tables, JUNCTIONS: read_table(tmp_path / "Town_Junctions.shp")}))


def test_qwater():
    pipes = dict(
        DC_ID=PIPE_IDS,
        LENGTH=[SIDE] * 5,
        NODE1=STARTS,
        NODE2=ENDS,
        DIAMETER=MM,
        ROUGHNESS=C,
        MINORLOSS=[2] * 5,
        STATUS=["OPEN"] * 5,
    )
    tables = kept_as(
        pipes,
        dict(DC_ID=JUNCTION_IDS, ELEVATION=GROUND, DEMAND=LPS),
        dict(DC_ID=["R"], ELEVATION=[70], HEAD=[80]),
    )
    assert_is_the_town(read_as("QWater", tables))
    links = built(added(tables, PUMPS, point(50, 0), DC_ID="B", POWER=3)).links
    assert (links.id[-1], links.pump[-1].power, links.minor_loss[2]) == ("B", 3000, 2)


@pytest.mark.parametrize("through_shapefiles", [False, True])
@pytest.mark.filterwarnings("ignore")
def test_wntrs_own_layers(through_shapefiles, tmp_path):
    clean = built(town())
    layers = to_wntr(clean).to_gis(crs=UTM)
    if through_shapefiles:
        layers.write_shapefile(str(tmp_path / "town"))
        tables = {role: read_table(tmp_path / f"town_{role.value}") for role in town()}
    else:
        tables = {role: frame_table(getattr(layers, role.value), role.value) for role in Role}
    network = read_as("wntr", tables)
    assert_is_the_town(network)
    assert confirm(network).head == pytest.approx(confirm(clean).head, abs=1e-3)


@pytest.mark.parametrize("as_points", [False, True])
def test_wntrs_pumps_and_valves_as_points_or_lines(as_points, tmp_path):
    model = wntr.network.WaterNetworkModel()
    model.add_reservoir("9", 40, coordinates=(5e5, 8.65e6))
    for name, x, demand in (
        ("A", 80, 0),
        ("B", 80, 2),
        ("C", 300, 1),
        ("D", 340, 3),
        ("E", 500, 4),
    ):
        model.add_junction(name, demand / 1000, elevation=5, coordinates=(5e5 + x, 8.65e6))
    for name, start, end, length in (
        ("9", "9", "A", 80),
        ("2", "B", "C", 220),
        ("3", "D", "E", 160),
    ):
        model.add_pipe(name, start, end, length, 0.1, 120)
    model.add_pump("P", "A", "B", "POWER", 3000)
    model.add_valve("V", "C", "D", 0.1, "PRV", initial_setting=25)
    expected = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["head"].iloc[0]
    layers = model.to_gis(crs=UTM, pumps_as_points=as_points, valves_as_points=as_points)
    layers.write_geojson(str(tmp_path / "net"))
    roles = set(Role) - {TANKS}
    network = read_as("wntr", {r: read_table(tmp_path / f"net_{r.value}.geojson") for r in roles})
    assert confirm(network).head == pytest.approx(list(expected[list(network.nodes.id)]), abs=0.01)


def test_qepanet():
    pipes = dict(id=PIPE_IDS, length=[SIDE] * 5, diameter=MM, roughness=C)
    junctions = dict(id=JUNCTION_IDS, demand=LPS, elev_dem=GROUND + 1.5, delta_z=[-1.5] * 4)
    tables = kept_as(pipes, junctions, dict(id=["R"], elev_dem=[70], delta_z=[4], press_head=[6]))
    assert_is_the_town(read_as("QEPANET", tables))


@pytest.mark.parametrize(
    ("unit", "metre", "millimetre", "litre"), [("CMH", 1, 1, 1 / 3.6), ("GPM", FOOT, 25.4, GPM)]
)
def test_gusnet(unit, metre, millimetre, litre):
    pipes = dict(
        name=PIPE_IDS,
        length=[None] * 5,
        diameter=MM / millimetre,
        roughness=C,
        minor_loss=[0] * 5,
        initial_status=["Open"] * 4 + ["Closed"],
        check_valve=[True, *[False] * 4],
    )
    junctions = dict(name=JUNCTION_IDS, elevation=GROUND / metre, base_demand=LPS / litre)
    project = {"gusnet_flow_unit": unit, "gusnet_headloss_formula": "H-W"}
    network = read_as(
        "Gusnet", kept_as(pipes, junctions, dict(name=["R"], base_head=[80 / metre]), **project)
    )
    assert_is_the_town(network)
    assert list(network.links.status[[0, 1, 4]]) == [Status.CHECK_VALVE, Status.OPEN, Status.CLOSED]


def test_a_result_is_read_in_millimetres_whatever_tool_it_came_from():
    tables = changed(
        qgisred(**{"QGISRed/project_units": "GPM"}), PIPES, diam_mm=MM, Diameter=[1] * 5
    )
    assert_is_the_town(built(tables))


def test_a_prepared_model_is_no_longer_read_as_the_tool_it_came_from(tmp_path):
    layers = {role.value: layer for role, layer in giswater().items()}
    qaudal.prepare(**layers, default_roughness=130, output_network=tmp_path / "model.gpkg")
    assert_is_the_town(built(read_geopackage(tmp_path / "model.gpkg")))


def test_so_is_a_results_roughness():
    us = {"QGISRed/project_units": "GPM", "QGISRed/project_headloss": "D-W"}
    tables = changed(qgisred(**us), PIPES, RoughCoeff=[5] * 5, roughness=[0.1] * 5)
    assert built(tables).links.roughness == pytest.approx([1e-4] * 5)
