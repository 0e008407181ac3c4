"""Edits that put a design's diameters into the user's pipes."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ....runtime.arrays import Floats, Ints
from ....tables.columns import column_numbers, find_column, matching_columns, numbers, texts
from ....tables.numbers import is_blank, read_numbers
from ....tables.si import from_si, to_si
from ....tables.table import Table
from ....tables.units import Quantity, factor
from ...checks.faults import of_applying as faults
from ...checks.faults import of_network
from ...checks.solvable import LIKELY_DIAMETER, looks_like_inches
from ...features import Role
from ...fields import DIAMETER
from ...io.layers.drawing import Drawing
from ...io.layers.link_values import PLACEHOLDER, is_nominal, roughness_unit
from ...io.layers.shapes import geometries, shapes_of
from ...materials import material_named
from ...model import Headloss, Status
from ...plane import Plane, reproject
from ...results.calibration import ROUGHNESS_BEFORE, ROUGHNESS_CHANGE
from ...vocabulary import STATUSES
from .editor import Editor

SAME_PIPE = 0.05  # m between the middles of two copies of a pipe
REDRAWN = 50.0  # m; most pipes farther than this from their namesakes are another network's


def apply_sizes(drawing: Drawing, pipes: Editor, design: Table, headloss: Headloss) -> None:
    """`design` is the pipe layer that Size pipes makes, or the one that Calibrate makes."""
    # Later jobs carry the field along, and add theirs after it.
    if list(design.columns)[-1:] == [ROUGHNESS_CHANGE.name]:
        _apply_calibration(drawing, pipes, design, headloss)
        return
    if find_column(design, ["diam_mm"]) is None:
        drawing.problem_log.tell(faults.NOT_A_RESULT, layer=design.name, field="diam_mm")
        return
    bore = numbers(design, find_column(design, ["diam_mm"]) or "", Quantity.DIAMETER, "mm")
    twin = replace(pipes.layer, table=design, read={})
    names = [name or f"#{row + 1}" for row, name in enumerate(twin.own_ids)]
    rows = _matching_rows(drawing, design, twin.own_ids)
    duplicate_of = _texts(design, "dup_of")
    shapes = shapely.transform(
        geometries(design), lambda xy: reproject(xy, design.crs, drawing.crs)
    )
    for row in np.flatnonzero(rows < 0):
        if duplicate_of[row]:
            rows[row] = pipes.add_feature(shapes[row], drawing.link_names, f"{duplicate_of[row]}_")
            _copy_route(pipes, rows[row], duplicate_of[row])
    lost = [names[row] for row in np.flatnonzero((rows < 0) & ~np.isnan(bore))]
    drawing.problem_log.flag(faults.NO_MATCH, lost, layer=pipes.layer.table.name)

    found = rows >= 0
    _question_unit(pipes)
    labels = np.array(_texts(design, "size"), object)[found]
    _write_diameters(pipes, rows[found], bore[found], labels)
    _question_material(pipes, rows[found], labels)
    if _gives_roughness(design, pipes.layer.table):
        _write_roughness(pipes, design, rows, headloss)
    for row, action in zip(rows.tolist(), _texts(design, "action"), strict=True):
        if action == "omit" and row >= 0:
            pipes.put_word("status", row, STATUSES, Status.CLOSED)


def _apply_calibration(drawing: Drawing, pipes: Editor, design: Table, headloss: Headloss) -> None:
    """Only the roughness, and only where it changed: a diameter may have been corrected since."""
    ids = replace(pipes.layer, table=design, read={}).own_ids
    rows = _matching_rows(drawing, design, ids)
    changed = abs(numbers(design, "roughness") - numbers(design, ROUGHNESS_BEFORE.name)) > 0
    lost = [ids[row] or f"#{row + 1}" for row in np.flatnonzero(changed & (rows < 0))]
    drawing.problem_log.flag(faults.NO_MATCH, lost, layer=pipes.layer.table.name)
    _write_roughness(pipes, design, np.where(changed, rows, -1), headloss)


def _write_roughness(pipes: Editor, design: Table, rows: Ints, headloss: Headloss) -> None:
    unit, found = "mm" if headloss is Headloss.DARCY_WEISBACH else "", rows >= 0
    written = to_si(numbers(design, "roughness"), unit) / roughness_unit(pipes.layer, headloss)
    pipes.put_numbers("roughness", rows[found], written[found])


def _matching_rows(drawing: Drawing, design: Table, ids: list[str]) -> Ints:
    """Each result feature's row in the layer, by id where that is unique and else by place."""
    layer, plane = drawing.layers[Role.PIPES], drawing.plane or Plane()
    uses, own_uses = Counter(ids), Counter(layer.own_ids)
    unique = {name: row for row, name in enumerate(layer.own_ids) if name and own_uses[name] == 1}
    rows = np.array([unique.get(name, -1) if uses[name] == 1 else -1 for name in ids], int)
    here = plane.metres(drawing.shapes[Role.PIPES].place)
    there = plane.metres(shapes_of(design, design.crs, drawing.crs).place)
    gap = np.linalg.norm(there[rows >= 0] - here[rows[rows >= 0]], axis=1)
    if (gap > REDRAWN).sum() > len(gap) / 2:
        rows[:] = -1
    free = np.setdiff1d(np.flatnonzero(np.isfinite(here[:, 0])), rows)
    waiting = np.flatnonzero((rows < 0) & np.isfinite(there[:, 0]))
    if len(free) and len(waiting):
        taken: set[int] = set()
        nearby = cKDTree(here[free]).query_ball_point(there[waiting], SAME_PIPE, return_sorted=True)
        for row, near in zip(waiting, nearby, strict=True):
            rows[row] = next((other for other in free[near].tolist() if other not in taken), -1)
            taken.add(rows[row])
    return rows


def _write_diameters(pipes: Editor, rows: Ints, bore: Floats, labels: np.ndarray) -> None:
    """A field of nominal sizes gets nominal sizes, and the bores a field of their own."""
    column = pipes.column("diam_mm")
    sizes = list(zip(labels.tolist(), np.nan_to_num(bore).tolist(), strict=True))
    named = {size: _nominal(*size) for size in set(sizes)}
    nominal = np.array([named[size] or np.nan for size in sizes])
    old = pipes.layer.numbers("diam_mm")
    # A pipe that was kept may have had its nominal size taken for its bore, and keeps it.
    new = ~np.isclose(bore, np.append(old, [np.nan] * len(pipes.new_shapes))[rows])
    known = matching_columns(pipes.layer.table.columns, DIAMETER.aliases, DIAMETER.quantity)
    for other in filter(is_nominal, dict.fromkeys([column, *known])):
        pipes.put_numbers(DIAMETER, rows[new], nominal[new], other)
    if is_nominal(column):
        if np.allclose(nominal[new], bore[new], equal_nan=True):
            return
        pipes.put_numbers(DIAMETER, np.arange(len(old)), old, DIAMETER.name)
        column = DIAMETER.name
    pipes.put_numbers(DIAMETER, rows, bore, column)


def _nominal(label: str, bore: float) -> float:
    """The size that a label such as `PE 100 DN 110 (96.8 mm)` ends in; failing that, the bore."""
    words = re.sub(r"\(.*", "", label).split()
    endings = [" ".join(words[first:]) for first in range(len(words))]
    sizes = (
        read_numbers([text], Quantity.DIAMETER, ".").in_si(to_si(1, "mm"))[0] for text in endings
    )
    return next((float(size) for size in sizes if bore / 1.6 < size < bore * 1.6), bore)


def _question_material(pipes: Editor, rows: Ints, labels: np.ndarray) -> None:
    own = pipes.layer.texts("material")
    named = {text: material_named(text) for text in {*own, *labels}}
    changed = {row for cells in pipes.cells.values() for row in cells if row < len(own)}
    other = [
        row
        for row, label in zip(rows.tolist(), labels, strict=True)
        if row in changed and named[label] and named[own[row]] not in ("", named[label])
    ]
    pipes.layer.flag(faults.OTHER_MATERIAL, np.array(other, int), pipes.layer.column("material"))


def _question_unit(pipes: Editor) -> None:
    """Millimetres written among inches would be a fault that nobody sees."""
    layer, column = pipes.layer, pipes.layer.column("diam_mm")
    if not column or layer.options.diameter_unit:
        return
    unit = layer.unit(column, Quantity.DIAMETER, "mm")
    old = column_numbers(layer.table, column, Quantity.DIAMETER).in_si(
        factor(Quantity.DIAMETER, unit) or 1
    )
    sizes = from_si(old[old > PLACEHOLDER], "mm")
    low, high = LIKELY_DIAMETER
    if len(sizes) and (not low <= np.median(sizes) <= high or looks_like_inches(sizes)):
        layer.problem_log.tell(of_network.DIAMETER_UNIT, typical=np.median(sizes))


def _gives_roughness(design: Table, layer: Table) -> bool:
    """Or else the design's `roughness` is only the layer's own, carried along."""
    own = layer.columns.get(find_column(layer, ["roughness"]) or "", ())
    replaced = find_column(design, ["roughness_in", ROUGHNESS_BEFORE.name]) is not None
    return "roughness" in design.columns and (replaced or all(map(is_blank, own)))


def _copy_route(pipes: Editor, row: int, original: str) -> None:
    layer = pipes.layer
    if original in layer.ids:
        for name in ("from_node", "to_node", "length_m", "roughness"):
            if column := layer.column(name):
                pipes.put(column, row, layer.table.columns[column][layer.ids.index(original)])


def _texts(table: Table, column: str) -> list[str]:
    return texts(table, column) if column in table.columns else [""] * len(table)
