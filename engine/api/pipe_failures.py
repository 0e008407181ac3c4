from collections.abc import Callable
from functools import partial

import numpy as np

from ..analysis.closures.service import open_service
from ..analysis.closures.sweep import Sweep, sweep
from ..analysis.limits import limits_asked
from ..failures import fields
from ..failures.analysis import analyse_failures, facilities_of, log_failures
from ..failures.columns import breaks_of, customers_at
from ..failures.request import Choice, Isolation
from ..network.results.failures import UNMET
from ..report import report_files
from ..report.failures import failures_report
from ..runtime.cluster import workers_at
from ..runtime.feedback import Feedback
from .declarations.budget import Cluster
from .declarations.failures import Study
from .results import Result, link_layer, node_layer
from .results.layers import with_columns
from .source import NetworkInput, load_network


def run(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    study: Study,
    cluster: Cluster,
    feedback: Feedback,
) -> Result:
    with workers_at(cluster.scheduler, feedback) as workers:
        sweeper = partial(sweep, workers=workers)
        return studied(source, choice, isolation, study, sweeper, feedback)


def studied(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    study: Study,
    sweeper: Callable[..., Sweep],
    feedback: Feedback,
) -> Result:
    mapped = load_network(source, feedback)
    network = mapped.network
    limits = limits_asked(network, study)
    chosen = choice.links(mapped, source.snap_tolerance)
    segments = isolation.segments(mapped, feedback)
    own_breaks = breaks_of(mapped, study.breaks_field, feedback)
    customers = customers_at(mapped, study.customers_field, feedback)
    failures = analyse_failures(
        open_service(network, limits, feedback),
        study.break_model(),
        chosen=chosen,
        segments=segments,
        facilities=facilities_of(network, study.close_pumps, study.close_sources, chosen),
        own_breaks=own_breaks,
        customers=customers,
        screened=False if study.solve_all else None,
        feedback=feedback,
        sweeper=sweeper,
    )
    log_failures(failures, feedback)

    pipes = fields.pipe_fields(failures)
    # The parts of a pipe differ only where isolation valves put them in different segments.
    worst_part = np.nan_to_num(pipes[UNMET], nan=np.inf)
    layers = {
        "pipes": link_layer(mapped, pipes, rank=worst_part, summed=fields.YEARLY),
        "junctions": node_layer(mapped, fields.junction_fields(failures)),
    }
    valves, broken = isolation.isolation_valves, failures.outages.segment
    if segments is not None and valves is not None and broken is not None:
        layers["segments"] = fields.segment_layer(failures, segments, broken)
        layers["valves"] = with_columns(valves, fields.valve_fields(segments, len(valves)))
    if failures.facilities:
        layers["facilities"] = fields.facility_layer(failures)
    values = {
        **{name: value for name, value in failures.indices.items() if np.isfinite(value)},
        "yearly_cost": float(np.nansum(failures.cost)),
        "yearly_volume": float(np.nansum(failures.volume)),
        "critical": len(failures.ranking),
        "unconverged": int((failures.sweep.done & ~failures.sweep.converged).sum()),
    }
    files = report_files(lambda: failures_report(failures))
    return Result(values, layers, files, details=failures)
