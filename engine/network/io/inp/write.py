"""Writes a network as an EPANET input file whose first instant is the network's state.

It is for EPANET 2.2 or later, unless it has [LEAKAGE], which came with 2.3.
"""

import math
from collections.abc import Mapping
from os import PathLike

import numpy as np

from ....runtime.errors import Finding, QaudalError, listed
from ....runtime.files import replacing
from ....runtime.i18n import tr
from ...model import Headloss, LinkKind, Network, NodeKind, Status
from ...operations import starting_now
from ...outflows import EXPANSION, FIXED_AREA, power_law_as_emitters
from .legal import legal
from .sheet import Sheet
from .units import PLACEHOLDER_DIAMETER
from .write_operations import add_demands, add_operations

BLANK_ROUGHNESS = {
    Headloss.HAZEN_WILLIAMS: 130.0,
    Headloss.DARCY_WEISBACH: 1e-4,
    Headloss.CHEZY_MANNING: 0.011,
}
SMOOTHEST = 1e-12  # EPANET refuses a roughness of zero
PIPE_STATUS = {Status.CLOSED: "Closed", Status.CHECK_VALVE: "CV"}
# As `Sheet.add` would write them, in a third of the time. Each check by EPANET writes them all.
JUNCTION_LINE = " %-15s %-15.12g %-15.12g %s"
PIPE_LINE = " %-15s %-15s %-15s %-15.12g %-15.12g %-15.12g %-15.12g %s"


def write_inp(network: Network, path: str | PathLike[str], accuracy: float | None = None) -> None:
    """`accuracy` replaces the model's own, for a file that must repeat a confirmed result."""
    text = inp_text(network, accuracy)
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))


def inp_text(network: Network, accuracy: float | None = None) -> str:
    sheet = filled_sheet(network, accuracy)
    _add_map(sheet)
    return sheet.text()


def filled_sheet(network: Network, accuracy: float | None = None) -> Sheet:
    """All but the map, which is half of a file and which no solve reads."""
    _refuse_blanks(network)
    sheet = Sheet(legal(starting_now(power_law_as_emitters(network))))
    for name, points in sheet.operations.other_curves.items():
        sheet.add_curve(name, points)
    _add_nodes(sheet)
    _add_links(sheet)
    _add_leakage(sheet)
    add_operations(sheet, accuracy)
    return sheet


def _refuse_blanks(network: Network) -> None:
    """EPANET would read `nan` without complaint, and answer in kind."""
    nodes, links = network.nodes, network.links
    sound_nodes = np.isfinite(
        nodes.elevation + np.where(nodes.is_junction, nodes.demand, nodes.head)
    )
    size = np.where(links.is_pipe, links.length, links.diameter)
    sound_links = (links.kind == LinkKind.PUMP) | (
        (size > 0) & np.isfinite(size + links.minor_loss)
    )
    if names := nodes.names(~sound_nodes) + links.names(~sound_links):
        message = tr(
            "{names} {names:has|have} no elevation, head, demand, length or valve diameter.",
            names=listed(names),
        )
        raise QaudalError(Finding("inp_blank", message, features=names))


def _notes(written: Mapping[str, str], comments: Mapping[str, str]) -> dict[str, str]:
    """A part that had to be renamed carries its own id in its description."""
    renamed = (name for name, own in written.items() if name != own)
    return {**comments, **{name: f"{name} {comments.get(name, '')}" for name in renamed}}


def _add_nodes(sheet: Sheet) -> None:
    nodes, operations, length = sheet.network.nodes, sheet.operations, sheet.units.length
    demands, notes = add_demands(sheet), _notes(sheet.node, operations.node_comments)
    emitter = nodes.emitter / sheet.units.emitter(sheet.network.emitter_exponent)
    for row in np.flatnonzero(nodes.is_junction & (emitter > 0)):
        sheet.add("EMITTERS", sheet.node[nodes.id[row]], emitter[row])
    columns = (
        nodes.is_junction.tolist(),
        (nodes.elevation / length).tolist(),
        (nodes.head / length).tolist(),
    )
    for row, (name, is_junction, elevation, head) in enumerate(
        zip(nodes.id, *columns, strict=True)
    ):
        written, note = sheet.node[name], notes.get(name, "")
        if is_junction:
            sheet.add_line("JUNCTIONS", JUNCTION_LINE % (written, elevation, *demands[name]), note)
        elif nodes.kind[row] == NodeKind.RESERVOIR:
            pattern = sheet.pattern.get(operations.head_patterns.get(name, ""), "")
            sheet.add("RESERVOIRS", written, head, pattern, note=note)
        else:
            tank, level = nodes.tank[row], max(round(head - elevation, 10), 0.0)
            curve = "*" if tank.overflow else ""
            if tank.volume_curve:
                wanted = operations.node_curves.get(name, name)
                curve = sheet.add_curve(wanted, tank.volume_curve, length, length**3)
            levels = level, min(tank.min_level / length, level), max(tank.max_level / length, level)
            size = tank.diameter / length, tank.min_volume / length**3, curve
            overflow = "YES" if tank.overflow else ""
            sheet.add("TANKS", written, elevation, *levels, *size, overflow, note=note)


def written_roughness(sheet: Sheet, roughness: np.ndarray) -> np.ndarray:
    filled = np.where(np.isnan(roughness), BLANK_ROUGHNESS[sheet.network.headloss], roughness)
    return np.maximum(filled, SMOOTHEST) / sheet.units.roughness


def written_diameter(sheet: Sheet, diameter: np.ndarray) -> np.ndarray:
    # Rounded, so that the toolkit and the text agree to the last bit: where a network has two
    # balanced states, that bit can decide which one EPANET finds.
    written = np.round(diameter / sheet.units.diameter, 8)
    return np.where(written > 0, written, PLACEHOLDER_DIAMETER)


def _add_links(sheet: Sheet) -> None:
    links, units = sheet.network.links, sheet.units
    node = [sheet.node[name] for name in sheet.network.nodes.id]
    length, diameter, roughness, minor_loss, status, start, end, is_pipe = (
        column.tolist()
        for column in (
            links.length / units.length,
            written_diameter(sheet, links.diameter),
            written_roughness(sheet, links.roughness),
            *(links.minor_loss, links.status, links.start, links.end, links.is_pipe),
        )
    )
    notes = _notes(sheet.link, sheet.operations.link_comments)
    for row, name in enumerate(links.id):
        ends = sheet.link[name], node[start[row]], node[end[row]]
        note = notes.get(name, "")
        if is_pipe[row]:
            size = length[row], diameter[row], roughness[row], minor_loss[row]
            line = PIPE_LINE % (*ends, *size, PIPE_STATUS.get(status[row], "Open"))
            sheet.add_line("PIPES", line, note)
        elif links.kind[row] == LinkKind.PUMP:
            sheet.add("PUMPS", *ends, *_pump(sheet, row), note=note)
        else:
            valve = LinkKind(links.kind[row]).name, _valve_setting(sheet, row), minor_loss[row]
            sheet.add("VALVES", *ends, diameter[row], *valve, note=note)


def _add_leakage(sheet: Sheet) -> None:
    links = sheet.network.links
    sizes = links.leakage[:, [FIXED_AREA, EXPANSION]] / sheet.units.leak
    for row in np.flatnonzero(sizes.any(axis=1) & links.is_pipe):
        sheet.add("LEAKAGE", sheet.link[links.id[row]], *sizes[row].tolist())


def _link_curve(sheet: Sheet, row: int, points: tuple[tuple[float, float], ...]) -> str:
    name = sheet.network.links.id[row]
    wanted = sheet.operations.link_curves.get(name, name)
    return sheet.add_curve(wanted, points, sheet.units.flow, sheet.units.length)


def _pump(sheet: Sheet, row: int) -> list[object]:
    links = sheet.network.links
    name, pump, speed = links.id[row], links.pump[row], links.setting[row]
    words: list[object] = ["POWER", pump.power / sheet.units.power]
    if pump.curve:
        words = ["HEAD", _link_curve(sheet, row, pump.curve)]
    if speed > 0 and speed != 1:
        words += ["SPEED", speed]
    if pattern := sheet.operations.speed_patterns.get(name):
        words += ["PATTERN", sheet.pattern[pattern]]
    if links.status[row] == Status.CLOSED or speed <= 0:
        sheet.add("STATUS", sheet.link[name], "Closed")
    return words


def _valve_setting(sheet: Sheet, row: int) -> object:
    links = sheet.network.links
    kind, status, setting = links.kind[row], links.status[row], links.setting[row]
    if status == Status.CLOSED:
        sheet.add("STATUS", sheet.link[links.id[row]], "Closed")
    if kind == LinkKind.GPV:
        return _link_curve(sheet, row, links.loss_curve[row])
    if status != Status.CLOSED and (status == Status.OPEN or math.isnan(setting)):
        sheet.add("STATUS", sheet.link[links.id[row]], "Open")
    return 0.0 if math.isnan(setting) else setting / sheet.units.setting(kind)


def _add_map(sheet: Sheet) -> None:
    nodes, links = sheet.network.nodes, sheet.network.links
    sheet.lines["COORDINATES"] = [
        f" {sheet.node[name]:15} {x:<15.14g} {y:.14g}"
        for name, (x, y) in zip(nodes.id, nodes.xy.tolist(), strict=True)
        if math.isfinite(x + y)
    ]
    sheet.lines["VERTICES"] = [
        f" {sheet.link[name]:15} {x:<15.14g} {y:.14g}"
        for name, points in zip(links.id, links.vertices, strict=True)
        if points is not None
        for x, y in np.asarray(points).tolist()
    ]
