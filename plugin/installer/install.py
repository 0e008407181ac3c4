"""Installs the packages that this Python lacks into a private folder: `install.py FOLDER`.

Each run that succeeds adds one numbered sub-folder, by renaming it into place once its packages
have been imported. So a run that fails or is killed changes nothing that QGIS sees.
It uses the standard library alone, and its output is a technical log, in English like pip's.
"""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess  # nosec B404
import sys
import threading
import time
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# module: what pip is asked for
REQUIRED = {
    "numpy": "numpy",
    "scipy": "scipy",
    "pyproj": "pyproj",
    # Inside QGIS a wheel binds to the system's GEOS, and 2.1 crashes on an older one.
    "shapely": "shapely>=2,<2.1" if sys.version_info < (3, 13) else "shapely>=2",
    "pandas": "pandas>=2,<3",
    "pyogrio": "pyogrio>=0.10",
    "geopandas": "geopandas>=1",
    "matplotlib": "matplotlib",
    "openpyxl": "openpyxl",
    "wntr": "wntr==1.5.0",
}
OPTIONAL = {"numba": "numba", "highspy": "highspy"}
# wntr asks for a newer numpy than it needs, so its dependencies are listed here instead.
FOR_WNTR = {"networkx": "networkx", "six": "six", "setuptools": "setuptools"}

PROGRESS = "PROGRESS "
NO_PIP = 3  # exit code
STALE = 24 * 3600  # s
RENAME_TRIES = 60


class Failed(Exception):
    pass


def absent(packages: dict[str, str]) -> list[str]:
    return [module for module in packages if find_spec(module) is None]


def installed_folders(folder: Path) -> list[Path]:
    """They go at the end of `sys.path`, where they cannot hide a package that QGIS has."""
    return sorted(folder.glob("[0-9][0-9][0-9]"))


def install(folder: Path) -> None:
    earlier = installed_folders(folder)
    sys.path += map(str, earlier)
    required, optional = absent(REQUIRED), absent(OPTIONAL)
    if not required and not optional:
        print("Nothing is missing.")
        return
    folder.mkdir(parents=True, exist_ok=True)
    for left in folder.glob("unfinished-*"):
        if time.time() - left.stat().st_mtime > STALE:
            shutil.rmtree(left, ignore_errors=True)
    # On Windows a folder from `tempfile` is private: run as administrator, QGIS could not read it.
    scratch = folder / f"unfinished-{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        stages = _stages(scratch, earlier, required, optional)
        number = int(earlier[-1].name) if earlier else 0
        for number, stage in enumerate(stages, number + 1):  # noqa: B020
            _rename(stage, folder / f"{number:03}")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    print(f"{PROGRESS}100")


def _rename(stage: Path, name: Path) -> None:
    """Windows refuses while an antivirus is still reading any of the new files."""
    for _ in range(RENAME_TRIES):
        with suppress(PermissionError):
            stage.rename(name)
            return
        time.sleep(0.5)
    stage.rename(name)


def _stages(
    scratch: Path, earlier: list[Path], required: list[str], optional: list[str]
) -> list[Path]:
    """A folder for the required packages, and one for each optional package that works here."""
    stages: list[Path] = []
    groups = [required] * bool(required) + [[module] for module in optional]
    for step, modules in enumerate(groups):
        print(f"{PROGRESS}{5 + 95 * step // len(groups)}", flush=True)
        stage = scratch / str(step)
        try:
            _fetch(modules, stage, [*earlier, *stages])
            _try_importing(modules, [*earlier, *stages, stage])
            stages.append(stage)
        except Failed:
            if modules is required:
                raise
            print(f"{modules[0]} could not be installed. Qaudal works without it, more slowly.")
    if not stages:
        raise Failed
    return stages


def _fetch(modules: list[str], stage: Path, private: list[Path]) -> None:
    """`pip --target` ignores what is installed, so first ask pip what is really needed."""
    wanted = [(REQUIRED | OPTIONAL)[module] for module in modules if module != "wntr"]
    needed = []
    if "wntr" in modules:
        wanted += [FOR_WNTR[module] for module in absent(FOR_WNTR)]
        needed.append(REQUIRED["wntr"])
    if wanted:
        pins, report = stage.with_suffix(".txt"), stage.with_suffix(".json")
        pins.write_text("\n".join(_pins(private)), encoding="utf-8")
        _pip(
            ["--dry-run", "--report", str(report), "-c", pins.name, *wanted], stage.parent, private
        )
        chosen = json.loads(report.read_text(encoding="utf-8"))["install"]
        needed += ["{name}=={version}".format(**package["metadata"]) for package in chosen]
    _pip(["--no-deps", "--no-compile", "--target", str(stage), *needed], stage.parent, private)


def _pins(private: list[Path]) -> list[str]:
    """Every package that is there already, at its version, so that pip chooses around them."""
    versions: dict[str, str] = {}
    for package in metadata.distributions(path=[*sys.path, *map(str, private)]):
        name, version = package.metadata["Name"] or "", package.metadata["Version"] or ""
        # Distributions leave some versions as 0.0.0, or add suffixes that pip cannot read.
        if re.fullmatch(r"[\w.-]+", name) and (release := re.match(r"\d+(\.\d+)*", version)):
            pin = f"=={release[0]}.*" if release[0].strip("0.") else ""
            versions.setdefault(re.sub(r"[-_.]+", "-", name).lower(), pin)
    return [name + pin for name, pin in versions.items()]


def _pip(arguments: list[str], where: Path, private: list[Path]) -> None:
    paths = [os.environ.get("PYTHONPATH", ""), *map(str, private)]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "PIP_USER": "0",
        "PIP_REQUIRE_VIRTUALENV": "0",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "PIP_ROOT_USER_ACTION": "ignore",
    }
    common = ["install", "--only-binary", ":all:", "--no-input", "--progress-bar", "off"]
    _python([*_pip_program(), *common, *arguments], cwd=where, env=environment)


def _pip_program() -> list[str]:
    """pip, or the copy that Python keeps for making virtual environments."""
    if find_spec("pip") is not None:
        return ["-m", "pip"]
    ensurepip = find_spec("ensurepip")
    bundled = [Path(ensurepip.origin or "").with_name("_bundled")] if ensurepip else []
    for folder in (*bundled, Path("/usr/share/python-wheels")):
        for wheel in folder.glob("pip-*.whl"):
            return [str(wheel / "pip")]
    print("This Python has no pip. On Debian or Ubuntu: sudo apt install python3-pip")
    sys.exit(NO_PIP)


def _try_importing(modules: list[str], private: list[Path]) -> None:
    print(f"Trying {', '.join(modules)}", flush=True)
    code = f"import sys; sys.path += sys.argv[1:]; import {', '.join(modules)}"
    _python(["-c", code, *map(str, private)], cwd=private[-1].parent)


def _python(arguments: list[str], **options: Any) -> None:
    # A fixed program with no shell; an interruption kills it.
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as child:  # nosec B603
        try:
            while child.poll() is None:  # on Windows, `wait` cannot be interrupted
                time.sleep(0.05)
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        raise Failed


def _stop_when_input_ends() -> None:
    """How the plugin cancels on every system, even by crashing: it lets go of our input."""
    os.read(0, 1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        os.kill(os.getpid(), signal.SIGINT)


def main(arguments: list[str]) -> int:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if "--attended" in arguments:
        threading.Thread(target=_stop_when_input_ends, daemon=True).start()
    try:
        install(Path(arguments[0]).resolve())
    except (Failed, KeyboardInterrupt, OSError) as error:
        print(f"Nothing was installed. {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
