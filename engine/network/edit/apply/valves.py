"""Edits that put a plan's valves and closures into the user's layers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ....runtime.arrays import Floats
from ....tables.columns import numbers, texts
from ....tables.table import Table
from ....tables.units import Quantity
from ...checks.faults import of_applying as faults
from ...features import Role
from ...fields import field_of
from ...io.layers.drawing import Drawing
from ...io.layers.shapes import geometries, shapes_of
from ...model import LinkKind, Status
from ...plane import Plane, reproject
from ...vocabulary import STATUSES, VALVE_KINDS
from .editor import Editor

PLAN_FIELDS = ("action", "pipe_id", "setting_m", "diam_mm", "angle")
SETTING = replace(field_of(Role.VALVES, "setting"), quantity=Quantity.PRESSURE, unit="m")
ON_PIPE = 2.0  # m; the model's line differs from the drawn one where its ends were snapped
ON_PIPE_FIELD = "on_pipe"
HALFWAY = 0.25  # m
VALVE_LENGTH = 1.0  # m, for a layer that draws valves as lines


class _Change(NamedTuple):
    action: str  # new, reset or close
    host: str  # the id of its pipe, or of the valve to re-set
    place: Floats
    setting: float
    bearing: float
    bore: float
    elevation: float  # that the setting refers to
    name: str  # in the plan and its report
    kind: str


def apply_plan(
    drawing: Drawing, pipes: Editor, valves: Editor | None, plan: Table, as_lines: bool
) -> None:
    """`plan` is the layer that Place valves makes: a point for each change."""
    problem_log, changes = drawing.problem_log, _changes(drawing, plan)
    if valves is None and any(each.action != "close" or each.kind == "gate" for each in changes):
        return problem_log.tell(faults.NO_VALVE_LAYER)
    lines, lost, parted = _drawn_lines(pipes.layer.table), [], []
    for change in changes:
        if (change.action == "reset" or change.kind == "gate") and valves is not None:
            if change.host not in valves.layer.ids:
                problem_log.flag(faults.NO_MATCH, [change.host], layer=valves.layer.table.name)
            elif change.kind == "gate":
                row = valves.layer.ids.index(change.host)
                valves.put_word("status", row, STATUSES, Status.CLOSED)
            else:
                _regulate(valves, valves.layer.ids.index(change.host), change.setting)
            continue
        pipe = _host(drawing, lines, change.host, change.place)
        if pipe < 0:
            lost.append(change.host)
            continue
        if change.action == "close":
            name = pipes.layer.ids[pipe]
            if name == change.host and _at_middle(drawing, lines[pipe], change.place):
                pipes.put_word("status", pipe, STATUSES, Status.CLOSED)
                continue
            parted.append(name)
        if valves is not None:
            shape = _valve_shape(drawing, lines[pipe], change.place, change.bearing, as_lines)
            _install(drawing, valves, shape, change, pipes.layer.ids[pipe])
    if changes and "night_m" in plan.columns:
        timed = np.flatnonzero(~np.isnan(numbers(plan, "night_m")))
        names = [changes[row].name or changes[row].host for row in timed]
        problem_log.flag(faults.NIGHT_NOT_APPLIED, names, layer=plan.name)
    problem_log.flag(faults.NO_MATCH, lost, layer=pipes.layer.table.name)
    fault = faults.PART_CLOSED if valves is None else faults.CLOSED_BY_VALVE
    problem_log.flag(fault, list(dict.fromkeys(parted)), layer=pipes.layer.table.name)


def _changes(drawing: Drawing, plan: Table) -> list[_Change]:
    for name in PLAN_FIELDS:
        if name not in plan.columns:
            drawing.problem_log.tell(faults.NOT_A_RESULT, layer=plan.name, field=name)
            return []
    if "valves" in plan.columns and len(set(counts := texts(plan, "valves"))) > 1:
        drawing.problem_log.tell(faults.SEVERAL_PLANS, layer=plan.name, count=counts[-1])
        return []
    actions, hosts = texts(plan, "action"), texts(plan, "pipe_id")
    if "id" in plan.columns:  # of a closure, it tells which part of a split pipe
        rows = zip(actions, hosts, texts(plan, "id"), strict=True)
        hosts = [
            part if action == "close" and part.startswith(host) else host
            for action, host, part in rows
        ]
    columns = (
        actions,
        hosts,
        shapes_of(plan, plan.crs, drawing.crs).place,
        numbers(plan, "setting_m"),
        numbers(plan, "angle"),
        numbers(plan, "diam_mm", Quantity.DIAMETER),
        numbers(plan, "elev_m") if "elev_m" in plan.columns else np.full(len(plan), np.nan),
        *(
            texts(plan, name) if name in plan.columns else [""] * len(plan)
            for name in ("id", "kind")
        ),
    )
    return [_Change(*row) for row in zip(*columns, strict=True)]


def _install(drawing: Drawing, valves: Editor, shape: Any, change: _Change, pipe: str) -> None:
    closing = change.action == "close"
    row = _valve_at(drawing, valves, shape, *(("BV", "") if closing else ("PRV", change.name)))
    if row >= len(valves.layer):
        valves.put(ON_PIPE_FIELD, row, pipe)
    valves.put_word("kind", row, VALVE_KINDS, LinkKind.TCV if closing else LinkKind.PRV)
    values = {"diam_mm": change.bore}
    if closing:
        valves.put_word("status", row, STATUSES, Status.CLOSED)
    else:
        _regulate(valves, row, change.setting)
        values["elev_m"] = change.elevation
        values["bearing"] = np.round(change.bearing) if shape.geom_type == "Point" else np.nan
    for name, value in values.items():
        valves.put_numbers(name, np.array([row]), np.array([value]))


def _drawn_lines(table: Table) -> Any:
    shapes = shapely.force_2d(geometries(table))
    return np.where(shapely.get_num_geometries(shapes) > 1, shapely.line_merge(shapes), shapes)


def _metres(drawing: Drawing, one: Floats, other: Any) -> float:
    points = np.vstack([one, shapely.get_coordinates(other)])
    return float((drawing.plane or Plane()).steps(points)[0])


def _host(drawing: Drawing, lines: Any, name: str, place: Floats) -> int:
    """The pipe under a change. The model calls the later parts of a split pipe `id.2` and so on."""
    ids = drawing.layers[Role.PIPES].ids
    row = next((ids.index(own) for own in (name, name.rpartition(".")[0]) if own in ids), -1)
    if row < 0 or lines[row] is None or np.isnan(place[0]):
        return -1
    nearest = lines[row].interpolate(lines[row].project(shapely.Point(place)))
    return row if _metres(drawing, place, nearest) <= ON_PIPE else -1


def _at_middle(drawing: Drawing, line: Any, place: Floats) -> bool:
    """A plan marks a closure halfway along what it closes. If in doubt, that is only a part."""
    marked = shapely.get_coordinates(line.interpolate(line.project(shapely.Point(place))))[0]
    return _metres(drawing, marked, line.interpolate(0.5, normalized=True)) <= HALFWAY


def _valve_shape(drawing: Drawing, line: Any, place: Floats, bearing: float, as_line: bool) -> Any:
    """A point on the drawn pipe, or a stretch of it from there in the direction of the flow."""
    point = shapely.Point(place)
    line = min(shapely.get_parts(line), key=point.distance)
    start = line.project(point)
    if not as_line:
        return line.interpolate(start)
    around = [line.interpolate(max(start + side * 1e-4 * line.length, 0)) for side in (-1, 1)]
    heading = np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    forward = np.diff(shapely.get_coordinates(around), axis=0)[0] @ heading > 0
    end = line.length if forward else 0.0
    if drawing.plane is not None:
        step = VALVE_LENGTH * line.length / drawing.plane.steps(shapely.get_coordinates(line)).sum()
        if abs(end - start) > 3 * step:
            end = start + (step if forward else -step)
    return substring(line, start, end)


def _valve_at(drawing: Drawing, valves: Editor, shape: Any, stem: str, name: str) -> int:
    """The row of a new valve, or of the one already there: applied twice, a plan adds none."""
    table = valves.layer.table
    shape = shapely.transform(shape, lambda xy: reproject(xy, drawing.crs, table.crs))
    there = shapely.equals_exact(shapely.get_geometry(geometries(table), 0), shape, 1e-8)
    if there.any():
        return int(there.argmax())
    return valves.add_feature(shape, drawing.link_names, stem, name)


def _regulate(valves: Editor, row: int, setting: float) -> None:
    valves.put_numbers(SETTING, np.array([row]), np.array([setting]))
    if valves.layer.column(
        "status"
    ):  # `open`, which may be the field's default, would not regulate
        valves.put_word("status", row, STATUSES, Status.ACTIVE)
