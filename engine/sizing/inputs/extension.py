"""An existing network with new pipes and their customers, as one in which only those are sized."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...analysis.locate import ID_ALIASES, Locator, row_names
from ...network.features import MappedNetwork, Role, user_ids
from ...network.fields import DEMAND, ROUGHNESS, field_of
from ...network.io.build import build
from ...network.io.geopackage import network_tables
from ...network.io.options import BuildOptions
from ...network.model import PipeState
from ...network.plane import is_known, reproject
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.i18n import tr
from ...tables.columns import find_column, require_column, texts
from ...tables.rows import Rows
from ...tables.si import from_si
from ...tables.table import Table
from ...tables.units import Quantity

SPACING = 50.0  # m, at most, between the points of a new pipe at which customers draw
REACH = 300.0  # m from a customer to the nearest of them
PREFIX = "new_"


def extended(
    mapped: MappedNetwork, pipes: Table, customers: Table | None, options: BuildOptions
) -> MappedNetwork:
    """A line of `pipes` that is a pipe of the network stands for it. The others are added."""
    if not len(pipes):
        message = tr("{table} has no rows.", table=pipes.name)
        raise QaudalError(Finding("empty_table", message, layer=pipes.name))
    if not is_known(mapped.network.crs) and is_known(pipes.crs):
        # The new pipes were drawn over the model. If they were not, they will not join it.
        mapped = replace(mapped, network=replace(mapped.network, crs=pipes.crs))
    locator, network = Locator(mapped), mapped.network
    own = _in_the_network(locator, pipes, options.tolerance)
    chosen = locator.pipes_drawn_in(_rows(pipes, own), options.tolerance)
    state = np.where(chosen, PipeState.DESIGN, PipeState.EXISTING)
    mapped = replace(mapped, network=network.with_links(state=state))
    if own.all() and customers is None:
        return mapped

    tables, drawn = network_tables(mapped), _rows(pipes, ~own)
    first = len(tables[Role.PIPES])
    lines = _on_the_map(drawn, network.crs)
    names = _free_names(row_names(drawn), [*network.links.id, *user_ids(network.links)])
    tables[Role.PIPES] = _appended(tables[Role.PIPES], lines, _pipe_cells(drawn, names))
    if customers is not None:
        selected = tables[Role.PIPES].geometry[:first][chosen[network.links.is_pipe]]
        places = _drawing_points(locator, np.append(selected, lines), chosen, options.tolerance)
        used, cells = _served(locator, customers, places, options.terrain is not None)
        cells["id"] = _free_names([f"C{n + 1}" for n in range(len(used))], network.nodes.id)
        tables[Role.JUNCTIONS] = _appended(tables[Role.JUNCTIONS], places[used], cells)

    # The tables are now in Qaudal's own fields and units.
    plain = BuildOptions(
        tolerance=options.tolerance, roughness=options.roughness, terrain=options.terrain
    )
    whole = build(tables, replace(plain, max_left_out=100.0))
    _require_joined(whole, first, drawn)
    notes = {str(note): note for note in (*network.notes, *whole.network.notes)}
    tables[Role.PIPES] = _with_attributes(tables[Role.PIPES], drawn)
    return MappedNetwork(
        replace(whole.network, notes=tuple(notes.values())), tables, mapped.coverage
    )


def _in_the_network(locator: Locator, pipes: Table, tolerance: float) -> Bools:
    """The lines that lie along a pipe, and do not have an id that the network lacks."""
    if pipes.geometry is None:
        return np.ones(len(pipes), bool)
    lines = locator.in_metres(pipes.geometry, pipes.crs)
    row, pipe = locator.tree.query(shapely.buffer(lines, 2 * tolerance + 0.01), "covers")
    along = np.bincount(row, shapely.length(locator.lines[pipe]), len(pipes))
    own = ~(along < 0.9 * shapely.length(lines))
    if column := find_column(pipes, ID_ALIASES):
        own &= [not name or bool(locator.ids.pipe(name)) for name in texts(pipes, column)]
    return own


def _rows(table: Table, kept: Bools) -> Table:
    """With ids, so that messages still name each row as the whole layer does."""
    columns = dict(table.columns)
    if not find_column(table, ID_ALIASES) and not kept.all() and kept.any():
        columns["id"] = row_names(table)
    rows = np.flatnonzero(kept)
    return replace(
        table,
        columns={name: [cells[row] for row in rows] for name, cells in columns.items()},
        geometry=None if table.geometry is None else table.geometry[rows],
    )


def _on_the_map(table: Table, crs: str) -> Any:
    if table.geometry is None:
        return np.empty(0, object)
    return shapely.transform(table.geometry, lambda xy: reproject(xy, table.crs, crs))


def _free_names(names: Sequence[str], taken: Sequence[str]) -> list[str]:
    while not set(taken).isdisjoint(names):
        names = [PREFIX + name for name in names]
    return list(names)


def _pipe_cells(drawn: Table, names: list[str]) -> dict[str, Sequence[Any]]:
    """Whatever else the layer holds, its pipes are new, open and still to be sized."""
    cells: dict[str, Sequence[Any]] = {"id": names, "state": ["design"] * len(names)}
    for name, known in (
        ("roughness", ROUGHNESS.aliases),
        ("length_m", ["length_m"]),
        ("pipe_group", ["pipe_group"]),
    ):
        if column := find_column(drawn, known):
            cells[name] = drawn.columns[column]
    return cells


def _appended(table: Table, shapes: Any, cells: Mapping[str, Sequence[Any]]) -> Table:
    blank = [None] * len(shapes)
    columns = {name: [*old, *cells.get(name, blank)] for name, old in table.columns.items()}
    return replace(table, columns=columns, geometry=np.append(table.geometry, shapes))


def _with_attributes(pipes: Table, drawn: Table) -> Table:
    """The new pipes' own attributes, where the network has no use for their names."""
    first, columns = len(pipes) - len(drawn), dict(pipes.columns)
    taken = {name.lower() for name in columns}
    for name, cells in drawn.columns.items():
        if name.lower() not in {*taken, "fid"}:
            columns[name] = [*[None] * first, *cells]
    return replace(pipes, columns=columns)


def _drawing_points(locator: Locator, lines: Any, chosen: Bools, tolerance: float) -> Any:
    """Points along the new pipes, clear of the network: what is drawn there, they must carry."""
    network = locator.mapped.network
    parts = shapely.get_parts(lines)
    parts = parts[shapely.length(parts) > 0]
    metres = np.nan_to_num(shapely.length(locator.in_metres(parts, network.crs)))
    steps = np.maximum(np.ceil(metres / SPACING), 2).astype(int)
    share = np.concatenate([[], *(np.linspace(0, 1, count + 1) for count in steps)])
    points = shapely.line_interpolate_point(np.repeat(parts, steps + 1), share, normalized=True)
    nodes = shapely.points(network.nodes.xy[np.isfinite(network.nodes.xy).all(axis=1)])
    old = np.append(locator.lines[~chosen[locator.pipes]], locator.in_metres(nodes, network.crs))
    near = shapely.STRtree(old).query_nearest(
        locator.in_metres(points, network.crs), 2 * tolerance + 0.01
    )
    return np.delete(points, near[0])


def _served(
    locator: Locator, customers: Table, places: Any, has_terrain: bool
) -> tuple[Ints, dict[str, Sequence[Any]]]:
    """The places that have customers, each with their demand and the elevation of the highest."""
    rows, names = Rows(customers), np.array(row_names(customers), object)
    require_column(customers, DEMAND.aliases, Quantity.FLOW)
    demand = rows.number(" ".join(DEMAND.aliases), Quantity.FLOW, "lps")
    levels = " ".join(field_of(Role.JUNCTIONS, "elev_m").aliases)
    elevation = rows.number(levels, Quantity.LENGTH, "m", least=-500.0, most=9000.0)
    rows.refuse_all(np.isnan(demand), tr("it has no demand."))
    rows.finish()
    tree = shapely.STRtree(locator.in_metres(places, locator.mapped.network.crs))
    found, nearest = tree.query_nearest(locator.points_of(customers), REACH, all_matches=False)
    if lost := tuple(np.delete(names, found)):
        message = tr(
            "In {table}, no new pipe is within {reach:g} m of {names:point|points} {names}.",
            table=customers.name,
            reach=REACH,
            names=listed(lost),
        )
        remedy = tr("Check the layer's coordinate system.")
        raise QaudalError(Finding("far_from_network", message, remedy, features=lost))
    if not has_terrain and (lost := tuple(names[np.isnan(elevation)])):
        message = tr(
            "In {table}, {names:point|points} {names} {names:has|have} no elevation.",
            table=customers.name,
            names=listed(lost),
        )
        remedy = tr("Fill in elev_m, or give the terrain (DEM).")
        raise QaudalError(Finding("no_elevation", message, remedy, features=lost))
    used, place = np.unique(nearest, return_inverse=True)
    highest: Floats = np.full(len(used), np.nan)
    np.fmax.at(highest, place, elevation[found])
    return used, {
        "demand_lps": from_si(np.bincount(place, demand[found]), "L/s").tolist(),
        "elev_m": [None if np.isnan(level) else level for level in highest.tolist()],
    }


def _require_joined(whole: MappedNetwork, first: int, drawn: Table) -> None:
    links, names = whole.network.links, row_names(drawn)
    rows = np.setdiff1d(np.arange(len(drawn)), links.feature[links.is_pipe] - first)
    if lost := tuple(names[row] for row in rows):
        message = tr(
            "In {table}, {names:pipe|pipes} {names} {names:does|do} not join the network.",
            table=drawn.name,
            names=listed(lost),
        )
        remedy = tr("End each new pipe on another pipe, or raise the snapping tolerance.")
        raise QaudalError(Finding("not_joined", message, remedy, Severity.ERROR, drawn.name, lost))
