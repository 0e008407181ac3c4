"""The jobs, as the library, the command line and Processing all call them.

Each module here holds one job: a function of the module's own name, marked with `frame.job`.
"""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .frame.job import Job


def job_names() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))


def find_job(name: str) -> Job:
    return getattr(import_module(f".{name}", __name__), name)
