"""A job in words, for its docstring, the command line's help and the reference pages."""

import inspect
from collections.abc import Callable
from enum import Enum
from functools import cache
from math import inf
from textwrap import fill
from typing import Any

from .declaration import Job
from .outputs import File, Layer, Output, Value
from .parameters import Parameter, plain

FORMS = {
    "crs": "coordinate system",
    "field": "field name",
    "flag": "true or false",
    "integer": "whole number",
}
PYTHON_NOTES = (
    "A layer or table is a file's path, a DataFrame or a GeoDataFrame. `network` may also be a "
    "wntr model. `feedback`, a qaudal.Feedback, gets the log and the progress, and can cancel.",
    "Returns a Result. Its values and layers are its attributes, and result.save(name, path) "
    "writes a layer or a file. Bad input raises qaudal.QaudalError.",
)


def by_group(job: Job) -> dict[str, list[Parameter]]:
    groups: dict[str, list[Parameter]] = {}
    for each in job.parameters.values():
        groups.setdefault(each.group, []).append(each)
    return groups


def accepts(each: Parameter) -> str:
    """Its type and its unit and range, or its choices."""
    if each.choices:
        kind = plain(each.annotation)
        if issubclass(kind, Enum):
            return ", ".join(member.name.lower() for member in kind)
        shown = (
            f"{v} ({label.lower()})" if kind is int else v for v, label in each.choices.items()
        )
        return ", ".join(filter(None, shown))
    if each.presets:
        return f"{', '.join(each.presets)}, or a table"
    if each.form in ("layer", "edited"):
        return f"layer of {' or '.join(each.shapes)}" if each.shapes else "table"
    form = FORMS.get(each.form, each.form)
    if each.form not in ("number", "integer"):
        return form
    least, most = f"{each.least:.13g}", f"{each.most:.13g}"
    if each.most == inf:
        span = "above 0" if each.positive else f"{least} or more"
    else:
        span = f"above 0, up to {most}" if each.positive else f"{least} to {most}"
    return f"{each.unit or form}, {span}"


def facts(each: Parameter) -> str:
    default = f"; default {each.default_text}" if each.default_text else ""
    return accepts(each) + ("; required" if each.required else default)


def holds(output: Output) -> str:
    if isinstance(output, Layer):
        return f"layer of {output.shape}" if output.shape else "table"
    if isinstance(output, Value):
        return output.unit or {bool: "true or false", int: "whole number"}.get(
            output.kind, "number"
        )
    return output.formats if isinstance(output, File) else ""


def docstring(job: Job) -> str:
    lines = [f"{job.title}.", *(f"\n{fill(text, 96)}" for text in (*job.help, *PYTHON_NOTES))]
    for group, members in by_group(job).items():
        lines += ["", group, "-" * len(group)]
        for each in (each for each in members if each.in_scripts):
            text = f"{each.label}. {each.help}"
            lines.append(f"{each.name} : {facts(each)}")
            lines.append(fill(text, 96, initial_indent="    ", subsequent_indent="    "))
    values = [out for out in job.gives if isinstance(out, Value)]
    for title, given in (("Paths to save to", job.saved), ("Values of the result", values)):
        lines += ["", title, "-" * len(title)]
        lines += [f"{out.keyword} : {holds(out)}\n    {out.label}." for out in given]
    return "\n".join(lines)


@cache
def function(job: Job) -> Callable[..., Any]:
    """The job as the library offers it: a function with its signature and its docstring."""

    def call(network: Any = None, **given: Any) -> Any:
        return job(network, **given)

    named = [word for name, word in job.keywords.items() if name not in job.ignores]
    more = [*(f"output_{name}" for name in job.outputs), "feedback"]
    named += [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None) for n in more]
    shown = [
        word.replace(
            annotation=word.empty,
            kind=word.POSITIONAL_OR_KEYWORD if word.name == "network" else word.kind,
        )
        for word in sorted(named, key=lambda word: word.name != "network")
    ]
    call.__name__ = call.__qualname__ = job.name
    call.__module__, call.__doc__ = __name__.partition(".")[0], docstring(job)
    vars(call)["__signature__"] = inspect.Signature(shown)
    return call
