"""Qaudal: least-cost design of drinking-water networks, as a QGIS plugin and as a library.

Each job is a function of this package: `qaudal.simulate(...)`, `qaudal.size(...)`.
"""

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:
    """QGIS's way in. `iface` is None when there is no desktop."""
    from .plugin.main import Plugin

    return Plugin(iface)


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the plugin loads while its dependencies are still missing.
    from .engine import api, errors

    if name == "QaudalError":
        return errors.QaudalError
    if name in api.job_names():
        return api.find_job(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    from .engine import api

    return sorted([*api.job_names(), "QaudalError", "__version__"])
