"""The library, installed by pip into an empty venv, far from the checkout and from QGIS."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from qaudal.tests.support.public import CHECKOUT

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
SCRIPT = """
import importlib.util, geopandas, qaudal
assert importlib.util.find_spec("qgis") is None
roles = ("pipes", "junctions", "reservoirs")
layers = {role: geopandas.read_file("town.gpkg", layer=role) for role in roles}
result = qaudal.size(**layers, catalogue="prices.csv", max_evaluations=2000)
assert result.to_wntr().num_pipes == len(result.pipes) == 60
print(result.pipes["cost"].sum())
"""


def call(folder, *command):
    done = subprocess.run(command, cwd=folder, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    call(folder, "/usr/bin/python3", "-m", "venv", folder)
    return folder / "bin"


def wheel(folder):
    call(folder, sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the working tree, so that uncommitted changes are tested too."""
    copy = folder / "some-other-name"
    shutil.copytree(CHECKOUT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    call(copy, "git", "init")
    call(copy, "git", "add", ".")
    call(copy, "git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy")
    return f"git+{copy.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_sizes_an_inp_and_gis_files(venv, tmp_path, source):
    call(tmp_path, venv / "pip", "uninstall", "--yes", "qaudal")
    call(tmp_path, venv / "pip", "install", "--no-compile", source(tmp_path))

    def qaudal(line):
        return json.loads(call(tmp_path, venv / "qaudal", *line.split()))

    qaudal(
        "example --pipe-count 60 --output-inp town.inp --output-network town.gpkg "
        "--output-catalogue prices.csv"
    )
    sized = qaudal(
        "size --network town.inp --catalogue prices.csv --min-pressure 15 --max-evaluations 2000 "
        "--output-inp sized.inp --output-report report.html --language es"
    )
    assert sized["feasible"]
    assert "Costo" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert qaudal("simulate --network sized.inp")["lowest_pressure"] >= 15
    from_layers = float(call(tmp_path, venv / "python", "-c", SCRIPT))
    assert from_layers == pytest.approx(sized["cost"], rel=0.02)
