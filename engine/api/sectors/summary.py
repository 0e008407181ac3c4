"""A job's result for the whole city, with each feature's sector and a row for each sector."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...network.features import Role, node_of_feature, role_rows
from ...network.results import Columns, common, result_table, sectors, valves
from ...report import Report, report_files
from ...report.plan import Plan
from ...report.sectors import with_sectors
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import listed
from ...runtime.i18n import tr, translatable
from ...sectors.batch import SectorBatch
from ...sectors.boundary import STILL, exchanges
from ...sectors.city import City
from ...tables.columns import find_column, texts
from ...tables.table import Table
from ..results import Result
from ..results.layers import with_columns

ROLES = {"pipes": Role.PIPES, "junctions": Role.JUNCTIONS, "before": Role.JUNCTIONS}
SAID = {
    "ok": translatable("{names:Sector|Sectors} within {names:its|their} limits: {names}."),
    "infeasible": translatable("{names:Sector|Sectors} outside {names:its|their} limits: {names}."),
    "cancelled": translatable("{names:Sector|Sectors} not finished: {names}. Run again to finish."),
    "failed": translatable("{names:Sector|Sectors} with no result: {names}."),
}


@dataclass(frozen=True, eq=False)
class Figures:
    """What one job has to say of each sector."""

    columns: Columns
    flow: Floats  # in each link of the city
    short: Bools  # by sector: it does not hold its limits


def summed(city: City, sector: Ints, values: Any) -> Floats:
    weights = np.nan_to_num(np.asarray(values, float))
    return np.bincount(sector, weights, len(city.names)).astype(float)


def least(city: City, sector: Ints, values: Floats) -> Floats:
    found = np.full(len(city.names), np.nan)
    np.fmin.at(found, sector, values)
    return found


def summarised(
    result: Result, batch: SectorBatch, figures: Figures, report: Callable[[], Report]
) -> Result:
    city, feedback = batch.city, batch.feedback
    table = _table(batch, figures)
    status = np.array(table.columns[sectors.STATUS.name])
    values = {
        **result.values,
        "sector_count": len(status),
        "sectors_failed": int((status == "failed").sum()),
        "sectors_resumed": batch.resumed,
    }
    if "feasible" in values:
        values["feasible"] = bool(values["feasible"]) and not values["sectors_failed"]
    layers = {name: _labelled(name, layer, city) for name, layer in result.layers.items()}
    files = {**result.files, **report_files(lambda: with_sectors(report(), table))}
    if city.faults and "network" in files:
        del files["network"]
        feedback.warn(tr("With a sector left out, there is no whole network to write."))
    for kind, message in SAID.items():
        if names := np.array(city.names)[status == kind].tolist():
            (feedback.info if kind == "ok" else feedback.warn)(tr(message, names=listed(names)))

    def judged(plan: Callable[[], Plan]) -> Plan:
        whole = with_sectors(report(), table)
        return replace(plan(), verdict=whole.verdict, passed=whole.passed)

    plans = {name: partial(judged, plan) for name, plan in result.plans.items()}
    layers["summary"] = table
    return replace(result, values=values, layers=layers, files=files, plans=plans)


def _table(batch: SectorBatch, figures: Figures) -> Table:
    city = batch.city
    network, division, count = city.mapped.network, city.division, len(city.names)
    nodes, links = network.nodes, network.links
    why = {**batch.errors, **city.faults}
    absent = np.bincount(division.link, minlength=count) == 0
    for sector in np.flatnonzero(absent).tolist():
        why.setdefault(sector, tr("No source reaches it."))
    status = np.where(figures.short, "infeasible", "ok").astype(object)
    status[list(batch.unfinished)], status[list(why)] = "cancelled", "failed"
    exchanged = exchanges(network, division.link, count, figures.flow[: len(links)])
    names = np.array(city.names, object)
    worked = {
        sectors.PIPES: summed(city, division.link, links.is_pipe).astype(int),
        sectors.PIPE_LENGTH: summed(city, division.link, links.length * links.is_pipe),
        common.JUNCTIONS: summed(city, division.node, nodes.is_junction).astype(int),
        common.DEMAND: summed(city, division.node, nodes.demand * nodes.is_junction),
        sectors.INFLOW: exchanged.sum(axis=0),
        sectors.FED_BY: np.array(
            [", ".join(names[given > STILL]) or None for given in exchanged.T]
        ),
        **figures.columns,
    }
    columns: dict[Any, Any] = {sectors.SECTOR: list(names), sectors.STATUS: list(status)}
    for name, values in worked.items():
        if values.dtype.kind == "f":
            columns[name] = np.where(absent, np.nan, values)
        else:
            columns[name] = np.where(absent, np.array(None), values.astype(object))
    columns[sectors.MESSAGE] = [
        " ".join(why[at].split("\n")) if at in why else None for at in range(count)
    ]
    return result_table("summary", columns)


def _labelled(name: str, layer: Table, city: City) -> Table:
    """By row for the user's features, and by id for what was added to them."""
    whole, division = city.whole.network, city.whole_division
    role, keys = ROLES.get(name), (common.ID.name, "dup_of", valves.PIPE.name)
    if role is None and valves.PIPE.name not in layer.columns:
        return layer
    found = np.full(len(layer), -1)
    if role is Role.JUNCTIONS:
        node = node_of_feature(whole, role, len(layer))
        found = np.where(node >= 0, division.node[node], found)
    elif role is not None:
        rows = role_rows(whole)[role]
        rows = rows[whole.links.feature[rows] >= 0]
        found[whole.links.feature[rows]] = division.link[rows]
    for key in (key for key in reversed(keys) if key in layer.columns):
        if len(rest := np.flatnonzero(found < 0)):
            names = np.array(texts(layer, key), object)[rest].tolist()
            found[rest] = city.sectors_named(names, of_links=role is not Role.JUNCTIONS)
    labels = np.array([*city.names, None], object)[found]
    own = find_column(layer, [sectors.SECTOR.name])
    if own and texts(layer, own) == [label or "" for label in labels]:
        return layer
    return with_columns(layer, {sectors.SECTOR: labels})
