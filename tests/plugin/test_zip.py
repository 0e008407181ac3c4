"""The rules of QGIS's plugin repository."""

import ast
import configparser
import re
import subprocess
import sys
from pathlib import PurePosixPath
from types import SimpleNamespace
from unittest.mock import Mock
from zipfile import ZipFile

import pytest

import qaudal
from qaudal.plugin.installer.install import OPTIONAL, REQUIRED
from qaudal.tests.support.public import CHECKOUT


@pytest.fixture
def archive(real_qgis):
    with ZipFile(real_qgis.zip) as opened:
        yield opened


def test_it_is_one_small_folder_of_plain_files(real_qgis, archive):
    paths = [PurePosixPath(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {"qaudal"}
    kinds = {".py", ".json", ".svg", ".txt", ".md", ".css", ".model3"}
    assert [str(path) for path in paths if path.suffix not in kinds] == ["qaudal/LICENSE"]
    assert not any(entry.external_attr >> 16 & 0o111 for entry in archive.infolist())
    assert b"GNU GENERAL PUBLIC LICENSE" in archive.read("qaudal/LICENSE")
    assert real_qgis.zip.stat().st_size < 25_000_000


def test_the_metadata_is_complete(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("qaudal/metadata.txt").decode())
    general = parser["general"]
    assert all(general[key] for key in ("name", "description", "author", "qgisMinimumVersion"))
    assert general["qgisMaximumVersion"] == "4.99"
    assert f"qaudal/{general['icon']}" in archive.namelist()
    assert [name for name in REQUIRED | OPTIONAL if name not in general["about"]] == []
    packaged = re.search(r'^version = "(.*)"', (CHECKOUT / "pyproject.toml").read_text(), re.M)
    assert general["version"] == qaudal.__version__ == packaged[1]


def test_qt_is_imported_through_qgis(archive):
    sources = {n: archive.read(n).decode() for n in archive.namelist() if n.endswith(".py")}
    assert [
        n for n, text in sources.items() if re.search(r"import PyQt|from PyQt|\.exec_\(", text)
    ] == []


def test_bandit_finds_nothing(real_qgis):
    folder = real_qgis.profile / "python" / "plugins" / "qaudal"
    command = [sys.executable, "-m", "bandit", "--quiet", "--recursive", folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_an_old_python_gets_a_message_in_place_of_a_traceback(archive, monkeypatch):
    for name in ("__init__.py", "plugin/__init__.py", "plugin/old_python.py"):
        ast.parse(archive.read(f"qaudal/{name}"), feature_version=(3, 8))
    monkeypatch.setattr(qaudal, "sys", SimpleNamespace(version_info=(3, 9, 5)), raising=False)
    iface = Mock()
    qaudal.classFactory(iface).initGui()
    assert "needs Python 3.10" in iface.messageBar().pushCritical.call_args.args[1]
