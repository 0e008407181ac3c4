from datetime import date

import numpy as np

from ..network.checks.coverage import all_used
from ..network.results import renewal as field
from ..network.results import result_table
from ..network.results.common import COST, LENGTH
from ..network.results.failures import BREAKS
from ..renewal import replacement
from ..renewal.break_history import read_history
from ..renewal.replacement import Renewal, Sizes
from ..report.text import number
from ..runtime.arrays import Floats
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr, translatable
from ..sizing.problem.new_pipes import SAME_BORE
from ..tables.si import from_si
from ..tables.table import Table
from .declarations.design import Prices
from .declarations.renewal import LONGEST_WAIT, RenewalTerms
from .design.terms import catalogue_of
from .results import Result, link_layer
from .source import NetworkInput, read_network


def run(source: NetworkInput, prices: Prices, terms: RenewalTerms, feedback: Feedback) -> Result:
    year, horizon = terms.year or date.today().year, terms.horizon
    mapped = read_network(source, feedback)
    network = mapped.network
    if source.is_model:
        feedback.report(all_used(network))
    catalogue = catalogue_of(prices, network.headloss)
    records, notes = read_history(terms.history, mapped, year)
    feedback.report([*network.notes, *catalogue.notes, *notes])
    renewal = Renewal(
        terms.break_cost,
        terms.interest_rate,
        terms.break_growth,
        terms.new_break_rate,
        terms.break_exponent,
        terms.record_years,
        terms.prior_breaks,
    )
    feedback.info(renewal.describe())
    sizes = Sizes(catalogue.diameter, catalogue.unit_cost, SAME_BORE)
    plan = replacement.replacement_plan(network, sizes, records, renewal)

    wait = np.where(plan.wait <= LONGEST_WAIT, np.maximum(np.round(plan.wait), 0), np.nan)
    columns = {
        field.REPLACEMENT_YEAR: year + wait,
        field.OVERDUE: np.maximum(-plan.wait, 0),
        field.CYCLE: plan.cycle,
        BREAKS: plan.breaks,
        field.REPLACEMENT_COST: plan.cost,
    }
    length = network.links.length
    now, soon = wait == 0, wait < horizon
    for message, due in (
        (translatable("Due in {year}: {km:.2f} km, costing {cost}."), now),
        (translatable("Due by {last}: {km:.2f} km, costing {cost}."), soon),
    ):
        km, cost = from_si(length[due].sum(), "km"), number(plan.cost[due].sum())
        feedback.info(tr(message, year=year, last=year + horizon - 1, km=km, cost=cost))
    return Result(
        {
            "year": year,
            "cost_now": float(plan.cost[now].sum()),
            "cost_horizon": float(plan.cost[soon].sum()),
        },
        {
            "pipes": link_layer(mapped, columns, summed=[BREAKS, field.REPLACEMENT_COST]),
            "schedule": _schedule(year, horizon, wait, length, plan.cost),
        },
        details=plan,
    )


def _schedule(year: int, horizon: int, wait: Floats, length: Floats, cost: Floats) -> Table:
    """First replacements, year by year, at today's prices."""
    due = wait < horizon

    def by_year(values: Floats) -> Floats:
        return np.bincount(wait[due].astype(int), values[due], horizon).astype(float)

    columns = {
        field.YEAR: list(range(year, year + horizon)),
        LENGTH: by_year(length),
        COST: by_year(cost),
        field.CUMULATIVE_COST: by_year(cost).cumsum(),
    }
    return result_table("schedule", columns)
