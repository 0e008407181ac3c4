"""The working memory of the periods in progress, one in each lane, in the layout's numbering."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ...network.schedule import HOUR
from ...runtime.arrays import Floats
from ..solver.lanes import Column, lanes_column, mask_column
from ..solver.layout import Layout
from ..solver.state import Masks, new_column, new_masks
from .timetable import Timetable

# A lane's stage: what it needs next. AGAIN follows a link's change, and COLD a failed solve.
IDLE, NEW, SOLVED, AGAIN, COLD, COMPLETE, OUTSIDE, UNBALANCED = map(float, range(8))


class Runs(NamedTuple):
    # One value each. Times are in seconds from the model's start.
    stage: Column
    time: Column
    elapsed: Column  # since the last solve
    repeats: Column  # solves at this time
    peak_power: Column
    # For each pattern.
    factor: Column
    # For each node.
    asked: Column
    lowest: Column
    lowest_time: Column
    highest: Column
    highest_time: Column
    cut_off_time: Column
    short_time: Column
    unmet: Column
    short_demand: Column
    # For each link.
    setting: Column  # NaN for a pipe, and for a valve that is held open or closed
    peak_flow: Column
    # For each source.
    head: Column  # a reservoir's before its pattern; a tank's when the step began
    volume: Column
    inflow: Column
    first_empty_time: Column
    last_empty_time: Column
    history: Column  # of heads: all the sources, for one whole hour after another
    # For each pump.
    power: Column
    energy: Column
    cost: Column
    # For each link.
    closed: Masks
    broken: Masks
    stopped: Masks  # by itself or by a tank, in the last solve
    beaten: Masks  # a pump that ran backwards at this time
    claimed: Masks  # by a rule of higher priority
    # For each rule.
    holds: Masks


class Watch(NamedTuple):
    """A span, for the kernels."""

    first: int  # seconds
    last: int
    min_pressure: Floats
    max_pressure: Floats


_MASKS = ("closed", "broken", "stopped", "beaten", "claimed", "holds")
RUNS_TYPE = types.NamedTuple(
    [mask_column if name in _MASKS else lanes_column for name in Runs._fields], Runs
)


class Memory:
    """The columns in two blocks, so that Python fills or reads a lane in one go."""

    def __init__(self, net: Layout, plan: Timetable, watch: Watch) -> None:
        nodes, links, sources = len(net.nodes), len(net.links), len(plan.sources)
        hours = (watch.last - watch.first) // HOUR + 1
        lengths = {
            ("stage", "time", "elapsed", "repeats", "peak_power"): (1, 0.0),
            ("factor",): (len(plan.patterns), 0.0),
            ("asked", "unmet", "short_demand"): (nodes, 0.0),
            ("lowest", "lowest_time", "highest", "highest_time"): (nodes, np.nan),
            ("cut_off_time", "short_time"): (nodes, np.nan),
            ("setting", "peak_flow"): (links, 0.0),
            ("head", "volume", "inflow"): (sources, 0.0),
            ("first_empty_time", "last_empty_time"): (sources, np.nan),
            ("history",): (hours * sources, np.nan),
            ("power", "energy", "cost"): (len(plan.pumps), 0.0),
        }
        parts = {name: np.full(*shape) for names, shape in lengths.items() for name in names}
        stops = np.cumsum([len(part) for part in parts.values()]).tolist()
        self.part = {n: slice(to - len(parts[n]), to) for n, to in zip(parts, stops, strict=True)}
        self.blank = np.concatenate(list(parts.values()))  # a lane that has not begun
        self.numbers = new_column(len(self.blank))
        self.columns: dict[str, Any] = {n: self.numbers[part] for n, part in self.part.items()}
        self.columns |= {name: new_masks(max(links, len(plan.rules))) for name in _MASKS}
        self.runs = Runs(**{name: array.ctypes.data for name, array in self.columns.items()})
