"""Sectors as layers: their polygons, their devices, and the pipes that breach them."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...analysis.verify import Check
from ...network.areas import areas, prepare_areas
from ...network.features import NODE_ROLES, MappedNetwork, Role, role_rows
from ...network.io.geopackage import network_tables
from ...network.io.tabulate import link_lines
from ...network.model import Network
from ...network.results import Columns, common, result_table, valves
from ...network.results import layout as fields
from ...network.results.sectors import FED_BY, PIPE_LENGTH, SECTOR
from ...runtime.arrays import Bools, Floats, Ints
from ...tables.table import Table
from .design import Design
from .trace import OUTSIDE, STILL, Sectors, along, base_demand

ALONG_PIPES = 250  # points across the town, by which a polygon keeps its pipes inside it


def sectors_table(
    sectors: Sectors, check: Check, customers: Floats | None, more: Columns | None = None
) -> Table:
    """Inlets and outlets are those of the instant; pressures, of the period if there is one."""
    network, flow, junction = sectors.network, check.flow, sectors.network.nodes.is_junction
    source, fed = along(network, sectors.node, flow)
    crossing = sectors.boundary & (np.abs(flow) > STILL)
    unmetered, demand = crossing & ~sectors.meter, base_demand(network)
    highest = check.pressure if check.period is None else check.period.highest[0]
    lowest, low_ground, high_ground, feeders, top = [], [], [], [], []
    for number in range(len(sectors)):
        own = junction & (sectors.node == number)
        rows = own & (demand > 0) if demand[own].any() else own
        lowest.append(np.fmin.reduce(check.lowest[rows], initial=np.nan))
        top.append(np.fmax.reduce(highest[rows], initial=np.nan))
        low_ground.append(np.fmin.reduce(network.nodes.elevation[rows], initial=np.nan))
        high_ground.append(np.fmax.reduce(network.nodes.elevation[rows], initial=np.nan))
        upstream = np.unique(source[crossing & (fed == number) & (source != OUTSIDE)])
        feeders.append(", ".join(sectors.named(upstream)) or None)

    def count(flags: Bools, *labels: Ints) -> list[int]:
        return np.sum([sectors.total(flags, label) for label in labels], axis=0, dtype=int).tolist()

    length = np.nan_to_num(network.links.length) * network.links.is_pipe
    columns = {
        SECTOR: sectors.names,
        common.JUNCTIONS: count(junction, sectors.node),
        fields.INLETS: count(crossing, fed),
        fields.OUTLETS: count(crossing, source),
        fields.UNMETERED: count(unmetered, source, fed),
        fields.SOURCES: count(~junction, sectors.node),
        FED_BY: feeders,
        fields.BASE_DEMAND: sectors.total(demand),
        fields.CUSTOMERS: [np.nan] * len(sectors)
        if customers is None
        else sectors.total(customers),
        PIPE_LENGTH: sectors.total(length, sectors.of_links(flow)),
        common.LOWEST_PRESSURE: lowest,
        common.HIGHEST_PRESSURE: top,
        fields.RELIEF: np.subtract(high_ground, low_ground),
        **(more or {}),
    }
    return result_table("sectors", columns, outlines(sectors), network.crs)


def prepare_outlines(network: Network) -> None:
    """The part of `outlines` that is the same for any sectors."""
    prepare_areas(_points_on(network)[0])


def _points_on(network: Network) -> tuple[Floats, Ints, Bools]:
    """The nodes, and points along the pipes: each one's place, nearest node, and if it is one."""
    lines = link_lines(network, np.arange(len(network.links)))
    length = np.nan_to_num(shapely.length(lines))
    xy, node = network.nodes.xy, np.arange(len(network.nodes))
    if length.any():
        spacing = np.hypot(*(np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0))) / ALONG_PIPES
        # An even number, so that the middle falls halfway between two of them.
        count = 2 * (length / (2 * spacing or np.inf)).round().astype(int).clip(0, ALONG_PIPES)
        link = np.repeat(np.arange(len(lines)), count)
        share = (np.arange(len(link)) - (np.cumsum(count) - count)[link] + 0.5) / count[link]
        points = shapely.line_interpolate_point(lines[link], share, normalized=True)
        ends = np.where(share < 0.5, network.links.start[link], network.links.end[link])
        xy, node = np.vstack([xy, shapely.get_coordinates(points)]), np.append(node, ends)
    # Points at one place share a cell, which the first of them takes.
    first = np.unique(xy, axis=0, return_index=True)[1]
    first = first[np.isfinite(xy[first]).all(axis=1)]
    return xy[first], node[first], first < len(network.nodes)


def outlines(sectors: Sectors) -> Any:
    """The ground that is nearest to each sector's pipes. A boundary passes through its device."""
    xy, node, is_node = _points_on(sectors.network)
    owner = sectors.node[node]
    shapes = areas(xy, [owner == number for number in range(len(sectors))])
    # A pipe that passes through another sector would leave an island there, with no junction.
    parts = shapely.get_parts(shapes)
    part, point = shapely.STRtree(shapely.points(xy)).query(parts, "contains")
    stray = point[~np.isin(part, part[is_node[point]])]
    if not len(stray):
        return shapes
    xy, owner = np.delete(xy, stray, axis=0), np.delete(owner, stray)
    return areas(xy, [owner == number for number in range(len(sectors))])


def devices_table(design: Design) -> Table:
    sectors, request, rows = design.sectors, design.request, np.flatnonzero(design.devices)
    rows = rows[np.argsort(design.link_step[rows], kind="stable")]
    network, closed, flow = sectors.network, design.closed[rows], design.confirmed.check.flow
    lines = link_lines(network, rows)
    behind, points, ahead = (
        shapely.line_interpolate_point(lines, at, normalized=True) for at in (0.499, 0.5, 0.501)
    )
    east, north = (shapely.bounds(ahead) - shapely.bounds(behind))[:, :2].T
    exists = np.where(closed, request.existing.valve[rows], request.existing.meter[rows])
    columns = {
        fields.LINK: network.links.names(rows),
        fields.ACTION: np.where(closed, "close", "meter").tolist(),
        **_sides(network, sectors.named(sectors.node), flow, rows),
        fields.EXISTS: exists.astype(int).tolist(),
        common.COST: design.prices[rows],
        fields.STEP: design.link_step[rows].tolist(),
        valves.ANGLE: (np.degrees(np.arctan2(east, north)) + 180 * (flow[rows] < -STILL)) % 360,
    }
    return result_table("devices", columns, points, network.crs)


def crossings_table(network: Network, names: Any, flow: Floats, crossing: Bools) -> Table:
    """`names` are of each node's sector."""
    rows = np.flatnonzero(crossing)
    rows = rows[np.argsort(-np.abs(flow[rows]), kind="stable")]
    columns = {fields.LINK: network.links.names(rows), **_sides(network, names, flow, rows)}
    return result_table("crossings", columns, link_lines(network, rows), network.crs)


def trade_off_table(design: Design) -> Table:
    options = design.options
    columns = {
        fields.SECTORS: [each.sectors for each in options],
        fields.METERS: [each.meters for each in options],
        valves.CLOSURES: [each.closures for each in options],
        common.COST: [each.cost for each in options],
        fields.MEETS: [int(each.meets_request) for each in options],
        valves.CHOSEN: [int(each.chosen) for each in options],
    }
    return result_table("tradeoff", columns)


def with_sector_fields(mapped: MappedNetwork, sectors: Sectors, flow: Floats) -> MappedNetwork:
    """For OUTPUT_NETWORK: a row for each node and link, which holds its sector and its meter."""
    network = sectors.network
    tables = network_tables(replace(mapped, network=network))
    node_row, link_row = np.full(len(network.nodes), -1), np.full(len(network.links), -1)
    for role, rows in role_rows(network).items():
        of_nodes = role in NODE_ROLES
        (node_row if of_nodes else link_row)[rows] = np.arange(len(rows))
        label = sectors.node if of_nodes else sectors.of_links(flow)
        added = {SECTOR.name: sectors.named(label[rows]).tolist()}
        if not of_nodes:
            added[fields.METERED.name] = sectors.meter[rows].astype(int).tolist()
        if len(rows) or role is Role.PIPES:
            kept = {k: v for k, v in tables[role].columns.items() if k.lower() not in added}
            tables[role] = replace(tables[role], columns=kept | added)
    return MappedNetwork(network.with_nodes(feature=node_row).with_links(feature=link_row), tables)


def _sides(network: Network, names: Any, flow: Floats, rows: Ints) -> Columns:
    source, fed = along(network, names, flow)
    return {
        fields.FROM_SECTOR: source[rows],
        fields.TO_SECTOR: fed[rows],
        common.DIAMETER: network.links.diameter[rows],
        common.FLOW: np.abs(flow[rows]),
    }
