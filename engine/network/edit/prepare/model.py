"""The steps of Prepare network, in order."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from ....runtime.errors import raise_errors
from ....runtime.feedback import SILENT, Feedback
from ....tables.table import Table
from ...checks.faults import of_network
from ...checks.faults import of_preparing as faults
from ...checks.problems import ProblemLog
from ...checks.solvable import flag_nodes
from ...features import MappedNetwork, Role
from ...io import stored
from ...io.build import examine
from ...io.inspection import check_crossings
from ...io.layers.drawing import LINK_LAYERS, open_drawing
from ...io.layers.lines import lay_out, within
from ...io.layers.shapes import geometries
from ...io.options import BuildOptions
from ...model import Network, NodeKind
from .demands import DemandPlan, with_demands
from .roughness import with_roughness


def prepare_network(
    tables: Mapping[Role, Table],
    options: BuildOptions,
    demands: DemandPlan,
    year: int,
    source_head: float | None = None,
    feedback: Feedback = SILENT,
) -> MappedNetwork:
    """`year` is when the pipes' age is reckoned; `source_head` serves reservoirs that have none."""
    problem_log = ProblemLog()
    drawn = len(tables[Role.PIPES])
    tables = _with_sources_joined(tables, options, problem_log)
    feedback.stop_if_cancelled()
    # The default roughness waits until materials have had their turn.
    found = examine(tables, replace(options, roughness=None), problem_log, feedback, draft=True)
    network = _with_heads(found.network, options, source_head, problem_log)
    raise_errors(problem_log.summary())
    feedback.progress(0.5)

    flat = np.isnan(network.nodes.elevation)
    flag_nodes(problem_log, faults.NO_DEM, network, flat)
    network = network.with_nodes(elevation=np.nan_to_num(network.nodes.elevation))
    network = with_roughness(network, found.drawing.layers[Role.PIPES], year, options.roughness)
    feedback.stop_if_cancelled()
    served = network.links.is_pipe & (network.links.feature < drawn)
    network = with_demands(network, served, demands, found.drawing, feedback)
    feedback.progress(0.8)
    feedback.stop_if_cancelled()
    if not options.join_crossings:
        check_crossings(network, problem_log)
    notes = problem_log.summary()
    raise_errors(notes)
    return MappedNetwork(stored.restore(replace(network, notes=tuple(notes)), tables), tables)


def _with_sources_joined(
    tables: Mapping[Role, Table], options: BuildOptions, problem_log: ProblemLog
) -> Mapping[Role, Table]:
    """A tank stands beside the street, not in it."""
    drawing = open_drawing(tables, options, ProblemLog())
    if drawing.plane is None or not len(drawing.shapes[Role.PIPES].xy):
        return tables
    sources = [drawing.layers[role] for role in (Role.RESERVOIRS, Role.TANKS)]
    xy = np.vstack([drawing.shapes[layer.role].place for layer in sources])
    names, metres = [name for layer in sources for name in layer.ids], drawing.plane.metres(xy)
    apart = np.flatnonzero(np.isfinite(xy[:, 0]))
    every = lay_out([drawing.shapes[role] for role in LINK_LAYERS], drawing.plane)
    apart = np.delete(apart, within(every.shapes, metres[apart], options.tolerance)[0])
    if not len(apart):
        return tables
    pipes, points = (
        lay_out([drawing.shapes[Role.PIPES]], drawing.plane),
        shapely.points(metres[apart]),
    )
    nearest = shapely.STRtree(pipes.shapes).nearest(points)
    gaps = [f"{gap:.1f} m" for gap in shapely.distance(points, pipes.shapes[nearest])]
    problem_log.flag(faults.SOURCE_JOINED, [names[row] for row in apart], xy[apart], gaps)
    joins = shapely.linestrings(np.stack([xy[apart], pipes.nearest_xy(nearest, points)], axis=1))
    table = tables[Role.PIPES]
    columns = {name: [*cells, *[None] * len(joins)] for name, cells in table.columns.items()}
    geometry = np.concatenate([geometries(table), joins])
    return {**tables, Role.PIPES: replace(table, columns=columns, geometry=geometry)}


def _with_heads(
    network: Network, options: BuildOptions, source_head: float | None, problem_log: ProblemLog
) -> Network:
    nodes = network.nodes
    head, reservoir = nodes.head.copy(), nodes.kind == NodeKind.RESERVOIR
    blank = reservoir & np.isnan(head)
    if source_head is not None:
        head[blank] = source_head
        if not blank.any() and not problem_log.has(of_network.NO_SOURCE):
            problem_log.tell(faults.HEAD_UNUSED, head=source_head)
    elif options.terrain is not None and blank.any():
        head[blank] = options.terrain(nodes.xy[blank], network.crs)
        flag_nodes(problem_log, faults.HEAD_FROM_DEM, network, blank & ~np.isnan(head))
    flag_nodes(problem_log, faults.NO_HEAD, network, blank & np.isnan(head))
    return network.with_nodes(head=head, elevation=np.where(reservoir, head, nodes.elevation))
