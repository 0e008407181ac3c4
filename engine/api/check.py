from collections.abc import Mapping, Sequence

import numpy as np

from ..network.checks.faults.kinds import kind_of
from ..network.checks.problems import ProblemLog
from ..network.io.geopackage import read_geopackage
from ..network.io.inspection import inspect_layers, inspect_model, problems
from ..network.io.junction_limits import with_limits
from ..network.io.tabulate import points_at
from ..network.io.value_map import value_table
from ..network.results import problems as fields
from ..network.results import result_table
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.table import Table
from .results import Result
from .source import NetworkInput, read_network


def run(source: NetworkInput, feedback: Feedback) -> Result:
    problem_log, values = ProblemLog(), value_table((), {})
    if source.is_geopackage or (source.network is None and source.pipes is not None):
        tables = read_geopackage(source.network) if source.is_geopackage else source.layers()
        network, values = inspect_layers(tables, source.options(), problem_log, feedback)
    else:
        network = read_network(source, feedback).network
        inspect_model(network, source.percent_left_out, problem_log, feedback)
    told = {finding.code for finding in problem_log.summary()}
    others = tuple(note for note in network.notes if note.code not in told)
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
    mapped = _problem_table(found, problem_log.own_ids, network.crs)
    return Result(
        {"errors": errors, "warnings": warnings},
        layers={"problems": mapped, "value_map": values},
        details=found,
    )


def _problem_table(found: Sequence[Finding], own_ids: Mapping[str, str], crs: str) -> Table:
    kinds = {code: kind_of(code) for code in {finding.code for finding in found}}
    named = [finding.features[0] if len(finding.features) == 1 else "" for finding in found]
    columns = {
        fields.SEVERITY: [finding.severity.name.lower() for finding in found],
        fields.CODE: [finding.code for finding in found],
        fields.KIND: [kinds[finding.code] for finding in found],
        fields.LAYER: [finding.layer or None for finding in found],
        fields.FEATURE: [
            (own_ids.get(name, name) if finding.layer else name) or None
            for name, finding in zip(named, found, strict=True)
        ],
        fields.FIELD: [finding.field or None for finding in found],
        fields.PROBLEM: [finding.message for finding in found],
        fields.REMEDY: [finding.remedy or None for finding in found],
    }
    places = np.reshape([finding.place or (np.nan, np.nan) for finding in found], (-1, 2))
    return result_table("problems", columns, points_at(places), crs)
