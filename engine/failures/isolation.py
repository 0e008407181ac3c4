"""Puts a user's isolation valves on the network's pipes."""

import numpy as np
import shapely

from ..analysis.locate import Locator, position_on, row_names
from ..network.topology.segments import grouped
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.i18n import tr, translatable
from ..tables.columns import find_column, texts
from ..tables.table import Table

PIPE_ALIASES = ("pipe_id", "link", "pipe", "tuberia", "id_tuberia", "tramo", "arc_id")
NODE_ALIASES = ("node", "junction", "junction_id", "nudo", "id_nudo", "node_id")
AT_NODE = 0.01  # m; a valve this near the end of a pipe is at its node

# code: (message, remedy)
LEFT_OUT = {
    "valve_off_pipe": (
        translatable(
            "Isolation {names:valve|valves} {names} {names:is|are} left out: no pipe is "
            "within {reach:g} m."
        ),
        translatable("Move each valve onto its pipe, or raise the valve tolerance."),
    ),
    "valve_on_junction": (
        translatable(
            "Isolation {names:valve|valves} {names} {names:is|are} left out: "
            "{names:it|each} is on a junction of three pipes or more, and could be on any "
            "of them."
        ),
        translatable(
            "Move each valve a little along its pipe, or name the pipe in a field pipe_id."
        ),
    ),
    "valve_unknown_pipe": (
        translatable(
            "Isolation {names:valve|valves} {names} {names:is|are} left out: the pipe that "
            "{names:it names|they name} is not in the network, or is somewhere else."
        ),
        translatable("Correct the field pipe_id."),
    ),
}


def place_isolation_valves(
    locator: Locator, table: Table, reach: float
) -> tuple[Ints, Floats, list[Finding]]:
    """Each row's link (-1 for none) and position: on the nearest pipe, or the one that it names.

    A table without points names each valve's pipe and the node at its end, as wntr's does.
    """
    if not len(table):
        message = tr("{table} has no isolation valves.", table=table.name)
        raise QaudalError(Finding("no_isolation_valves", message))
    network, names, points = locator.mapped.network, row_names(table), locator.points_of(table)
    pipe_names, node_names = (
        texts(table, column) if (column := find_column(table, aliases)) else [""] * len(table)
        for aliases in (PIPE_ALIASES, NODE_ALIASES)
    )
    valve, candidate = locator.tree.query(shapely.buffer(points, reach), "intersects")
    links = network.links
    link, position = np.full(len(table), -1), np.zeros(len(table))
    left_out: dict[str, list[str]] = {code: [] for code in LEFT_OUT}
    for row, pairs in enumerate(grouped(valve, len(table))):
        near = np.sort(candidate[pairs])
        if pipe_names[row]:
            parts = locator.ids.pipe(pipe_names[row])
            node = locator.ids.node(node_names[row])
            ending = [part for part in parts if node in (links.start[part], links.end[part])]
            if ending and _is_beside(locator, points[row], node, reach):
                link[row], position[row] = ending[0], links.end[ending[0]] == node
                continue
            near = near[np.isin(locator.pipes[near], parts)]
        if not len(near):
            code = "valve_unknown_pipe" if pipe_names[row] else "valve_off_pipe"
            left_out[code].append(names[row])
            continue
        distance = shapely.distance(locator.lines[near], points[row])
        if np.count_nonzero(distance < distance.min() + AT_NODE / 10) > 2:
            left_out["valve_on_junction"].append(names[row])
            continue
        nearest = near[distance.argmin()]
        link[row], position[row] = locator.pipes[nearest], _along(locator, nearest, points[row])

    findings = [
        Finding(
            code,
            tr(LEFT_OUT[code][0], names=listed(lost), reach=reach),
            tr(LEFT_OUT[code][1]),
            Severity.WARNING,
            table.name,
            tuple(lost),
        )
        for code, lost in left_out.items()
        if lost
    ]
    if (link < 0).all():
        message = tr("None of the isolation valves in {table} is on a pipe.", table=table.name)
        remedy = tr("Check the layer's coordinate system.")
        raise QaudalError(Finding("no_isolation_valves", message, remedy), *findings)
    return link, position, findings


def _is_beside(locator: Locator, point: object, node: int | None, reach: float) -> bool:
    """A valve with no point is wherever it says that it is."""
    if point is None:
        return True
    network = locator.mapped.network
    place = locator.in_metres(shapely.points(network.nodes.xy[[node or 0]]), network.crs)[0]
    return bool(shapely.distance(place, point) <= reach)


def _along(locator: Locator, pipe: int, point: object) -> float:
    line = locator.lines[pipe]
    position = float(position_on(line, point))
    at_node = min(position, 1 - position) * line.length < AT_NODE
    return round(position) if at_node else position
