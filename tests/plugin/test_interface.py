"""What users' models and scripts rely on. A release may add to it, and do nothing else."""

import os
import re
from contextlib import redirect_stdout
from enum import Enum
from io import StringIO
from pathlib import Path

import pytest

import qaudal
from qaudal.engine.api import find_job, job_names
from qaudal.engine.api.job.values import plain
from qaudal.engine.cli import main
from qaudal.plugin.compat import OPTIONAL
from qaudal.tests.released.samples import RUNS, job_of, results_given

RECORD = Path(__file__).with_name("interface.txt")


def shown(value):
    if isinstance(value, Enum):
        return value.name.lower()
    return f"{value:g}" if isinstance(value, float) else value


def of_algorithm(algorithm):
    required = []
    for definition in algorithm.parameterDefinitions():
        name, default = definition.name(), definition.defaultValue()
        yield f"takes {name}: {definition.type()} = {shown(default)}"
        if default is None and not definition.flags() & OPTIONAL:
            required.append(name)
        if definition.type() == "enum":  # models store a choice by its place
            values = definition.metadata().get("values") or definition.options()
            yield from (f"takes {name} {place}: {value!r}" for place, value in enumerate(values))
    yield f"requires {sorted(required)}"
    yield from (f"gives {output.name()}" for output in algorithm.outputDefinitions())


def of_job(name):
    job, required = find_job(name), []
    for keyword in job.keywords.values():
        if keyword.default is keyword.empty:
            required.append(keyword.name)
        else:
            yield f"takes {keyword.name} = {shown(keyword.default)}"
        if isinstance(kind := plain(keyword.annotation), type) and issubclass(kind, Enum):
            yield from (f"takes {keyword.name}: {shown(member)}" for member in kind)
    yield f"requires {sorted(required)}"
    yield from (f"gives {output}" for output in job.outputs)


def flags_of(command):
    """As its help lists them."""
    with redirect_stdout(StringIO()) as text, pytest.raises(SystemExit):
        main([command, "--help"])
    entries = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return re.findall(r"--[\w-]+", " ".join(entries))


def interface(provider):
    lines = {f"qaudal.{name}" for name in dir(qaudal)}
    for algorithm in provider.algorithms():
        lines |= {f"{algorithm.id()} {line}" for line in of_algorithm(algorithm)}
    for name in job_names():
        lines |= {f"qaudal.{name} {line}" for line in of_job(name)}
        command = name.replace("_", "-")
        lines |= {f"qaudal {command} {flag}" for flag in flags_of(command)}
    return lines | set(results_given())


def test_every_job_has_a_sample_run():
    assert {job_of(run) for run in RUNS} == set(job_names())


def test_nothing_published_has_gone_or_changed(provider):
    now, published = interface(provider), RECORD.read_text(encoding="utf-8").splitlines()
    assert [line for line in published if line not in now] == []
    if os.environ.get("QAUDAL_RECORD"):
        RECORD.write_text("".join(f"{line}\n" for line in sorted(now)), encoding="utf-8")
    else:
        assert published, "nothing is recorded"
