"""The batch solver behind the interface for periods. A lane that ends takes the next variation."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from ...network.model import LinkKind, Links, Network, NodeKind, Nodes
from ...network.schedule import HOUR
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ..interface import PressureDriven
from ..solver.evaluator import compiled_kernel
from ..solver.lanes import WIDTH
from ..solver.layout import lay_out
from ..solver.newton import solve_batch
from ..solver.rows import Found, Given
from ..solver.state import new_state
from .interface import Periods, Recorder, Span, Variations, over_period
from .loop import run_lanes
from .runs import COMPLETE, IDLE, NEW, OUTSIDE, RUNS_TYPE, SOLVED, UNBALANCED, Memory, Watch
from .timetable import timetable

LINKS_BETWEEN_CANCELS = 100_000  # solved in every lane; some hundredths of a second


class BatchRunner:
    """Raises `Unsupported` for a network with a link that it has no model for."""

    def __init__(self, network: Network, pressure_driven: PressureDriven | None = None) -> None:
        self.network = network = over_period(network)
        self.description = tr("Qaudal's batch solver")
        self.steps = 0  # Newton steps so far, each on a block of variations; for benchmarks
        self.net = lay_out(network, pressure_driven)._replace(in_period=True)
        self.plan = timetable(network, self.net)

    def run(self, variations: Variations, span: Span, feedback: Feedback = SILENT) -> Periods:
        found = Periods.blank(self.network, variations.size, span)
        if not variations.size:
            return found
        starts = self._starts(variations)
        broken = starts.pop("broken")
        if span.seconds[0]:
            if any(len(rows) > 1 for rows in starts.values()):
                raise ValueError("after hour 0, only the broken links may differ")
            if not self._lead_in(starts, span, feedback):
                found.series.extend(Recorder(span).series() for _ in found.reached)
                return found
        starts["broken"] = broken | ~((starts["diameter"] > 0) | ~self.network.links.is_pipe)
        block = _Block(self, span, starts)
        recorders = [Recorder(span) for _ in range(variations.size * Recorder(span).wanted)]
        for lane, row in block.ended(variations.size, recorders, feedback):
            block.write(lane, found, row)
        found.series.extend(recorder.series() for recorder in recorders)
        return found

    def _starts(self, variations: Variations) -> dict[str, Any]:
        """The columns, with each link as EPANET holds it when it has read the file."""
        starts, kind = variations.filled(self.network), self.network.links.kind
        setting, is_pump = starts["setting"], kind == LinkKind.PUMP
        closed = starts["closed"] = starts["closed"].astype(bool) | (is_pump & (setting <= 0))
        unset = closed | (kind == LinkKind.PIPE) | (kind == LinkKind.GPV)
        speed = np.where(setting > 0, setting, 1.0)
        starts["setting"] = np.where(is_pump, speed, np.where(unset, np.nan, setting))
        starts["broken"] = starts["broken"].astype(bool)
        return starts

    def _lead_in(self, starts: dict[str, Any], span: Span, feedback: Feedback) -> bool:
        """Move the starts on to the span's, with nothing broken. Returns whether that balanced."""
        absent = self.network.links.is_pipe & ~(starts["diameter"] > 0)
        block = _Block(self, Span(span.start), starts | {"broken": absent})
        lane, _ = next(block.ended(1, [], feedback))
        starts["closed"], starts["setting"] = (row[np.newaxis] for row in block.switches(lane))
        starts["head"] = np.zeros((1, len(self.net.nodes)))
        starts["head"][0, block.sources] = block.columns["head"][:, lane]
        return bool(block.stage[lane] == COMPLETE)


class _Block:
    """The lanes of one call."""

    def __init__(self, runner: BatchRunner, span: Span, starts: dict[str, Any]) -> None:
        self._runner, self._starts, net = runner, starts, runner.net
        nodes, self._links = net.nodes["row"], net.links["row"].astype(np.intp)
        self._node_place, self._link_place = np.argsort(nodes), np.argsort(self._links)
        self.sources = nodes[net.junctions :]
        self._tanks = np.flatnonzero(runner.network.nodes.kind[self.sources] == NodeKind.TANK)
        low, high = (bound[nodes].astype(float) for bound in span.bounds(len(nodes)))
        watch = Watch(*span.seconds, low, high)
        self._memory = memory = Memory(net, runner.plan, watch)
        self.columns, self.stage = memory.columns, memory.columns["stage"][0]
        memory.blank[memory.part["stage"]], memory.blank[memory.part["time"]] = NEW, watch.first
        state, self._state = new_state(net)
        self._sizes = {
            name: np.array(
                np.broadcast_to(starts[name][0], (WIDTH, len(self._links))), float, order="C"
            )
            for name in ("diameter", "roughness")
        }
        unused = np.zeros((1, len(self._links)))
        diameter, roughness = self._sizes.values()
        given = Given(diameter, roughness, unused > 0, unused, unused, unused, unused)
        found = Found(unused, unused, unused, np.zeros((WIDTH, 1), bool))
        self.arguments = net, state, given, found, runner.plan, memory.runs, watch

    def ended(
        self, size: int, recorders: list[Recorder], feedback: Feedback
    ) -> Iterator[tuple[int, int]]:
        """Run the variations, and give each one's lane and row as it ends."""
        kernel, solver = compiled_loop()
        solves = 1 if recorders else LINKS_BETWEEN_CANCELS // len(self._links) + 1
        waiting, running = iter(range(size)), {}
        for lane, row in zip(range(WIDTH), waiting, strict=False):
            running[lane] = self._load(lane, row)
        while running:
            feedback.stop_if_cancelled()
            self._runner.steps += kernel(*self.arguments, solver, solves)
            stages = self.stage.tolist()
            for lane, row in list(running.items()):
                if recorders and stages[lane] in (SOLVED, COMPLETE, OUTSIDE):
                    recorders[row].add(self.columns["time"][0, lane], partial(self._read, lane))
                if stages[lane] >= COMPLETE:
                    yield lane, running.pop(lane)
                    self.stage[lane] = IDLE
                    if (following := next(waiting, None)) is not None:
                        running[lane] = self._load(lane, following)

    def _load(self, lane: int, row: int) -> int:
        own = {name: rows[row % len(rows)] for name, rows in self._starts.items()}
        columns, links = self.columns, self._links
        self._memory.numbers[:, lane] = self._memory.blank
        columns["setting"][:, lane] = own["setting"][links]
        columns["head"][:, lane] = own["head"][self.sources]
        broken = own["broken"][links]
        columns["broken"][: len(links), lane] = -broken.view(np.int8)
        columns["closed"][: len(links), lane] = -(broken | own["closed"][links]).view(np.int8)
        columns["stopped"][:, lane] = 0
        for name, rows in self._sizes.items():
            rows[lane] = own[name]
        return row

    def switches(self, lane: int) -> tuple[Any, Any]:
        closed, setting = (self.columns[n][self._link_place, lane] for n in ("closed", "setting"))
        return closed != 0, setting

    def _read(self, lane: int) -> tuple[Any, ...]:
        """The step just solved, for a series."""
        net, state = self._runner.net, self._state
        supplied = state["supplied"][self._node_place, lane] != 0
        head = np.where(supplied, state["head"][self._node_place, lane], np.nan)
        running = (state["usable"][:, lane] & ~state["shut"][:, lane])[self._link_place] != 0
        flow = np.where(running, state["flow"][self._link_place, lane], 0.0)
        delivered = asked = self.columns["asked"][self._node_place, lane]
        if net.pressure_driven:
            met = np.clip(state["delivered"][self._node_place, lane], 0, None)
            delivered = np.where(asked > 0, np.minimum(met, asked), asked)
        power, age = self.columns["power"][:, lane].copy(), np.full(len(head), np.nan)
        return head, flow, np.where(supplied, delivered, 0.0), *self.switches(lane), power, age

    def write(self, lane: int, found: Periods, row: int) -> None:
        values, part = self._memory.numbers[:, lane].copy(), self._memory.part
        stage, nodes, tanks = self.stage[lane], self._node_place, self._tanks
        found.balanced[row], found.complete[row] = stage != UNBALANCED, stage == COMPLETE
        found.reached[row] = values[part["time"].start] / HOUR
        found.peak_power[row] = values[part["peak_power"].start]
        found.peak_flow[row] = values[part["peak_flow"]][self._link_place]
        found.energy[row], found.cost[row] = values[part["energy"]], values[part["cost"]]
        for name in ("lowest", "highest", "unmet", "short_demand"):
            getattr(found, name)[row] = values[part[name]][nodes]
        for name in ("lowest", "highest", "cut_off", "short", "first_empty", "last_empty"):
            times = values[part[f"{name}_time"]][tanks if name.endswith("empty") else nodes]
            getattr(found, f"{name}_hour")[row] = times / HOUR
        heads = values[part["history"]].reshape(len(found.level[row]), len(self.sources))
        found.level[row] = (
            heads[:, tanks] - self._runner.network.nodes.elevation[self.sources[tanks]]
        )


@cache
def compiled_loop() -> tuple[Callable[..., int], int]:
    """The time loop, compiled or loaded from disk, and the address of the steady solver."""
    compiled_kernel()
    steady: Any = solve_batch
    (compiled,) = steady.overloads.values()
    nodes = Nodes.of(["source", "tap"], kind=[NodeKind.RESERVOIR, NodeKind.JUNCTION])
    runner = BatchRunner(Network(nodes, Links.of(["pipe"], start=0, end=1)))
    watch = Watch(0, 0, np.zeros(1), np.zeros(1))
    kinds = numba.typeof(runner.plan), RUNS_TYPE, numba.typeof(watch), numba.intp, numba.intp
    loop: Any = run_lanes
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return loop.compile((*compiled.signature.args[:4], *kinds)), address
