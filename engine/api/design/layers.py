"""The pipes and junctions of a design, and its equipment with the yearly account."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...analysis.breach_fields import JUNCTION_BREACH, PIPE_BREACH
from ...network.features import MappedNetwork, Role
from ...network.model import Network, Status
from ...network.results import Columns, ResultField, common, design, fire, result_table, simulation
from ...network.vocabulary import STATUSES, spelling
from ...runtime.arrays import Floats
from ...sizing.account import Line
from ...sizing.problem.new_pipes import catalogue_rows
from ...sizing.problem.problem import Problem
from ...sizing.problem.works import Action, finished_links, ratings, works
from ...sizing.result import Sizing
from ...sizing.verdict import AS_AT_AN_INSTANT, breaches_by_cause
from ...tables.table import Table
from ..results import link_layer, node_layer
from ..results.layers import with_columns
from ..results.state import flow_columns

PLAIN_ACTIONS = (Action.KEEP, Action.BUILD)
# Fields that only some runs write. Styles go by them, so an earlier run's must not pass as new.
OCCASIONAL = (
    design.DUPLICATE_OF,
    PIPE_BREACH,
    design.ON_FAILURE,
    design.FAILURE_MARGIN,
    design.CHEAPEST_DIAMETER,
    design.GOVERNING_CASE,
    design.MARGIN,
    simulation.GREATEST_DEFICIT,
    common.PERIOD_LOWEST,
    common.PERIOD_LOWEST_HOUR,
    common.PERIOD_HIGHEST,
    common.PERIOD_HIGHEST_HOUR,
    fire.FIRE_OK,
    fire.FIRE_MARGIN,
    fire.FIRE_PRESSURE,
    fire.WORST_FIRE,
)


def pipes_layer(finished: MappedNetwork, today: Problem, sizing: Sizing, more: Columns) -> Table:
    """The user's features, and one more for each duplicate that is laid."""
    network, catalogue = today.built(sizing.design), today.catalogue
    links, done = network.links, works(today, sizing.design)
    diameter = np.where(done.action == Action.OMIT, np.nan, links.diameter)
    # An old pipe may have a catalogue bore without being of the catalogue's material.
    row = np.where(done.action == Action.KEEP, catalogue_rows(catalogue, diameter), done.size)
    columns: dict[ResultField, Any] = {
        common.DIAMETER: diameter,
        design.SIZE: np.where(row >= 0, np.array(catalogue.label, object)[row], np.array(None)),
        common.COST: done.cost,
    }
    if (rating := ratings(today, sizing.design)) is not None:
        columns[design.RATING] = rating
    if "roughness" in today.choices.effects:
        columns[design.roughness_field(network.headloss)] = links.roughness
    possible = today.choices.records["action"]
    if not np.isin(possible.value[links.is_pipe[possible.target]], PLAIN_ACTIONS).all():
        columns[design.ACTION] = np.array(
            [Action(each).name.lower() for each in done.action], object
        )
        beside = [today.added.get(link) for link in range(len(links))]
        columns[design.DUPLICATE_OF] = np.array(
            [None if of is None else links.id[of] for of in beside], object
        )
    kept = finished_links(today, sizing.design)
    if (links.is_pipe & (done.action == Action.OMIT))[kept].any():
        words = [spelling(STATUSES, Status(status)) for status in links.status]
        columns[design.STATUS] = np.array(words, object)
    flow = sizing.checks[0].flow
    columns |= {
        **flow_columns(network, flow),
        **_breaches(sizing, PIPE_BREACH, len(links)),
        **more,
    }
    columns = {name: values[kept] for name, values in columns.items()}
    table = link_layer(finished, columns, rank=_rank_of_parts(columns), summed=[common.COST])
    return _with_duplicates_described(_without_stale(table, columns), finished.network)


def with_ratings(finished: MappedNetwork, pipes: Table) -> MappedNetwork:
    """With the ratings of its pipes layer among its attributes, for OUTPUT_NETWORK."""
    name, own = design.RATING.name, finished.tables.get(Role.PIPES)
    if name not in pipes.columns or own is None:
        return finished
    rating = [
        None if each is None or np.isnan(each) else float(each) for each in pipes.columns[name]
    ]
    own = replace(own, columns={**own.columns, name: rating[: len(own)]})
    return replace(finished, tables={**finished.tables, Role.PIPES: own})


def _rank_of_parts(columns: Columns) -> Floats:
    """A split pipe shows its part that breaks a limit or fails, or else its busiest."""
    rank = np.abs(np.nan_to_num(columns[common.FLOW]))
    step = 1 + rank.max(initial=0.0)
    for name, graver in ((design.ON_FAILURE, ("low", "cut")), (PIPE_BREACH, PIPE_BREACH.codes)):
        for value in graver if name in columns else ():
            rank, step = rank + step * (columns[name] == value), 2 * step
    return rank


def junctions_layer(finished: MappedNetwork, sizing: Sizing, columns: Columns) -> Table:
    columns = {
        **columns,
        **_breaches(sizing, JUNCTION_BREACH, len(finished.network.nodes)),
    }
    return _without_stale(node_layer(finished, columns), columns)


def _breaches(sizing: Sizing, field: ResultField, size: int) -> Columns:
    """Why each node or link is outside its limits: the log names only the worst dozen."""
    found = [("negative_pressure", np.flatnonzero(check.negative)) for check in sizing.checks] + [
        (AS_AT_AN_INSTANT.get(breach.code, breach.code), breach.rows)
        for check in sizing.checks
        for breach in breaches_by_cause(check)
    ]
    reason = np.full(size, None)
    for code in reversed(field.codes):  # the first is the gravest
        reason[[row for its_code, rows in found if its_code == code for row in rows]] = code
    return {field: reason} if reason.any() else {}


def _without_stale(table: Table, fresh: Columns) -> Table:
    """An earlier run's results are kept as `<name>_in`, as they are when written again."""
    stale = ({each.name for each in OCCASIONAL} - {each.name for each in fresh}) & set(
        table.columns
    )
    moved = with_columns(table, {name: [None] * len(table) for name in sorted(stale)})
    return replace(table, columns={k: v for k, v in moved.columns.items() if k not in stale})


def _with_duplicates_described(table: Table, network: Network) -> Table:
    """Where the layer states lengths and end nodes, the added features must too."""
    links, nodes = network.links, network.nodes
    added = np.flatnonzero(links.is_pipe & (links.feature < 0))
    stated = {
        "length_m": links.length[added].tolist(),
        "from_node": [nodes.id[node] for node in links.start[added]],
        "to_node": [nodes.id[node] for node in links.end[added]],
    }
    columns, own = dict(table.columns), len(table) - len(added)
    for name in stated.keys() & columns.keys():
        kind = next((type(value) for value in columns[name][:own] if value is not None), None)
        if all(type(value) is kind for value in stated[name]):
            columns[name] = [*columns[name][:own], *stated[name]]
    return replace(table, columns=columns)


def costs_layer(network: Network, lines: Sequence[Line]) -> Table:
    """A point for each pump, tank and valve, and a row with no place for all the pipes."""
    places = [
        shapely.points(line.place) if np.isfinite(line.place).all() else None for line in lines
    ]
    columns = {
        design.EQUIPMENT: [line.asset.value if line.asset else "pipes" for line in lines],
        common.ID: [line.name or None for line in lines],
        design.ACTION: [line.action.name.lower() for line in lines],
        design.MODEL: [line.model or None for line in lines],
        design.VALUE: [line.value for line in lines],
        design.UNIT: [line.unit or None for line in lines],
        design.CAPITAL: [line.capital for line in lines],
        design.REPAYMENT: [line.repayment for line in lines],
        design.MAINTENANCE: [line.maintenance for line in lines],
        design.ENERGY_COST: [line.energy for line in lines],
        design.POWER_CHARGE: [line.power_charge for line in lines],
        design.YEARLY_TOTAL: [line.yearly for line in lines],
        design.ENERGY: [line.kwh for line in lines],
    }
    return result_table("costs", columns, np.array(places, object), network.crs)
