"""What is left to do once the network is joined up: drop what no source reaches, fill the gaps."""

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import spsolve

from ....runtime.arrays import Bools, Floats
from ...checks.faults import of_geometry, of_network
from ...checks.solvable import flag_nodes
from ...features import Role, role_rows
from ...model import LinkKind, Network, NodeKind
from .drawing import NODE_LAYERS, Drawing
from .snapping import labels

ASSUMED_VALVE_DIAMETER = 0.3  # m; it only scales the valve's minor loss
DEM_ERROR = 10.0  # m; even satellite DEMs are mostly nearer than this


def name_islands(drawing: Drawing, network: Network, reached: Bools) -> None:
    """Name the features without demand that no source reaches. EPANET cannot solve them."""
    nodes, links = network.nodes, network.links
    loose = np.bincount(np.append(links.start, links.end), minlength=len(nodes)) == 1
    made = loose & (nodes.feature < 0)
    dry = loose & nodes.is_junction & (nodes.demand == 0) & (nodes.emitter == 0)
    controls = ~links.is_pipe & (links.kind != LinkKind.TCV) & (not drawing.is_model)
    dangling = (made[links.start] | made[links.end]) & ~links.is_pipe
    dangling |= (dry[links.start] | dry[links.end]) & controls
    for role, rows in role_rows(network).items():
        layer = drawing.layers[role]
        if role in NODE_LAYERS:
            rows = rows[(nodes.feature[rows] >= 0) & ~reached[rows]]
            placed = np.isfinite(nodes.xy[rows, 0])
            fault = of_network.UNREACHED if role is Role.JUNCTIONS else of_network.LONE_SOURCE
            layer.flag(of_geometry.EMPTY_GEOMETRY, nodes.feature[rows[~placed]])
            if reached.any() or role is not Role.JUNCTIONS:
                layer.flag(fault, nodes.feature[rows[placed & (nodes.demand[rows] == 0)]])
        elif reached.any():
            cut_off = links.feature[rows[~reached[links.start[rows]]]]
            layer.flag(of_network.UNREACHED, np.unique(cut_off))
            layer.flag(of_geometry.DEVICE_DEAD_END, links.feature[rows[dangling[rows]]])


def with_elevations(drawing: Drawing, network: Network, draft: bool) -> Network:
    """Junctions that Qaudal made take their elevation from the DEM, or else their neighbours."""
    nodes, problem_log, terrain = network.nodes, drawing.problem_log, drawing.options.terrain
    made = nodes.feature < 0
    flag_nodes(problem_log, of_geometry.JUNCTION_MADE, network, made)
    elevation = _with_devices_own(drawing, network)
    wanting = nodes.is_junction & np.isnan(elevation)
    if terrain is not None and wanting.any():
        sampled = terrain(nodes.xy, network.crs)
        if np.isnan(sampled).all():
            problem_log.tell(of_geometry.DEM_ELSEWHERE)
            return network
        gap = np.abs(sampled - elevation)[nodes.is_junction]
        if not np.isnan(gap).all() and np.nanmedian(gap) > DEM_ERROR:
            problem_log.tell(of_geometry.DEM_DISAGREES, gap=np.nanmedian(gap))
        elevation[wanting] = sampled[wanting]
        missed = wanting & np.isnan(elevation)
        flag_nodes(problem_log, of_geometry.ELEVATION_FROM_DEM, network, wanting & ~missed)
        flag_nodes(problem_log, of_geometry.OFF_DEM, network, missed)
        wanting = missed
    elif not wanting[made].any():
        return network.with_nodes(elevation=elevation)
    else:
        wanting &= made
    # A reservoir's elevation is its water's, which says nothing of the ground.
    ground = np.where(nodes.kind == NodeKind.RESERVOIR, np.nan, elevation)
    elevation[wanting] = interpolated(network, ground)[wanting]
    flag_nodes(
        problem_log, of_geometry.ELEVATION_FROM_NEIGHBOURS, network, wanting & ~np.isnan(elevation)
    )
    if terrain is not None or not draft:
        flag_nodes(problem_log, of_geometry.NO_ELEVATION, network, wanting & np.isnan(elevation))
    return network.with_nodes(elevation=elevation)


def with_valve_diameters(network: Network) -> Network:
    """A valve with no diameter is as wide as the widest pipe that it touches."""
    links = network.links
    blank: Bools = (links.kind > LinkKind.PUMP) & np.isnan(links.diameter)
    if not blank.any():
        return network
    widest = np.full(len(network.nodes), np.nan)
    np.fmax.at(widest, np.append(links.start, links.end), np.tile(links.diameter, 2))
    beside = np.nan_to_num(
        np.fmax(widest[links.start], widest[links.end]), nan=ASSUMED_VALVE_DIAMETER
    )
    return network.with_links(diameter=np.where(blank, beside, links.diameter))


def _with_devices_own(drawing: Drawing, network: Network) -> Floats:
    """A valve's setting is a pressure, so it holds at the elevation that the valve states."""
    links, elevation = network.links, network.nodes.elevation.copy()
    unset, rows = np.isnan(elevation) & (network.nodes.feature < 0), role_rows(network)
    for role in (Role.PUMPS, Role.VALVES):
        own = drawing.layers[role].numbers("elev_m", signed=True)[links.feature[rows[role]]]
        for node in (links.start[rows[role]], links.end[rows[role]]):
            taken = unset[node] & ~np.isnan(own)
            elevation[node[taken]] = own[taken]
    return elevation


def interpolated(network: Network, values: Floats) -> Floats:
    """Each gap as the mean of its neighbours weighted by nearness: linear along a pipe."""
    links, size = network.links, len(values)
    part = labels(size, np.column_stack([links.start, links.end]))
    known = ~np.isnan(values)
    gaps = ~known & np.isin(part, part[known])
    filled = values.copy()
    if gaps.any():
        weight = 1 / np.clip(np.nan_to_num(links.length), 1e-3, 1e6)
        graph = coo_matrix((weight, (links.start, links.end)), shape=(size, size)).tocsr()
        graph = (graph + graph.T)[gaps]
        system = diags(np.asarray(graph.sum(axis=1)).ravel()) - graph[:, gaps]
        filled[gaps] = spsolve(system.tocsc(), graph[:, known] @ values[known])
    return filled
