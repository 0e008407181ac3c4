"""What a period adds to the results of Simulate network, and to its log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...analysis.limits import LOW_PRESSURE
from ...analysis.period import period_model, tank_rows
from ...analysis.verify import Check, Verdict
from ...hydraulics.period import Periods
from ...network.clock import clock_time
from ...network.features import MappedNetwork, Role
from ...network.ids import user_names
from ...network.io.inp import write_inp
from ...network.model import LinkKind
from ...network.results import common
from ...network.results import simulation as fields
from ...report.period import a_day
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Finding, Severity, listed
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...tables.si import to_si
from ...tables.table import Table
from .layers import link_layer, node_layer
from .period import period_columns
from .result import Writer
from .series import series_layer
from .state import flow_columns

# Water starts with no age. At this share of the hours run, much of it is still the first water.
UNSETTLED_AGE = 0.5


@dataclass(frozen=True, eq=False)
class PeriodResults:
    values: dict[str, Any] = field(default_factory=dict)
    junctions: dict[Any, Any] = field(default_factory=dict)  # for `node_layer`
    pipes: dict[Any, Any] = field(default_factory=dict)  # for `link_layer`
    layers: dict[str, Table] = field(default_factory=dict)
    files: dict[str, Writer] = field(default_factory=dict)
    doubts: Sequence[Finding] = ()


def period_results(
    mapped: MappedNetwork, check: Check, told: Sequence[Finding], feedback: Feedback
) -> PeriodResults:
    """From a run that kept its ages and a series. Findings that were `told` are not repeated."""
    network, period, limits = mapped.network, check.period, check.case.limits
    hours = check.case.scenario.period
    if period is None or period.age is None or hours is None:
        return PeriodResults()
    doubts = list(_doubts(check, period.age[0], hours))
    feedback.report([*(each for each in check.findings() if each not in told), *doubts])

    junctions = {**period_columns(period), fields.AGE: to_si(period.age[0], "h")}
    junctions[fields.GREATEST_DEFICIT] = limits.deficit(junctions[common.PERIOD_LOWEST])
    pipes = {fields.GREATEST_VELOCITY: flow_columns(network, period.peak_flow[0])[common.VELOCITY]}
    layers: dict[str, Table] = {"series": series_layer(network, period.series[0], limits)}
    values = _values(check, period, junctions, feedback)
    if len(tank_rows(network)):
        layers["tanks"] = _tanks(mapped, period, junctions[fields.AGE])
    if period.energy.size:
        layers["pumps"] = _pumps(mapped, period)
        energy = values["energy_day"] = float(a_day(period, period.energy).sum())
        values["energy_cost_day"] = float(a_day(period, period.cost).sum())
        feedback.info(tr("The pumps draw {energy:.1f} kWh a day.", energy=energy))
    _log_series(check, period.series[0].hour, feedback)
    model, accuracy = period_model(network, hours), period.accuracy[0]
    files: dict[str, Writer] = {"inp": lambda path: write_inp(model, path, accuracy)}
    return PeriodResults(values, junctions, pipes, layers, files, doubts)


def _values(
    check: Check, period: Periods, columns: dict[Any, Floats], feedback: Feedback
) -> dict[str, Any]:
    network = check.case.network
    low = check.breaking("period_low", "period_cut_off")
    values: dict[str, Any] = {
        "period_ok": check.holds,
        "period_nodes_low": len(user_names(network.nodes, low)),
        "tanks_empty": int(period.drained.sum()),
    }
    if lowest := Verdict((check,)).lowest_pressure():
        pressure, node, _ = lowest
        bound = check.case.limits.binds(LOW_PRESSURE)
        values["period_lowest"] = np.nanmin(
            columns[common.PERIOD_LOWEST][bound], initial=pressure
        ).item()
        if values["period_lowest"] == pressure:  # and not the zero of a junction that is cut off
            message = tr(
                "Lowest pressure in the period: {pressure:.2f} m, at junction {name}, on {when}.",
                pressure=pressure,
                name=user_names(network.nodes, [node])[0],
                when=clock_time(network, period.lowest_hour[0, node]),
            )
            feedback.info(message)
    return values


def _doubts(check: Check, age: Floats, hours: float) -> Iterator[Finding]:
    nodes, bound = check.case.network.nodes, check.case.limits.binds(LOW_PRESSURE)
    if names := user_names(nodes, bound & (age > UNSETTLED_AGE * hours)):
        message = tr(
            "The water age at {names:junction|junctions} {names} may be too low, because the "
            "period is only {hours:g} hours long.",
            names=listed(names),
            hours=hours,
        )
        remedy = tr("For its true age, give a longer DURATION.")
        yield Finding("age_unsettled", message, remedy, Severity.NOTE, features=names)


def _log_series(check: Check, hours: Floats, feedback: Feedback) -> None:
    if hours[0] > 0:
        message = tr(
            "To keep its size down, the layer through time starts on {when}, with a step of "
            "{step:g} h. The other results are for the whole period.",
            when=clock_time(check.case.network, hours[0]),
            step=np.diff(hours).min(initial=24),
        )
        feedback.info(message)


def _tanks(mapped: MappedNetwork, period: Periods, age: Floats) -> Table:
    rows, count = tank_rows(mapped.network), len(mapped.network.nodes)
    columns = {
        fields.LOWEST_LEVEL: period.lowest[0],
        fields.HIGHEST_LEVEL: period.highest[0],
        fields.LAST_LEVEL: _spread(period.level[0, -1], rows, count),
        fields.FIRST_EMPTY: _spread(to_si(period.first_empty_hour[0], "h"), rows, count),
        fields.DRAINED: _spread(period.drained[0], rows, count),
        fields.AGE: age,
    }
    return node_layer(mapped, columns, Role.TANKS)


def _pumps(mapped: MappedNetwork, period: Periods) -> Table:
    links = mapped.network.links
    rows = np.flatnonzero(links.kind == LinkKind.PUMP)
    columns = {
        fields.DAILY_ENERGY: _spread(a_day(period, period.energy), rows, len(links)),
        fields.DAILY_COST: _spread(a_day(period, period.cost), rows, len(links)),
    }
    return link_layer(mapped, columns, Role.PUMPS)


def _spread(values: Any, rows: Ints, count: int) -> Any:
    column = np.zeros(count, values.dtype)
    column[rows] = values
    return column
