"""The library and the command line under a Windows Python: make test-wine"""

import json
import locale
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.epanet import library
from qaudal.engine.runtime.jit import cache_folder
from qaudal.engine.tables.geopackage import layer_names

MAX_PATH = 260


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town") / "Año 2026 #1 Łódź"
    folder.mkdir()
    files = {"network": folder / "diseño.gpkg", "catalogue": folder / "tuberías.csv"}
    qaudal.example(pipe_count=20, **{f"output_{name}": path for name, path in files.items()})
    return files


@pytest.fixture(scope="module")
def pressures(example):
    return list(qaudal.simulate(example["network"]).junctions.pressure_m)


def test_this_python_is_like_that_of_qgis_for_windows():
    assert (sys.platform, locale.getpreferredencoding(), np.arange(1).dtype) == (
        "win32",
        "cp1252",
        np.int32,
    )
    assert library.library_path().is_relative_to(os.environ["QAUDAL_PROFILE"])


@pytest.mark.parametrize(
    ("user", "short_names"),
    [("José Muñoz", False), ("Łukasz Żółć", True), ("Łukasz Żółć", False)],  # not in cp1252
)
def test_epanet_runs_for_any_user_under_a_decimal_comma(
    example, pressures, tmp_path, monkeypatch, user, short_names
):
    for name in (user, "ProgramData"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / user))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "ProgramData"))
    if not short_names:
        monkeypatch.setattr(library, "_short_name", str)
    locale.setlocale(locale.LC_ALL, "Spanish_Spain.1252")
    try:
        found = qaudal.simulate(example["network"])
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_ALL, "C")
    assert list(found.junctions.pressure_m) == pressures and min(pressures) > 0
    assert list(tmp_path.glob("*/*")) == []


def test_the_command_line_sizes_in_spanish_and_writes_every_file(example):
    folder = example["network"].parent
    names = {"network": "ñ.gpkg", "inp": "ñ.inp", "report": "ñ.html", "pipes": "ñ.shp"}
    given = example | {f"output_{key}": folder / name for key, name in names.items()}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    done = python(
        "-m", "qaudal.engine.cli", "size", "--language=es", "--max-evaluations=50", *flags
    )
    assert json.loads(done.stdout)["feasible"] and "diseño" in done.stderr.decode("cp1252")
    assert "Presión" in (folder / "ñ.html").read_text(encoding="utf-8")
    from_inp, from_layers = (
        qaudal.simulate(folder / name).junctions.pressure_m for name in ("ñ.inp", "ñ.gpkg")
    )
    assert list(from_inp) == pytest.approx(list(from_layers), abs=1e-3)


@pytest.mark.parametrize("name", ["network.gpkg", "inp.inp", "junctions.csv", "report.html"])
def test_a_file_that_is_held_open_is_named_and_kept(example, tmp_path, name):
    path = tmp_path / name
    export = partial(qaudal.simulate, example["network"], **{f"output_{path.stem}": path})
    export()
    before = path.read_bytes()
    with path.open("rb"), pytest.raises(qaudal.QaudalError, match=name):
        export()
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_no_input_or_output_is_left_open(example, tmp_path, suffix):
    (folder := tmp_path / "Año").mkdir()
    names = ("pipes", "junctions", "reservoirs")
    files = {name: folder / f"{name}.{suffix}" for name in names}
    qaudal.import_epanet(example["network"], **{f"output_{n}": path for n, path in files.items()})
    qaudal.simulate(**files, output_network=folder / "a.gpkg", output_inp=folder / "a.inp")
    for name in ("a.gpkg", "a.inp"):
        qaudal.simulate(folder / name, output_junctions=folder / "b.xlsx")
    shutil.rmtree(folder)  # which Windows refuses while any file is open


def test_a_job_reads_and_writes_on_a_network_share(example, pressures, monkeypatch):
    """`wine_test.sh` makes the share. Windows also resolves a mapped drive to such a path."""
    shared = Path(os.environ["QAUDAL_SHARE"], "diseño #1.gpkg")
    monkeypatch.setattr(Path, "resolve", Path.absolute)  # Wine would find the folder behind it
    qaudal.simulate(example["network"], output_network=shared)
    assert "pipes" in layer_names(shared)
    assert list(qaudal.simulate(shared).junctions.pressure_m) == pytest.approx(pressures)


def test_a_second_process_loads_the_solver_from_the_users_cache():
    def kernels():
        """One that is compiled again is a new file, with another number."""
        folder = Path(os.environ["LOCALAPPDATA"], "qaudal")
        return {path.name: path.stat().st_ino for path in folder.rglob("*.kernel")}

    code = "from qaudal.engine.hydraulics.choose import warm_up; warm_up()"
    python("-c", code)
    before = kernels()
    python("-c", code)
    assert any(name.startswith("solve_batch") for name in before) and all(before.values())
    assert kernels() == before


def test_paths_leave_room_for_a_long_user_name():
    """Wine does not enforce the limit. The names of drafts, which are longer, also need room."""
    folders = (cache_folder(), Path(os.environ["QAUDAL_PROFILE"]))
    assert max(len(str(path)) for folder in folders for path in folder.rglob("*")) < MAX_PATH - 60
