"""A closure followed from the break to its repair, while tanks drain and controls act."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...hydraulics.period import EpanetRunner, Periods, Span, Variations, runner_for, warm_up
from ...hydraulics.period.demands import demand_matrix
from ...hydraulics.period.interface import Series
from ...network.model import Network
from ...network.schedule import HOUR, Operations
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError, Severity
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ...tables.si import to_si
from ..limits import Limits
from ..period import period_model
from ..verify import pressure_driven

NOTICEABLE = 1e-5  # m³/s; less unserved flow than this is within the solver's accuracy
SOONER = 1.0  # h; a shortage that comes less early than this is the intact network's own
MOST_STATES = 48  # intervals between the states that are kept of a run
NOTHING = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Shortage:
    """What each node lacks during one repair."""

    lost: Floats  # m³ not delivered
    whole: Floats  # m³ asked for while it is short
    since: Floats  # seconds from the break until it goes short; NaN if it never does
    affected: Bools  # short through this closure, and not just as in the intact network
    harmful: bool  # someone is affected, or noticeably more water is lost

    @property
    def first(self) -> float:
        """Seconds until the closure leaves the first customer short; NaN if it does no harm."""
        since = self.since[self.affected] if self.affected.any() else self.since
        return float(np.fmin.reduce(since)) if self.harmful else np.nan


class Repair:
    """The hours that a repair lasts, and how the network does in them with nothing broken."""

    def __init__(
        self,
        network: Network,
        limits: Limits,
        start: float,
        hours: float,
        feedback: Feedback = SILENT,
    ) -> None:
        self._given = network, limits, start, hours
        self.network, self.limits = period_model(network, start + hours), limits
        self.span, self.seconds = Span(hours, start), to_si(hours, "h")
        self._operations = self.network.operations or Operations()
        self._demands = demand_matrix(self.network)
        self.driven = pressure_driven(limits.min_pressure)
        self.runner = runner_for(self.network, self.driven)
        self.intact = self.run([NOTHING], feedback, states=True)
        self.normal_lost, self.normal_whole = volumes(self.intact, 0)

    def __reduce__(self) -> tuple[type, tuple[Network, Limits, float, float]]:
        """A runner cannot travel: a worker makes its own."""
        return Repair, self._given

    def describe(self) -> str:
        return tr(
            "A closure starts at hour {start:g} and lasts {hours:g} h, while tanks drain and "
            "controls act.",
            start=self.span.start,
            hours=self.span.hours,
        )

    @cached_property
    def hours(self) -> Floats:
        """Of the states that a run keeps: round intervals from the break, and the repair's end."""
        least = self.span.hours / MOST_STATES
        step = next((h for h in (0.25, 0.5, 1, 2, 3, 6, 12) if h >= least), np.ceil(least))
        return self.span.start + np.append(np.arange(0, self.span.hours, step), self.span.hours)

    @property
    def normal_states(self) -> Series:
        return self.intact.series[0]

    @property
    def asked(self) -> Floats:
        """The m³ that each node asks for during the repair."""
        return self._asking[0]

    @cached_property
    def _asking(self) -> tuple[Floats, Floats]:
        return asked_during(self.network, self.span)

    def demand_at(self, hour: float) -> Floats:
        bases, patterns = self._demands
        return bases @ [self._operations.factor(name, round(hour * HOUR)) for name in patterns]

    def run(
        self, closures: Sequence[Ints], feedback: Feedback = SILENT, states: bool = False
    ) -> Periods:
        span = replace(self.span, series=self.hours) if states else self.span
        return self.runner.run(self._breaking(closures), span, feedback)

    def in_epanet(self, links: Ints, feedback: Feedback = SILENT) -> tuple[float, bool]:
        """The m³ that EPANET's own run does not deliver, and whether it balances every step.

        A step that it cannot balance counts as the one before. NaN if it does not reach the end.
        """
        runner = EpanetRunner(self.network, self.driven)
        try:
            run = runner.run(self._breaking([links]), self.span, feedback)
        except QaudalError:
            return np.nan, False
        ended = (
            round(run.reached[0] * HOUR) >= self.span.seconds[1] and np.isfinite(run.lowest).any()
        )
        return float(volumes(run, 0)[0].sum()) if ended else np.nan, bool(run.balanced[0])

    def shortage(self, runs: Periods, row: int = 0) -> Shortage:
        return self._shortage(*volumes(runs, row), runs.short_hour[row], runs.cut_off_hour[row])

    def cutting_off(self, nodes: Bools) -> Shortage:
        """Of a closure that cuts off these nodes, and harms no other."""
        asked, first_asked = self._asking
        return self._shortage(
            np.where(nodes, asked, self.normal_lost),
            np.where(nodes, asked, self.normal_whole),
            np.where(nodes, first_asked, self.intact.short_hour[0]),
            np.where(nodes, self.span.start, self.intact.cut_off_hour[0]),
        )

    def _shortage(self, lost: Floats, whole: Floats, short: Floats, cut: Floats) -> Shortage:
        sooner, cut_sooner = (
            now < np.nan_to_num(normal[0], nan=np.inf) - SOONER
            for now, normal in ((short, self.intact.short_hour), (cut, self.intact.cut_off_hour))
        )
        affected = (sooner | cut_sooner) & (lost > self.normal_lost)
        # For a junction that is short anyway, what the closure brings is the cut.
        hour = np.where(affected & ~sooner, np.fmax(cut, short), short)
        since = to_si(np.where(lost > 0, np.maximum(hour - self.span.start, 0.0), np.nan), "h")
        more = lost.sum() - self.normal_lost.sum() > NOTICEABLE * self.seconds
        return Shortage(lost, whole, since, affected, bool(more or affected.any()))

    def _breaking(self, closures: Sequence[Ints]) -> Variations:
        broken = np.zeros((len(closures), len(self.network.links)), bool)
        for row, links in enumerate(closures):
            broken[row, links] = True
        return Variations(len(closures), broken=broken)


def asked_during(network: Network, span: Span) -> tuple[Floats, Floats]:
    """The m³ that each node asks for in a span, and the hour at which it first asks for any."""
    operations, (bases, patterns) = network.operations or Operations(), demand_matrix(network)
    times, (first, last) = operations.times, span.seconds
    step, count = times.pattern_step, len(network.nodes)
    changes = range(first + step - (first + times.pattern_start) % step, last, step)
    asked, begins = np.zeros(count), np.full(count, np.nan)
    for since, until in pairwise([first, *changes, last]):
        demand = (bases @ [operations.factor(name, since) for name in patterns]).clip(0)
        begins[(demand > 0) & (asked == 0)] = since / HOUR
        asked += demand * (until - since)
    return asked, begins


def volumes(runs: Periods, row: int) -> tuple[Floats, Floats]:
    """The m³ that each node lacks, and those that it asks for meanwhile.

    At junctions that are never short, a solver's rounding would add up to a false shortage.
    """
    short = ~np.isnan(runs.short_hour[row])
    return np.where(short, runs.unmet[row], 0.0), runs.short_demand[row]


def open_repair(
    network: Network, limits: Limits, start: float, hours: float, feedback: Feedback
) -> Repair | None:
    """A `Repair`, with word in the log. None, with a warning, if the period does not balance."""
    warm_up(feedback)
    repair = Repair(network, limits, start, hours, feedback)
    if repair.intact.complete[0]:
        feedback.info(repair.describe())
        feedback.info(tr("Hydraulics over time: {engine}", engine=repair.runner.description))
        return repair
    message = tr("The network does not balance over time, even with nothing closed.")
    remedy = tr("The volumes are those of one instant. Run Simulate network to find the cause.")
    feedback.report([Finding("unconverged_period", message, remedy, Severity.WARNING)])
    return None
