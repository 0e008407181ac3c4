"""The steps of Simulate network."""

from dataclasses import replace
from typing import Any

from ..analysis.leakage import varies
from ..analysis.limits import LOW_PRESSURE, Limits, limits_asked
from ..analysis.period import period_for, run_in_epanet
from ..analysis.scenario import NORMAL_SERVICE, Scenario
from ..analysis.verify import Check, Verdict, verify
from ..hydraulics.period import WEEK, Span
from ..network.ids import user_names
from ..network.model import Network
from ..report import report_files
from ..report.simulation import simulation_report
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import Cancelled, Feedback
from ..runtime.i18n import tr
from .declarations.limits import MinimumPressure
from .results import Result, link_layer, network_files, node_layer
from .results.leakage import leakage_results
from .results.series import series_hours
from .results.simulation import PeriodResults, period_results
from .results.state import flow_columns, pressure_columns
from .source import NetworkInput, load_network


def run(source: NetworkInput, asked: MinimumPressure, feedback: Feedback) -> Result:
    mapped = load_network(source, feedback)
    network, asked = mapped.network, replace(asked, min_pressure=asked.min_pressure or 0.0)
    limits = limits_asked(network, asked)
    feedback.stop_if_cancelled()
    (check,) = verify(network, [NORMAL_SERVICE], limits).checks
    if not check.converged:
        raise QaudalError(*(replace(each, severity=Severity.ERROR) for each in check.findings()))
    feedback.report(check.findings())
    values = _at_the_instant(check, feedback)

    over, more = check, PeriodResults()
    if hours := _hours(network, source, feedback):
        over = _over_the_period(check, hours, limits_asked(network, asked, hours), feedback)
        more = period_results(mapped, over, check.findings(), feedback)
    hour = 0.0 if hours and over is check else source.hour  # with no period, no mean leakage
    leakage = leakage_results(network, check.head, hour, hours, feedback)
    at_junctions = pressure_columns(network, check.head, limits) | leakage.junctions
    in_pipes = flow_columns(network, check.flow) | leakage.pipes
    layers = {
        "junctions": node_layer(mapped, at_junctions | more.junctions),
        "pipes": link_layer(
            mapped, in_pipes | more.pipes, rank=abs(check.flow), summed=leakage.pipes
        ),
    }
    report = report_files(lambda: simulation_report(over, [*over.findings(), *more.doubts]))
    files = network_files(mapped) | more.files | report
    return Result(values | leakage.values | more.values, layers | more.layers, files, details=over)


def _at_the_instant(check: Check, feedback: Feedback) -> dict[str, Any]:
    verdict, nodes = Verdict((check,)), check.case.network.nodes
    verdict.log_lowest_pressure(feedback)
    feedback.info(tr("Solved by EPANET (accuracy {accuracy:g}).", accuracy=check.accuracy))
    values: dict[str, float] = {
        "nodes_low": len(user_names(nodes, check.breaking(LOW_PRESSURE.code))),
        "nodes_cut": len(user_names(nodes, check.breaking("cut_off"))),
    }
    if lowest := verdict.lowest_pressure():
        values["lowest_pressure"] = lowest[0]
    return values


def _hours(network: Network, source: NetworkInput, feedback: Feedback) -> float | None:
    """With no tank or control the peak is the worst hour, but the others can still be asked for."""
    wanted = source.duration is not None or source.pattern is not None
    if source.hour is None and wanted and varies(network):
        return source.duration or WEEK
    hours = period_for(network, source.hour, source.duration, feedback)
    if hours is None and source.hour is None and varies(network):
        feedback.info(tr("To see the other hours too, and water age, give DURATION."))
    return hours


def _over_the_period(check: Check, hours: float, limits: Limits, feedback: Feedback) -> Check:
    """The check with its period. One that fails or is cancelled does not cost the instant."""
    network = check.case.network
    message = tr(
        "That is the hour of highest demand. Now running {hours:g} hours. If that takes too long, "
        "cancel to keep this hour's results, or give a shorter DURATION.",
        hours=hours,
    )
    feedback.info(message)
    try:
        span = Span(hours, series=series_hours(network, hours))
        period = run_in_epanet(network, span, feedback, age=True)
        reason = "" if len(period.series[0].hour) else tr("EPANET could not balance the network.")
    except QaudalError as error:
        reason = str(error)
    except Cancelled:
        reason = tr("Cancelled.")
    if reason:
        message = tr("The period could not be run, so the results are for one instant.")
        feedback.report([Finding("period_failed", message, reason, Severity.WARNING)])
        return check
    return replace(check, case=Scenario(period=hours).on(network, limits), period=period)
