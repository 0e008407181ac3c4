"""When and with what a report was made."""

import platform
import sys
from configparser import ConfigParser
from datetime import datetime
from importlib import metadata
from pathlib import Path

from ..runtime.i18n import tr

PLUGIN_METADATA = Path(__file__).resolve().parents[2] / "metadata.txt"
LIBRARIES = ("wntr", "numpy", "scipy", "numba", "highspy")


def provenance() -> list[tuple[str, str]]:
    found = {"Qaudal": qaudal_version(), "Python": platform.python_version()}
    if "qgis.core" in sys.modules:
        found["QGIS"] = sys.modules["qgis.core"].Qgis.QGIS_VERSION
    found |= {library: _installed(library) for library in LIBRARIES}
    versions = ", ".join(f"{name} {version}" for name, version in found.items() if version)
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    return [(tr("Written"), written), (tr("Versions"), versions)]


def qaudal_version() -> str:
    """The plugin carries its version in a file, and the pip package in its own records."""
    plugin = ConfigParser(interpolation=None)
    plugin.read(PLUGIN_METADATA, encoding="utf-8")
    return plugin.get("general", "version", fallback="") or _installed("qaudal")


def _installed(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""
