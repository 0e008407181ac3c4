"""The one model: a network at one instant, as immutable arrays in SI (m, m³/s, W)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum, IntEnum
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding
from .schedule import Curve, Operations, Status

Self = TypeVar("Self", bound="_Columns")

# EPANET's kinematic viscosity of water at 20 °C, 1.1e-5 ft²/s.
WATER_VISCOSITY = 1.1e-5 * 0.3048**2


class Headloss(Enum):
    HAZEN_WILLIAMS = "H-W"  # roughness is C
    DARCY_WEISBACH = "D-W"  # roughness in metres
    CHEZY_MANNING = "C-M"  # roughness is n


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    PIPE = 0
    PUMP = 1  # setting: relative speed
    PRV = 2  # setting: head above the downstream node, m
    PSV = 3  # setting: head above the upstream node, m
    PBV = 4  # setting: head loss, m
    FCV = 5  # setting: flow, m³/s
    TCV = 6  # setting: loss coefficient
    GPV = 7  # no setting; its curve gives loss against flow


class PipeState(IntEnum):
    DESIGN = 0  # to be sized
    EXISTING = 1  # kept, free
    FIXED = 2  # kept, costed
    REHAB = 3  # may be left, cleaned, duplicated or replaced


@dataclass(frozen=True)
class Tank:
    """Levels are above the node's elevation; the present level is its head less that."""

    min_level: float
    max_level: float
    diameter: float
    min_volume: float = 0.0
    volume_curve: Curve = ()
    overflow: bool = False


@dataclass(frozen=True)
class Pump:
    """A head curve of (flow, head) points, read as EPANET reads them, or else a constant power."""

    curve: Curve = ()
    power: float = 0.0  # W given to the water


def _column(default: Any, dtype: type, width: int = 0) -> Any:
    return field(metadata={"default": default, "dtype": dtype, "width": width})


@dataclass(frozen=True, eq=False)
class _Columns:
    """Equally long, read-only columns, one row for each id."""

    id: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", tuple(self.id))
        for column in fields(self)[1:]:
            width = column.metadata["width"]
            values = np.empty((len(self), width) if width else len(self), column.metadata["dtype"])
            given = getattr(self, column.name)
            if values.dtype == object and isinstance(given, (list, tuple)):
                # numpy would unpack rows that are themselves sequences.
                for row, value in zip(range(len(self)), given, strict=True):
                    values[row] = value
            elif len(self):
                values[...] = given
            values.flags.writeable = False
            object.__setattr__(self, column.name, values)

    @classmethod
    def of(cls: type[Self], ids: Sequence[str], **columns: Any) -> Self:
        """Rows from the columns given (one value stands for all rows) and defaults for the rest."""
        defaults = {column.name: column.metadata["default"] for column in fields(cls)[1:]}
        return cls(tuple(ids), **(defaults | columns))

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: row for row, name in enumerate(self.id)}

    def names(self, rows: Ints | Bools) -> tuple[str, ...]:
        return tuple(self.id[row] for row in np.arange(len(self))[rows])

    def take(self: Self, rows: Ints | Bools) -> Self:
        columns = {column.name: getattr(self, column.name)[rows] for column in fields(self)[1:]}
        return type(self)(self.names(rows), **columns)

    def extended(self: Self, more: Self) -> Self:
        columns = {
            column.name: np.concatenate([getattr(self, column.name), getattr(more, column.name)])
            for column in fields(self)[1:]
        }
        return type(self)(self.id + more.id, **columns)


@dataclass(frozen=True, eq=False)
class Nodes(_Columns):
    """Junctions, reservoirs and tanks, in any order. Ids are the user's own, made unique."""

    kind: Ints = _column(NodeKind.JUNCTION, np.int8)
    elevation: Floats = _column(0.0, float)  # a reservoir's is its head
    head: Floats = _column(np.nan, float)  # reservoirs and tanks only
    demand: Floats = _column(0.0, float)  # at the network's instant; negative flows in
    emitter: Floats = _column(0.0, float)  # outflow at 1 m of pressure
    min_pressure: Floats = _column(np.nan, float)  # NaN: the job's limit
    max_pressure: Floats = _column(np.nan, float)
    xy: Floats = _column(np.nan, float, width=2)
    tank: Any = _column(None, object)  # Tank or None
    feature: Ints = _column(-1, np.int64)  # row in the table of its kind; -1 if Qaudal made it
    own_id: Any = _column("", object)  # the feature's id in its layer, which may not be unique
    merged: Any = _column(None, object)  # (row, id) of each other junction drawn at its place
    sealed: Bools = _column(False, bool)  # its share of its pipes' leakage is counted elsewhere

    @property
    def is_junction(self) -> Bools:
        return self.kind == NodeKind.JUNCTION


@dataclass(frozen=True, eq=False)
class Links(_Columns):
    """Pipes, pumps and valves, in any order. Flow from start to end is positive."""

    start: Ints = _column(-1, np.int64)
    end: Ints = _column(-1, np.int64)
    kind: Ints = _column(LinkKind.PIPE, np.int8)
    length: Floats = _column(0.0, float)
    diameter: Floats = _column(np.nan, float)  # NaN: blank, or a placeholder
    roughness: Floats = _column(np.nan, float)  # NaN: blank
    minor_loss: Floats = _column(0.0, float)
    status: Ints = _column(Status.OPEN, np.int8)
    setting: Floats = _column(1.0, float)  # see LinkKind
    state: Ints = _column(PipeState.DESIGN, np.int8)
    group: Any = _column("", object)  # pipes of one named group share a diameter
    pump: Any = _column(None, object)  # Pump or None
    loss_curve: Any = _column(None, object)  # a GPV's Curve or None
    vertices: Any = _column(None, object)  # (n, 2) points between the ends, or None if straight
    feature: Ints = _column(-1, np.int64)  # as in Nodes; the parts of a split pipe share it
    own_id: Any = _column("", object)  # as in Nodes
    leakage: Floats = _column(0.0, float, width=3)  # a metre's, at 1 m of pressure; see outflows

    @property
    def is_pipe(self) -> Bools:
        return self.kind == LinkKind.PIPE


@dataclass(frozen=True, eq=False)
class Network:
    nodes: Nodes
    links: Links
    headloss: Headloss = Headloss.HAZEN_WILLIAMS
    viscosity: float = WATER_VISCOSITY  # m²/s
    specific_gravity: float = 1.0  # weighs on power alone: pressures are metres of head
    emitter_exponent: float = 0.5
    crs: str = ""  # of `xy` and `vertices`: WKT or an authority code; empty if unknown
    operations: Operations | None = None  # patterns, controls and rules, which name parts by id
    notes: tuple[Finding, ...] = ()  # what was assumed, mended or questioned on the way in

    def with_nodes(self, **columns: Any) -> Network:
        return replace(self, nodes=replace(self.nodes, **columns))

    def with_links(self, **columns: Any) -> Network:
        return replace(self, links=replace(self.links, **columns))

    def path(self, link: int) -> Floats:
        """A link's line on the map, from its start node to its end node."""
        links, xy = self.links, self.nodes.xy
        between = [] if links.vertices[link] is None else [links.vertices[link]]
        return np.vstack([xy[links.start[link]], *between, xy[links.end[link]]])
