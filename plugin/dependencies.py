"""Which Python packages are missing, where ours are kept, and the command that installs them."""

import importlib
import shlex
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from qgis.core import QgsApplication

from ..engine.runtime.errors import listed
from ..engine.runtime.i18n import tr
from .installer import install


def folder() -> Path:
    """In the profile, so it outlives plugin upgrades; by Python, since wheels suit only one."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}-{sysconfig.get_platform()}"
    return Path(QgsApplication.qgisSettingsDirPath(), "qaudal", python)


def activate() -> None:
    sys.path += [str(p) for p in install.installed_folders(folder()) if str(p) not in sys.path]
    importlib.invalidate_caches()


def deactivate() -> None:
    ours = {str(path) for path in install.installed_folders(folder())}
    sys.path[:] = [entry for entry in sys.path if entry not in ours]


def missing_required() -> list[str]:
    activate()  # the command may have been run by hand since QGIS started
    return install.absent(install.REQUIRED)


def missing_optional() -> list[str]:
    activate()
    return install.absent(install.OPTIONAL)


def obstacle() -> str:
    """Why no job can run, and what to do about it; empty if all is well."""
    if missing := missing_required():
        return tr(
            "Qaudal needs {names:this Python package|these Python packages}: {names}. Choose "
            "Plugins > Qaudal > Install dependencies, or run:\n{command}",
            names=listed(missing),
            command=command_text(),
        )
    if (version := _version("shapely")).startswith("1."):
        return tr(
            "This QGIS has shapely {version}, and Qaudal needs 2.0 or later. Qaudal never replaces "
            "a package that QGIS has: upgrade or remove it, and restart QGIS.",
            version=version,
        )
    return ""


def command() -> list[str]:
    return [str(_python()), install.__file__, str(folder())]


def command_text() -> str:
    """For a terminal; on Windows, the OSGeo4W Shell."""
    if sys.platform == "win32":
        return " ".join(f'"{part}"' for part in command())
    return shlex.join(command())


def _python() -> Path:
    """Inside QGIS, `sys.executable` may be QGIS itself, or another Python that is first on PATH."""
    exact = f"python{sys.version_info.major}.{sys.version_info.minor}"
    prefix, program = Path(sys.prefix), Path(QgsApplication.applicationDirPath())
    candidates = (
        prefix / "python.exe",
        program / "python",  # the macOS bundles' wrapper, which sets Python's home
        prefix / "bin" / exact,
        program / "bin" / "python3",
    )
    order = candidates if sys.platform == "darwin" else candidates[::2]
    return next((path for path in order if path.is_file()), Path(sys.executable or "python3"))


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""
