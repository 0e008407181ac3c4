"""`import qaudal` and the command line."""

import json

import geopandas as gpd
import pandas as pd
import pytest

import qaudal
from qaudal.engine.cli import main
from qaudal.tests.support.epanet import epanet_heads


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    result = qaudal.example(
        pipe_count=40,
        output_inp=folder / "town.inp",
        output_network=folder / "town.gpkg",
        output_catalogue=folder / "prices.csv",
    )
    for name in ("pipes", "junctions", "reservoirs"):
        result.save(name, folder / f"{name}.geojson")
    return folder, result


@pytest.mark.parametrize("way", ["inp", "gpkg", "files", "frames", "degrees", "wntr"])
def test_every_way_in_gives_epanets_heads(town, way):
    folder, made = town
    roles = ("pipes", "junctions", "reservoirs")
    given = {
        "inp": lambda: {"network": folder / "town.inp"},
        "gpkg": lambda: {"network": str(folder / "town.gpkg")},
        "files": lambda: {role: folder / f"{role}.geojson" for role in roles},
        "frames": lambda: {role: getattr(made, role) for role in roles},
        "degrees": lambda: {role: getattr(made, role).to_crs(4326) for role in roles},
        "wntr": lambda: {"network": made.to_wntr()},
    }[way]()
    junctions = qaudal.simulate(**given).junctions
    expected = epanet_heads(folder / "town.inp", 1e-8)
    assert len(junctions) == len(made.junctions)
    assert list(junctions["head_m"]) == pytest.approx(
        [expected[n] for n in junctions["id"]], abs=1e-3
    )


def test_a_split_pipe_stays_one_feature_and_a_made_junction_is_added():
    def frame(shapes, **columns):
        return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries.from_wkt(shapes), crs=32718)

    lines = ["LINESTRING(500000 0, 500200 0)", "LINESTRING(500100 0, 500100 50)"]
    result = qaudal.size(
        pipes=frame(lines, id=["main", "branch"], diam_mm=[300, None], street=["Lima", "Ica"]),
        junctions=frame(
            ["POINT(500200 0)", "POINT(500100 50)"], id=["A", "B"], elev_m=10.0, demand_lps=[1, 2]
        ).to_crs(4326),
        reservoirs=frame(["POINT(500000 0)"], id=["R"], head_m=[50]),
        catalogue=pd.DataFrame({"diameter_mm": [100], "unit_cost": [10], "roughness": [140]}),
        max_evaluations=20,
    )
    pipes, junctions = result.pipes.set_index("id"), result.junctions
    assert pipes["cost"].to_dict() == pytest.approx({"main": 2000, "branch": 500}, rel=1e-3)
    assert pipes.loc["main", "flow_lps"] == pytest.approx(3, abs=1e-3)
    assert pipes.loc["main", ["diam_mm", "diam_mm_in", "street"]].tolist() == [100, 300, "Lima"]
    tee = junctions.to_crs(32718).geometry[2]
    assert (len(junctions), tee.x, tee.y) == pytest.approx((3, 500100, 0), abs=0.01)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "shp", "geojson", "gpkg"])
def test_a_layer_is_saved_over_an_earlier_one(town, tmp_path, suffix):
    made, path = town[1], tmp_path / f"layer.{suffix}"
    qaudal.example(pipe_count=20).save("junctions", path)
    made.save("junctions", path)
    assert list(gpd.read_file(path)["elev_m"].astype(float)) == list(made.junctions["elev_m"])
    assert {file.stem for file in tmp_path.iterdir()} == {"layer"}


def test_findings_reach_a_script_that_does_not_listen(town):
    result = qaudal.simulate(town[0] / "town.inp", min_pressure=40)
    (low,) = (finding for finding in result.findings if finding.code == "low_pressure")
    assert set(low.features) == set(result.junctions.query("pressure_m < 40")["id"]) != set()


@pytest.mark.parametrize(
    ("keywords", "told"),
    [
        ({"min_pressure": "30,5"}, "MIN_PRESSURE cannot be “30,5”"),
        ({"min_pressure": float("nan")}, "MIN_PRESSURE cannot be"),
        ({"seed": 1.5}, "whole number"),
        ({"headloss": "Colebrook"}, "hazen_williams"),
        ({"crs": "EPSG:0"}, "not a coordinate system"),
        ({"catalogue": 7}, "CATALOGUE must be"),
        ({"output_inp": "no/such/folder/a.inp"}, "folder does not exist"),
        ({"output_pipes": "pipes.nonsense"}, "pipes.nonsense"),
    ],
)
def test_bad_keywords_are_refused_by_name(town, keywords, told):
    with pytest.raises(qaudal.QaudalError, match=told):
        qaudal.size(town[0] / "town.inp", max_evaluations=10, **keywords)


def test_a_misspelt_keyword_gets_a_hint():
    with pytest.raises(TypeError, match="Did you mean 'min_pressure'"):
        qaudal.simulate(min_presure=1)


def test_the_command_line_mirrors_the_library(town, tmp_path, capsys):
    given = {"network": town[0] / "town.inp", "catalogue": town[0] / "prices.csv"}
    given |= {"min_pressure": 20, "max_evaluations": 400, "seed": 3}
    flags = [text for k, v in given.items() for text in (f"--{k.replace('_', '-')}", str(v))]
    assert main(["size", *flags, "--output-pipes", str(tmp_path / "pipes.shp")]) == 0
    printed = capsys.readouterr()
    expected = qaudal.size(**given)
    assert json.loads(printed.out)["cost"] == expected.cost
    assert list(gpd.read_file(tmp_path / "pipes.shp")["diam_mm"]) == list(expected.pipes["diam_mm"])
    assert "EPANET confirms" in printed.err


def test_the_command_line_reports_bad_input_in_the_language_asked(capsys):
    assert main(["simulate", "--language", "es"]) == 1
    assert "No hay ninguna red" in capsys.readouterr().err
