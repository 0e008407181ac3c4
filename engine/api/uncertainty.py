from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.service import open_service
from ..analysis.limits import limits_asked
from ..failures.analysis import already_short, yearly_breaks
from ..failures.columns import breaks_of
from ..failures.outages import outages_for
from ..failures.request import Isolation
from ..failures.uncertainty import Spread, log_chances, sample_service, wilson_interval
from ..network.results import failures as field
from ..runtime.feedback import Feedback
from .declarations.failures import Sampling
from .results import Result, node_layer
from .results.state import shared_by_demand
from .source import NetworkInput, load_network


def run(source: NetworkInput, isolation: Isolation, asked: Sampling, feedback: Feedback) -> Result:
    spread = Spread(asked.demand_variation, asked.total_variation, asked.roughness_variation)
    model = BreakModel(asked.break_rate, asked.break_exponent, asked.repair_days)
    valved = isolation.fitted(load_network(source, feedback), feedback)
    mapped = valved.mapped
    network = mapped.network
    limits = limits_asked(network, asked)
    outages = outages_for(network, None, valved.segments)
    breaks = yearly_breaks(network, model, breaks_of(mapped, asked.breaks_field, feedback))
    downtime = model.downtime(outages.per_closure(breaks))
    service = open_service(network, limits, feedback)
    feedback.report(already_short(service))
    chances = sample_service(
        service, outages, downtime, spread, asked.samples, asked.seed, feedback
    )
    log_chances(service, chances, asked.samples, feedback)

    low, high = wilson_interval(chances.served, chances.samples)
    junctions = {
        field.PROBABILITY: chances.probability,
        field.PROBABILITY_LOW: low,
        field.PROBABILITY_HIGH: high,
        field.MEAN_PRESSURE: chances.mean_pressure,
        field.MEAN_UNMET: chances.mean_unmet,
    }
    values = {
        "probability": chances.all_served / chances.samples,
        "unmet": float(chances.mean_unmet.sum()),
        "evaluations": chances.samples,
        "unconverged": chances.unconverged,
    }
    layer = shared_by_demand(mapped, node_layer(mapped, junctions), field.MEAN_UNMET)
    return Result(values, {"junctions": layer}, details=chances)
