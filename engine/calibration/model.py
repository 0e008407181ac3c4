"""What the gauges would read, for many trial models at once; and EPANET's answer for one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..analysis.limits import limits_for
from ..analysis.period import period_model, run_in_epanet
from ..analysis.scenario import Scenario, held_closed
from ..analysis.verify import verify
from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..hydraulics.period import Runner, Series, Span, Variations, runner_for
from ..network.model import LinkKind, Network, Status
from ..network.operations import at_time
from ..network.schedule import HOUR, Operations
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import Feedback
from .groups import Groups
from .readings import Readings

CLOSED, OPEN, DIAMETER, ELEVATION, SETTING = "closed", "open", "diameter", "elevation", "setting"
VALUES_AT_ONCE = 1_000_000  # in each array of a batch


class Mistake(NamedTuple):
    """One way in which the street may differ from the model."""

    cause: str
    rows: tuple[int, ...]  # the links of one feature; for an elevation, the gauge
    value: float = 0.0  # the logarithm of a diameter's factor, metres higher, or the true setting

    def applied(self, network: Network, readings: Readings) -> tuple[Network, Readings]:
        links, rows = network.links, list(self.rows)
        if self.cause == CLOSED:
            return held_closed(network, rows), readings
        if self.cause == ELEVATION:
            gauges = list(readings.gauges)
            gauges[rows[0]] = replace(gauges[rows[0]], height=gauges[rows[0]].height + self.value)
            return network, replace(readings, gauges=tuple(gauges))
        column, value = {
            OPEN: ("status", Status.OPEN),
            DIAMETER: (
                "diameter",
                links.diameter[rows] * np.exp(self.value * (self.cause == DIAMETER)),
            ),
            SETTING: ("setting", self.value),
        }[self.cause]
        values = getattr(links, column).copy()
        values[rows] = value
        return network.with_links(**{column: values}), readings


class Trial(NamedTuple):
    shift: Floats
    mistake: Mistake | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """Readings with an hour come from a run of the period, and the rest from the job's instant.

    A hydrant test is too short to move a tank, so it is solved from the period's state.
    """

    groups: Groups
    readings: Readings
    feedback: Feedback

    def __post_init__(self) -> None:
        vars(self)["_runner"] = lru_cache(2 * len(self.groups) + 2)(self._runner)

    @property
    def network(self) -> Network:
        return self.groups.network

    @cached_property
    def hours(self) -> Floats:
        return np.unique(self.readings.hour[np.isfinite(self.readings.hour)])

    @cached_property
    def moments(self) -> tuple[list[tuple[float | None, int, float]], Ints]:
        return self.readings.moments()

    def predict(self, trials: Sequence[Trial]) -> Floats:
        """(trials, readings). A gauge with no water reads zero; NaN is a failed solve."""
        moments, which = self.moments
        found = np.full((len(trials), len(moments), len(self.readings.gauges)), np.nan)
        for rows, some in self._in_batches(trials, max(len(self.hours), 1)):
            runs, own = self._periods(some) if len(self.hours) else [], self._arrays(some)
            shown = [self._shown(run.head, run.flow) for run in runs]
            for at, (hour, node, flow) in enumerate(moments):
                state = 0 if hour is None else int(np.searchsorted(self.hours, hour))
                if hour is None or node >= 0:
                    found[rows, at] = self._steady(some, own, runs, hour, node, flow)
                else:
                    for row, states in enumerate(shown, rows.start):
                        found[row, at] = states[state] if state < len(states) else np.nan
        for row, (_, mistake) in enumerate(trials):
            if mistake and mistake.cause == ELEVATION:
                found[row, :, mistake.rows[0]] -= mistake.value
        return found[:, which, self.readings.gauge]

    def effects(self, shift: Floats, mistakes: Sequence[Mistake], moments: Sequence[int]) -> Floats:
        """(mistakes, moments, gauges): how each moves the gauges, with tanks and pumps held."""
        trials = [Trial(shift), *(Trial(shift, mistake) for mistake in mistakes)]
        runs = self._periods(trials[:1]) if len(self.hours) else []
        found = np.empty((len(trials), len(moments), len(self.readings.gauges)))
        for rows, some in self._in_batches(trials, 4):
            own = self._arrays(some)
            for place, at in enumerate(moments):
                found[rows, place] = self._steady(some, own, runs, *self.moments[0][at])
        return found[1:] - found[0]

    def at_the_instant(self, trials: Sequence[Trial]) -> Solution:
        return self._solve(self._instant, trials, self._arrays(trials), self.network.nodes.demand)

    def _in_batches(
        self, trials: Sequence[Trial], states: int
    ) -> Iterator[tuple[slice, Sequence[Trial]]]:
        size = max(min(VALUES_AT_ONCE // (states * len(self.network.links)), 256), 1)
        for first in range(0, len(trials), size):
            self.feedback.stop_if_cancelled()
            yield slice(first, first + size), trials[first : first + size]

    def _arrays(self, trials: Sequence[Trial]) -> dict[str, Floats]:
        shifts = {id(trial.shift): trial.shift for trial in trials}  # mostly one and the same
        roughness = {key: self.groups.roughness(shift) for key, shift in shifts.items()}
        factor = {key: self.groups.demand_factor(shift) for key, shift in shifts.items()}
        diameter = np.tile(self.network.links.diameter, (len(trials), 1))
        for row, (_, mistake) in enumerate(trials):
            if mistake and mistake.cause == DIAMETER:
                diameter[row, mistake.rows] *= np.exp(mistake.value)
        return {
            "roughness": np.array([roughness[id(trial.shift)] for trial in trials]),
            "factor": np.array([factor[id(trial.shift)] for trial in trials]),
            "diameter": diameter,
        }

    def _steady(
        self,
        trials: Sequence[Trial],
        own: dict[str, Floats],
        runs: Sequence[Series],
        hour: float | None,
        node: int,
        flow: float,
    ) -> Floats:
        """`runs` has a period for each trial, or one for all."""
        network = self.network
        test = flow * (np.arange(len(network.nodes)) == node)
        if hour is None:
            solved = self._solve(self._instant, trials, own, network.nodes.demand, test)
            return np.where(
                solved.converged[:, None], self._shown(solved.head, solved.flow), np.nan
            )
        at = int(np.searchsorted(self.hours, hour))
        if not all(len(run.hour) for run in runs):
            return np.full((len(trials), len(self.readings.gauges)), np.nan)
        state = {
            name: np.array([getattr(run, name)[min(at, len(run.hour) - 1)] for run in runs])
            for name in ("head", "closed", "setting")
        }
        unset = np.isnan(state["setting"]) & (network.links.kind <= LinkKind.PUMP)
        state["setting"] = np.where(unset, 1.0, state["setting"])
        solved = self._solve(self._uncontrolled, trials, own, self._demand(hour), test, state)
        sound = solved.converged & np.array([at < len(run.hour) for run in runs])
        return np.where(sound[:, None], self._shown(solved.head, solved.flow), np.nan)

    def _solve(
        self,
        evaluator: Evaluator,
        trials: Sequence[Trial],
        own: dict[str, Floats],
        demand: Floats,
        test: Floats | float = 0.0,
        state: dict[str, np.ndarray] | None = None,
    ) -> Solution:
        state = state or Variations().filled(self.network)
        closed, setting, broken = _switched(state, trials)
        head = np.ascontiguousarray(np.broadcast_to(state["head"], own["factor"].shape))
        demand = demand * own["factor"] + test
        sizes = own["diameter"], own["roughness"]
        return evaluator.solve(Batch(len(trials), *sizes, closed | broken, setting, demand, head))

    def _periods(self, trials: Sequence[Trial]) -> list[Series]:
        """A runner has one set of demands, so trials go to it by theirs."""
        own, found = self._arrays(trials), dict[int, Series]()
        alike: dict[bytes, list[int]] = {}
        for row, factor in enumerate(own["factor"]):
            alike.setdefault(factor.tobytes(), []).append(row)
        for demands, rows in alike.items():
            runner = self._runner(demands)
            start = Variations().filled(runner.network)
            closed, setting, broken = _switched(start, [trials[row] for row in rows])
            sizes = own["diameter"][rows], own["roughness"][rows]
            variations = Variations(len(rows), *sizes, closed, setting, broken=broken)
            series = runner.run(variations, _span(self.hours), self.feedback).series
            found.update(zip(rows, series, strict=True))
        return [found[row] for row in range(len(trials))]

    def _runner(self, factor: bytes) -> Runner:
        network = self.network.with_nodes(demand=self.network.nodes.demand * np.frombuffer(factor))
        return runner_for(period_model(network, _span(self.hours).hours))

    def _shown(self, head: Floats, flow: Floats) -> Floats:
        if not len(head):
            return np.empty((0, len(self.readings.gauges)))
        return np.nan_to_num(self.readings.shown(self.network, head, flow))

    def _demand(self, hour: float) -> Floats:
        if hour not in self._demands:
            self._demands[hour] = at_time(self.network, round(hour * HOUR)).nodes.demand
        return self._demands[hour]

    @cached_property
    def _demands(self) -> dict[float, Floats]:
        return {}

    @cached_property
    def _instant(self) -> Evaluator:
        return evaluator_for(self.network)

    @cached_property
    def _uncontrolled(self) -> Evaluator:
        own = self.network.operations and self.network.operations.demand_model
        operations = Operations(demand_model=own) if own else None
        return evaluator_for(replace(self.network, operations=operations))


def _switched(state: dict[str, np.ndarray], trials: Sequence[Trial]) -> tuple[np.ndarray, ...]:
    """For each trial, the links that are closed, their settings, and those wrongly closed."""
    shape = len(trials), state["closed"].shape[1]
    closed, setting = (np.broadcast_to(state[name], shape).copy() for name in ("closed", "setting"))
    broken = np.zeros(shape, bool)
    for row, (_, mistake) in enumerate(trials):
        if mistake and mistake.cause == SETTING:
            setting[row, mistake.rows] = mistake.value
        elif mistake and mistake.cause in (OPEN, CLOSED):
            closed[row, mistake.rows], broken[row, mistake.rows] = False, mistake.cause == CLOSED
    return closed, setting, broken


def _span(hours: Floats) -> Span:
    return Span(float(np.ceil(hours.max() + 1e-9)), series=hours)


def in_epanet(
    network: Network, readings: Readings, feedback: Feedback, stores: Sequence[int] = ()
) -> Floats:
    """Each reading as EPANET has it; NaN where it finds no water or no balance."""
    moments, which = readings.moments()
    hours = np.unique(readings.hour[np.isfinite(readings.hour)])
    run = (
        run_in_epanet(network, _span(hours), feedback, stores=stores).series[0]
        if len(hours)
        else None
    )
    found = np.full((len(moments), len(readings.gauges)), np.nan)
    for at, (hour, node, flow) in enumerate(moments):
        feedback.stop_if_cancelled()
        now = network
        if run is not None and hour is not None:
            state = int(np.searchsorted(hours, hour))
            if state >= len(run.hour):
                continue
            if node < 0:
                found[at] = readings.shown(network, run.head[state], run.flow[state])
                continue
            now = run.steady(network, state)
        test = Scenario(fires={node: flow} if node >= 0 else {})
        (check,) = verify(now, [test], limits_for(now, 0.0)).checks
        if check.converged:
            found[at] = readings.shown(network, check.head, check.flow)
    return found[which, readings.gauge]
