"""How a sizing search converged, and what repeated runs found."""

from collections.abc import Sequence

import numpy as np

from ..runtime.i18n import tr
from ..sizing.job import Sizing
from ..sizing.runs import Runs
from .content import BLUE, GREY, Block, Chart, Column, Section, Series, Sheet
from .text import number, yes_or_no


def convergence(sizing: Sizing, others: Sequence[Sizing] = ()) -> list[Block]:
    """The best feasible cost against solves; nothing if there was no search to speak of."""

    def steps(run: Sizing, label: str, colour: str) -> Series:
        found = [candidate for candidate in run.history if candidate.feasible]
        # The first feasible design may be the largest pipe everywhere, and flatten all the rest.
        found = [candidate for candidate in found if candidate.cost <= 2 * found[-1].cost]
        solves = [max(candidate.evaluations, 1) for candidate in found]
        cost = [candidate.cost for candidate in found]
        return Series(
            label, solves + [run.evaluations] * bool(found), cost + cost[-1:], "steps", colour
        )

    series = [steps(run, "" if n else tr("Other runs"), GREY) for n, run in enumerate(others)]
    series.append(steps(sizing, tr("This design"), BLUE))
    drawn = [solves for each in series for solves in each.x]
    if len(drawn) < 3:
        return []
    title, wide = tr("Cheapest feasible design so far"), max(drawn) > 100 * min(drawn)
    return [Chart(title, tr("Hydraulic solves"), tr("Cost"), series, log_x=wide)]


def runs_section(runs: Runs, shown: Sizing) -> Section:
    own = next((run for run in runs.sizings if np.array_equal(run.design, shown.design)), shown)
    blocks: list[Block] = [alternatives_sheet(runs)]
    blocks += convergence(own, [run for run in runs.sizings if run is not own])
    feasible = np.isfinite(runs.costs)
    if feasible.any():
        costs, seeds = runs.costs[feasible], np.array(runs.seeds)[feasible]
        percent = np.unique(100 * (costs / max(costs.min(), 1e-9) - 1))
        percent = np.append(percent, max(1.05 * percent[-1], 1.0))
        chance = Series("", [0, *percent], [0, *100 * runs.probability_within(percent)], "steps")
        summary = tr(
            "Of {runs} runs, {feasible} {feasible:was|were} feasible. The best cost is {best}, and "
            "the mean {mean}.",
            runs=len(feasible),
            feasible=len(costs),
            best=number(costs.min()),
            mean=number(costs.mean()),
        )
        blocks = [
            summary,
            *blocks,
            Chart(
                tr("Cost of each run"), tr("Seed"), tr("Cost"), [Series("", seeds, costs, "points")]
            ),
            Chart(
                tr("Probability that one run lands near the best"),
                tr("Cost above the best (%)"),
                tr("Probability (%)"),
                [chance],
            ),
        ]
    return Section(tr("Repeated runs"), blocks)


def alternatives_sheet(runs: Runs) -> Sheet:
    columns = runs.table().columns
    return Sheet(
        tr("Alternative designs"),
        [
            Column(tr("Alternative"), [str(each) for each in columns["number"]]),
            Column(tr("Cost"), columns["cost"], 2),
            Column(tr("Feasible"), [yes_or_no(each) for each in columns["feasible"]]),
            Column(tr("Lowest pressure (m)"), columns["min_p_m"], 2),
            Column(tr("Changes from the best"), columns["changes"], 0),
            Column(tr("Runs"), columns["runs"], 0),
            Column(tr("Seed"), [str(each) for each in columns["seed"]]),
        ],
        most_rows=15,
    )
