"""What is left to do once the network is joined up: drop what no source reaches, fill the gaps."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import spsolve

from ....runtime.arrays import Bools, Floats
from ...checks.faults import of_geometry, of_network
from ...checks.solvable import flag_nodes
from ...features import Role
from ...model import LinkKind, Network, NodeKind
from ...topology.graph import connected_to_source
from ..tabulate import role_rows
from .drawing import NODE_LAYERS, Drawing
from .snapping import labels

ASSUMED_VALVE_DIAMETER = 0.3  # m; it only scales the valve's minor loss
DEM_ERROR = 10.0  # m; even satellite DEMs are mostly nearer than this


def without_islands(drawing: Drawing, network: Network) -> Network:
    """EPANET cannot solve a part that no source reaches. One with demand is an error."""
    nodes, links = network.nodes, network.links
    degree = np.bincount(np.append(links.start, links.end), minlength=len(nodes))
    reached = connected_to_source(network, np.ones(len(links), bool)) & (degree > 0)
    for role, rows in role_rows(network).items():
        if role in NODE_LAYERS:
            rows = rows[nodes.feature[rows] >= 0]
            rows = rows[~reached[rows] & ~np.isin(rows, drawing.displaced)]
            placed = np.isfinite(nodes.xy[rows, 0])
            fault = of_network.UNREACHED if role is Role.JUNCTIONS else of_network.LONE_SOURCE
            drawing.layers[role].flag(of_geometry.EMPTY_GEOMETRY, nodes.feature[rows[~placed]])
            if reached.any() or role is not Role.JUNCTIONS:
                drawing.layers[role].flag(
                    fault, nodes.feature[rows[placed & (nodes.demand[rows] == 0)]]
                )
        elif reached.any():
            cut_off = links.feature[rows[~reached[links.start[rows]]]]
            drawing.layers[role].flag(of_network.UNREACHED, np.unique(cut_off))
            loose = (degree == 1) & (nodes.feature < 0)
            dangling = (loose[links.start] | loose[links.end]) & ~links.is_pipe
            drawing.layers[role].flag(
                of_geometry.DEVICE_DEAD_END, links.feature[rows[dangling[rows]]]
            )
    if not reached.any():
        drawing.problem_log.tell(of_network.NO_SOURCE)
        return network
    stranded = ~reached & (nodes.demand != 0) & ~np.isin(np.arange(len(nodes)), drawing.displaced)
    flag_nodes(drawing.problem_log, of_network.UNREACHED_DEMAND, network, stranded)
    renumbered, kept = np.cumsum(reached) - 1, links.take(reached[links.start])
    kept = replace(kept, start=renumbered[kept.start], end=renumbered[kept.end])
    return replace(network, nodes=nodes.take(reached), links=kept)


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
    elevation[wanting] = _interpolated(network, ground)[wanting]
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


def _interpolated(network: Network, values: Floats) -> Floats:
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
