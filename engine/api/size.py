from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..feedback import Budget, Feedback
from ..network.features import MappedNetwork, Table
from ..network.limits import limits_for
from ..sizing import job as sizing_job
from ..sizing.catalogue_series import SERIES, choose_catalogue
from ..sizing.new_pipes import catalogue_rows, sizing_problem
from .frame import NetworkInput, Result, job, link_layer, load_network, network_files, node_layer
from .frame.state import flow_fields, pressure_fields


@job("pipes", "junctions", "inp", "network")
def size(
    source: NetworkInput,
    budget: Budget,
    *,
    catalogue: Table | None = None,
    min_pressure: float = 15.0,
    max_pressure: float | None = None,
    min_velocity: float | None = None,
    max_velocity: float | None = None,
    all_junctions: bool = False,
    series: str = SERIES[0],
    sizes: str | Sequence[float] | None = None,
    price_a: float | None = None,
    price_b: float | None = None,
    feedback: Feedback,
) -> Result:
    """Find the cheapest pipe sizes that hold the limits, confirmed by EPANET."""
    mapped = load_network(source, feedback, sizing=True)
    network = mapped.network
    prices = choose_catalogue(catalogue, network.headloss, series, sizes, price_a, price_b)
    feedback.report(prices.notes)
    limits = limits_for(
        network, min_pressure, max_pressure, min_velocity, max_velocity, all_junctions
    )
    sizing = sizing_job.size(
        sizing_problem(network, prices, limits), budget=budget, feedback=feedback
    )
    sized = replace(mapped, network=sizing.network)
    return Result(
        {"cost": sizing.cost, "feasible": sizing.feasible, "evaluations": sizing.evaluations},
        _layers(sized, sizing),
        network_files(sized),
        details=sizing,
    )


def _layers(sized: MappedNetwork, sizing: sizing_job.Sizing) -> dict[str, Table]:
    network, check, catalogue = sized.network, sizing.checks[0], sizing.problem.catalogue
    row = catalogue_rows(catalogue, network.links.diameter)
    pipes = {
        "diam_mm": np.round(network.links.diameter * 1000, 6),
        "size": np.where(row >= 0, np.array(catalogue.label, object)[row], None),
        "cost": sizing.link_cost,
        **flow_fields(network, check.flow),
    }
    return {
        "pipes": link_layer(sized, pipes, rank=abs(check.flow), summed=["cost"]),
        "junctions": node_layer(sized, pressure_fields(network, check.head, sizing.problem.limits)),
    }
