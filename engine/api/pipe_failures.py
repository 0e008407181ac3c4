import numpy as np

from ..feedback import Feedback
from ..network.limits import limits_for
from ..reliability import fields
from ..reliability.analysis import analyse_failures, facilities_of, log_failures
from ..reliability.breaks import BreakModel
from ..reliability.columns import breaks_of, customers_at
from ..reliability.request import Choice, Isolation
from ..reliability.service import open_service
from ..report import report_files
from ..report.failures import failures_report
from .frame import NetworkInput, Result, job, link_layer, load_network, node_layer
from .frame.layers import with_columns


@job("pipes", "junctions", "segments", "valves", "facilities", "report", "workbook")
def pipe_failures(
    source: NetworkInput,
    choice: Choice,
    isolation: Isolation,
    *,
    min_pressure: float = 15.0,
    all_junctions: bool = False,
    close_pumps: bool = False,
    close_sources: bool = False,
    customers_field: str = "",
    breaks_field: str = "",
    break_rate: float = BreakModel.rate,
    break_exponent: float = BreakModel.exponent,
    repair_days: float = BreakModel.repair_days,
    repair_cost: float = BreakModel.repair_cost,
    water_price: float = BreakModel.water_price,
    whole_demand: bool = False,
    solve_all: bool = False,
    feedback: Feedback,
) -> Result:
    """Close every pipe in turn: who loses water, and which pipes matter most."""
    model = BreakModel(
        break_rate, break_exponent, repair_days, repair_cost, water_price, whole_demand
    )
    mapped = load_network(source, feedback)
    network = mapped.network
    limits = limits_for(network, min_pressure, all_junctions=all_junctions)
    chosen = choice.links(mapped, source.snap_tolerance)
    segments = isolation.segments(mapped, feedback)
    own_breaks = breaks_of(mapped, breaks_field, feedback)
    customers = customers_at(mapped, customers_field, feedback)
    failures = analyse_failures(
        open_service(network, limits.min_pressure, feedback),
        model,
        chosen=chosen,
        segments=segments,
        facilities=facilities_of(network, close_pumps, close_sources, chosen),
        own_breaks=own_breaks,
        customers=customers,
        screened=False if solve_all else None,
        feedback=feedback,
    )
    log_failures(failures, feedback)

    pipes = fields.pipe_fields(failures)
    worst_part = np.nan_to_num(pipes["unmet_lps"], nan=np.inf)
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
