"""The job as users reach it: the library, Processing and the real `qgis_process`."""

import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import qaudal
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.model import LinkKind, Status
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table
from qaudal.engine.valves.prices import read_prices
from qaudal.tests.support.generated import grid
from qaudal.tests.support.hillsides import pressures

QUICK = {"max_evaluations": 400, "crs": "EPSG:32718"}


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    """Half of its pipes are drawn against the flow."""
    network = grid(4, 4, fall=75, source_above=25, demand=3e-4, diameter=0.15)
    links, turned = network.links, np.arange(len(network.links)) % 2 == 1
    ends = np.where(turned, [links.end, links.start], [links.start, links.end])
    network = network.with_links(start=ends[0], end=ends[1])
    path = tmp_path_factory.mktemp("valves") / "hill.inp"
    write_inp(network.with_nodes(xy=network.nodes.xy + np.array([280_000, 8_660_000])), path)
    return path


@pytest.fixture(scope="module")
def result(hill):
    return qaudal.place_valves(hill, **QUICK)


def test_the_layers_tell_one_story(result):
    changes, junctions = result.valves, result.junctions
    assert (result.feasible, result.new_valves, result.outside) == (True, 2, 0)
    assert (changes.kind == "PRV").sum() == 2
    assert (changes.kind == "closed").sum() == result.closed_pipes > 0
    assert set(result.pipes.id[result.pipes.action.isin(["new", "close"])]) == set(changes.pipe_id)
    assert (len(junctions), set(junctions.band)) == (16, {"ok"})
    assert (junctions.band_was == result.before.band).all()
    assert (junctions.band_was == "high").sum() == result.tradeoff.outside[0]
    assert result.tradeoff.chosen.tolist() == [0, 0, 1]
    assert (result.alternatives.query("valves == 2").id.values == changes.id.values).all()
    zones = result.zones.set_index("zone").geometry
    assert all(zones[row.zone].contains(row.geometry) for row in junctions.itertuples())


def test_valves_stand_on_their_pipes_and_point_at_their_junctions(result):
    pipes, junctions = (
        layer.set_index("id").geometry for layer in (result.pipes, result.junctions)
    )
    for valve in result.valves.query("kind == 'PRV'").itertuples():
        assert valve.geometry.distance(pipes[valve.pipe_id]) < 1e-6
        east, north = np.diff(shapely.get_coordinates([valve.geometry, junctions[valve.node_id]]).T)
        assert np.degrees(np.arctan2(east, north))[0] % 360 == pytest.approx(valve.angle, abs=0.01)


def test_the_inp_and_the_geopackage_hold_the_plan(result, tmp_path):
    result.save("inp", tmp_path / "zoned.inp")
    network = read_inp(tmp_path / "zoned.inp")
    assert (network.links.kind == LinkKind.PRV).sum() == 2
    assert (network.links.status == Status.CLOSED).sum() == result.closed_pipes
    rows = [network.nodes.index[name] for name in result.junctions.id]
    expected = result.junctions[["pressure_m", "night_p_m"]].T
    np.testing.assert_allclose(pressures(network)[:, rows], expected, atol=1e-3)

    result.save("network", tmp_path / "zoned.gpkg")
    again = qaudal.place_valves(tmp_path / "zoned.gpkg")
    assert (again.feasible, again.new_valves, len(again.valves)) == (True, 0, 0)
    chained = again.junctions.set_index("id").pressure_m[result.junctions.id]
    np.testing.assert_allclose(chained, result.junctions.pressure_m, atol=1e-3)


def test_every_alternative_is_saved(result, tmp_path):
    result.save("archive", tmp_path / "all.zip")
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        archive.extractall(tmp_path)
    files = sorted(tmp_path.glob("*.inp"))
    for file, row in zip(files, result.tradeoff.itertuples(), strict=True):
        network = read_inp(file)
        night = pressures(network)[1, network.nodes.demand > 0]
        assert (network.links.kind == LinkKind.PRV).sum() == row.valves
        assert (night > 50).sum() == row.outside


def test_the_genetic_methods_bypasses_survive_the_geopackage(hill, tmp_path):
    path = tmp_path / "genetic.gpkg"
    found = qaudal.place_valves(hill, method="genetic", population=20, output_network=path, **QUICK)
    assert found.new_valves > 0
    chained = qaudal.simulate(path).junctions.set_index("id").pressure_m[found.junctions.id]
    np.testing.assert_allclose(chained, found.junctions.pressure_m, atol=1e-3)


def test_candidates_and_prices_from_tables(hill, result):
    allowed = result.pipes[~result.pipes.id.isin(result.valves.query("kind == 'PRV'").pipe_id)]
    prices = pd.DataFrame({"Diámetro": ['8"', '6"'], "Precio": ["4.200,50", "3.100,00"]})
    priced = qaudal.place_valves(hill, candidates=allowed, valve_prices=prices, **QUICK)
    assert priced.cost == 3100 * priced.new_valves > 0
    assert set(priced.valves.query("kind == 'PRV'").pipe_id) <= set(allowed.id)


@pytest.mark.parametrize(
    ("sizes", "costs"),
    [([], []), ([100, 100], [1, 2]), ([100, None], [1, 2]), ([100], [0]), ([0.1], [900])],
)
def test_unusable_prices_are_refused(sizes, costs):
    with pytest.raises(QaudalError, match="valve prices"):
        read_prices(Table("prices", {"diameter_mm": sizes, "cost": costs}))


@pytest.mark.parametrize(
    "wrong",
    [
        {"night_factor": 1.5},
        {"max_valves": -1},
        {"alternative": -1},
        {"leak_exponent": 0},
        {"fire_flow": -1},
        {"priorities": (1, 2)},
        {"priorities": (0,) * 8},
        {"population": 1},
        {"mutation": 2},
        {"candidates": Table("candidates", {"id": ["P1", "nowhere"]})},
    ],
)
def test_bad_input_is_refused(hill, wrong):
    with pytest.raises(QaudalError):
        qaudal.place_valves(hill, **wrong)


def test_styles(process, hill):
    names = ("VALVES", "JUNCTIONS", "BEFORE", "PIPES", "ZONES", "ALTERNATIVES")
    wanted = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in names}
    quick = {name.upper(): value for name, value in QUICK.items()}
    layers = process("placevalves", NETWORK=hill, **quick, **wanted).results

    def legend(name):
        return [item.label() for item in layers[f"OUTPUT_{name}"].renderer().legendSymbolItems()]

    assert legend("VALVES") == ["New valve", "Valve to re-set", "Pipe to close"]
    assert layers["OUTPUT_VALVES"].labelsEnabled()
    highs = [f"Too high by {span} m" for span in ("≥ 40", "20 – 40", "10 – 20", "< 10")]
    assert legend("BEFORE")[:6] == ["Too low", *highs, "In band"]
    assert legend("ZONES") == legend("PIPES")[2:] == ["Zone 1", "Zone 2", "Zone 3"]
    assert "New valves: 2" in legend("ALTERNATIVES")


def test_in_qgis_process(real_qgis, hill, tmp_path):
    files = {"OUTPUT_VALVES": tmp_path / "valves.shp", "OUTPUT_ZONES": tmp_path / "zones.gpkg"}
    evaluation = real_qgis.run(
        "placevalves", NETWORK=hill, CRS="EPSG:32718", MIN_PRESSURE=15, MAX_PRESSURE=50, **files
    )
    assert (evaluation.results["FEASIBLE"], evaluation.results["NEW_VALVES"]) == (True, 2)
    valves = geopandas.read_file(files["OUTPUT_VALVES"]).query("kind == 'PRV'")
    assert valves.setting_m.between(15, 50).tolist() == [True, True]
    assert len(geopandas.read_file(files["OUTPUT_ZONES"], layer="zones")) == 3
