from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.closures.losses import Losses, follow
from ..analysis.closures.service import open_service
from ..analysis.closures.sweep import Sweep, sweep
from ..analysis.limits import limits_asked
from ..failures import fields
from ..failures.analysis import analyse_failures, checked, facilities_of, log_failures
from ..failures.columns import breaks_of, customers_at
from ..failures.maintenance import valves_failing
from ..failures.request import Choice, Isolation, Timing
from ..hydraulics.period import Span, Variations
from ..network.features import MappedNetwork
from ..network.results import Columns
from ..network.results.failures import LOST, UNMET
from ..report import report_files
from ..report.failures import failures_report
from ..runtime.cluster import workers_at
from ..runtime.feedback import Feedback, Stage
from ..tables.table import Table
from .declarations.budget import Cluster
from .declarations.failures import Study
from .results import Result, link_layer, node_layer
from .results.layers import with_columns
from .results.period import period_columns
from .source import NetworkInput, load_network

SEGMENTS_SHARE = 0.45  # of the progress bar; the valves that fail take the rest


def run(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    study: Study,
    timing: Timing,
    cluster: Cluster,
    feedback: Feedback,
) -> Result:
    with workers_at(cluster.scheduler, feedback) as workers:
        sweeper, follower = partial(sweep, workers=workers), partial(follow, workers=workers)
        return studied(source, choice, isolation, study, timing, sweeper, follower, feedback)


def studied(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    study: Study,
    timing: Timing,
    sweeper: Callable[..., Sweep],
    follower: Callable[..., Losses],
    feedback: Feedback,
    rank_valves: bool = True,
) -> Result:
    valved = isolation.fitted(load_network(source, feedback), feedback)
    mapped, segments = valved.mapped, valved.segments
    network = mapped.network
    period = timing.period(network, feedback)
    limits = limits_asked(network, study, period)
    chosen = choice.links(mapped, source.snap_tolerance)
    screened = False if study.solve_all else None
    own_breaks = breaks_of(mapped, study.breaks_field, feedback)
    customers = customers_at(mapped, study.customers_field, feedback)
    service = open_service(network, limits, feedback)
    repair = normal = None
    if period and (repair := timing.repair(network, limits, feedback)):
        normal = repair.runner.run(Variations(), Span(period), feedback)
    failures = analyse_failures(
        service,
        study.break_model(),
        repair=repair,
        chosen=chosen,
        segments=segments,
        facilities=facilities_of(network, study.close_pumps, study.close_sources, chosen),
        own_breaks=own_breaks,
        customers=customers,
        screened=screened,
        feedback=Stage(feedback, 0.0, SEGMENTS_SHARE) if segments and rank_valves else feedback,
        sweeper=sweeper,
        follower=follower,
    )
    if segments and rank_valves:
        rest = Stage(feedback, SEGMENTS_SHARE, 1.0)
        failures = replace(failures, maintenance=valves_failing(failures, segments, screened, rest))
    failures = checked(failures, feedback)
    log_failures(failures, feedback)

    junctions = {
        **fields.junction_fields(failures),
        **period_columns(normal if normal and normal.complete[0] else None),
    }
    layers = {
        "pipes": _pipe_layer(mapped, fields.pipe_fields(failures)),
        "junctions": node_layer(mapped, junctions),
    }
    valves, broken = valved.table, failures.outages.segment
    if segments and broken is not None:
        layers["segments"] = fields.segment_layer(failures, segments, broken)
    if segments and valves and failures.maintenance:
        of_valves = fields.valve_fields(segments, failures.maintenance, len(valves))
        layers["valves"] = with_columns(valves, of_valves)
    if failures.facilities:
        layers["facilities"] = fields.facility_layer(failures)
    values = {
        **{name: value for name, value in failures.indices.items() if np.isfinite(value)},
        "yearly_cost": float(np.nansum(failures.cost)),
        "yearly_volume": float(np.nansum(failures.volume)),
        "critical": len(failures.ranking),
        "unconverged": int(failures.unconverged.sum()),
    }
    files = report_files(lambda: failures_report(failures))
    return Result(values, layers, files, details=failures)


def _pipe_layer(mapped: MappedNetwork, pipes: Columns) -> Table:
    """Where isolation valves put a pipe's parts in different segments, it shows the worst.

    The part that is worst at the instant need not be the one that loses most in its repair.
    """
    by_flow, by_volume = (np.nan_to_num(pipes[harm], nan=np.inf) for harm in (UNMET, LOST))
    layer = link_layer(mapped, pipes, rank=by_flow, summed=fields.YEARLY)
    own = {name: pipes[name] for name in fields.OF_THE_REPAIR if name in pipes}
    worst = link_layer(mapped, own, rank=by_volume).columns
    return replace(layer, columns={**layer.columns, **{at.name: worst[at.name] for at in own}})
