"""Edits that put the meters and closures of Design sectors into the user's layers."""

from collections.abc import Mapping

import numpy as np

from ....tables.columns import numbers, texts
from ....tables.table import Table
from ...checks.faults import of_applying as faults
from ...features import Role
from ...io.layers.drawing import Drawing
from ...results.layout import ACTION, LINK, METERED
from .editor import Editor


def are_devices(plan: Table) -> bool:
    return LINK.name in plan.columns and ACTION.name in plan.columns


def closures_of(devices: Table) -> Table:
    """As a plan of Place valves would have them."""
    rows = np.flatnonzero(np.array(texts(devices, ACTION.name), object) == "close")
    columns = {name: [cells[row] for row in rows] for name, cells in devices.columns.items()}
    columns |= {"pipe_id": columns[LINK.name], "setting_m": [None] * len(rows)}
    shapes = None if devices.geometry is None else devices.geometry[rows]
    return Table(devices.name, columns, shapes, devices.crs)


def mark_meters(drawing: Drawing, editors: Mapping[Role, Editor], devices: Table) -> None:
    """In the field that Trace sectors reads."""
    lost, parted = [], []
    for name, action in zip(texts(devices, LINK.name), texts(devices, ACTION.name), strict=True):
        if action != "meter":
            continue
        # The model calls the later parts of a split pipe `id.2` and so on.
        hosts = (
            (editor, own)
            for own in (name, name.rpartition(".")[0])
            for editor in editors.values()
            if own in editor.layer.ids
        )
        editor, own = next(hosts, (None, ""))
        if editor is None:
            lost.append(name)
            continue
        table, row = editor.layer.table, editor.layer.ids.index(own)
        if METERED.name not in table.columns or numbers(table, METERED.name)[row] != 1:
            editor.put(METERED.name, row, 1)
        parted += [own] * (own != name)
    layer = editors[Role.PIPES].layer.table.name
    drawing.problem_log.flag(faults.METER_NOT_WRITTEN, lost, layer=layer)
    drawing.problem_log.flag(faults.PART_METERED, parted, layer=layer)
