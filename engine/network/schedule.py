"""What an EPANET model holds beyond one instant. Parts are named by id; values are in SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats

HOUR = 3600
DAY = 24 * HOUR


class Status(IntEnum):
    OPEN = 0  # a valve with this status is held fully open
    CLOSED = 1
    CHECK_VALVE = 2  # a pipe that flows from start to end only
    ACTIVE = 3  # a valve that works to its setting


Curve = tuple[tuple[float, float], ...]
LinkState = tuple[Status, float]  # with its setting


class Demand(NamedTuple):
    base: float  # with the model's demand multiplier already in it
    pattern: str = ""  # empty: constant
    category: str = ""


class DemandModel(NamedTuple):
    """A file's own pressure-driven demand, in metres of head."""

    minimum: float
    required: float
    exponent: float

    def delivered(self, demand: Floats, pressure: Floats, required: Floats | None = None) -> Floats:
        """`required` gives each junction its own. An inflow does not depend on pressure."""
        span = (self.required if required is None else required) - self.minimum
        share = np.clip((pressure - self.minimum) / span, 0, 1) ** self.exponent
        return np.where(demand > 0, demand * share, demand)


class Trigger(str, Enum):
    TIME = "TIME"
    CLOCKTIME = "CLOCKTIME"
    ABOVE = "ABOVE"
    BELOW = "BELOW"


class Control(NamedTuple):
    link: str
    status: Status
    setting: float | None  # None: it only opens or closes the link
    trigger: Trigger
    threshold: float  # seconds, or metres above the node's elevation
    node: str = ""


class Clause(NamedTuple):
    """One line of a rule, such as `IF TANK 1 LEVEL ABOVE 5`."""

    word: str
    subject: str
    part: str  # empty for SYSTEM
    attribute: str
    relation: str
    value: float | str  # a status is text

    @property
    def on_node(self) -> bool:
        return self.subject in ("NODE", "JUNCTION", "RESERVOIR", "TANK")


class Rule(NamedTuple):
    name: str
    clauses: tuple[Clause, ...]
    priority: float = 0.0


class Times(NamedTuple):
    """In seconds."""

    duration: int = 0
    pattern_step: int = HOUR
    pattern_start: int = 0
    clock_start: int = 0


@dataclass(frozen=True)
class Operations:
    hour: float | None = None  # the instant that the network's arrays stand at; None: base values
    times: Times = field(default_factory=Times)
    patterns: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    default_pattern: str = ""  # for junctions that `demands` does not list
    demands: Mapping[str, tuple[Demand, ...]] = field(default_factory=dict)
    head_patterns: Mapping[str, str] = field(default_factory=dict)
    speed_patterns: Mapping[str, str] = field(default_factory=dict)
    controls: tuple[Control, ...] = ()
    rules: tuple[Rule, ...] = ()
    demand_model: DemandModel | None = None

    # What the hour changed, as (base, now), so that it can be undone.
    moved_heads: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    moved_links: Mapping[str, tuple[LinkState, LinkState]] = field(default_factory=dict)

    # Kept only to write the file back as it came, as far as EPANET 2.2 and 2.3 agree.
    flow_unit: str = "LPS"
    pressure_unit: str = "METERS"
    demand_multiplier: float = 1.0
    node_curves: Mapping[str, str] = field(default_factory=dict)  # the names of their curves
    link_curves: Mapping[str, str] = field(default_factory=dict)
    other_curves: Mapping[str, Curve] = field(default_factory=dict)
    node_comments: Mapping[str, str] = field(default_factory=dict)
    link_comments: Mapping[str, str] = field(default_factory=dict)
    kept: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)  # words by line

    def factor(self, pattern: str, seconds: int) -> float:
        factors = self.patterns.get(pattern) or (1.0,)
        period = (seconds + self.times.pattern_start) // self.times.pattern_step
        return factors[period % len(factors)]

    def factors(self, seconds: int) -> dict[str, float]:
        return {pattern: self.factor(pattern, seconds) for pattern in ("", *self.patterns)}
