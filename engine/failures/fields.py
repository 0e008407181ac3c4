"""The failure jobs' result fields and the layers of their own, in SI."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from ..analysis.closures.repair import Shortage
from ..analysis.locate import ID_ALIASES, or_none, row_names
from ..network.features import user_ids
from ..network.io.tabulate import link_lines
from ..network.model import Network
from ..network.plane import reproject
from ..network.results import Columns, ResultField, result_table
from ..network.results import failures as field
from ..network.results.common import DEFICIT, ID, LENGTH, PRESSURE
from ..network.topology.graph import components
from ..network.topology.segments import Segments, grouped
from ..runtime.arrays import Bools, Floats, Ints
from ..tables.columns import find_column
from ..tables.table import Table
from .analysis import Failures, Maintenance, segment_name
from .scenario import ScenarioResult

YEARLY = (field.BREAKS, field.YEARLY_LOSS, field.YEARLY_COST)
OF_THE_REPAIR = (
    *(field.LOST, field.EXTRA_LOST, field.FIRST_SHORT, field.VOLUME_RANK),
    *(field.NODES_SHORT, field.CUSTOMERS_SHORT),
)


def closure_fields(failures: Failures, closures: Ints) -> dict[ResultField, Any]:
    """What each of these closures does; NULL for -1, and where there is no answer."""
    found, losses = failures.sweep, failures.losses
    at_the_instant = {
        field.UNMET: found.unmet,
        field.EXTRA_UNMET: found.extra,
        field.NODES_LOW: found.low,
        field.NODES_CUT: found.cut,
        field.NODES_AFFECTED: found.affected,
        **({field.CUSTOMERS: found.customers} if failures.has_customers else {}),
    }
    in_the_repair: dict[ResultField, Any] = {
        field.LOST: losses.lost,
        field.EXTRA_LOST: losses.extra,
        field.FIRST_SHORT: losses.first,
    }
    if failures.repair:
        in_the_repair[field.NODES_SHORT] = losses.affected
        if failures.has_customers:
            in_the_repair[field.CUSTOMERS_SHORT] = losses.customers

    def picked(columns: Columns, converged: Bools) -> Iterator[tuple[ResultField, Any]]:
        known = np.append(converged, False)[closures]
        for name, values in columns.items():
            rows = np.append(values, 0)[closures]
            yield (
                name,
                np.where(known, rows, np.nan) if name.kind is float else or_none(rows, known),
            )

    def ranked(ranking: Ints) -> Any:
        rank = np.zeros(len(found.done) + 1, np.int64)
        rank[ranking] = 1 + np.arange(len(ranking))
        return or_none(rank[closures], rank[closures] > 0)

    outcome = np.select(
        [~failures.done, failures.unconverged, found.solved],
        ["cancelled", "unconverged", "solved"],
        "screened",
    )
    return {
        **dict(picked(at_the_instant, found.converged)),
        field.RANK: ranked(failures.instant_ranking),
        field.OUTCOME: or_none(np.append(outcome, "")[closures], closures >= 0),
        **dict(picked(in_the_repair, losses.converged)),
        field.VOLUME_RANK: ranked(failures.ranking),
    }


def pipe_fields(failures: Failures) -> dict[ResultField, Any]:
    """For every link. A pipe with a valve on it shows the segment that holds most of it."""
    outages, count, model = failures.outages, len(failures.network.links), failures.model
    main = outages.main_closure(count)
    fields = closure_fields(failures, main)
    breaks = failures.link_breaks[outages.link] * outages.share
    unserved = failures.unserved[outages.closure]
    yearly = (breaks, model.volume(breaks, unserved), model.cost(breaks, unserved))
    for name, values in zip(YEARLY, yearly, strict=True):
        fields[name] = np.where(main >= 0, np.bincount(outages.link, values, count), np.nan)
    if outages.segment is not None:
        fields[field.SEGMENT] = _segment_names(np.append(outages.segment, -1)[main])
    return fields


def junction_fields(failures: Failures) -> dict[ResultField, Any]:
    found, service = failures.sweep, failures.service
    names = np.array([*failures.names, None], object)
    low = service.limits.too_low(found.connected_pressure)
    fields = {
        PRESSURE: service.intact.pressure,
        field.WORST_PRESSURE: found.worst_pressure,
        field.WORST_DEFICIT: service.limits.deficit(found.worst_pressure),
        field.WORST_CLOSURE: names[found.worst_closure],
        field.CONNECTED_DEFICIT: np.where(low, service.required - found.connected_pressure, 0.0),
        field.CONNECTED_CLOSURE: names[np.where(low, found.connected_closure, -1)],
        field.CAN_BE_CUT: found.can_be_cut.astype(np.int64),
        field.AVAILABILITY: found.availability,
    }
    if failures.segments is not None:
        fields[field.SEGMENT] = _segment_names(failures.segments.of_node)
    return fields


def segment_layer(failures: Failures, segments: Segments, broken: Ints) -> Table:
    network, pieces, to_shut = failures.network, segments.pieces(), segments.to_shut()
    lines = link_lines(network, segments.link)
    drawn = (segments.share > 0) & network.links.is_pipe[segments.link] & ~shapely.is_missing(lines)
    for piece in np.flatnonzero(drawn & (segments.share < 1)):
        ends = segments.begin[piece], segments.finish[piece]
        lines[piece] = substring(lines[piece], *ends, normalized=True)
    drawn &= shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING
    length = network.links.length[segments.link] * segments.share
    rows = np.arange(len(broken))
    columns = {
        ID: [segment_name(segment) for segment in broken],
        LENGTH: np.array([length[pieces[segment]].sum() for segment in broken]),
        field.VALVE_COUNT: [len(to_shut[segment]) for segment in broken],
        field.VALVES_TO_CLOSE: [
            ", ".join(segments.valves.id[v] for v in to_shut[s]) for s in broken
        ],
        **closure_fields(failures, rows),
        field.BREAKS: failures.breaks[rows],
        field.YEARLY_LOSS: failures.volume[rows],
        field.YEARLY_COST: failures.cost[rows],
    }
    shapes = [shapely.MultiLineString(list(lines[pieces[s][drawn[pieces[s]]]])) for s in broken]
    return result_table("segments", columns, np.array(shapes, object), network.crs)


def valve_fields(segments: Segments, failing: Maintenance, count: int) -> dict[ResultField, Any]:
    """For each row of the table of valves: the segments that it parts, and what rests on it."""
    valves = segments.valves

    def by_row(values: Any, blank: Any) -> Any:
        rows = np.full(count, blank)
        rows[valves.feature] = values
        return rows

    rank = np.full(len(valves.id), None)
    rank[failing.ranking] = range(1, len(failing.ranking) + 1)
    state = np.select([valves.closed, valves.stuck], ["closed", "stuck"], "open")
    return {
        field.SEGMENT_A: _segment_names(by_row(segments.sides[:, 0], -1)),
        field.SEGMENT_B: _segment_names(by_row(segments.sides[:, 1], -1)),
        field.VALVE_STATE: by_row(state.tolist(), None),
        field.STUCK_LOSS: by_row(failing.worst, np.nan),
        field.STUCK_YEARLY: by_row(failing.yearly, np.nan),
        field.VALVE_RANK: by_row(rank, None),
    }


def valve_points(network: Network, links: Ints, position: Floats | float) -> Any:
    return shapely.line_interpolate_point(link_lines(network, links), position, normalized=True)


def with_links(table: Table, network: Network, links: Ints) -> Table:
    """A table of valves, with a row more for each of these links: its id and its middle."""
    if not len(links):
        return table
    named, blank = find_column(table, ID_ALIASES) or "id", [None] * len(links)
    columns = {name: [*values, *blank] for name, values in table.columns.items()}
    columns[named] = [*row_names(table), *user_ids(network.links.take(links))]
    if table.geometry is None:
        return replace(table, columns=columns)
    points = shapely.transform(
        valve_points(network, links, 0.5), lambda xy: reproject(xy, network.crs, table.crs)
    )
    return replace(table, columns=columns, geometry=np.append(table.geometry, points))


def facility_layer(failures: Failures) -> Table:
    facilities = failures.facilities
    columns = {
        ID: [facility.id for facility in facilities],
        field.FACILITY: [facility.kind for facility in facilities],
        **closure_fields(failures, len(failures.outages.closures) + np.arange(len(facilities))),
    }
    points = shapely.points([facility.xy for facility in facilities])
    return result_table("facilities", columns, points, failures.network.crs)


def scenario_junction_fields(scenario: ScenarioResult) -> dict[ResultField, Any]:
    supply = scenario.supply
    return {
        PRESSURE: supply.pressure,
        field.DROP: scenario.drop,
        DEFICIT: scenario.service.limits.deficit(supply.pressure),
        field.UNMET: supply.unmet,
        field.SERVICE: np.select([supply.cut, supply.low], ["cut", "low"], "ok").astype(object),
    }


def shortage_fields(shortage: Shortage | None, count: int) -> dict[ResultField, Any]:
    """For each of `count` nodes; NULL where the repair has no answer."""
    if shortage is None:
        return dict.fromkeys((field.LOST, field.FIRST_SHORT), np.full(count, np.nan))
    return {field.LOST: shortage.lost, field.FIRST_SHORT: shortage.since}


def dry_links(network: Network, cut: Bools) -> Bools:
    return cut[network.links.start] & cut[network.links.end]


def scenario_link_service(scenario: ScenarioResult) -> Any:
    network = scenario.service.network
    closed = np.isin(np.arange(len(network.links)), scenario.closed)
    dry = dry_links(network, scenario.supply.cut)
    return np.select([closed, dry], ["closed", "cut"], "ok").astype(object)


def cut_off_areas(scenario: ScenarioResult) -> Table:
    """An outline round each group of junctions that the scenario cuts off."""
    network = scenario.service.network
    nodes, links = network.nodes, network.links
    cut = scenario.supply.cut & ~scenario.service.intact.cut & np.isfinite(nodes.xy).all(axis=1)
    dry = dry_links(network, cut)
    found, label = np.unique(components(network, dry)[cut], return_inverse=True)
    area = np.full(len(nodes), -1)
    area[cut] = label
    members = grouped(area, len(found))
    pipes = grouped(np.where(dry, area[links.start], -1), len(found))
    spans = np.hypot(*(nodes.xy[links.start] - nodes.xy[links.end]).T)
    margin = 0.4 * np.median(spans[spans > 0]) if (spans > 0).any() else 1.0
    shapes = []
    for junctions, rows in zip(members, pipes, strict=True):
        parts = [*shapely.points(nodes.xy[junctions]), *link_lines(network, rows)]
        # Out and back in again, to fill the blocks between the streets.
        wide = shapely.union_all(shapely.buffer(parts, 2.5 * margin, quad_segs=6))
        shapes.append(wide.buffer(-1.5 * margin))
    columns: dict[ResultField, Any] = {
        field.NODES_CUT: np.array(
            [scenario.service.count(junctions) for junctions in members], np.int64
        ),
        field.UNMET: np.array([scenario.supply.unmet[rows].sum() for rows in members]),
    }
    return result_table("areas", columns, np.array(shapes, object), network.crs)


def only_rows(table: Table, rows: Ints) -> Table:
    columns = {name: [values[row] for row in rows] for name, values in table.columns.items()}
    geometry = None if table.geometry is None else table.geometry[rows]
    return replace(table, columns=columns, geometry=geometry)


def _segment_names(segments: Ints) -> Any:
    return np.array([segment_name(row) if row >= 0 else None for row in segments], object)
