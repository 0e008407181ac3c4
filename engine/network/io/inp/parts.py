"""Reads the nodes and links of a file, with the patterns and curves that they use."""

import math
from collections import defaultdict
from dataclasses import fields
from itertools import pairwise
from typing import Any, TypeVar

from ....runtime.i18n import tr
from ...model import Curve, LinkKind, Links, NodeKind, Nodes, Pump, Status, Tank
from ...schedule import Demand
from .lines import BadLine, Line, Source, as_number
from .options import Options
from .units import PLACEHOLDER_DIAMETER

Row = dict[str, Any]  # the columns of `Nodes` or `Links` that differ from their defaults
Columns = TypeVar("Columns", Nodes, Links)

PIPE_STATUS = {"OPEN": Status.OPEN, "CLOSED": Status.CLOSED, "CV": Status.CHECK_VALVE}
VALVE_KINDS = [kind.name for kind in LinkKind if kind > LinkKind.PUMP]


class Parts:
    def __init__(self, source: Source, options: Options) -> None:
        self.options, self.units = options, options.units
        self.nodes: dict[str, Row] = {}
        self.links: dict[str, Row] = {}
        self.patterns: dict[str, list[float]] = defaultdict(list)
        self.curves: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.demands: dict[str, list[Demand]] = {}
        self.categories: dict[str, list[Demand]] = defaultdict(list)  # these replace `demands`
        self.head_patterns: dict[str, str] = {}
        self.speed_patterns: dict[str, str] = {}
        self.node_curves: dict[str, str] = {}
        self.link_curves: dict[str, str] = {}
        source.each("PATTERNS", self._pattern)
        source.each("CURVES", self._curve)
        self.default_pattern = options.pattern if options.pattern in self.patterns else ""
        for section, read in (
            ("JUNCTIONS", self._junction),
            ("RESERVOIRS", self._storage),
            ("TANKS", self._storage),
            ("PIPES", self._pipe),
            ("PUMPS", self._pump),
            ("VALVES", self._valve),
            ("DEMANDS", self._category),
            ("EMITTERS", self._emitter),
            ("STATUS", self._status),
            ("LEAKAGE", self._leakage),
        ):
            source.each(section, read)

    def _pattern(self, line: Line) -> None:
        factors = self.patterns[line.words[0]]
        factors.extend(line.number(position) for position in range(1, max(2, len(line.words))))

    def _curve(self, line: Line) -> None:
        self.curves[line.words[0]].append((line.number(1), line.number(2)))

    def _scaled_curve(self, line: Line, position: int, x_unit: float, y_unit: float) -> Curve:
        points = self.curves[line.reference(position, self.curves)]
        return tuple((x * x_unit, y * y_unit) for x, y in points)

    def _add(self, rows: dict[str, Row], line: Line, kind: int) -> Row:
        if not line.words[0]:
            raise BadLine(tr("it has no id"))
        if line.words[0] in rows:
            raise BadLine(tr("its id is used twice"))
        row = rows[line.words[0]] = {"kind": kind}
        return row

    def _demand(self, line: Line, position: int, category: str = "") -> Demand:
        pattern = line.optional(position + 1, self.patterns) or self.default_pattern
        return Demand(line.number(position, 0.0) * self.units.flow, pattern, category)

    def _junction(self, line: Line) -> None:
        node = self._add(self.nodes, line, NodeKind.JUNCTION)
        node["elevation"] = line.number(1, 0.0) * self.units.length
        demand = self._demand(line, 2)
        if demand.base or demand.pattern != self.default_pattern:
            self.demands[line.words[0]] = [demand]

    def _storage(self, line: Line) -> None:
        """EPANET tells a tank from a reservoir by its values, whichever section it is in."""
        node, length = self._add(self.nodes, line, NodeKind.RESERVOIR), self.units.length
        node["elevation"] = node["head"] = line.number(1) * length
        if len(line.words) == 3 and (pattern := line.optional(2, self.patterns)):
            self.head_patterns[line.words[0]] = pattern
        if len(line.words) <= 3:
            return
        level, lowest, highest, diameter = (line.not_negative(n) * length for n in range(2, 6))
        node["head"] += level
        if not diameter:
            node["elevation"] = node["head"]
            return
        if not lowest <= level <= highest:
            raise BadLine(tr("its initial level is not between its minimum and its maximum"))
        curve: Curve = ()
        if len(line.words) > 7 and line.words[7] not in ("*", ""):
            curve = self._scaled_curve(line, 7, length, length**3)
            self.node_curves[line.words[0]] = line.words[7]
        volume = line.not_negative(6, 0.0) * length**3
        tank = Tank(lowest, highest, diameter, volume, curve, line.begins(8, "YES"))
        node.update(kind=NodeKind.TANK, tank=tank)

    def _link(self, line: Line, kind: LinkKind) -> Row:
        link = self._add(self.links, line, kind)
        link["start"], link["end"] = line.reference(1, self.nodes), line.reference(2, self.nodes)
        if link["start"] == link["end"]:
            raise BadLine(tr("it starts and ends at the same node"))
        return link

    def _pipe(self, line: Line) -> None:
        link, units = self._link(line, LinkKind.PIPE), self.units
        link["length"] = line.positive(3) * units.length
        diameter = line.not_negative(4)
        blank = diameter <= 10 * PLACEHOLDER_DIAMETER
        link["diameter"] = math.nan if blank else diameter * units.diameter
        link["roughness"] = line.not_negative(5) * units.roughness
        if len(line.words) == 7 and line.words[6].isalpha():
            link["status"] = PIPE_STATUS[line.choice(6, PIPE_STATUS)]
            return
        link["minor_loss"] = line.not_negative(6, 0.0)
        if len(line.words) > 7:
            link["status"] = PIPE_STATUS[line.choice(7, PIPE_STATUS)]

    def _pump(self, line: Line) -> None:
        link, name, units = self._link(line, LinkKind.PUMP), line.words[0], self.units
        if as_number(line.word(3)) is not None:
            link["pump"] = self._first_version_pump(line)
        else:
            for position in range(4, len(line.words), 2):
                keyword = line.choice(position - 1, ("POWE", "HEAD", "PATT", "SPEE"))
                if keyword in ("HEAD", "PATT") and not line.words[position]:
                    continue
                if keyword == "POWE":
                    link["pump"] = Pump(power=line.positive(position) * units.power)
                elif keyword == "HEAD":
                    curve = self._scaled_curve(line, position, units.flow, units.length)
                    link.setdefault("pump", Pump(curve))
                    self.link_curves[name] = line.words[position]
                elif keyword == "PATT":
                    self.speed_patterns[name] = line.reference(position, self.patterns)
                else:
                    self._set(link, line, position)
        if "pump" not in link:
            raise BadLine(tr("it has neither a head curve nor a power"))
        if not link["pump"].power and not _falls(link["pump"].curve):
            raise BadLine(tr("the head of its curve does not fall as the flow rises"))

    def _first_version_pump(self, line: Line) -> Pump:
        """EPANET 1 gave a power, a head and a flow, or a shut-off head and two such points."""
        flow, length = self.units.flow, self.units.length
        if len(line.words) == 4:
            return Pump(power=line.positive(3) * self.units.power)
        if len(line.words) == 5:
            return Pump(((line.number(4) * flow, line.number(3) * length),))
        points = [(line.number(n + 1) * flow, line.number(n) * length) for n in (4, 6)]
        return Pump(((0.0, line.number(3) * length), *points))

    def _valve(self, line: Line) -> None:
        link, units = self._link(line, LinkKind.TCV), self.units
        if line.begins(4, "PCV"):
            raise BadLine(tr("positional control valves (PCV) are not supported; use a TCV"))
        kind = LinkKind[line.choice(4, VALVE_KINDS)]
        link.update(kind=kind, diameter=line.positive(3) * units.diameter, status=Status.ACTIVE)
        link["minor_loss"] = line.not_negative(6, 0.0)
        if kind is LinkKind.GPV:
            link["loss_curve"] = self._scaled_curve(line, 5, units.flow, units.length)
            self.link_curves[line.words[0]] = line.words[5]
        else:
            link["setting"] = line.number(5) * units.setting(kind)

    def _category(self, line: Line) -> None:
        if line.begins(0, "MULT") and line.words[0] not in self.nodes:
            self.options.multiplier = line.positive(1)
        elif self.nodes[line.reference(0, self.nodes)]["kind"] == NodeKind.JUNCTION:
            line.word(1)
            self.categories[line.words[0]].append(self._demand(line, 1, line.comment))

    def _emitter(self, line: Line) -> None:
        node = self.nodes[line.reference(0, self.nodes)]
        if node["kind"] == NodeKind.JUNCTION:
            unit = self.units.emitter(self.options.emitter_exponent)
            node["emitter"] = line.not_negative(1) * unit

    def _leakage(self, line: Line) -> None:
        link = self.links[line.reference(0, self.links)]
        if link["kind"] == LinkKind.PIPE:
            area, expansion = line.not_negative(1), line.not_negative(2, 0.0)
            link["leakage"] = area * self.units.leak, expansion * self.units.leak, 0.0

    def _status(self, line: Line) -> None:
        if len(line.words) < 3:
            link = self.links[line.reference(0, self.links)]
            if link.get("status") == Status.CHECK_VALVE:
                raise BadLine(tr("a check valve cannot be opened or closed"))
            self._set(link, line, 1)
            return
        first, last = line.words[:2]  # a range of links: numeric if its ends are
        for name, link in self.links.items():
            if first.isdecimal() and last.isdecimal():
                within = name.isdecimal() and float(first) <= float(name) <= float(last)
            else:
                within = first <= name <= last
            if within and link.get("status") != Status.CHECK_VALVE:
                self._set(link, line, 2)

    def _set(self, link: Row, line: Line, position: int) -> None:
        kind = link["kind"]
        if line.begins(position, "CLOSED"):
            link["status"] = Status.CLOSED
        elif line.begins(position, "OPEN"):
            link["status"] = Status.ACTIVE if kind is LinkKind.GPV else Status.OPEN
            if kind is LinkKind.PUMP:
                link["setting"] = 1.0
        elif not line.begins(position, "ACTIVE"):
            value = line.not_negative(position) * self.units.setting(kind)
            if kind is LinkKind.PUMP:
                link.update(status=Status.OPEN if value else Status.CLOSED, setting=value or 1.0)
            elif kind not in (LinkKind.PIPE, LinkKind.GPV):
                link.update(status=Status.ACTIVE, setting=value)


def as_columns(kind: type[Columns], rows: dict[str, Row]) -> Columns:
    given = set().union(*rows.values())
    columns = {}
    for column in fields(kind)[1:]:
        if column.name in given:
            default, width = column.metadata["default"], column.metadata["width"]
            default = (default,) * width if width else default
            columns[column.name] = [row.get(column.name, default) for row in rows.values()]
    return kind.of(list(rows), **columns)


def _falls(curve: Curve) -> bool:
    if len(curve) < 2:
        return bool(curve) and min(curve[0]) > 0
    return all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(curve))
