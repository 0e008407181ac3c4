"""A period as a layer for QGIS's time slider: a point for each junction and tank at each time."""

import math
from datetime import datetime, timedelta

import numpy as np
import shapely

from ...analysis.limits import Limits
from ...hydraulics.period import Series
from ...network.clock import clock_start
from ...network.model import Network, NodeKind
from ...network.results import ResultTable, result_table
from ...network.results.common import DEFICIT, HEAD, ID, PRESSURE
from ...network.results.simulation import AGE, ELAPSED, LEVEL, TIME
from ...runtime.arrays import Floats
from ...tables.si import to_si

MOST_ROWS = 250_000  # with more, QGIS takes seconds over each frame
# A model has no dates. In January the day of the month is the day of the period.
FIRST_DAY = datetime(2001, 1, 1)


def series_hours(network: Network, hours: float) -> Floats:
    """Every hour; for a large network the last days only, and then every few hours."""
    frames, last = MOST_ROWS // len(network.nodes), math.floor(hours)
    if last < frames:
        return np.arange(last + 1.0)
    step = next((step for step in (1, 2, 3, 4) if 24 // step < frames), 6)
    days = max(1, (frames - 1) * step // 24)
    return np.arange(last, max(last - 24 * days, 0) - 1.0, -step)[::-1]


def series_layer(network: Network, states: Series, limits: Limits) -> ResultTable:
    nodes, frames = network.nodes, len(states.hour)
    rows = np.flatnonzero(nodes.kind != NodeKind.RESERVOIR)
    pressure = states.head - nodes.elevation
    start = FIRST_DAY + timedelta(seconds=clock_start(network))
    times = [start + timedelta(hours=hour) for hour in states.hour.tolist()]
    by_node = {
        PRESSURE: pressure,
        HEAD: states.head,
        DEFICIT: limits.deficit(pressure),
        AGE: to_si(np.where(np.isnan(pressure), np.nan, states.age), "h"),
        LEVEL: np.where(nodes.kind == NodeKind.TANK, pressure, np.nan),
    }
    columns = {
        ID: list(nodes.names(rows)) * frames,
        TIME: [time for time in times for _ in rows],
        ELAPSED: to_si(states.hour.repeat(len(rows)), "h"),
        **{field: values[:, rows].ravel() for field, values in by_node.items()},
    }
    points = np.array(shapely.points(nodes.xy[rows]))
    points[np.isnan(nodes.xy[rows, 0])] = None
    return result_table("series", columns, np.tile(points, frames), network.crs)
