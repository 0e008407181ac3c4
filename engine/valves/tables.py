"""A placement in the users' units: its changes, zones, pressures and trade-off."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..network.areas import areas, prepare_areas
from ..network.model import Network
from ..network.results import Columns, ResultField, common, result_table
from ..network.results import valves as fields
from ..tables.table import Table
from .plan import DRAWN, Valve, line_towards
from .problem import ValveProblem
from .result import Alternative, Duty, Placement, duties

CHANGE = (
    *(common.ID, fields.ACTION, fields.KIND, fields.PIPE, fields.OUTLET, fields.SETTING),
    *(fields.ELEVATION, common.DIAMETER, fields.ANGLE, fields.ZONE, common.FLOW),
    *(fields.INLET_PRESSURE, fields.RATIO, common.COST),
)
Row = dict[Any, Any]  # by result field, and its "point"


def changes_table(problem: ValveProblem, alternative: Alternative) -> Table:
    """A point for each valve to install or re-set, and for each pipe to close."""
    return _points(problem, _changes(problem, alternative), _change_fields(problem))


def alternatives_table(problem: ValveProblem, plans: Sequence[Alternative]) -> Table:
    rows = [{fields.VALVES: one.valves, **row} for one in plans for row in _changes(problem, one)]
    return _points(problem, rows, (fields.VALVES, *_change_fields(problem)))


def _change_fields(problem: ValveProblem) -> tuple[ResultField, ...]:
    timed = (fields.NIGHT_SETTING, fields.NIGHT_START, fields.NIGHT_END)
    return (*CHANGE, *timed) if problem.options.night else CHANGE


def trade_off_table(placement: Placement) -> Table:
    plans = placement.alternatives
    priced = placement.problem.options.prices is not None
    columns = {
        fields.VALVES: [one.valves for one in plans],
        fields.CLOSURES: [one.closures for one in plans],
        common.OUTSIDE: [one.outside for one in plans],
        fields.TOO_LOW: [one.too_low for one in plans],
        fields.TOO_HIGH: [one.too_high for one in plans],
        fields.MEAN_EXCESS: [one.mean_excess for one in plans],
        fields.WORST_EXCESS: [one.worst_excess for one in plans],
        fields.LEAKAGE_SAVED: [one.leakage_saved for one in plans],
        common.COST: [one.cost if priced else np.nan for one in plans],
        fields.CHOSEN: [int(one is placement.chosen) for one in plans],
    }
    return result_table("tradeoff", columns)


def band_columns(problem: ValveProblem, alternative: Alternative) -> Columns:
    """For each node. One that is both too low at peak and too high at night is `low`."""
    head = alternative.state.head
    band = np.select([problem.too_low(head), problem.too_high(head)], ["low", "high"], "ok")
    return {
        fields.NIGHT_PRESSURE: alternative.pressure[problem.night],
        fields.EXCESS: problem.excess(head),
        fields.BAND: np.where(problem.bound, band.astype(object), np.array(None)),
    }


def prepare_zones(network: Network) -> None:
    """The part of `zones_table` that is the same for any plan."""
    prepare_areas(network.nodes.xy[network.nodes.is_junction])


def zones_table(placement: Placement) -> Table:
    """The ground nearer to a zone's junctions than to any other's."""
    network = placement.problem.network
    pressure = placement.chosen.pressure[placement.problem.extremes]
    junctions = network.nodes.is_junction
    zones = np.unique(placement.zone[junctions]).tolist()
    members = [junctions & (placement.zone == zone) for zone in zones]
    outside = placement.problem.outside(placement.chosen.state.head)
    demand = placement.problem.cases.demand[placement.problem.peak]
    columns = {
        fields.ZONE: zones,
        common.JUNCTIONS: [int(rows.sum()) for rows in members],
        common.OUTSIDE: [int(outside[rows].sum()) for rows in members],
        common.DEMAND: [demand[rows].sum() for rows in members],
        common.LOWEST_PRESSURE: [np.fmin.reduce(pressure[:, rows].ravel()) for rows in members],
        common.HIGHEST_PRESSURE: [np.fmax.reduce(pressure[:, rows].ravel()) for rows in members],
    }
    shapes = areas(network.nodes.xy[junctions], [rows[junctions] for rows in members])
    return result_table("zones", columns, shapes, network.crs)


def _changes(problem: ValveProblem, alternative: Alternative) -> list[Row]:
    nodes, links = problem.network.nodes, problem.network.links
    rows = [
        {
            common.ID: duty.id,
            fields.ACTION: "new" if duty.new else "reset",
            fields.KIND: "PRV",
            fields.OUTLET: nodes.id[duty.outlet],
            fields.SETTING: duty.setting,
            fields.ELEVATION: nodes.elevation[duty.outlet],
            fields.ZONE: duty.zone,
            common.FLOW: duty.flow,
            fields.INLET_PRESSURE: duty.inlet_pressure,
            fields.RATIO: duty.ratio,
            common.COST: duty.cost if problem.options.prices else np.nan,
            **_night(problem, duty),
            **_place(problem, duty.link, duty.outlet, at_outlet=duty.new),
        }
        for duty in duties(problem, alternative.state)
    ]
    return rows + [
        {
            common.ID: links.id[link],
            fields.ACTION: "close",
            fields.KIND: "closed" if links.is_pipe[link] else "gate",
            **_place(problem, link, links.end[link], at_outlet=False),
        }
        for link in alternative.plan.closed
    ]


def _night(problem: ValveProblem, duty: Duty) -> Row:
    if duty.night_setting is None or not (night := problem.options.night):
        return {}
    hours = {fields.NIGHT_START: night.start, fields.NIGHT_END: night.end}
    return {fields.NIGHT_SETTING: duty.night_setting, **hours}


def _place(problem: ValveProblem, link: int, outlet: int, at_outlet: bool) -> Row:
    """Where a change is drawn, and its bearing in degrees from grid north."""
    links = problem.network.links
    known: Row = {fields.PIPE: problem.link_names[link], common.DIAMETER: links.diameter[link]}
    path = line_towards(problem.network, Valve(link, outlet, 0.0))
    if not np.isfinite(path).all():
        return known
    line = shapely.LineString(path)
    share = 1 - min(DRAWN / links.length[link], 1 / 3) if at_outlet else 0.5
    behind, here = (line.interpolate(at, normalized=True) for at in (share - 1e-3, share))
    east, north = here.x - behind.x, here.y - behind.y
    return known | {"point": here, fields.ANGLE: np.degrees(np.arctan2(east, north)) % 360}


def _points(problem: ValveProblem, rows: list[Row], keys: Sequence[ResultField]) -> Table:
    columns = {key: np.array([row.get(key) for row in rows], object) for key in keys}
    points = np.array([row.get("point") for row in rows], object)
    return result_table("valves", columns, points, problem.network.crs)
