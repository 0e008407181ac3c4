"""Turns a job's function into its public form: flat keywords in, outputs saved on request."""

from collections.abc import Callable
from dataclasses import MISSING, fields, replace
from difflib import get_close_matches
from functools import update_wrapper
from inspect import Parameter, Signature, signature
from typing import Any, get_type_hints

from ...runtime.errors import Finding, QaudalError, raise_errors
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from .coerce import coerce
from .result import Result, check_writable


def job(*outputs: str) -> Callable[[Callable[..., Result]], "Job"]:
    """Mark a function as a job, naming the layers and files that its result may hold.

    Its positional parameters are dataclasses, whose fields become keywords beside its own.
    Every value is converted to its annotated type first (see `coerce`).
    """
    return lambda function: Job(function, outputs)


class Job:
    def __init__(self, function: Callable[..., Result], outputs: tuple[str, ...]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.outputs = outputs
        self.groups: list[Any] = []
        self.keywords: dict[str, Parameter] = {}
        hints = get_type_hints(function)
        for name, parameter in signature(function).parameters.items():
            if parameter.kind is not Parameter.KEYWORD_ONLY:
                self._add_group(hints[name])
            elif name != "feedback":
                self.keywords[name] = parameter.replace(annotation=hints[name])
        shared = [*(f"output_{name}" for name in outputs), "feedback"]
        self.__signature__ = Signature(
            [*self.keywords.values(), *(_keyword(name, None) for name in shared)]
        )

    def __call__(self, network: Any = None, **given: Any) -> Result:
        given = {k: v for k, v in {"network": network, **given}.items() if v is not None}
        recorder = _Recorder(given.pop("feedback", SILENT))
        paths = {n: given.pop(f"output_{n}") for n in self.outputs if f"output_{n}" in given}
        self._check_names(given)
        for path in paths.values():
            check_writable(path)  # now, not after a long search
        values = {k: coerce(k, v, self.keywords[k].annotation) for k, v in given.items()}
        groups = [
            group(**{f.name: values.pop(f.name) for f in fields(group) if f.name in values})
            for group in self.groups
        ]
        result = self.function(*groups, **values, feedback=recorder)
        result = replace(result, log=tuple(recorder.log), findings=tuple(recorder.findings))
        _save(result, paths, recorder)
        return result

    def _add_group(self, group: Any) -> None:
        self.groups.append(group)
        hints = get_type_hints(group)
        for field in fields(group):
            default = field.default if field.default_factory is MISSING else None
            default = Parameter.empty if default is MISSING else default
            self.keywords[field.name] = _keyword(field.name, default, hints[field.name])

    def _check_names(self, given: dict[str, Any]) -> None:
        known = list(self.__signature__.parameters)
        for name in given.keys() - set(known):
            near = "".join(f" Did you mean {n!r}?" for n in get_close_matches(name, known, 1))
            raise TypeError(f"{self.function.__name__}() has no keyword {name!r}.{near}")
        for name, keyword in self.keywords.items():
            if keyword.default is Parameter.empty and name not in given:
                message = tr("{name} is required.", name=name.upper())
                raise QaudalError(Finding("missing_parameter", message))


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


def _keyword(name: str, default: Any, annotation: Any = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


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

    def progress(self, fraction: float) -> None:
        self.listener.progress(fraction)

    def cancelled(self) -> bool:
        return self.listener.cancelled()

    def report(self, findings: Any) -> None:
        findings = list(findings)
        self.findings += findings
        super().report(findings)
