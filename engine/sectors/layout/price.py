"""What sectorising costs in service: the same measures of the network before and after."""

from dataclasses import dataclass

import numpy as np

from ...analysis.indices import todini
from ...analysis.limits import LOW_PRESSURE, Limits
from ...analysis.period import period_model
from ...analysis.verify import Check
from ...hydraulics.period import WEEK, EpanetRunner, Span, Variations
from ...network.topology.bridges import find_bridges
from ...runtime.budget import Budget
from ...runtime.feedback import Cancelled, Feedback
from .trace import base_demand, live_links

AGE_WITHIN = 0.5  # hours; at EPANET's usual hundredth, a city takes ten times as long


@dataclass(frozen=True)
class Measures:
    """Over the junctions that have a minimum pressure. NaN where it is not known."""

    lowest_pressure: float
    mean_pressure: float  # at the peak
    too_low: int
    resilience: float
    mean_age: float  # hours, weighted by demand
    greatest_age: float
    dead_ends: int
    single_feed: float  # the share of the demand that one closure can cut off


class _Within(Feedback):
    """Cancels when a budget runs out."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def cancelled(self) -> bool:
        return self.budget.interrupted


def measure(check: Check, asked: Limits, budget: Budget) -> Measures:
    network, bound = check.case.network, asked.binds(LOW_PRESSURE)
    links, live, demand = network.links, live_links(network), base_demand(network)
    degree = np.bincount(np.append(links.start[live], links.end[live]), minlength=len(demand))
    bridges, behind = find_bridges(network, live), np.zeros(len(demand) + 1)
    np.add.at(behind, bridges.first, 1)
    np.add.at(behind, bridges.last, -1)
    exposed = bridges.order[np.cumsum(behind)[: len(bridges.order)] > 0]
    age = np.full(len(demand), np.nan)
    try:
        hours = check.case.scenario.period or WEEK
        runner = EpanetRunner(period_model(network, hours), age=True, age_within=AGE_WITHIN)
        run = runner.run(Variations(), Span(hours), _Within(budget))
        if run.age is not None and run.complete[0]:
            age = run.age[0]
    except Cancelled:  # the layout is worth reporting without it
        pass
    known, wet = np.isfinite(age) & (demand > 0), bound & np.isfinite(check.pressure)
    return Measures(
        np.fmin.reduce(check.lowest[bound], initial=np.nan),
        check.pressure[wet].mean() if wet.any() else np.nan,
        int(asked.too_low(check.lowest).sum()),
        todini(network, check.solution, asked.min_pressure)[0],
        np.average(age[known], weights=demand[known]) if known.any() else np.nan,
        np.fmax.reduce(age[known], initial=np.nan),
        int((network.nodes.is_junction & (degree == 1)).sum()),
        demand[exposed].sum() / (demand.sum() or np.nan),
    )
