"""A job's result for the whole city, with each feature's sector and a row for each sector."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...network.features import Role
from ...network.io.tabulate import NODE_ROLES, role_rows
from ...report import Report, report_files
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
    "ok": translatable("Sectors within their limits: {names}."),
    "infeasible": translatable("Sectors outside their limits: {names}."),
    "cancelled": translatable("Sectors not finished, which the next run takes up: {names}."),
    "failed": translatable("Sectors with no result: {names}."),
}


@dataclass(frozen=True, eq=False)
class Figures:
    """What one job has to say of each sector."""

    columns: Mapping[str, Any]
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
    status = np.array(table.columns["status"])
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
    return replace(result, values=values, layers={**layers, "summary": table}, files=files)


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
        "pipes": summed(city, division.link, links.is_pipe).astype(int),
        "length_m": summed(city, division.link, links.length * links.is_pipe).round(2),
        "junctions": summed(city, division.node, nodes.is_junction).astype(int),
        "demand_lps": 1000 * summed(city, division.node, nodes.demand * nodes.is_junction),
        "inflow_lps": 1000 * exchanged.sum(axis=0),
        "fed_by": np.array([", ".join(names[given > STILL]) or None for given in exchanged.T]),
        **figures.columns,
    }
    columns: dict[str, Any] = {"sector": list(names), "status": list(status)}
    for name, values in worked.items():
        if values.dtype.kind == "f":
            columns[name] = np.where(absent, np.nan, values)
        else:
            columns[name] = np.where(absent, np.array(None), values.astype(object))
    columns["message"] = [
        " ".join(why[at].split("\n")) if at in why else None for at in range(count)
    ]
    return Table("summary", columns)


def _labelled(name: str, layer: Table, city: City) -> Table:
    """By row for the user's features, and by id for what was added to them."""
    whole, division = city.whole.network, city.whole_division
    role = ROLES.get(name)
    parts, sector = (
        (whole.nodes, division.node) if role in NODE_ROLES else (whole.links, division.link)
    )
    keys = [key for key in ("id", "dup_of", "pipe_id") if key in layer.columns]
    if role is None and "pipe_id" not in keys:
        return layer
    found = np.full(len(layer), -1)
    for key in keys:
        rows = np.array([parts.index.get(cell, -1) for cell in texts(layer, key)], np.int64)
        found[rows >= 0] = sector[rows[rows >= 0]]
    if role is not None:
        rows = role_rows(whole)[role]
        rows = rows[parts.feature[rows] >= 0]
        found[parts.feature[rows]] = sector[rows]
    labels = np.array([*city.names, None], object)[found]
    own = find_column(layer, ["sector"])
    if own and texts(layer, own) == [label or "" for label in labels]:
        return layer
    return with_columns(layer, {"sector": labels})
