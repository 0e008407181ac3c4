"""What a report says, as data. All text is plain and already translated; the writers escape it."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

from ..network.model import Network
from ..runtime.arrays import Bools
from ..runtime.errors import Finding

FilePath = str | PathLike[str]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PINK, BLACK, GREY = "#56b4e9", "#cc79a7", "#1b2733", "#9aa5ae"


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    values: Any  # a sequence or array; None and NaN are left blank
    decimals: int | None = None  # None for text
    summed: bool = False


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table: on the page, or a worksheet."""

    title: str
    columns: Sequence[Column]
    most_rows: int = 40  # on the page; the workbook holds them all

    def __len__(self) -> int:
        return len(self.columns[0].values)


@dataclass(frozen=True, eq=False)
class Series:
    label: str  # empty keeps it out of the legend
    x: Any  # numbers; for "ranking", names
    y: Any
    # "limit" is a dashed line, "ground" is filled below, "ranking" is a named bar for each value.
    style: Literal["line", "steps", "points", "bars", "ranking", "limit", "ground"] = "line"
    colour: str = BLUE


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    stations: Sequence[tuple[float, str]] = ()  # names along the top; the first take the room
    by_clock: bool = False  # x is hours from the first midnight, shown as days and times


@dataclass(frozen=True, eq=False)
class Layer:
    """One entry of a map's legend, and the links or nodes that it draws. Empty ones are dropped."""

    label: str
    shown: Bools  # over links for "line", "dashed" and "valve"; otherwise over nodes
    symbol: Literal["line", "dashed", "valve", "dot", "ring", "square", "triangle"] = "line"
    colour: str = BLUE
    size: float = 1.5  # a line's width or a marker's radius, in pixels
    named: bool = False  # write each one's id beside it, if they are few


@dataclass(frozen=True, eq=False)
class Map:
    title: str
    network: Network
    layers: Sequence[Layer]  # later ones are drawn on top


Block = str | Sheet | Chart | Map


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block]  # a string is a paragraph


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    verdict: str
    passed: bool | None  # None where there is nothing to pass or fail
    figures: Sequence[tuple[str, str]] = ()  # the few that a manager wants: (label, value)
    findings: Sequence[Finding] = ()  # shown under the verdict
    sections: Sequence[Section] = ()
    assumptions: Sequence[tuple[str, str]] = ()  # the writers add the date and versions
    sheets: Sequence[Sheet] = ()  # for the workbook alone
