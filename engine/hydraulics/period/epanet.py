"""EPANET's toolkit behind the interface for periods. Its run has the last word."""

from collections.abc import Iterator
from ctypes import byref, c_double, c_int, c_long
from dataclasses import replace
from typing import Any

import numpy as np

from ...network.io.inp.write import written_diameter
from ...network.io.inp.write_operations import TIGHTEST_IN_FILE
from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.schedule import HOUR, DemandModel, Operations
from ...runtime.arrays import Bools, Floats
from ...runtime.feedback import SILENT, Feedback
from ...tables.si import to_si
from ..epanet.instant import LEAST_IN_EPANET
from ..epanet.model import ACCURACIES, Model
from ..epanet.toolkit import Link, LinkState, Node
from ..interface import LEAST_RAMP, PressureDriven
from .demands import demand_matrix
from .energy import JOULES_PER_KWH, tariffs
from .interface import (
    EMPTY_WITHIN,
    LAST_DAY,
    SHORT_SHARE,
    Periods,
    Recorder,
    Span,
    Variations,
    over_period,
    with_states,
)

# The toolkit's codes.
CONTROLS, RULES = 5, 6
HYDRAULIC_STEP = 1
FLOW_CHANGE = 6
WATER_AGE = 2
QUALITY_TOLERANCE = 2  # one of the toolkit's options
CLOSES, NO_SETTING = 2, -1e10

LEAST_CHANGE = 1e-10  # m³/s; about what leaves a full demand in the trial after it lacks 10 cm
MOST_WEIGHTINGS = 50
WEIGHTS_WITHIN = 1e-4


class EpanetRunner:
    """Runs the text that `write_inp(over_period(network, hours), accuracy)` writes.

    Without `pressure_driven`, demands follow the model's own options. `age` adds water age,
    and since such a run is long and made alone, it also shows its progress. Water whose ages
    differ by less than `age_within` hours moves as one, which is quicker.
    """

    def __init__(
        self,
        network: Network,
        pressure_driven: PressureDriven | None = None,
        age: bool = False,
        age_within: float | None = None,
    ) -> None:
        self.network, self.description = over_period(network), "EPANET"
        self._pressure_driven, self._age, self._age_within = pressure_driven, age, age_within
        self.shows_progress = age

    def run(self, variations: Variations, span: Span, feedback: Feedback = SILENT) -> Periods:
        found = Periods.blank(self.network, variations.size, span)
        if self._age:
            found = replace(found, age=found.lowest.copy())
        for row in range(variations.size):
            # Some real networks never balance at the tightest.
            for accuracy in (loose for loose in ACCURACIES if loose >= TIGHTEST_IN_FILE):
                single = self._run(variations.one(row), span, accuracy, feedback)
                if single.balanced[0]:
                    break
            found.series.extend(single.series)
            found.put(row, single)
        return found

    def _run(self, one: Variations, span: Span, accuracy: float, feedback: Feedback) -> Periods:
        given = {name: rows[0] for name, rows in one.filled(self.network).items()}
        network = self.network.with_links(diameter=given["diameter"], roughness=given["roughness"])
        network = with_states(network, given["closed"], given["setting"])
        network = over_period(network.with_nodes(head=given["head"]), span.start + span.hours)
        feedback.stop_if_cancelled()
        run = _Run(network, self._pressure_driven, self._age)
        if self._age_within:
            run.model.project.call("setoption", QUALITY_TOLERANCE, float(self._age_within))
        summary = _Summary(self.network, span, self._age)
        found, balanced = summary.found, True
        try:
            for seconds, converged in run.steps(span, given["broken"], accuracy):
                feedback.stop_if_cancelled()
                if self.shows_progress:
                    feedback.progress(seconds / max(span.seconds[1], 1))
                balanced &= converged
                if not converged and accuracy != ACCURACIES[-1]:
                    break
                if converged and seconds >= span.seconds[0] and not summary.add(seconds, run):
                    break
            else:
                balanced &= seconds >= span.seconds[1]
                found.complete[0] = balanced
        finally:
            run.close()
        found.reached[0], found.balanced[0], found.accuracy[0] = seconds / HOUR, balanced, accuracy
        return summary.finished()


class _Run:
    """One model in EPANET, and its present step in the network's rows."""

    def __init__(self, network: Network, pressure_driven: PressureDriven | None, age: bool) -> None:
        self._nodes, self._links, self._age = len(network.nodes), len(network.links), age
        self._operations = operations = network.operations or Operations()
        self._demands, self._patterns = demand_matrix(network)
        self._model, self._required = operations.demand_model, None
        self._weights: dict[int, float] = {}  # on the demand of junctions that require less
        if pressure_driven is not None:
            required = np.broadcast_to(pressure_driven.required, self._nodes)
            self._required = required = np.fmax(required, LEAST_RAMP)
            draws = (self._demands > 0).getnnz(axis=1) > 0
            highest = float(required.max(where=draws, initial=LEAST_IN_EPANET))
            self._model = DemandModel(0.0, highest, 0.5)
            network = replace(network, operations=replace(operations, demand_model=self._model))
            self._weights = dict.fromkeys(np.flatnonzero(draws & (required < highest)).tolist(), 1)
        self.model = Model(network)
        self._project, links = self.model.project, self.model.network.links
        self._gone = links.is_pipe & ~(links.diameter > 0)

    def close(self) -> None:
        if self._age:
            self._project.call("closeQ")
        self._project.close()

    def steps(self, span: Span, broken: Bools, accuracy: float) -> Iterator[tuple[int, bool]]:
        """Each step's time, and whether it balanced. Steps fall on both ends of the span."""
        project, (first, last) = self._project, span.seconds
        usual = project.number("gettimeparam", HYDRAULIC_STEP, kind=c_long)
        self.model.start(accuracy)
        if self._age:
            self._start_age()
        if not first:
            self._break(broken)
        while True:
            seconds, converged = self._solve()
            if first and seconds == first and broken.any():
                self._break(broken)
                converged &= self._solve()[1]
            if self._age:
                project.number("runQ", kind=c_long)
            yield seconds, converged
            left = (first if seconds < first else last) - seconds
            if left <= 0:
                return
            project.call("settimeparam", HYDRAULIC_STEP, c_long(min(usual, left)))
            if not self.model.advance():
                return
            if self._age:
                project.number("nextQ", kind=c_long)

    def _start_age(self) -> None:
        kind, traced = c_int(), c_int()
        self._project.call("getqualtype", byref(kind), byref(traced))
        if kind.value != WATER_AGE:  # its initial values are not ages
            self._project.call("setqualtype", WATER_AGE, b"", b"", b"")
            zeros = np.zeros(len(self.model.network.nodes))
            self.model.set(Node.INITIAL_QUALITY, zeros == 0, zeros)
        self._project.call("openQ")
        self._project.call("initQ", 0)

    def _break(self, broken: Bools) -> None:
        """Close those links, and take away whatever could open them."""
        model, project, links = self.model, self._project, self.model.network.links
        broken = np.pad(broken, (0, len(links) - len(broken)))
        if not broken.any():
            return
        self._gone = self._gone | broken
        zeros, indices = np.zeros(len(links)), set(model.link_index[broken].tolist())
        model.devices.let_go()
        # The toolkit cannot close a check valve, so it gets the bore of a pipe that is not there.
        one_way = links.status == Status.CHECK_VALVE
        model.set(Link.DIAMETER, broken & one_way, written_diameter(model.sheet, zeros))
        model.set(Link.IS_OPEN, broken & ~one_way, zeros)
        model.set(Link.SPEED_PATTERN, broken & (links.kind == LinkKind.PUMP), zeros)
        link, whole, number = c_int(), byref(c_int()), byref(c_double())
        for control in range(project.count(CONTROLS), 0, -1):
            project.call("getcontrol", control, whole, byref(link), number, whole, number)
            if link.value in indices:
                project.call("deletecontrol", control)
        for rule in range(1, project.count(RULES) + 1):
            counts = {"then": c_int(), "else": c_int()}
            project.call("getrule", rule, whole, *map(byref, counts.values()), number)
            for word, count in counts.items():
                for action in range(1, count.value + 1):
                    project.call(f"get{word}action", rule, action, byref(link), whole, number)
                    if link.value in indices:
                        project.call(f"set{word}action", rule, action, link, CLOSES, NO_SETTING)

    def _solve(self) -> tuple[int, bool]:
        """EPANET knows one required pressure, so a junction that requires less asks for more."""
        for _ in range(MOST_WEIGHTINGS):
            seconds, converged = self._balance()
            if not (converged and self._weights and self._model and self._required is not None):
                return seconds, converged
            rows, highest = list(self._weights), self._model.required
            pressure = (self.model.heads() - self.model.network.nodes.elevation)[rows]
            wanted = np.sqrt(highest / np.clip(pressure, self._required[rows], highest))
            stale = np.abs(wanted / list(self._weights.values()) - 1) > WEIGHTS_WITHIN
            if not stale.any():
                return seconds, True
            for at in np.flatnonzero(stale).tolist():
                self._weigh(rows[at], float(wanted[at]))
        return seconds, False

    def _balance(self) -> tuple[int, bool]:
        """EPANET 2.2 can stop while a junction that lacks pressure still draws all its demand."""
        model, project = self.model, self._project
        seconds, converged = model.run()
        if not (converged and self._model):
            return seconds, converged
        pressure = (model.heads() - model.network.nodes.elevation)[: self._nodes]
        asked = self._asked(seconds)
        asked[list(self._weights)] *= list(self._weights.values())
        emitted = model.emitters.outflow(pressure)
        drawn = model.get(Node.OUTFLOW)[: self._nodes] * model.units.flow - emitted
        short = self._model.delivered(asked, pressure) < asked * (1 - SHORT_SHARE)
        if (short & (asked > 0) & (abs(drawn - asked) <= 1e-5 * asked + 0.01 * emitted)).any():
            own = project.number("getoption", FLOW_CHANGE)
            project.call("setoption", FLOW_CHANGE, LEAST_CHANGE / model.units.flow)
            converged = model.run()[1]
            project.call("setoption", FLOW_CHANGE, own)
        return seconds, converged or model.run()[1]

    def _asked(self, seconds: int) -> Floats:
        return self._demands @ [self._operations.factor(name, seconds) for name in self._patterns]

    def _weigh(self, row: int, weight: float) -> None:
        project, index = self._project, int(self.model.node_index[row])
        for category in range(1, project.number("getnumdemands", index, kind=c_int) + 1):
            base = project.number("getbasedemand", index, category)
            project.call("setbasedemand", index, category, base * weight / self._weights[row])
        self._weights[row] = weight

    def hydraulics(self, seconds: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Heads, flows, and the demands asked and delivered."""
        model, links = self.model, self.model.network.links
        head, flow = model.heads(), model.flows()
        is_open = model.still_open(flow) & ~self._gone
        supplied = model.supplied(is_open)
        head[~supplied], flow[~is_open | ~supplied[links.start]] = np.nan, 0.0
        delivered = asked = self._asked(seconds)
        if self._model:
            pressure = (head - model.network.nodes.elevation)[: self._nodes]
            delivered = self._model.delivered(asked, pressure, self._required)
        delivered = np.where(supplied[: self._nodes], delivered, 0.0)
        return head[: self._nodes], flow[: self._links], asked, delivered

    def power(self, flow: Floats) -> Floats:
        pumps = np.flatnonzero(self.model.network.links.kind == LinkKind.PUMP)
        drawn = self._project.get(Link.POWER, self.model.link_index[pumps].tolist())
        drawn *= self.model.network.specific_gravity / self.model.sheet.specific_gravity
        return np.where(flow[pumps] > 0, to_si(drawn, "kW"), 0.0)

    def switches(self) -> tuple[Bools, Floats]:
        """Which links are closed by order, and the settings."""
        model, links = self.model, self.model.network.links
        state, setting = model.get(Link.STATE), model.get(Link.SETTING)
        is_valve = links.kind > LinkKind.PUMP
        held = is_valve & (setting == 0) & (state <= LinkState.OPEN) | (links.kind == LinkKind.GPV)
        by_itself = (links.status == Status.CHECK_VALVE) | (is_valve & ~held)
        closed = ((state == LinkState.CLOSED) & ~by_itself) | self._gone
        setting *= np.array([model.units.setting(kind) for kind in LinkKind])[links.kind]
        setting[held | links.is_pipe] = np.nan
        for row, own in model.devices.forced.items():
            closed[row], setting[row] = False, own
        return closed[: self._links], setting[: self._links]

    def age(self) -> Floats:
        if not self._age:
            return np.full(self._nodes, np.nan)
        return self.model.get(Node.QUALITY)[: self._nodes]


class _Summary:
    """Sums up one run's steps."""

    def __init__(self, network: Network, span: Span, age: bool) -> None:
        self.found = Periods.blank(network, 1, span)
        if age:
            self.found = replace(self.found, age=self.found.lowest.copy())
        self._network, self._span, self._recorder = network, span, Recorder(span)
        self._tariffs, nodes = tariffs(network), network.nodes
        self._tanks = np.flatnonzero(nodes.kind == NodeKind.TANK)
        lowest = [tank.min_level if tank.diameter else -np.inf for tank in nodes.tank[self._tanks]]
        self._empty_level = np.array(lowest) + EMPTY_WITHIN
        self._before: tuple[Any, ...] = ()

    def add(self, seconds: int, run: _Run) -> bool:
        """Returns whether the step is within the span's bounds."""
        found, hour = self.found, seconds / HOUR
        head, flow, asked, delivered = run.hydraulics(seconds)
        pressure, power = head - self._network.nodes.elevation, run.power(flow)
        cut, level, lacking = np.isnan(head), pressure[self._tanks], np.fmax(asked - delivered, 0)
        self._add_interval(seconds, level)
        short = lacking > SHORT_SHARE * np.abs(asked)
        self._before = seconds, level, lacking, asked * short, power

        lower, higher = ~cut & ~(pressure >= found.lowest), ~cut & ~(pressure <= found.highest)
        found.lowest[lower], found.lowest_hour[lower] = pressure[lower[0]], hour
        found.highest[higher], found.highest_hour[higher] = pressure[higher[0]], hour
        empty = level <= self._empty_level
        found.last_empty_hour[0, empty] = hour
        for hours, now in (
            (found.cut_off_hour, cut),
            (found.short_hour, short),
            (found.first_empty_hour, empty),
        ):
            hours[now & np.isnan(hours)] = hour
        np.maximum(found.peak_flow, np.abs(flow), out=found.peak_flow)
        found.peak_power[0] = max(found.peak_power[0], power.sum())
        if found.age is not None and seconds >= self._span.seconds[1] - LAST_DAY * HOUR:
            np.fmax(found.age, np.where(cut, np.nan, run.age()), out=found.age)
        self._recorder.add(
            seconds, lambda: (head, flow, delivered, *run.switches(), power, run.age())
        )
        low, high = self._span.bounds(len(head))
        return not ((pressure < low) | (pressure > high) | (cut & (low > -np.inf))).any()

    def _add_interval(self, seconds: int, level: Floats) -> None:
        """What went on between the step before and this one."""
        found, first = self.found, self._span.seconds[0]
        if not self._before:
            found.level[0, 0] = level
            return
        then, level_then, lacking, asked_short, power = self._before
        for mark in range((then - first) // HOUR + 1, (seconds - first) // HOUR + 1):
            share = (first + mark * HOUR - then) / (seconds - then)
            found.level[0, mark] = level_then + share * (level - level_then)
        operations = self._network.operations or Operations()
        prices = [rate.price * operations.factor(rate.pattern, then) for rate in self._tariffs]
        used = power * (seconds - then) / JOULES_PER_KWH
        found.unmet[0] += lacking * (seconds - then)
        found.short_demand[0] += asked_short * (seconds - then)
        found.energy[0] += used
        found.cost[0] += used * prices

    def finished(self) -> Periods:
        if self._recorder.wanted:
            self.found.series.append(self._recorder.series())
        return self.found
