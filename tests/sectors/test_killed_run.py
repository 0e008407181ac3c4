"""A city of twelve sectors, one of them broken, through the real qgis_process."""

import subprocess

import geopandas as gpd
import pandas as pd

import qaudal
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.example import price_list
from qaudal.tests.support.city import changed, districts, layers
from qaudal.tests.support.cluster import until


def test_a_run_killed_half_way_resumes_to_the_result_of_an_unbroken_one(real_qgis, tmp_path):
    city = districts(12, 40, own_source=(7,), twice=(3, 5))
    tables = changed(layers(city), "junctions", "S9-J3", elev_m=None)
    given = {"SECTOR_FIELD": "sector", "MAX_EVALUATIONS": 30_000, "SEED": 5}
    for name, table in {**tables, "catalogue": price_list(city)}.items():
        given[name.upper()] = tmp_path / f"{name}.gpkg"
        write_table(table, given[name.upper()], name)
    qaudal.size(districts(1, 40), max_evaluations=50)  # compiles the kernels, if need be

    def parameters(run):
        files = {"PIPES": "pipes.gpkg", "SUMMARY": "summary.csv", "INP": "city.inp"}
        outputs = {f"OUTPUT_{key}": tmp_path / f"{run}_{name}" for key, name in files.items()}
        return {**given, **outputs, "CHECKPOINTS": tmp_path / run}

    def saved():
        return len(list((tmp_path / "killed").glob("size-S*.npz")))

    with subprocess.Popen(
        real_qgis.command("sizebysector", **parameters("killed")),
        env=real_qgis.environment | {"QAUDAL_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    ) as process:
        try:
            until(lambda: saved() >= 5 or process.poll() is not None)
        finally:
            process.kill()
    finished = saved()
    assert process.returncode == -9 and 5 <= finished < 11
    assert not (tmp_path / "killed_summary.csv").exists()

    resumed, unbroken = (
        real_qgis.run("sizebysector", **parameters(r)) for r in ("killed", "whole")
    )
    assert resumed.results["SECTORS_RESUMED"] == finished
    assert unbroken.results["SECTORS_RESUMED"] == 0
    for key in ("COST", "EVALUATIONS", "FEASIBLE", "SECTOR_COUNT", "SECTORS_FAILED"):
        assert resumed.results[key] == unbroken.results[key], key
    for name in ("summary.csv", "city.inp"):
        assert (tmp_path / f"killed_{name}").read_text() == (tmp_path / f"whole_{name}").read_text()
    pipes = gpd.read_file(tmp_path / "killed_pipes.gpkg", layer=0)
    assert pipes.equals(gpd.read_file(tmp_path / "whole_pipes.gpkg", layer=0))

    summary = pd.read_csv(tmp_path / "killed_summary.csv", index_col="sector")
    assert summary.status.to_dict() == {f"S{n}": "failed" if n == 9 else "ok" for n in range(1, 13)}
    assert "S9-J3" in summary.message["S9"] and "S9-J3" in resumed.log
    assert (pipes.diam_mm.isna() == (pipes.sector == "S9")).all()
