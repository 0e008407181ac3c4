from datetime import date

import numpy as np

from ..renewal import replacement
from ..renewal.break_history import EARLIEST, read_history
from ..renewal.replacement import Renewal
from ..report.text import number
from ..runtime.arrays import Floats
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.table import Table
from .design.keywords import Prices, require_range
from .frame import NetworkInput, Result, job, link_layer, read_network

LONGEST_WAIT = 500  # years; past it a pipe is given no year


@job("pipes", "schedule")
def replacement_plan(
    source: NetworkInput,
    prices: Prices,
    *,
    break_cost: float = 3000.0,
    history: Table | None = None,
    record_years: float = Renewal.record_years,
    year: int | None = None,
    horizon: int = 30,
    interest_rate: float = 5.0,
    break_growth: float = 5.0,
    new_break_rate: float = Renewal.new_rate,
    break_exponent: float = Renewal.exponent,
    prior_breaks: float = Renewal.prior_breaks,
    feedback: Feedback,
) -> Result:
    """Find the cheapest year in which to replace each pipe, from its age and its breaks."""
    year = date.today().year if year is None else year
    for name, value, least, most in (
        ("BREAK_COST", break_cost, 0.01, 1e12),
        ("RECORD_YEARS", record_years, 0.1, 200),
        ("YEAR", year, EARLIEST + 1, 2200),
        ("HORIZON", horizon, 1, LONGEST_WAIT),
        ("INTEREST_RATE", interest_rate, 0.01, 100),
        ("BREAK_GROWTH", break_growth, 0.01, 100),
        ("NEW_BREAK_RATE", new_break_rate, 1e-4, 100),
        ("BREAK_EXPONENT", break_exponent, 0, 5),
        ("PRIOR_BREAKS", prior_breaks, 0, 1e6),
    ):
        require_range(name, value, least, most)
    mapped = read_network(source, feedback)
    network = mapped.network
    catalogue = prices.read(network.headloss)
    records, notes = read_history(history, mapped, year)
    feedback.report([*network.notes, *catalogue.notes, *notes])
    renewal = Renewal(
        break_cost,
        interest_rate / 100,
        break_growth / 100,
        new_break_rate,
        break_exponent,
        record_years,
        prior_breaks,
    )
    feedback.info(renewal.describe())
    plan = replacement.replacement_plan(network, catalogue, records, renewal)

    wait = np.where(plan.wait <= LONGEST_WAIT, np.maximum(np.round(plan.wait), 0), np.nan)
    columns = {
        "repl_year": year + wait,
        "overdue_yr": np.maximum(-plan.wait, 0),
        "cycle_yr": plan.cycle,
        "breaks_yr": plan.breaks,
        "repl_cost": plan.cost,
    }
    length = network.links.length
    now, soon = wait == 0, wait < horizon
    for message, due in (
        (tr("Due in {year}: {km:.2f} km, costing {cost}."), now),
        (tr("Due by {last}: {km:.2f} km, costing {cost}."), soon),
    ):
        km, cost = length[due].sum() / 1000, number(plan.cost[due].sum())
        feedback.info(message.format(year=year, last=year + horizon - 1, km=km, cost=cost))
    return Result(
        {
            "year": year,
            "cost_now": float(plan.cost[now].sum()),
            "cost_horizon": float(plan.cost[soon].sum()),
        },
        {
            "pipes": link_layer(mapped, columns, summed=["breaks_yr", "repl_cost"]),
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
        "year": list(range(year, year + horizon)),
        "length_m": by_year(length).tolist(),
        "cost": by_year(cost).tolist(),
        "cum_cost": by_year(cost).cumsum().tolist(),
    }
    return Table("schedule", columns)
