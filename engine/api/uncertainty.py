from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.service import open_service
from ..analysis.limits import limits_for
from ..failures.analysis import already_short, yearly_breaks
from ..failures.columns import breaks_of
from ..failures.outages import outages_for
from ..failures.request import Isolation
from ..failures.uncertainty import Spread, log_chances, sample_service, wilson_interval
from ..runtime.feedback import Feedback
from .frame import NetworkInput, Result, job, load_network, node_layer


@job("junctions")
def uncertainty(
    source: NetworkInput,
    isolation: Isolation,
    *,
    min_pressure: float = 15.0,
    all_junctions: bool = False,
    samples: int = 2000,
    seed: int = 0,
    demand_variation: float = Spread.demand,
    total_variation: float = Spread.total_demand,
    roughness_variation: float = Spread.roughness,
    breaks_field: str = "",
    break_rate: float = BreakModel.rate,
    break_exponent: float = BreakModel.exponent,
    repair_days: float = BreakModel.repair_days,
    feedback: Feedback,
) -> Result:
    """Each junction's probability of adequate service, as demand, roughness and breaks vary."""
    spread = Spread(demand_variation, total_variation, roughness_variation)
    model = BreakModel(break_rate, break_exponent, repair_days)
    mapped = load_network(source, feedback)
    network = mapped.network
    limits = limits_for(network, min_pressure, all_junctions=all_junctions)
    outages = outages_for(network, None, isolation.segments(mapped, feedback))
    breaks = yearly_breaks(network, model, breaks_of(mapped, breaks_field, feedback))
    downtime = model.downtime(outages.per_closure(breaks))
    service = open_service(network, limits.min_pressure, feedback)
    feedback.report(already_short(service))
    chances = sample_service(service, outages, downtime, spread, samples, seed, feedback)
    log_chances(service, chances, samples, feedback)

    low, high = wilson_interval(chances.served, chances.samples)
    junctions = {
        "p_served": chances.probability,
        "p_low": low,
        "p_high": high,
        "mean_p_m": chances.mean_pressure,
        "unmet_lps": 1000 * chances.mean_unmet,
    }
    values = {
        "probability": chances.all_served / chances.samples,
        "unmet": 1000 * float(chances.mean_unmet.sum()),
        "evaluations": chances.samples,
        "unconverged": chances.unconverged,
    }
    return Result(values, {"junctions": node_layer(mapped, junctions)}, details=chances)
