"""The zip in an empty profile of the real desktop, with no venv: it fetches what it needs."""

from pathlib import Path

import pytest

from qaudal.tests.support.real_qgis import Qgis


def test_a_new_user_installs_sizes_the_example_and_breaks_a_pipe(tmp_path):
    qgis = Qgis(tmp_path / "Año 2026", bare=True)
    seen = qgis.desktop(Path(__file__).with_name("first_use.py"), 2400, archive=qgis.zip)
    if seen["wntr_before"]:
        pytest.skip("the system's Python has wntr")
    assert seen["layers_before"] == 0 and seen["installer"] == "Qaudal is ready."
    private = {name for name, path in seen["homes"].items() if qgis.profile in Path(path).parents}
    assert private == {"wntr", "numba"}
    assert not list(qgis.profile.glob("qaudal/python*/*/numpy"))
    assert seen["results"]["FEASIBLE"] is True, seen["log"]
    assert "batch solver" in seen["log"] and "EPANET confirms" in seen["report"]
    assert str(seen["junctions"]) in seen["impact"]  # the town's only main cuts them all off

    # What the desktop installed also serves qgis_process.
    (town,) = qgis.profile.glob("qaudal/examples/*/town.gpkg")
    assert qgis.run("simulate", NETWORK=town).results["LOWEST_PRESSURE"] > 15
