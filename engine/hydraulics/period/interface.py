"""The one interface for periods: variations on a network and a span of time in, summaries out.

Hours count from the model's start. Columns for tanks and pumps follow the network's order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import at_base, at_time
from ...network.schedule import HOUR, Operations
from ...runtime.arrays import Bools, Floats
from ...runtime.feedback import SILENT, Feedback

WEEK = 168.0
LAST_DAY = 24.0
EVERY_STEP = "every step"

EMPTY_WITHIN = 1e-3  # m of its minimum level
SHORT_SHARE = 1e-3  # of its demand; a junction that lacks more is short


@dataclass(frozen=True, eq=False)
class Variations:
    """A row for each; one row stands for all, and None for the network's base values.

    `closed`, `setting` and `head` are where the period starts from, and controls change them.
    """

    size: int = 1
    diameter: Floats | None = None  # (size, links)
    roughness: Floats | None = None  # (size, links)
    closed: Bools | None = None  # (size, links); replaces the network's closures
    setting: Floats | None = None  # (size, links); NaN holds a valve fully open
    head: Floats | None = None  # (size, nodes); read at reservoirs and tanks
    broken: Bools | None = None  # (size, links); closed from `Span.start`, whatever controls say

    def filled(self, network: Network) -> dict[str, Any]:
        """Every column in two dimensions, with one row or `size`."""
        links = network.links
        held_open = (links.kind > LinkKind.PUMP) & (links.status == Status.OPEN)
        columns: dict[str, Any] = {
            "diameter": links.diameter,
            "roughness": links.roughness,
            "closed": links.status == Status.CLOSED,
            "setting": np.where(held_open, np.nan, links.setting),
            "head": network.nodes.head,
            "broken": np.zeros(len(links), bool),
        }
        for name, own in columns.items():
            given = getattr(self, name)
            rows = columns[name] = np.atleast_2d(own if given is None else given)
            if rows.shape not in ((1, len(own)), (self.size, len(own))):
                raise ValueError(f"{self.size} × {len(own)} values of {name} came as {rows.shape}")
        return columns

    def one(self, row: int) -> "Variations":
        columns = {column.name: getattr(self, column.name) for column in fields(self)[1:]}
        given = {name: np.atleast_2d(rows) for name, rows in columns.items() if rows is not None}
        return Variations(1, **{name: rows[row % len(rows)] for name, rows in given.items()})


@dataclass(frozen=True, eq=False)
class Span:
    """The hours to sum up, and what to watch in them.

    The run reaches `start` with nothing broken. If that is after hour 0, only `broken` may differ
    between the variations.
    """

    hours: float = WEEK
    start: float = 0.0
    # (nodes,) A run stops after a step that is outside these. A minimum also needs water.
    min_pressure: Floats | None = None
    max_pressure: Floats | None = None
    series: Sequence[float] | Floats | str = ()  # hours whose whole state to keep, or EVERY_STEP

    @property
    def seconds(self) -> tuple[int, int]:
        """Its first and its last."""
        return round(self.start * HOUR), round((self.start + self.hours) * HOUR)

    def bounds(self, nodes: int) -> tuple[Floats, Floats]:
        """Infinite where there is none."""
        low = np.fmax(np.nan if self.min_pressure is None else self.min_pressure, -np.inf)
        high = np.fmin(np.nan if self.max_pressure is None else self.max_pressure, np.inf)
        return np.broadcast_to(low, nodes), np.broadcast_to(high, nodes)


@dataclass(frozen=True, eq=False)
class Series:
    """One run's states, in the order of time: for each hour asked, the step that is in force."""

    hour: Floats  # (states,); none after the run stopped
    head: Floats  # (states, nodes); NaN where cut off
    flow: Floats  # (states, links)
    delivered: Floats  # (states, nodes)
    closed: Bools  # (states, links); by order or broken, and not those that shut by themselves
    setting: Floats  # (states, links); NaN for a valve that is held open or closed
    power: Floats  # (states, pumps); W drawn
    age: Floats  # (states, nodes); hours, or NaN unless EPANET was asked for it

    def steady(self, network: Network, state: int) -> Network:
        """That state as a network with no patterns or controls. `network` is the one that ran."""
        now = at_time(network, round(self.hour[state] * HOUR))
        head = np.where(now.nodes.kind == NodeKind.TANK, self.head[state], now.nodes.head)
        now = with_states(now.with_nodes(head=head), self.closed[state], self.setting[state])
        model = now.operations and now.operations.demand_model
        return replace(now, operations=Operations(demand_model=model) if model else None)


@dataclass(frozen=True, eq=False)
class Periods:
    """A row for each variation, up to where its run stopped. An hour is NaN if it never came."""

    reached: Floats  # (size,); the hour of the last step
    balanced: Bools  # (size,); at every step. If not, the rest cannot be trusted
    complete: Bools  # (size,); balanced, within the span's bounds, and run to the end
    accuracy: Floats  # (size,); EPANET's, for `write_inp`; NaN from the batch solver
    # (size, nodes). Pressures are over the steps at which the node has water; NaN if it never has.
    lowest: Floats
    lowest_hour: Floats
    highest: Floats
    highest_hour: Floats
    cut_off_hour: Floats  # when it is first cut off from every source
    short_hour: Floats  # when it first lacks some of its demand
    unmet: Floats  # m³ of demand not delivered
    short_demand: Floats  # m³ asked, delivered or not, while it lacks some
    peak_flow: Floats  # (size, links); the greatest, either way
    level: Floats  # (size, whole hours + 1, tanks); from the span's start
    first_empty_hour: Floats  # (size, tanks); at its minimum level
    last_empty_hour: Floats
    energy: Floats  # (size, pumps); kWh drawn
    cost: Floats  # (size, pumps); of that energy, at the model's tariffs
    peak_power: Floats  # (size,); W drawn by all pumps at once
    age: Floats | None  # (size, nodes); the most hours in the last day, if EPANET was asked
    series: list[Series]  # empty unless the span asks

    @property
    def drained(self) -> Bools:
        """(size, tanks): at its minimum level at some step of the last day."""
        return self.last_empty_hour >= self.reached[:, np.newaxis] - LAST_DAY

    @classmethod
    def blank(cls, network: Network, size: int, span: Span) -> "Periods":
        nodes, (first, last) = len(network.nodes), span.seconds
        tanks = int((network.nodes.kind == NodeKind.TANK).sum())
        pumps = int((network.links.kind == LinkKind.PUMP).sum())
        shapes = {
            ("reached", "accuracy"): ((), np.nan),
            ("balanced", "complete"): ((), False),
            ("lowest", "lowest_hour", "highest", "highest_hour"): ((nodes,), np.nan),
            ("cut_off_hour", "short_hour"): ((nodes,), np.nan),
            ("unmet", "short_demand"): ((nodes,), 0.0),
            ("peak_flow",): ((len(network.links),), 0.0),
            ("level",): (((last - first) // HOUR + 1, tanks), np.nan),
            ("first_empty_hour", "last_empty_hour"): ((tanks,), np.nan),
            ("energy", "cost"): ((pumps,), 0.0),
            ("peak_power",): ((), 0.0),
        }
        columns: dict[str, Any] = {
            name: np.full((size, *shape), value)
            for names, (shape, value) in shapes.items()
            for name in names
        }
        return cls(**columns, age=None, series=[])

    def put(self, row: int, single: "Periods") -> None:
        """Replace a row with the only one of another run."""
        for column in fields(self):
            rows = getattr(self, column.name)
            if rows is not None and len(rows):
                rows[row] = getattr(single, column.name)[0]


class Runner(Protocol):
    """Runs periods on one network. Any number of threads may call `run` at once.

    Results take about 72 bytes for each variation and node, so give it hundreds at a time.
    A row depends on its own variation alone. Cancelling raises `Cancelled`.
    """

    network: Network  # at its base values
    description: str  # for the log: which engine this is and, if it is not the fast one, why

    def run(self, variations: Variations, span: Span, feedback: Feedback = SILENT) -> Periods: ...


def over_period(network: Network, hours: float = WEEK) -> Network:
    """The model that EPANET runs for a period, and so the one to write for the user."""
    operations = network.operations or Operations()
    times = operations.times._replace(duration=round(hours * HOUR))
    return at_base(replace(network, operations=replace(operations, times=times)))


def with_states(network: Network, closed: Bools, setting: Floats) -> Network:
    links = network.links
    status = np.where(links.status == Status.CHECK_VALVE, Status.CHECK_VALVE, Status.OPEN)
    status[(links.kind > LinkKind.PUMP) & ~np.isnan(setting)] = Status.ACTIVE
    status[links.kind == LinkKind.GPV] = Status.ACTIVE
    setting = np.where(links.is_pipe | np.isnan(setting), links.setting, setting)
    return network.with_links(status=np.where(closed, Status.CLOSED, status), setting=setting)


class Recorder:
    """Keeps the states that a span asks for, as a run's steps go by."""

    def __init__(self, span: Span) -> None:
        self._every = isinstance(span.series, str)
        hours = np.array(() if self._every else span.series, float)
        self._due = sorted(np.round(hours * HOUR).tolist(), reverse=True)
        if self._due and not span.seconds[0] <= self._due[-1] <= self._due[0] <= span.seconds[1]:
            raise ValueError("the hours of a series must be within the span")
        self.wanted = self._every or bool(self._due)
        self._states: list[tuple[Any, ...]] = []
        self._last: tuple[Any, ...] = ()

    def add(self, seconds: float, read: Callable[[], tuple[Any, ...]]) -> None:
        """`read` gives the step's values, for the fields of `Series` after the hour."""
        if self._every:
            self._due = [seconds]
        if not self._due:
            return
        before, self._last = self._last, read()
        while self._due and self._due[-1] <= seconds:
            due = self._due.pop()
            self._states.append((due / HOUR, *(before if due < seconds and before else self._last)))

    def series(self) -> Series:
        columns = list(zip(*self._states, strict=True)) or [()] * len(fields(Series))
        return Series(*map(np.array, columns))
