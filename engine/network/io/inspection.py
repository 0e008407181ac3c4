"""Check network: every problem at once, including those too slow to look for in every job."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from ...runtime.errors import Finding, QaudalError, Severity
from ...runtime.feedback import SILENT, Feedback
from ...tables.table import Table
from ..checks import solvable as checks
from ..checks.coverage import check_model
from ..checks.faults import of_geometry, of_network
from ..checks.problems import ProblemLog
from ..features import Role, user_ids
from ..model import Network, PipeState
from ..plane import Plane, plane_for
from . import stored
from .build import examine
from .layers.lines import within
from .options import BuildOptions
from .tabulate import link_lines

NEAR_MISS = 3.0  # m
# Of what was mended, these are worth seeing on the map.
MAPPED_NOTES = (
    of_geometry.SNAPPED,
    of_geometry.SPLIT,
    of_geometry.JUNCTION_MADE,
    of_geometry.JUNCTIONS_MERGED,
)
# These are normal before sizing, and would put a mark on every pipe.
TOLD_ONCE = (of_network.TO_BE_SIZED, of_network.ROUGHNESS_TO_COME)


def inspect_layers(
    tables: Mapping[Role, Table],
    options: BuildOptions,
    problem_log: ProblemLog,
    feedback: Feedback = SILENT,
) -> tuple[Network, Table]:
    """Returns as much of the network as could be built, and the table of its values."""
    found = examine(tables, options, problem_log, feedback)
    _inspect(found.network, found.whole, found.drawing.plane, problem_log, feedback)
    try:
        network = stored.restore(found.network, tables)
    except QaudalError as error:
        network = replace(found.network, notes=error.findings)
    return network, found.drawing.value_table()


def inspect_model(
    network: Network,
    max_left_out: float | None,
    problem_log: ProblemLog,
    feedback: Feedback = SILENT,
) -> None:
    check_model(network, problem_log, max_left_out)
    checks.question_values(network, problem_log, units_certain=True)
    placed = network.nodes.xy[np.isfinite(network.nodes.xy).all(axis=1)]
    _inspect(network, network, plane_for(network.crs, placed), problem_log, feedback)


def problems(
    problem_log: ProblemLog, others: tuple[Finding, ...] = (), feedback: Feedback = SILENT
) -> list[Finding]:
    """One for each feature, the gravest first."""
    once, notes = ({fault.code for fault in kinds} for kinds in (TOLD_ONCE, MAPPED_NOTES))
    found = []
    for count, finding in enumerate(problem_log.each()):
        if count % 1000 == 0:
            feedback.stop_if_cancelled()
        if finding.code not in once:
            found.append(finding)
    found += [replace(f, place=None) for f in problem_log.summary() if f.code in once]
    shown = [f for f in (*found, *others) if f.severity > Severity.NOTE or f.code in notes]
    return sorted(shown, key=lambda finding: -finding.severity)


@np.errstate(invalid="ignore")  # GEOS trips the flag on lines of no length
def check_crossings(network: Network, problem_log: ProblemLog) -> None:
    links = network.links
    pipes = np.flatnonzero(links.is_pipe)
    lines = link_lines(network, pipes)
    one, other = shapely.STRtree(lines).query(lines)
    ends = np.column_stack([links.start, links.end])[pipes]
    apart = (one < other) & (ends[one][:, :, None] != ends[other][:, None, :]).all(axis=(1, 2))
    apart[apart] = shapely.crosses(lines[one[apart]], lines[other[apart]])  # slow, so last
    one, other = one[apart], other[apart]
    met = shapely.point_on_surface(shapely.intersection(lines[one], lines[other]))
    ids = user_ids(links)
    names = [f"{ids[a]} × {ids[b]}" for a, b in zip(pipes[one], pipes[other], strict=True)]
    problem_log.flag(of_geometry.CROSSING, names, shapely.bounds(met)[:, :2])


def _inspect(
    network: Network,
    whole: Network,
    plane: Plane | None,
    problem_log: ProblemLog,
    feedback: Feedback,
) -> None:
    links = network.links
    if not links.is_pipe.any():
        return
    checks.check_blanks(network, problem_log, sizing=True)
    designed = links.is_pipe & (links.state == PipeState.DESIGN)
    for fault, values in zip(TOLD_ONCE, (links.diameter, links.roughness), strict=True):
        checks.flag_links(problem_log, fault, network, designed & np.isnan(values))
    checks.check_closures(network, problem_log)
    checks.check_heights(network, problem_log)
    feedback.progress(0.5)
    feedback.stop_if_cancelled()
    check_crossings(whole, problem_log)
    feedback.progress(0.7)
    feedback.stop_if_cancelled()
    if plane is not None:
        _check_near_misses(whole, plane, problem_log)


@np.errstate(invalid="ignore")
def _check_near_misses(network: Network, plane: Plane, problem_log: ProblemLog) -> None:
    links, xy = network.links, network.nodes.xy
    ends = np.append(links.start, links.end)
    degree = np.bincount(ends, minlength=len(xy))
    own_length = np.bincount(ends, np.tile(np.nan_to_num(links.length), 2), len(xy))
    loose = np.flatnonzero((degree <= 1) & np.isfinite(xy[:, 0]))
    pipes = np.flatnonzero(links.is_pipe)
    lines = shapely.transform(link_lines(network, pipes), plane.metres)
    node, pipe, gap = within(lines, plane.metres(xy[loose]), NEAR_MISS)
    node, pipe = loose[node], pipes[pipe]
    # The tip of a short stub is near the main that it does join.
    stub = (degree[node] == 1) & (gap > own_length[node] / 2)
    missed = np.flatnonzero((links.start[pipe] != node) & (links.end[pipe] != node) & ~stub)
    missed = missed[np.argsort(gap[missed], kind="stable")]
    missed = missed[np.unique(node[missed], return_index=True)[1]]
    ids = user_ids(links)
    found = [f"{ids[pipe[row]]}, {gap[row]:.2f} m" for row in missed]
    problem_log.flag(
        of_geometry.NEAR_MISS, network.nodes.names(node[missed]), xy[node[missed]], found
    )
