"""Qaudal: least-cost design of drinking-water networks, as a QGIS plugin and as a library.

Each job is a function of this package: `qaudal.simulate(...)`, `qaudal.size(...)`.
"""

from __future__ import annotations

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.2.0"

# What is public besides the jobs, and its module in the engine.
_HOMES = {
    "QaudalError": "runtime.errors",
    "Feedback": "runtime.feedback",
    "set_language": "runtime.i18n",
}
_JOBS = Path(__file__).parent / "engine" / "api"


def classFactory(iface: Any) -> Any:
    """QGIS's way in. `iface` is None when there is no desktop."""
    if sys.version_info < (3, 10):  # noqa: UP036 (some QGIS installers still ship 3.9)
        from .plugin.old_python import OldPython

        return OldPython(iface)
    from .ui.main import Plugin

    return Plugin(iface)


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the plugin loads while its dependencies are still missing.
    # An unknown name must import nothing: QGIS asks for one while it is removing our modules.
    if name in _HOMES:
        return getattr(import_module(f".engine.{_HOMES[name]}", __name__), name)
    if not name.startswith("_") and (_JOBS / f"{name}.py").is_file():
        from .engine.api import jobs
        from .engine.api.job.description import function

        if name in jobs():
            return function(jobs()[name])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    from .engine import api

    return sorted([*api.job_names(), *_HOMES, "__version__"])
