"""A placement in the users' units: its changes, zones, pressures and trade-off."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from ..runtime.arrays import Floats
from ..tables.table import Table
from .plan import DRAWN, Valve, line_towards
from .problem import NIGHT, ValveProblem
from .result import Alternative, Placement, duties

OUTLINE_DETAIL = 700  # points; an outline round every junction of a city takes seconds
# The fields of a table of changes, each with its value where it does not apply.
CHANGE: dict[str, Any] = {
    "id": None,
    "action": None,  # new, reset or close
    "kind": None,  # PRV or closed
    "pipe_id": None,
    "node_id": None,
    **dict.fromkeys(("setting_m", "elev_m", "diam_mm", "angle"), np.nan),
    "zone": None,
    **dict.fromkeys(("flow_lps", "p_in_m", "ratio", "cost"), np.nan),
}


def changes_table(problem: ValveProblem, alternative: Alternative) -> Table:
    """A point for each valve to install or re-set, and for each pipe to close."""
    return _points(problem, _changes(problem, alternative), CHANGE)


def alternatives_table(problem: ValveProblem, alternatives: Sequence[Alternative]) -> Table:
    rows = [{"valves": one.valves, **row} for one in alternatives for row in _changes(problem, one)]
    return _points(problem, rows, {"valves": None, **CHANGE})


def trade_off_table(placement: Placement) -> Table:
    plans = placement.alternatives
    priced = placement.problem.options.prices is not None
    columns: dict[str, Sequence[Any]] = {
        "valves": [one.valves for one in plans],
        "closures": [one.closures for one in plans],
        "outside": [one.outside for one in plans],
        "too_low": [one.too_low for one in plans],
        "too_high": [one.too_high for one in plans],
        "mean_exc_m": [round(one.mean_excess, 2) for one in plans],
        "max_exc_m": [round(one.worst_excess, 2) for one in plans],
        "leak_saved": [round(100 * one.leakage_saved, 1) for one in plans],
        "cost": [one.cost if priced else np.nan for one in plans],
        "chosen": [int(one is placement.chosen) for one in plans],
    }
    return Table("tradeoff", columns)


def band_fields(problem: ValveProblem, alternative: Alternative) -> dict[str, Any]:
    """For each node. One that is both too low at peak and too high at night is `low`."""
    head = alternative.state.head[:2]
    band = np.select([problem.too_low(head), problem.too_high(head)], ["low", "high"], "ok")
    return {
        "night_p_m": alternative.pressure[NIGHT],
        "excess_m": (head.max(axis=0) - problem.top).clip(0),
        "band": np.where(problem.bound, band.astype(object), np.array(None)),
    }


def zones_table(placement: Placement) -> Table:
    """The ground nearer to a zone's junctions than to any other's."""
    network, pressure = placement.problem.network, placement.chosen.pressure
    junctions = network.nodes.is_junction
    zones = np.unique(placement.zone[junctions]).tolist()
    members = [junctions & (placement.zone == zone) for zone in zones]
    outside = placement.problem.outside(placement.chosen.state.head)
    columns: dict[str, Sequence[Any]] = {
        "zone": zones,
        "junctions": [int(rows.sum()) for rows in members],
        "outside": [int(outside[rows].sum()) for rows in members],
        "demand_lps": [1000 * float(network.nodes.demand[rows].sum()) for rows in members],
        "low_p_m": [float(np.fmin.reduce(pressure[:, rows].ravel())) for rows in members],
        "high_p_m": [float(np.fmax.reduce(pressure[:, rows].ravel())) for rows in members],
    }
    placed = junctions & np.isfinite(network.nodes.xy).all(axis=1)
    cells, outline = _cells(network.nodes.xy[placed])
    areas = (_merged(cells[rows[placed]]) for rows in members)
    shapes = [_polygons(shapely.intersection(area, outline)) for area in areas]
    return Table("zones", columns, np.array(shapes, object), network.crs)


def _changes(problem: ValveProblem, alternative: Alternative) -> list[dict[str, Any]]:
    nodes, links = problem.network.nodes, problem.network.links
    rows = [
        {
            "id": duty.id,
            "action": "new" if duty.new else "reset",
            "kind": "PRV",
            "node_id": nodes.id[duty.outlet],
            "setting_m": duty.setting,
            "elev_m": nodes.elevation[duty.outlet],
            "zone": duty.zone,
            "flow_lps": 1000 * duty.flow,
            "p_in_m": duty.inlet_pressure,
            "ratio": duty.ratio,
            "cost": duty.cost if problem.options.prices else np.nan,
            **_place(problem, duty.link, duty.outlet, at_outlet=duty.new),
        }
        for duty in duties(problem, alternative.state)
    ]
    closure = {"action": "close", "kind": "closed"}
    return rows + [
        {"id": links.id[link], **closure, **_place(problem, link, links.end[link], at_outlet=False)}
        for link in alternative.plan.closed
    ]


def _place(problem: ValveProblem, link: int, outlet: int, at_outlet: bool) -> dict[str, Any]:
    """Where a change is drawn, and its bearing in degrees from grid north."""
    links = problem.network.links
    known = {"pipe_id": links.id[link], "diam_mm": round(1000 * float(links.diameter[link]), 6)}
    path = line_towards(problem.network, Valve(link, outlet, 0.0))
    if not np.isfinite(path).all():
        return known
    line = shapely.LineString(path)
    share = 1 - min(DRAWN / links.length[link], 1 / 3) if at_outlet else 0.5
    behind, here = (line.interpolate(at, normalized=True) for at in (share - 1e-3, share))
    east, north = here.x - behind.x, here.y - behind.y
    return known | {"point": here, "angle": np.degrees(np.arctan2(east, north)) % 360}


def _points(problem: ValveProblem, rows: list[dict[str, Any]], fields: dict[str, Any]) -> Table:
    columns: dict[str, Any] = {
        name: np.array([row.get(name, blank) for row in rows], object if blank is None else float)
        for name, blank in fields.items()
    }
    points = np.array([row.get("point") for row in rows], object)
    return Table("valves", columns, points, problem.network.crs)


def _cells(xy: Floats) -> tuple[Any, Any]:
    """A Voronoi cell for each point, and the network's outline."""
    if len(np.unique(xy, axis=0)) < 2:
        return np.full(len(xy), None), None
    points = shapely.points(xy)
    everything = shapely.multipoints(points)
    spacing = float(np.ptp(xy, axis=0).max() / np.sqrt(min(len(xy), OUTLINE_DETAIL)))
    _, spaced = np.unique(xy // (0.35 * spacing), axis=0, return_index=True)
    near = shapely.union_all(shapely.buffer(points[spaced], 2 * spacing, quad_segs=4))
    outline = near.buffer(-1.4 * spacing)
    diagram = shapely.voronoi_polygons(everything, extend_to=near)
    cells = shapely.make_valid(shapely.get_parts(diagram))
    point, cell = shapely.STRtree(cells).query(points, "intersects")
    own = np.full(len(xy), None)
    own[point] = cells[cell]
    return own, outline


def _merged(cells: Any) -> Any:
    """Cells that meet exactly merge thirty times faster than shapes in general."""
    distinct = list({id(cell): cell for cell in cells if cell is not None}.values())
    with suppress(shapely.GEOSException):
        if distinct and (merged := shapely.coverage_union_all(distinct)).is_valid:
            return merged
    return shapely.union_all(distinct)


def _polygons(shape: Any) -> Any:
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    return shapely.MultiPolygon(parts) if parts else None
