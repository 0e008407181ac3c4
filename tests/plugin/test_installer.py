"""The installer, against a folder of made-up wheels in place of an index."""

import os
import subprocess
import sys
import time
from zipfile import ZipFile

import numpy
import pytest

from qaudal.plugin.installer import install


def wheel(folder, name, version, needs=(), code=""):
    info = f"{name}-{version}.dist-info"
    with ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}.py", code)
        lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
        archive.writestr(
            f"{info}/METADATA", "\n".join(lines + [f"Requires-Dist: {n}" for n in needs])
        )
        archive.writestr(
            f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any"
        )
        archive.writestr(f"{info}/RECORD", "")


def start(tmp_path, required, optional=()):
    code = (
        "import sys; from qaudal.plugin.installer import install as i;"
        f"i.REQUIRED = { ({n: n for n in required}) }; i.OPTIONAL = { ({n: n for n in optional}) };"
        "sys.exit(i.main(sys.argv[1:]))"
    )
    return subprocess.Popen(
        [sys.executable, "-c", code, tmp_path / "Año 2026", "--attended"],
        env=os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path)},
        stdin=subprocess.PIPE,
    )


def installed(tmp_path):
    folders = install.installed_folders(tmp_path / "Año 2026")
    return sorted(path.stem for folder in folders for path in folder.glob("*.dist-info"))


def test_it_installs_around_what_is_there_and_skips_a_broken_extra(tmp_path):
    wheel(tmp_path, "numpy", "99.0")
    wheel(tmp_path, "needed", "2.0", ["numpy>=99"])
    wheel(tmp_path, "needed", "1.0", [f"numpy>={numpy.__version__}", "helper"], "import helper")
    wheel(tmp_path, "helper", "1.0")
    wheel(tmp_path, "extra", "1.0", code="raise OSError('wrong processor')")
    with start(tmp_path, ["needed"], ["extra"]) as installer:
        assert installer.wait() == 0
    assert installed(tmp_path) == ["helper-1.0", "needed-1.0"]


def test_it_waits_for_an_antivirus_to_let_go(tmp_path, monkeypatch):
    def stages(scratch, *_):
        (scratch / "0").mkdir()
        return [scratch / "0"]

    def rename(path, name):
        if refusals:
            raise refusals.pop()
        os.rename(path, name)  # noqa: PTH104

    refusals = [PermissionError()] * 3
    monkeypatch.setattr(install, "REQUIRED", {"needed": "needed"})
    monkeypatch.setattr(install, "_stages", stages)
    monkeypatch.setattr(type(tmp_path), "rename", rename)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    install.install(tmp_path)
    assert not refusals and [path.name for path in tmp_path.iterdir()] == ["001"]


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_failure_or_an_interruption_leaves_nothing(tmp_path, interrupted):
    signal = tmp_path / "importing"
    hang = f"import time; open({str(signal)!r}, 'w'); time.sleep(600)"
    wheel(tmp_path, "needed", "1.0", code=hang if interrupted else "raise ImportError")
    with start(tmp_path, ["needed"]) as installer:
        if interrupted:
            while not signal.exists() and installer.poll() is None:
                time.sleep(0.1)
            installer.stdin.close()
        assert installer.wait(120) == 1
    assert signal.exists() == interrupted
    assert list((tmp_path / "Año 2026").iterdir()) == []
