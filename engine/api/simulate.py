"""The steps of Simulate network."""

from dataclasses import replace

from ..analysis.limits import LOW_PRESSURE, limits_asked
from ..analysis.scenario import NORMAL_SERVICE
from ..analysis.verify import verify
from ..network.ids import user_names
from ..runtime.errors import QaudalError, Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .declarations.limits import MinimumPressure
from .results import Result, link_layer, network_files, node_layer
from .results.leakage import leakage_results
from .results.state import flow_columns, pressure_columns
from .source import NetworkInput, load_network


def run(source: NetworkInput, asked: MinimumPressure, feedback: Feedback) -> Result:
    mapped = load_network(source, feedback)
    network = mapped.network
    limits = limits_asked(network, replace(asked, min_pressure=asked.min_pressure or 0.0))
    verdict = verify(network, [NORMAL_SERVICE], limits)
    (check,) = verdict.checks
    if not check.converged:
        raise QaudalError(*(replace(each, severity=Severity.ERROR) for each in check.findings()))
    feedback.report(verdict.findings())
    verdict.log_lowest_pressure(feedback)
    feedback.info(tr("Solved by EPANET (accuracy {accuracy:g}).", accuracy=check.accuracy))

    values: dict[str, float] = {
        "nodes_low": len(user_names(network.nodes, check.breaking(LOW_PRESSURE.code))),
        "nodes_cut": len(user_names(network.nodes, check.breaking("cut_off"))),
    }
    if lowest := verdict.lowest_pressure():
        values["lowest_pressure"] = lowest[0]
    leakage = leakage_results(network, check.head, source.hour, None, feedback)
    at_junctions = pressure_columns(network, check.head, limits) | leakage.junctions
    in_pipes = flow_columns(network, check.flow) | leakage.pipes
    layers = {
        "junctions": node_layer(mapped, at_junctions),
        "pipes": link_layer(mapped, in_pipes, rank=abs(check.flow), summed=leakage.pipes),
    }
    return Result(values | leakage.values, layers, network_files(mapped), details=check)
