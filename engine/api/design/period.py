"""What time adds to a design's answer: the period's fields, or a warning about its tanks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...analysis.period import drained_tanks, has_period, tank_rows
from ...hydraulics.period import WEEK, Periods
from ...network.ids import user_names
from ...network.model import Network
from ...network.results import Columns, common
from ...runtime.arrays import Ints
from ...runtime.errors import Finding, Severity, listed
from ...runtime.feedback import Cancelled, Feedback
from ...runtime.i18n import tr
from ...sizing.problem.period import over_the_period, stores_of
from ...sizing.problem.problem import Problem
from ...sizing.result import Sizing
from ...tables.si import to_si


def with_period(problem: Problem, hours: float, feedback: Feedback) -> Problem:
    return over_the_period(problem, hours, _on_the_map(problem), feedback)


def period_terms(problem: Problem) -> str:
    """For the log and the report."""
    text = tr("{hours:g} hours from the model's start", hours=problem.cases[0].scenario.period)
    if problem.period and problem.period.repeated and problem.cases[0].scenario.stores:
        text += tr("; the automatic method also holds it again from the tank levels at its end")
    return text


def tank_findings(sizing: Sizing, feedback: Feedback) -> Iterator[Finding]:
    """The tanks that run dry and are not held against the design."""
    network, check = sizing.network, sizing.checks[0]
    if check.period is not None:
        drained = tank_rows(network)[check.period.drained[0]]
        yield from _always_dry(network, np.intersect1d(drained, check.case.scenario.dry_tanks))
    elif has_period(sizing.problem.network) and not feedback.cancelled():
        with suppress(Cancelled):
            yield from _over_a_week(sizing, feedback)


def extremes_columns(period: Periods) -> Columns:
    """The fields of FULL_PERIOD."""
    return {
        common.LOWEST_PRESSURE: period.lowest[0],
        common.LOWEST_HOUR: to_si(period.lowest_hour[0], "h"),
        common.HIGHEST_PRESSURE: period.highest[0],
        common.HIGHEST_HOUR: to_si(period.highest_hour[0], "h"),
    }


def _over_a_week(sizing: Sizing, feedback: Feedback) -> Iterator[Finding]:
    network = sizing.network
    stores = stores_of(sizing.problem)
    if not stores or not len(drained := drained_tanks(network, WEEK, feedback, stores)):
        return
    always = with_period(sizing.problem, WEEK, feedback).cases[0].scenario.dry_tanks
    yield from _always_dry(network, np.intersect1d(drained, always))
    if names := user_names(network.nodes, drained[~np.isin(drained, always)]):
        message = tr(
            "With this design, {names:tank|tanks} {names} {names:runs|run} dry within a week.",
            names=listed(names),
        )
        remedy = tr("Leave HOUR empty, to size the pipes for the whole period.")
        yield Finding("tank_drained", message, remedy, Severity.WARNING, features=names)


def _always_dry(network: Network, tanks: Ints | Sequence[float]) -> Iterator[Finding]:
    if names := user_names(network.nodes, np.array(tanks, np.int64)):
        message = tr(
            "{names:Tank|Tanks} {names} {names:runs|run} dry with every pipe size that was tried, "
            "so that is not held against the design.",
            names=listed(names),
        )
        remedy = tr("Check the levels, and the pumps and controls that fill the tanks.")
        yield Finding("tank_always_dry", message, remedy, Severity.WARNING, features=names)


def _on_the_map(problem: Problem) -> Ints:
    if "diameter" not in problem.choices.effects:
        return problem.choices.largest
    return problem.nearest(problem.network.links.diameter)
