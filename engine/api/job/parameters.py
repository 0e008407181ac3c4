"""A parameter, declared as a field of a dataclass that groups those of one topic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from math import inf
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ...runtime.i18n import tr
from ...tables.si import to_si
from ...tables.table import Table

MAIN, ADVANCED, LAST = range(3)  # in a dialog: in sight, under Advanced, or at the end of that
POINTS, LINES, POLYGONS = "points", "lines", "polygons"
# The engine takes these as people give them. A rate "a year" stays one.
UNCONVERTED = ("", "s", "days", "years", "per m³")


@dataclass(frozen=True)
class Parameter:
    """Its default and its range are in its unit. The job's steps get its value in SI."""

    label: str  # short, and without the unit
    help: str  # sentences, which say what an empty value means
    default: Any = None
    unit: str = ""
    least: float = 0
    most: float = inf
    positive: bool = False  # zero is refused too
    decimals: int = 2  # that the dialog keeps
    required: bool = False
    shown: int = ADVANCED
    # Labels by value. Models store a choice by its place, so add at the end only.
    choices: Mapping[Any, str] = field(default_factory=dict)
    shapes: Sequence[str] = ()  # of a layer; with none, any table will do
    # Names that stand in for a table. Its type is `str | Table | None`: the steps get either.
    presets: Sequence[str] = ()
    opens_on: str | bool = ""  # the value that a dialog starts with; scripts and models get none
    field_of: str = ""  # the layer parameter of which it names a field
    kind: str = ""  # where the type does not say: crs, file, folder, raster, or edited (a layer)
    formats: str = ""  # of a file, as a file dialog's filter
    in_dialog: bool = True
    in_scripts: bool = True
    # These three come from its dataclass.
    name: str = ""
    annotation: Any = None
    group: str = ""

    @property
    def form(self) -> str:
        """How it is asked for: its `kind`, or choice, field, layer, number, integer, flag, text."""
        if self.kind or self.choices or self.field_of:
            return self.kind or ("choice" if self.choices else "field")
        forms = {Table: "layer", float: "number", int: "integer", bool: "flag"}
        return "layer" if self.presets else forms.get(plain(self.annotation), "text")

    def preset(self, given: object) -> str:
        """The preset that a value names, if it names one."""
        name = given.strip().lower() if isinstance(given, str) else ""
        return name if name in self.presets else ""

    @property
    def default_text(self) -> str:
        """As a user would type it; empty if there is none."""
        default = self.default
        if isinstance(default, tuple):
            return ",".join(map(str, default))
        if isinstance(default, Enum):
            return default.name.lower()
        return (
            f"{default:g}"
            if isinstance(default, float)
            else ""
            if default is None
            else str(default)
        )

    def in_si(self, value: Any) -> Any:
        if value is None or self.unit in UNCONVERTED:
            return value
        return to_si(value, self.unit.removesuffix(" a year"))


def parameter(label: str, help: str, default: Any = None, unit: str = "", **more: Any) -> Any:
    """A field of a group. `more` is any other attribute of `Parameter`."""
    return _field(Parameter(label, help, default, unit, **more))


def like(group: type, name: str, **changes: Any) -> Any:
    """A field that repeats another group's."""
    return _field(replace(only(group, name)[0], **changes))


def only(group: type, *names: str) -> list[Parameter]:
    declared = {each.name: each for each in parameters_of(group)}
    return [declared[name] for name in names]


def parameters_of(group: Any) -> list[Parameter]:
    """An inherited parameter stays under the `title` of the group that first declared it."""
    hints, titles = get_type_hints(group), dict[str, str]()
    for base in group.__mro__[:-1]:
        titles |= dict.fromkeys(base.__dataclass_fields__, base.title)
    return [
        replace(
            f.metadata["parameter"], name=f.name, annotation=hints[f.name], group=titles[f.name]
        )
        for f in fields(group)
    ]


def plain(annotation: Any) -> Any:
    """`X` for `X | None`."""
    if get_origin(annotation) in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not type(None)]
        return members[0] if len(members) == 1 else annotation
    return annotation


def with_unit(label: str, unit: str) -> str:
    """A label as it is shown, translated."""
    return f"{tr(label)} ({tr(unit)})" if unit else tr(label)


def _field(declared: Parameter) -> Any:
    return field(default=declared.in_si(declared.default), metadata={"parameter": declared})
