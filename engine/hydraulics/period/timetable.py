"""A network's patterns, tanks, pumps, controls and rules as records, in the layout's numbering."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...network.io.inp.units import Units
from ...network.model import Curve, LinkKind, Network, NodeKind, Status
from ...network.operations import can_switch
from ...network.schedule import HOUR, Clause, Control, Operations, Trigger
from ...runtime.arrays import Floats
from ..solver.constants import CUBIC_FOOT, FOOT, LIFT_PER_WATT, PI
from ..solver.layout import Layout, Records, record_type
from ..solver.pattern import Indices
from .demands import demand_matrix
from .energy import file_units, tariffs

# A link's status. One that has shut itself, or that a tank has, is STOPPED.
CLOSED, STOPPED, OPEN, ACTIVE, UNCHANGED = range(5)
STATUSES = {"CLOSED": CLOSED, "OPEN": OPEN, "ACTIVE": ACTIVE}
# What a control or a premise looks at.
TIME, CLOCKTIME, LEVEL, HEAD, ALWAYS, STATUS, SETTING, FLOW, DEMAND, TOTAL, FILL, DRAIN = range(12)
QUANTITIES = {"TIME": TIME, "CLOCKTIME": CLOCKTIME, "STATUS": STATUS, "SETTING": SETTING}
QUANTITIES |= {"FLOW": FLOW, "DEMAND": DEMAND, "FILLTIME": FILL, "DRAINTIME": DRAIN}
QUANTITIES |= dict.fromkeys(("HEAD", "GRADE", "LEVEL", "PRESSURE"), HEAD)

RULE_TOLERANCE = 1e-3  # in the file's units for a premise, and in feet for an action
VOLUME_SCALE = CUBIC_FOOT / FOOT**3  # EPANET's cubic foot of flow is not quite that of volume
FAR = 1e3  # m beyond a cylinder's levels

POINT = record_type("", "x y")
PATTERN = record_type("first length", "consumption")
DEMAND_CATEGORY = record_type("pattern", "base")
# Its points give volume against head. A reservoir has none.
SOURCE = record_type("pattern first_point last_point", "min_head max_head min_volume max_volume")
# Its points give efficiency against flow.
PUMP = record_type("link pattern price_pattern first_point last_point", "price efficiency")
CONTROL = record_type("link quantity node status", "setting threshold sign")
RULE = record_type("first_premise last_premise first_action first_else last_action")
PREMISE = record_type("quantity part", "low high", [("either", "?"), ("outside", "?")])
ACTION = record_type("link status", "setting tolerance")


class Timetable(NamedTuple):
    patterns: Records  # the first is the constant
    factors: Floats
    first_demand: Indices
    demands: Records
    sources: Records
    pumps: Records  # in the network's order
    points: Records
    controls: Records
    rules: Records  # the highest priority first
    premises: Records
    actions: Records
    switched: Indices  # links that can close or shut on the way
    every_link: Indices
    hydraulic_step: int  # seconds
    pattern_step: int
    report_step: int
    rule_step: int
    pattern_start: int
    clock_start: int
    weight: float  # of water, N/m³


def timetable(network: Network, net: Layout) -> Timetable:
    """The network must be at its base values."""
    return _Builder(network, net).timetable()


def time_steps(operations: Operations) -> tuple[int, int, int, int]:
    """The hydraulic, pattern, report and rule steps, with EPANET's defaults and caps."""
    stated = {}
    for name, *words in operations.kept.get("TIMES", ()):
        if words[0] == "TIMESTEP":
            hours, minutes, seconds = map(int, words[1].split(":"))
            stated[name] = hours * HOUR + minutes * 60 + seconds
    pattern = operations.times.pattern_step
    report = stated.get("REPORT", HOUR) or pattern
    hydraulic = min(stated.get("HYDRAULIC") or HOUR, pattern, report)
    return hydraulic, pattern, report, min(stated.get("RULE") or hydraulic // 10 or 1, hydraulic)


class _Builder:
    def __init__(self, network: Network, net: Layout) -> None:
        self.network, self.net = network, net
        self.operations = network.operations or Operations()
        self.units: Units = file_units(network)
        self.node_place, self.link_place = (np.argsort(r["row"]) for r in (net.nodes, net.links))
        self.demands, names = demand_matrix(network)
        self.patterns = {name: number for number, name in enumerate(names)}
        self.points: list[tuple[float, float]] = []

    def timetable(self) -> Timetable:
        net, operations, links = self.net, self.operations, self.network.links
        sources = [self.source(row) for row in net.nodes["row"][net.junctions :]]
        pumps = [
            (
                *(self.link_place[row], self.pattern(operations.speed_patterns.get(links.id[row]))),
                *(self.pattern(rate.pattern), *self.curve(rate.curve), rate.price, rate.efficiency),
            )
            for row, rate in zip(
                np.flatnonzero(links.kind == LinkKind.PUMP), tariffs(self.network), strict=True
            )
        ]
        controls = np.array([*filter(None, map(self.control, operations.controls))], CONTROL)
        rules, premises, actions = self.rules()

        factors = [operations.patterns.get(name) or (1.0,) for name in self.patterns]
        patterns = np.zeros(len(factors), PATTERN)
        patterns["length"] = list(map(len, factors))
        patterns["first"] = np.cumsum(patterns["length"]) - patterns["length"]
        matrix = self.demands[net.nodes["row"]]
        patterns["consumption"] = np.bincount(matrix.indices, matrix.data.clip(0), len(factors))
        demands = np.zeros(matrix.nnz, DEMAND_CATEGORY)
        demands["pattern"], demands["base"] = matrix.indices, matrix.data
        devices = np.arange(net.looped_pipes, net.looped_links)
        switched = np.concatenate([net.checked, devices, controls["link"], actions["link"]])
        hydraulic_step, pattern_step, report_step, rule_step = map(int, time_steps(operations))
        return Timetable(
            patterns=patterns,
            factors=np.concatenate(factors, dtype=float),
            first_demand=matrix.indptr.astype(np.uint32),
            demands=demands,
            sources=np.array(sources, SOURCE),
            pumps=np.array(pumps, PUMP),
            points=np.array(self.points, POINT),
            controls=controls,
            rules=rules,
            premises=premises,
            actions=actions,
            switched=np.unique(switched).astype(np.uint32),
            every_link=np.arange(len(links), dtype=np.uint32),
            hydraulic_step=hydraulic_step,
            pattern_step=pattern_step,
            report_step=report_step,
            rule_step=rule_step,
            pattern_start=int(operations.times.pattern_start),
            clock_start=int(operations.times.clock_start),
            weight=self.network.specific_gravity / LIFT_PER_WATT,
        )

    def pattern(self, name: str | None) -> int:
        return self.patterns.setdefault(name or "", len(self.patterns))

    def curve(self, points: Curve) -> tuple[int, int]:
        self.points += points
        return len(self.points) - len(points), len(self.points)

    def stores(self, row: int) -> bool:
        """EPANET takes a tank with no area for a reservoir."""
        nodes = self.network.nodes
        return nodes.kind[row] == NodeKind.TANK and nodes.tank[row].diameter > 0

    def source(self, row: int) -> tuple[Any, ...]:
        nodes = self.network.nodes
        if not self.stores(row):
            is_reservoir = nodes.kind[row] == NodeKind.RESERVOIR
            pattern = self.operations.head_patterns.get(nodes.id[row]) if is_reservoir else ""
            return self.pattern(pattern), 0, 0, -math.inf, math.inf, 0.0, 0.0
        tank, floor = nodes.tank[row], nodes.elevation[row]
        area = PI / 4 * tank.diameter**2
        curve = tank.volume_curve or [(y, area * y) for y in (-FAR, 0.0, tank.max_level + FAR)]
        points = tuple((floor + level, volume * VOLUME_SCALE) for level, volume in curve)
        heads = floor + tank.min_level, floor + tank.max_level
        return 0, *self.curve(points), *heads, *np.interp(heads, *np.transpose(points))

    def control(self, control: Control) -> tuple[Any, ...] | None:
        nodes, links = self.network.nodes, self.network.links
        if not can_switch(self.network, control.link):
            return None
        link = links.index[control.link]
        status = CLOSED if control.status == Status.CLOSED else OPEN
        setting = math.nan
        if links.kind[link] == LinkKind.PUMP:
            setting = float(status == OPEN) if control.setting is None else control.setting
            status = OPEN if setting else CLOSED
        elif control.setting is not None and links.kind[link] not in (LinkKind.PIPE, LinkKind.GPV):
            status, setting = ACTIVE, control.setting
        if control.trigger in (Trigger.TIME, Trigger.CLOCKTIME):
            quantity = QUANTITIES[control.trigger.value]
            return self.link_place[link], quantity, 0, status, setting, round(control.threshold), 0
        if (row := nodes.index.get(control.node)) is None:
            return None
        # EPANET compares volumes, and a reservoir's are all equal.
        quantity = LEVEL if self.stores(row) else HEAD if nodes.is_junction[row] else ALWAYS
        head = nodes.elevation[row] + control.threshold
        sign = 1 if control.trigger is Trigger.ABOVE else -1
        return self.link_place[link], quantity, self.node_place[row], status, setting, head, sign

    def rules(self) -> tuple[Records, Records, Records]:
        nodes, links = self.network.nodes, self.network.links
        rules: list[tuple[int, ...]] = []
        premises: list[tuple[Any, ...]] = []
        actions: list[tuple[Any, ...]] = []
        for rule in sorted(self.operations.rules, key=lambda rule: -rule.priority):
            clauses, words = rule.clauses, [clause.word for clause in rule.clauses]
            if any(c.part not in (nodes if c.on_node else links).index for c in clauses if c.part):
                continue
            then = words.index("THEN") if "THEN" in words else len(words)
            otherwise = words.index("ELSE") if "ELSE" in words else len(words)
            first = len(actions) - then
            tests = len(premises), len(premises) + then
            rules.append((*tests, first + then, first + otherwise, first + len(words)))
            premises += map(self.premise, clauses[:then])
            actions += map(self.action, clauses[then:])
        return np.array(rules, RULE), np.array(premises, PREMISE), np.array(actions, ACTION)

    def premise(self, clause: Clause) -> tuple[Any, ...]:
        """It holds from `low` to `high`, or else outside them."""
        nodes, links = self.network.nodes, self.network.links
        quantity, part, kind = QUANTITIES.get(clause.attribute, ALWAYS), 0, LinkKind.PIPE
        value = STATUSES[clause.value] if isinstance(clause.value, str) else clause.value
        if clause.on_node:
            part = self.node_place[nodes.index[clause.part]]
            if clause.attribute in ("LEVEL", "PRESSURE"):
                value += nodes.elevation[nodes.index[clause.part]]
        elif clause.part:
            row = links.index[clause.part]
            part, kind = self.link_place[row], links.kind[row]
        elif quantity == DEMAND:
            quantity = TOTAL
        if quantity in (FILL, DRAIN):
            value *= HOUR
        # With its tolerance, EPANET's < takes in an equal value and its <= leaves it out.
        slack = near = RULE_TOLERANCE * self.units.in_rule(clause.attribute, kind)
        if quantity in (TIME, CLOCKTIME):
            value, slack, near = round(value), -0.5, 0.0
        below, above = (-math.inf, value + slack), (value - slack, math.inf)
        ranges = {"<": below, "BELOW": below, "<=": (-math.inf, value - slack)}
        ranges |= {">": above, "ABOVE": above, ">=": (value + slack, math.inf)}
        low, high = ranges.get(clause.relation, (value - near, value + near))
        return quantity, part, low, high, clause.word == "OR", clause.relation in ("<>", "NOT")

    def action(self, clause: Clause) -> tuple[Any, ...]:
        links = self.network.links
        row = links.index[clause.part]
        kind, status, setting = links.kind[row], UNCHANGED, math.nan
        if isinstance(clause.value, str):
            status = STATUSES[clause.value]
        elif kind == LinkKind.PIPE:
            status = OPEN if clause.value else CLOSED
        else:
            setting = clause.value
        in_feet = Units.of("CFS", "FEET", self.network.headloss, 1.0)
        return self.link_place[row], status, setting, RULE_TOLERANCE * in_feet.setting(kind)
