"""Reads loggers' files, with a row for each reading or a column for each gauge."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..analysis.locate import Locator
from ..network.clock import clock_start
from ..network.features import MappedNetwork, Role, nodes_by_id, user_ids
from ..network.ids import Ids
from ..network.model import NodeKind
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import column_numbers, find_column, header_unit, texts
from ..tables.rows import Rows
from ..tables.table import Table
from ..tables.units import Quantity, factor
from .readings import FLOW, LEVEL, PRESSURE, Gauge, Readings
from .times import read_hours, time_columns

NAME = "id gauge gauge_id logger logger_id sensor punto medidor registrador name nombre codigo"
PART = "junction node node_id nudo nodo link link_id pipe pipe_id tuberia tank tanque"
ELEVATION = "elev_m elevation elev cota elevacion"
VALUES = {
    PRESSURE: ("pressure presion p", Quantity.PRESSURE, "m"),
    FLOW: ("flow caudal q", Quantity.FLOW, "lps"),
    LEVEL: ("level nivel", Quantity.LENGTH, "m"),
}
ANY_VALUE, UNIT = "value valor reading lectura", "unit units unidad unidades"
REACH = 100.0  # m from a gauge's point to the part that it reads
NO_READING = (-999.0, -9999.0, 9999.0, -32768.0)  # what loggers write for a gap

Column = tuple[list[str], str, str, list[str]]  # each row's gauge, kind, heading, each row's unit


def read_measurements(
    mapped: MappedNetwork, table: Table, sites: Table | None, feedback: Feedback
) -> Readings:
    """`sites` says where the gauges are, if the measurements do not."""
    rows, places = Rows(table), Places(mapped)
    long = any(find_column(table, n.split(), quantity) for n, quantity, _ in VALUES.values())
    long = long or find_column(table, ANY_VALUE.split()) is not None
    if sites is not None:
        places.add(Rows(sites))
    names = places.add(rows) if long else [""] * len(rows)
    test_flow = np.nan_to_num(rows.number("test caudal_prueba test_flow", Quantity.FLOW, "lps"))
    tested = rows.text("test_id id_prueba hidrante hydrant")
    test_node = np.full(len(rows), -1)
    for row in np.flatnonzero(test_flow > 0).tolist():
        if (hydrant := places.gauge(tested[row], PRESSURE) if tested[row] else None) is None:
            rows.refuse(row, tr("test_id must name the junction that test_lps is drawn at."))
        else:
            test_node[row] = hydrant.row
    series = list(zip(names, test_node.tolist(), strict=True))
    hour = read_hours(rows, series, clock_start(mapped.network), feedback)
    columns = list(_long(rows, names, places) if long else _wide(table, places, rows, feedback))

    gauges: dict[Gauge, int] = {}
    found, lost = list[tuple[int, int, float]](), dict[str, None]()
    for owners, kind, heading, units in columns:
        values = _values(rows, heading, kind, units, owners, feedback)
        for row in np.flatnonzero(np.isfinite(values)).tolist():
            if (gauge := places.gauge(owners[row], kind)) is None:
                lost[owners[row]] = None
            else:
                found.append((row, gauges.setdefault(gauge, len(gauges)), values[row]))
    rows.finish()
    if lost:
        message = tr(
            "The network has no place for {names:gauge|gauges} {names}.", names=listed([*lost])
        )
        remedy = tr(
            "A pressure needs a junction's id, a flow a link's and a level a tank's, or else a "
            "point within {reach:g} m of one. GAUGES can give these.",
            reach=REACH,
        )
        raise QaudalError(Finding("unknown_gauge", message, remedy, features=tuple(lost)))
    if not found:
        message = tr("{table} has no readings.", table=table.name)
        remedy = tr(
            "Give it the columns id and pressure_m, flow_lps or level_m; or a column for each "
            "gauge, named as its junction."
        )
        raise QaudalError(Finding("no_readings", message, remedy, layer=table.name))
    if places.by_position:
        pairs = listed([f"{name} → {part}" for name, part in places.by_position.items()])
        feedback.info(tr("Gauges placed by their position: {pairs}.", pairs=pairs))
    at, gauge_of, value = map(np.array, zip(*found, strict=True))
    untimed = np.bincount(gauge_of[np.isnan(hour[at]) & (test_node[at] < 0)], None, len(gauges))
    if again := [gauge.name for gauge, count in zip(gauges, untimed, strict=True) if count > 1]:
        message = tr(
            "Several readings of {names} have no time, so all are taken at one instant.",
            names=listed(again),
        )
        remedy = tr("If they have times, name that column hour or time.")
        feedback.report([Finding("no_times", message, remedy, Severity.WARNING, table.name)])
    return Readings(tuple(gauges), gauge_of, value, hour[at], test_node[at], test_flow[at])


class Places:
    """Where each gauge is: at the part that it names, or else the one nearest its point."""

    def __init__(self, mapped: MappedNetwork) -> None:
        self._mapped, self._ids = mapped, Ids(mapped.network)
        self._tanks = nodes_by_id(mapped.network, Role.TANKS)
        self._sites: dict[str, tuple[str, float, Any]] = {}  # its part, elevation and point
        self._gauges: dict[tuple[str, str], Gauge | None] = {}
        self.by_position: dict[str, str] = {}

    def add(self, rows: Rows) -> list[str]:
        """Returns each row's gauge. What was said of a gauge first stands."""
        table, parts = rows.table, rows.text(PART)
        unplaced = table.geometry is None
        names = rows.text(NAME, required=unplaced and not any(parts))
        elevation = rows.number(ELEVATION, Quantity.LENGTH, "m", least=-1000)
        points = [None] * len(rows) if unplaced else self._locator.points_of(table)
        rows.finish()
        unnamed: dict[Any, str] = {}
        for row, point in enumerate(points):
            name = names[row] = names[row] or parts[row] or unnamed.setdefault(point, f"#{row + 1}")
            part, own, place = self._sites.get(name, ("", np.nan, None))
            own = elevation[row] if np.isnan(own) else own
            self._sites[name] = part or parts[row], own, point if place is None else place
        return names

    def gauge(self, name: str, kind: str) -> Gauge | None:
        if (name, kind) not in self._gauges:
            self._gauges[name, kind] = self._find(name, kind)
        return self._gauges[name, kind]

    def kind_of(self, name: str, unit: str) -> str | None:
        """What a gauge reads, by its unit if that tells, or else by the part that it names."""
        part = self._sites.get(name, ("",))[0] or name
        kinds = [k for k, (_, quantity, _) in VALUES.items() if not unit or factor(quantity, unit)]
        named = [kind for kind in kinds if self._named(part, kind) is not None]
        return next(iter(named or (kinds if name in self._sites else ())), None)

    def _find(self, name: str, kind: str) -> Gauge | None:
        part, elevation, point = self._sites.get(name, ("", np.nan, None))
        network, row = self._mapped.network, self._named(part or name, kind)
        if point is not None and not part:
            # Gauges are often numbered from 1, as junctions are: a far namesake is not meant.
            away = shapely.distance(self._shapes(kind), point)
            if row is None or away[row] > REACH:
                if not (away <= REACH).any():
                    return None
                row = int(np.nanargmin(away))
                parts = network.links if kind == FLOW else network.nodes
                self.by_position[name] = user_ids(parts)[row]
        if row is None:
            return None
        height = elevation - network.nodes.elevation[row] if kind == PRESSURE else 0.0
        return Gauge(name, kind, row, float(np.nan_to_num(height)))

    def _named(self, name: str, kind: str) -> int | None:
        if kind == PRESSURE:
            return self._ids.junction(name)
        return next(iter(self._ids.link(name) if kind == FLOW else self._tanks.get(name, ())), None)

    def _shapes(self, kind: str) -> Any:
        """In metres, for each node or link; None for those that such a gauge cannot be on."""
        network, locator = self._mapped.network, self._locator
        if kind == FLOW:
            lines = np.full(len(network.links), None, object)
            lines[locator.pipes] = locator.lines
            return lines
        fits = network.nodes.kind == (NodeKind.TANK if kind == LEVEL else NodeKind.JUNCTION)
        points = locator.in_metres(shapely.points(network.nodes.xy), network.crs)
        return np.where(fits, points, np.array(None))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._mapped)


def _long(rows: Rows, names: list[str], places: Places) -> Iterator[Column]:
    table, units = rows.table, rows.text(UNIT)
    for kind, (words, quantity, _) in VALUES.items():
        if heading := find_column(table, words.split(), quantity):
            own = header_unit(heading, quantity)
            yield names, kind, heading, [own or unit for unit in units]
    if heading := find_column(table, ANY_VALUE.split()):
        pairs = list(zip(names, units, strict=True))
        kinds = {pair: places.kind_of(*pair) or PRESSURE for pair in set(pairs)}
        for kind in VALUES:
            owners = [pair[0] if kinds[pair] == kind else "" for pair in pairs]
            if any(owners):
                yield owners, kind, heading, units


def _wide(table: Table, places: Places, rows: Rows, feedback: Feedback) -> Iterator[Column]:
    others, times = [], time_columns(rows)
    for heading in table.columns:
        for name, unit in _names_and_units(heading):
            if heading not in times and (kind := places.kind_of(name, unit)):
                yield [name] * len(table), kind, heading, [unit] * len(table)
                break
        else:
            others += [] if heading in (*times, "fid", "test_id", "test_lps") else [heading]
    if others:
        message = tr(
            "In {table}, {names:column|columns} {names} {names:names|name} no gauge or part of "
            "the network, and {names:is|are} not read.",
            table=table.name,
            names=listed(others),
        )
        feedback.report([Finding("unused_columns", message, "", Severity.WARNING, table.name)])


def _names_and_units(heading: str) -> Iterator[tuple[str, str]]:
    """`J-12 (bar)` may be a whole id, or an id and a unit."""
    yield heading, ""
    for gap in re.finditer(r"[\s_(\[]+", heading):
        name, unit = heading[: gap.start()], heading[gap.end() :].strip(")] ")
        if any(factor(quantity, unit) for _, quantity, _ in VALUES.values()):
            yield name, unit


def _values(
    rows: Rows, heading: str, kind: str, units: list[str], owners: list[str], feedback: Feedback
) -> Floats:
    """In SI; NaN for a gap, which a logger may write as a word or as a code."""
    _, quantity, usual = VALUES[kind]
    table, owned = rows.table, np.array(owners) != ""
    read = column_numbers(table, heading, quantity)
    sizes = {unit: factor(quantity, unit or usual) or np.nan for unit in set(units)}
    size = np.where(np.isnan(read.factors), [sizes[unit] for unit in units], read.factors)
    for row in np.flatnonzero(owned & np.isnan(size) & np.isfinite(read.values)):
        rows.refuse(row, tr("'{unit}' is not a unit of this reading.", unit=units[row]))
    reason = tr("in '{column}', the mark could be for decimals or for thousands.", column=heading)
    rows.refuse_all(owned & read.ambiguous, reason)
    gaps = owned & (read.unreadable | np.isin(read.values, NO_READING))
    if gaps.any():
        message = tr(
            "In column '{column}' of {table}, {cells} {cells:counts|count} as empty.",
            column=heading,
            table=table.name,
            cells=listed(
                [f"'{text}'" for text in np.unique(np.array(texts(table, heading))[gaps])]
            ),
        )
        feedback.report([Finding("read_as_empty", message, "", Severity.WARNING, table.name)])
    return np.where(owned & ~gaps, replace(read, factors=size).in_si(1.0), np.nan)
