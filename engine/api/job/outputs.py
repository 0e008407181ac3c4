"""What a job gives. The value `cost` is COST in Processing; the layer `pipes` is OUTPUT_PIPES."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from ...tables.si import from_si
from .parameters import UNCONVERTED


@dataclass(frozen=True)
class Output:
    name: str
    label: str
    _: KW_ONLY
    in_dialog: bool = True

    @property
    def keyword(self) -> str:
        return f"output_{self.name}"


@dataclass(frozen=True)
class Value(Output):
    """One of the result's `values`. The job's steps give it in SI."""

    kind: type = float
    unit: str = ""
    decimals: int | None = None

    @property
    def keyword(self) -> str:
        return self.name

    def in_unit(self, value: Any) -> Any:
        if value is None or self.unit in UNCONVERTED:
            return value
        value = from_si(value, self.unit)
        return value if self.decimals is None else round(value, self.decimals)


@dataclass(frozen=True)
class Layer(Output):
    """One of the result's `layers`."""

    shape: str = ""  # POINTS, LINES or POLYGONS; empty for a table
    style: str = ""  # "module.function" in plugin/styles, called with the layer and the result
    by_default: bool = True
    ticked: bool = True  # False for one that would hide another


@dataclass(frozen=True)
class File(Output):
    """One of the result's `files`."""

    formats: str  # a file dialog's filter
    by_default: bool = False


@dataclass(frozen=True)
class NetworkFile(File):
    """A whole network as a GeoPackage, whose layers QGIS styles."""

    opened: bool = False  # its layers are added to the project


@dataclass(frozen=True)
class PlanFile(File):
    """One of the result's `plans`, as a PDF. QGIS makes its pages, so only Processing gives it."""

    formats: str = "PDF (*.pdf)"
