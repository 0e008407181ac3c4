"""Converts and checks what a script, a shell or a dialog gives for a parameter."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Any, get_args, get_origin

from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...tables.table import Table
from ..results.frames import table_of
from .parameters import Parameter, plain

TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def checked(declared: Parameter, given: Any) -> Any:
    """A value of the declared type, within the declared range, in SI."""
    if declared.presets:
        return _preset_or_table(declared, given)
    value = coerce(declared.name, given, declared.annotation)
    if plain(declared.annotation) in (int, float):
        if declared.choices:
            spellings = {str(choice): choice for choice in declared.choices}
            return _one_of(declared.name, value, spellings, list(spellings))
        if not declared.least <= value <= declared.most or (declared.positive and value <= 0):
            remedy = f"{_range(declared)} {tr(declared.help)}"
            raise _refused(declared.name, f"{value:.10g}", remedy)
    return declared.in_si(value)


def coerce(name: str, value: Any, annotation: Any) -> Any:
    """Knows numbers, bool, str, Path, Enum, Table, and sequences and mappings of them.

    As text, a sequence is `a,b` and a mapping `a=1,b=2`. Other types pass as they are.
    """
    kind = plain(annotation)
    origin, members = get_origin(kind), get_args(kind)
    if origin in (Sequence, list, tuple):
        return tuple(coerce(name, item, members[0]) for item in _items(value))
    if origin in (Mapping, dict):
        pairs = value.items() if isinstance(value, Mapping) else _pairs(name, value)
        return {coerce(name, k, members[0]): coerce(name, v, members[1]) for k, v in pairs}
    if kind is Table:
        return table_of(value, name)
    if kind in (float, int):
        return _number(name, value, kind)
    if kind is bool:
        return _one_of(name, value, TRUTHS, ["true", "false"])
    if isinstance(kind, type) and issubclass(kind, Enum):
        spellings = {str(s).lower(): m for m in kind for s in (m.value, m.name)}
        value = value.name if isinstance(value, kind) else value
        return _one_of(name, value, spellings, [member.name.lower() for member in kind])
    return kind(value) if kind in (str, Path) else value


def _preset_or_table(declared: Parameter, given: Any) -> str | Table | None:
    if isinstance(given, str) and not given.strip():
        return None
    if name := declared.preset(given):
        return name
    if isinstance(given, str) and not Path(given).suffix:
        names = ", ".join(declared.presets)
        remedy = tr("Give a table of your own, or one of these names: {names}.", names=names)
        raise _refused(declared.name, given, remedy)
    return table_of(given, declared.name)


def _range(declared: Parameter) -> str:
    least, most = f"{declared.least:.13g}", f"{declared.most:.13g} {tr(declared.unit)}".strip()
    if declared.most == math.inf:
        if declared.positive:
            return tr("It must be above zero.")
        if declared.least == 0:
            return tr("It must be zero or more.")
        return tr("It must be {least} or more.", least=least)
    if declared.positive:
        return tr("It must be above zero, and at most {most}.", most=most)
    return tr("It must be from {least} to {most}.", least=least, most=most)


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if hasattr(value, "__iter__") else [value]


def _pairs(name: str, value: Any) -> list[list[str]]:
    pairs = [[part.strip() for part in str(item).split("=", 1)] for item in _items(value)]
    if any(len(pair) != 2 for pair in pairs):
        raise _refused(name, value, tr("Write pairs such as a=b, separated by commas."))
    return pairs


def _number(name: str, value: Any, kind: type) -> Any:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise _refused(name, value, tr("Give a number, with a point for decimals."))
    if kind is int and not number.is_integer():
        raise _refused(name, value, tr("Give a whole number."))
    return value if type(value) is kind else kind(number)


def _one_of(name: str, value: Any, spellings: Mapping[str, Any], shown: list[str]) -> Any:
    text = str(value).strip().lower()
    for spelling in (text, text.replace("-", "_")):
        if spelling in spellings:
            return spellings[spelling]
    raise _refused(name, value, tr("Choose one of: {choices}.", choices=", ".join(shown)))


def _refused(name: str, value: Any, remedy: str) -> QaudalError:
    message = tr("{name} cannot be “{value}”.", name=name.upper(), value=value)
    return QaudalError(Finding("bad_parameter", message, remedy, field=name.upper()))
