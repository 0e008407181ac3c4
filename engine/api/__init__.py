"""The jobs, as the library, the command line and Processing all call them.

`declarations/` says what each job takes and gives, and needs only numpy. The module of the job's
name holds its steps, as `run`. `job/` joins the two, and `results/` is what the steps return.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from . import declarations
from .job import Job


@cache
def jobs() -> dict[str, Job]:
    found: dict[str, Job] = {}
    for entry in iter_modules(declarations.__path__):
        module = import_module(f".{entry.name}", declarations.__name__)
        found |= {job.name: job for job in vars(module).values() if isinstance(job, Job)}
    return dict(sorted(found.items()))


def job_names() -> list[str]:
    return list(jobs())


def find_job(name: str) -> Job:
    return jobs()[name]
