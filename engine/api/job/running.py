"""Runs a job: flat keywords in, and outputs saved on request."""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from importlib import import_module
from typing import Any, get_type_hints

import numpy as np

from ...runtime.errors import Finding, QaudalError, raise_errors
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ..results.result import Result, Stopped, check_writable
from .declaration import Job
from .outputs import Layer, Value
from .values import checked


def run(job: Job, keywords: Mapping[str, Any], saved_later: Collection[str] = ()) -> Result:
    """`saved_later` are outputs that the caller will write, and that need time kept for them."""
    given = {name: value for name, value in keywords.items() if value is not None}
    recorder = _Recorder(given.pop("feedback", SILENT))
    paths = {n: given.pop(f"output_{n}") for n in job.outputs if f"output_{n}" in given}
    _check_names(job, given, recorder)
    layers = {output.name for output in job.saved if isinstance(output, Layer)}
    for name, path in paths.items():
        check_writable(path, is_layer=name in layers)  # now, not after a long search
    values = values_for(job, given) | {"given_names": frozenset(given)}
    values["saved_names"] = frozenset([*paths, *saved_later])
    steps = import_module(f"...{job.name}", __name__).run
    kinds = get_type_hints(steps)
    groups = {
        n: filled(kind, values) for n, kind in kinds.items() if n not in ("feedback", "return")
    }
    try:
        result = _finished(job, steps(**groups, feedback=recorder), recorder)
    except Stopped as stop:
        stop.result = _finished(job, stop.result, recorder)
        made = {*stop.result.layers, *stop.result.files}
        try:
            _save(stop.result, {name: paths[name] for name in paths if name in made}, recorder)
        except QaudalError as error:  # it must not hide why the job stopped
            recorder.report(error.findings)
        raise
    _save(result, paths, recorder)
    return result


def values_for(job: Job, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value, checked and in SI. All that is wrong is told at once."""
    values, wrong = {}, list[Finding]()
    for name, declared in job.parameters.items():
        try:
            if name in given:
                values[name] = checked(declared, given[name])
            elif declared.required:
                message = tr("{name} is required.", name=name.upper())
                wrong.append(Finding("missing_parameter", message, field=name.upper()))
            else:
                values[name] = declared.in_si(declared.default)
        except QaudalError as error:
            wrong += error.findings
    raise_errors(wrong)
    return values


def filled(group: Any, values: Mapping[str, Any]) -> Any:
    """A dataclass with the values that are named as its fields."""
    return group(**{f.name: values[f.name] for f in fields(group) if f.name in values})


def _check_names(job: Job, given: Mapping[str, Any], feedback: Feedback) -> None:
    known = [*job.keywords, *(f"output_{name}" for name in job.outputs), "feedback"]
    for name in given:
        if name not in known:
            near = "".join(f" Did you mean {n!r}?" for n in get_close_matches(name, known, 1))
            raise TypeError(f"{job.name}() has no keyword {name!r}.{near}")
        if name in job.ignores:
            feedback.warn(tr("{name} has no effect in this job.", name=name.upper()))


def _finished(job: Job, result: Result, recorder: "_Recorder") -> Result:
    values = dict(result.values)
    for output in job.gives:
        if isinstance(output, Value) and output.name in values:
            values[output.name] = output.in_unit(values[output.name])
    # JSON, and so the command line, has no form for numpy's numbers.
    values = {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}
    return replace(
        result, values=values, log=tuple(recorder.log), findings=tuple(recorder.findings)
    )


def _save(result: Result, paths: dict[str, Any], feedback: Feedback) -> None:
    """One output that cannot be written does not cost the others."""
    failures: list[Finding] = []
    for name, path in paths.items():
        try:
            if name in result.layers or name in result.files:
                result.save(name, path)
            else:
                feedback.warn(tr("This run has nothing to write to {path}.", path=path))
        except QaudalError as error:
            failures += error.findings
    raise_errors(failures)


class _Recorder(Feedback):
    """Passes everything on, and keeps a copy for scripts that do not listen."""

    def __init__(self, listener: Feedback) -> None:
        self.listener = listener
        self.log: list[str] = []
        self.findings: list[Finding] = []

    def info(self, message: str) -> None:
        self.log.append(message)
        self.listener.info(message)

    def warn(self, message: str) -> None:
        self.log.append(message)
        self.listener.warn(message)

    def error(self, message: str) -> None:
        self.log.append(message)
        self.listener.error(message)

    def progress(self, fraction: float) -> None:
        self.listener.progress(fraction)

    def cancelled(self) -> bool:
        return self.listener.cancelled()

    def report(self, findings: Any) -> None:
        findings = list(findings)
        self.findings += findings
        super().report(findings)
