from collections.abc import Sequence

import numpy as np

from ..network.checks.faults.kinds import kind_of
from ..network.checks.problems import ProblemLog
from ..network.io.geopackage import read_geopackage
from ..network.io.inspection import inspect_layers, inspect_model, problems
from ..network.io.junction_limits import with_limits
from ..network.io.tabulate import points_at
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.table import Table
from .results import Result
from .source import NetworkInput, read_network


def run(source: NetworkInput, feedback: Feedback) -> Result:
    problem_log = ProblemLog()
    if source.is_geopackage or (source.network is None and source.pipes is not None):
        tables = read_geopackage(source.network) if source.is_geopackage else source.layers()
        network = inspect_layers(tables, source.options(), problem_log, feedback)
    else:
        network = read_network(source, feedback).network
        inspect_model(network, problem_log, feedback)
    others = network.notes
    if source.limits is not None:
        try:
            with_limits(network, source.limits)
        except QaudalError as error:
            others += error.findings

    feedback.report([*problem_log.summary(), *others])
    found = problems(problem_log, others, feedback)
    errors, warnings = (
        sum(f.severity is kind for f in found) for kind in (Severity.ERROR, Severity.WARNING)
    )
    feedback.info(
        tr(
            "Errors, which stop a job: {errors}. Warnings: {warnings}.",
            errors=errors,
            warnings=warnings,
        )
    )
    return Result(
        {"errors": errors, "warnings": warnings},
        layers={"problems": _problem_table(found, network.crs)},
        details=found,
    )


def _problem_table(found: Sequence[Finding], crs: str) -> Table:
    kinds = {code: kind_of(code) for code in {finding.code for finding in found}}
    columns: dict[str, Sequence[str | None]] = {
        "severity": [finding.severity.name.lower() for finding in found],
        "code": [finding.code for finding in found],
        "kind": [kinds[finding.code] for finding in found],
        "layer": [finding.layer or None for finding in found],
        "feature": [
            finding.features[0] if len(finding.features) == 1 else None for finding in found
        ],
        "field": [finding.field or None for finding in found],
        "problem": [finding.message for finding in found],
        "remedy": [finding.remedy or None for finding in found],
    }
    places = np.reshape([finding.place or (np.nan, np.nan) for finding in found], (-1, 2))
    return Table("problems", columns, points_at(places), crs)
