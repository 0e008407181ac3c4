"""The steps of Prepare network, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ....runtime.arrays import Bools
from ....runtime.errors import Finding, raise_errors
from ....runtime.feedback import SILENT, Feedback
from ....runtime.i18n import tr
from ....tables.si import from_si
from ....tables.table import Table
from ...checks.coverage import USUAL_LIMIT, Coverage, customers_of, flag_stranded, judge, measure
from ...checks.faults import of_network
from ...checks.faults import of_preparing as faults
from ...checks.problems import ProblemLog
from ...checks.solvable import check_closures, flag_nodes
from ...features import Role
from ...fields import AGE, DIAMETER, MATERIAL, ROUGHNESS, YEAR, field_of
from ...io.build import Examination, examine
from ...io.layers.drawing import LINK_LAYERS, Drawing, open_drawing
from ...io.layers.lines import lay_out, within
from ...io.layers.reader import Reader
from ...io.layers.shapes import geometries
from ...io.options import BuildOptions
from ...model import Network, NodeKind, PipeState
from ...topology.graph import subnetwork
from .demands import DemandPlan, Demands, share_out, tell_totals
from .filling import Filled, Runs, tell_missing, with_all_elevations, with_diameters
from .joins import Join, read_joins, tell_joins
from .layout import Layout
from .mending import plan_joins
from .proposals import NEAR, REACH
from .roughness import with_roughness

Tables = Mapping[Role, Table]
# What a join takes from the pipe that it continues.
INHERITED = (DIAMETER, ROUGHNESS, MATERIAL, YEAR, AGE, field_of(Role.PIPES, "state"))


@dataclass(frozen=True, eq=False)
class RepairPlan:
    joins: Table | None  # proposals as the user has edited them
    join_distance: float | None  # m up to which proposals are accepted
    fill_missing: bool


@dataclass(frozen=True, eq=False)
class Preparation:
    """All that was found and done. The network is sound only if no note is an error."""

    network: Network  # the part that a source reaches
    tables: Tables  # the user's, with a row for each pipe that was added
    added: Mapping[int, str]  # those rows, and the id of each one's join; empty for a source's
    drawing: Drawing  # of the user's layers, before any join
    whole: Network  # every piece, with its demand
    reached: Bools  # over the nodes of the whole
    demands: Demands  # likewise
    coverage: Coverage
    as_drawn: Coverage  # before any join
    joins: list[Join]
    filled: list[Filled]
    notes: list[Finding]


def prepare_network(
    tables: Tables,
    options: BuildOptions,
    plan: DemandPlan,
    repairs: RepairPlan,
    year: int,
    source_head: float | None = None,
    feedback: Feedback = SILENT,
) -> Preparation:
    """`year` is when the pipes' age is reckoned; `source_head` serves reservoirs that have none."""
    drawn, own_log = len(tables[Role.PIPES]), ProblemLog()
    tables = _with_sources_joined(tables, options, own_log)
    added = dict.fromkeys(range(drawn, len(tables[Role.PIPES])), "")
    feeders, continued = list(added), dict[int, int]()

    def draft(tables: Tables, options: BuildOptions) -> tuple[Examination, Demands, Coverage]:
        feedback.stop_if_cancelled()
        # The default roughness waits until materials have had their turn.
        found = examine(
            tables, replace(options, roughness=None), ProblemLog(), feedback, draft=True
        )
        whole, links = found.whole, found.whole.links
        if not links.is_pipe.any():
            raise_errors(found.drawing.problem_log.summary())
        served = links.is_pipe & ~np.isin(links.feature, feeders)
        demands = share_out(whole, served, plan, found.drawing, feedback)
        customers = demands.customers
        if customers is None:
            customers = customers_of(whole, tables.get(Role.JUNCTIONS))
        whole = whole.with_nodes(demand=demands.after)
        return replace(found, whole=whole), demands, measure(whole, found.reached, customers)

    found, demands, as_drawn = draft(tables, options)
    feedback.progress(0.3)
    own_drawing, coverage = found.drawing, as_drawn
    layout = Layout(found.whole, own_drawing.plane)
    joins = _joins(layout, found.drawing, repairs, own_log, feedback)
    feedback.progress(0.5)
    if made := [join for join in joins if join.accepted]:
        pipes = [join for join in made if not join.is_junction]
        added |= {len(tables[Role.PIPES]) + row: join.id for row, join in enumerate(pipes)}
        like = _continued(pipes, layout)
        continued = dict(enumerate(like, len(tables[Role.PIPES])))
        tables = _with_joins(tables, pipes, like, found.drawing.layers[Role.PIPES])
        tees = tuple(tuple(join.middle) for join in made if join.is_junction)
        found, demands, coverage = draft(tables, replace(options, tees=tees))
    feedback.progress(0.8)

    drawing, problem_log = found.drawing, found.drawing.problem_log
    used = found.reached if found.reached.any() else ~found.reached
    network = found.network.with_nodes(demand=demands.after[used])
    network = _with_joins_grouped(network, continued)
    network = _with_heads(network, options, source_head, problem_log)
    surveyed = ~np.isnan(found.whole.nodes.elevation[used])
    network, elevations = with_all_elevations(network, surveyed, drawing, repairs.fill_missing)
    feedback.stop_if_cancelled()
    runs, diameters = None, list[Filled]()
    if repairs.fill_missing:
        runs = Runs(Layout(network, drawing.plane))
        network, diameters = with_diameters(network, runs, problem_log)
    network, roughness = with_roughness(network, drawing, year, options.roughness, runs)
    feedback.stop_if_cancelled()
    tell_totals(demands, used, plan, problem_log)
    if found.reached.any():
        # Demand that was shared out falls on every scrap of pipe, so a little of it may go.
        strict = options.max_left_out is not None or demands.kept[~used].any()
        flag_stranded(
            found.whole, used, problem_log, options.max_left_out if strict else USUAL_LIMIT
        )
        judge(coverage, problem_log, options.max_left_out)
        check_closures(network, problem_log)
    # Pieces that the user is about to join must not bring new stops in the next run.
    in_pieces = problem_log.has(of_network.TOO_MUCH_LEFT_OUT) or own_log.has(faults.JOINS_DUE)
    if in_pieces and not repairs.fill_missing:
        tell_missing(subnetwork(found.whole, ~used), drawing)
    tell_missing(network, drawing)
    network = network.with_nodes(elevation=np.nan_to_num(network.nodes.elevation))
    notes = [_advised(note, coverage) for note in problem_log.summary()]
    notes[1:1] = own_log.summary()  # the share used comes first
    filled = [each for each in (*diameters, *roughness, *elevations) if each.rows.any()]
    return Preparation(
        network,
        tables,
        added,
        own_drawing,
        found.whole,
        found.reached,
        demands,
        coverage,
        as_drawn,
        joins,
        filled,
        notes,
    )


def _advised(note: Finding, coverage: Coverage) -> Finding:
    """The other jobs send the user to this one."""
    if note.code in (of_network.UNREACHED.code, of_network.UNREACHED_DEMAND.code):
        return replace(note, remedy=tr("See the layer of joins."))
    if note.code != of_network.TOO_MUCH_LEFT_OUT.code:
        return note
    remedy = tr(
        "The layer of joins has those that connect the rest. To go on without it, set the share "
        "that may be left out (MAX_LEFT_OUT) to {needed:g}% or more.",
        needed=np.ceil(from_si(coverage.left_out, "%")),
    )
    return replace(note, remedy=remedy)


def _joins(
    layout: Layout,
    drawing: Drawing,
    repairs: RepairPlan,
    problem_log: ProblemLog,
    feedback: Feedback,
) -> list[Join]:
    options, links, decided = drawing.options, layout.network.links, []
    if repairs.joins is not None:
        decided = read_joins(repairs.joins, layout, options.tolerance, problem_log)
    modelled = np.zeros(len(links), bool)
    if drawing.is_model:
        ends = [drawing.layers[Role.PIPES].texts(end) for end in ("from_node", "to_node")]
        modelled = np.char.str_len(ends).all(axis=0)[links.feature * links.is_pipe] | ~links.is_pipe
    joins = plan_joins(layout, decided, repairs.join_distance, options, modelled, feedback)
    tell_joins(joins, problem_log)
    return joins


def _continued(joins: list[Join], layout: Layout) -> list[int]:
    """For each join, the pipe feature that it is like: the one whose loose end it starts from.

    Else the widest there, as a slip of the pen must add no head loss; but a long join is a new
    pipe, and takes the narrower of its two sides.
    """
    links = layout.network.links
    pipes = np.flatnonzero(links.is_pipe)
    bore = np.append(np.nan_to_num(links.diameter), 0)
    pipes = pipes[np.argsort(bore[pipes], kind="stable")]
    widest = np.full(len(layout.degree), -1)
    widest[layout.ends[pipes].ravel()] = pipes.repeat(2)  # the last assignment wins
    features = []
    for join in joins:
        loose = [at for at in join.places if at.along is None and layout.degree[at.node] == 1]
        for places in (loose, join.places):
            sides = [widest[at.node] if at.along is None else at.link for at in places]
            if sides := [link for link in sides if link >= 0]:
                break
        link = (max if join.gap <= NEAR else min)(sides, key=bore.__getitem__, default=-1)
        features.append(int(links.feature[link]) if link >= 0 else -1)
    return features


def _with_joins(tables: Tables, joins: list[Join], like: list[int], pipes: Reader) -> Tables:
    cells = {
        name: [pipes.table.columns[name][row] if row >= 0 else None for row in like]
        for field in INHERITED
        for name in pipes.source(field).columns
    }
    cells[pipes.column("id")] = [join.id for join in joins]
    return _with_pipes(tables, [shapely.linestrings(join.line) for join in joins], cells)


def _with_joins_grouped(network: Network, continued: Mapping[int, int]) -> Network:
    """A short join is sized with the pipe that it continues, or it could become a throttle."""
    links, group = network.links, network.links.group.copy()
    sized = links.is_pipe & (links.state == PipeState.DESIGN)
    ends = np.column_stack([links.start, links.end]).tolist()
    hosts = np.flatnonzero(sized & np.isin(links.feature, list(continued.values())))
    host_at = {(links.feature[link], node): link for link in hosts for node in ends[link]}
    for link in np.flatnonzero(sized & np.isin(links.feature, list(continued))):
        places = ((continued[links.feature[link]], node) for node in ends[link])
        host = next((host_at[place] for place in places if place in host_at), None)
        if host is not None and links.length[link] <= REACH:
            group[link] = group[host] = group[host] or links.id[host]
    return network.with_links(group=group)


def _with_pipes(tables: Tables, lines: list[Any], cells: Mapping[str, list[Any]]) -> Tables:
    table, blank = tables[Role.PIPES], [None] * len(lines)
    columns = {name: [*own, *cells.get(name, blank)] for name, own in table.columns.items()}
    geometry = np.concatenate([geometries(table), np.array(lines, object)])
    return {**tables, Role.PIPES: replace(table, columns=columns, geometry=geometry)}


@np.errstate(invalid="ignore")  # GEOS trips the flag on repeated vertices
def _with_sources_joined(tables: Tables, options: BuildOptions, problem_log: ProblemLog) -> Tables:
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
    lines = shapely.linestrings(np.stack([xy[apart], pipes.nearest_xy(nearest, points)], axis=1))
    return _with_pipes(tables, list(lines), {})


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
