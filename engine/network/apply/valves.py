"""Edits that put a plan's valves and closures into the user's layers."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from ...arrays import Floats
from ...tables.columns import numbers, texts
from ...tables.units import Quantity
from ..faults import of_applying as faults
from ..features import Role, Table
from ..fields import field_of
from ..layers.drawing import Drawing
from ..layers.shapes import geometries, shapes_of
from ..model import LinkKind, Status
from ..plane import Plane, reproject
from ..vocabulary import STATUSES, VALVE_KINDS
from .editor import Editor

PLAN_FIELDS = ("action", "pipe_id", "node_id", "setting_m", "diam_mm", "angle")
SETTING = replace(field_of(Role.VALVES, "setting"), quantity=Quantity.PRESSURE, unit="m")
ON_PIPE = 2.0  # m; the model's line differs from the drawn one where its ends were snapped
VALVE_LENGTH = 1.0  # m, for a layer that draws valves as lines


def apply_plan(
    drawing: Drawing, pipes: Editor, valves: Editor | None, plan: Table, as_lines: bool
) -> None:
    """`plan` is the layer that Place valves makes: a point for each change."""
    ledger = drawing.ledger
    for name in PLAN_FIELDS:
        if name not in plan.columns:
            return ledger.tell(faults.NOT_A_RESULT, layer=plan.name, field=name)
    actions, hosts, outlets = (texts(plan, name) for name in PLAN_FIELDS[:3])
    settings, angles = numbers(plan, "setting_m"), np.radians(numbers(plan, "angle"))
    bores = numbers(plan, "diam_mm", Quantity.DIAMETER)
    places, lines = shapes_of(plan, plan.crs, drawing.crs).place, _drawn_lines(pipes.layer.table)
    lost, parted = [], []
    for change, (action, host) in enumerate(zip(actions, hosts, strict=True)):
        if action != "close" and valves is None:
            return ledger.tell(faults.NO_VALVE_LAYER)
        pipe = _host(drawing, lines, host, places[change])
        if action == "reset" and valves is not None:
            _reset(valves, host, settings[change])
        elif pipe < 0:
            lost.append(host)
        elif action == "close":
            if pipes.layer.ids[pipe] != host or not _at_middle(
                drawing, lines[pipe], places[change]
            ):
                parted.append(pipes.layer.ids[pipe])
            pipes.put_word("status", pipe, STATUSES, Status.CLOSED)
        elif valves is not None:
            heading = np.array([np.sin(angles[change]), np.cos(angles[change])])
            shape = _valve_shape(drawing, lines[pipe], places[change], heading, as_lines)
            _install(drawing, valves, shape, outlets[change], settings[change], bores[change])
    ledger.flag(faults.NO_MATCH, lost, layer=pipes.layer.table.name)
    ledger.flag(faults.PART_CLOSED, parted, layer=pipes.layer.table.name)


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
    return _metres(drawing, place, line.interpolate(0.5, normalized=True)) <= ON_PIPE


def _valve_shape(drawing: Drawing, line: Any, place: Floats, heading: Floats, as_line: bool) -> Any:
    """A point on the drawn pipe, or a stretch of it from there in the direction of the flow."""
    point = shapely.Point(place)
    line = min(shapely.get_parts(line), key=point.distance)
    start = line.project(point)
    if not as_line:
        return line.interpolate(start)
    around = [line.interpolate(max(start + side * 1e-4 * line.length, 0)) for side in (-1, 1)]
    forward = np.diff(shapely.get_coordinates(around), axis=0)[0] @ heading > 0
    end = line.length if forward else 0.0
    if drawing.plane is not None:
        step = VALVE_LENGTH * line.length / drawing.plane.steps(shapely.get_coordinates(line)).sum()
        if abs(end - start) > 3 * step:
            end = start + (step if forward else -step)
    return substring(line, start, end)


def _install(
    drawing: Drawing, valves: Editor, shape: Any, outlet: str, setting: float, bore: float
) -> None:
    table = valves.layer.table
    shape = shapely.transform(shape, lambda xy: reproject(xy, drawing.crs, table.crs))
    # Applied twice, a plan sets its valves again and adds none.
    there = shapely.equals_exact(shapely.get_geometry(geometries(table), 0), shape, 1e-8)
    if there.any():
        return _reset(valves, valves.layer.ids[there.argmax()], setting)
    row = valves.add_feature(shape, drawing.link_names, "PRV")
    valves.put_word("kind", row, VALVE_KINDS, LinkKind.PRV)
    valves.put_numbers(SETTING, np.array([row]), np.array([setting]))
    valves.put_numbers("diam_mm", np.array([row]), np.array([bore]))
    if shape.geom_type == "Point":
        valves.put(valves.column("to_node"), row, outlet)


def _reset(valves: Editor, name: str, setting: float) -> None:
    layer = valves.layer
    if name not in layer.ids:
        return layer.ledger.flag(faults.NO_MATCH, [name], layer=layer.table.name)
    row = layer.ids.index(name)
    valves.put_numbers(SETTING, np.array([row]), np.array([setting]))
    if layer.texts("status")[row]:
        valves.put_word("status", row, STATUSES, Status.ACTIVE)
