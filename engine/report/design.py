"""The sections that load cases, yearly costs, reliability and the front add to a sizing report."""

from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.i18n import tr
from ..sizing.account import Line
from ..sizing.front.job import before_the_tail
from ..sizing.governing import Governing
from ..sizing.job import Sizing
from ..sizing.reliable import ReliableSizing
from ..sizing.reliable.comparison import comparison
from ..tables.si import from_si
from .content import RED, Chart, Column, Section, Series, Sheet

POINTS_ON_THE_PAGE = 15


def cases_section(sizing: Sizing, governed: Governing) -> Section:
    cases = sizing.problem.cases
    margins = [governed.margin[governed.case == place] for place in range(len(cases))]
    columns = [
        Column(tr("Load case"), [case.name for case in cases]),
        Column(
            tr("Demand (L/s)"),
            [from_si(c.network.nodes.demand.clip(0).sum(), "L/s") for c in cases],
            2,
        ),
        Column(tr("Junctions that it governs"), [len(each) for each in margins], 0),
        Column(tr("Their least margin (m)"), [min(each, default=None) for each in margins], 2),
    ]
    text = tr("A case governs the junctions that it brings nearest to their limits.")
    return Section(tr("Load cases"), [text, Sheet(tr("Governing cases"), columns)])


def costs_section(lines: Sequence[Line]) -> Section:
    def summed(heading: str, name: str) -> Column:
        return Column(heading, [getattr(line, name) for line in lines], 0, summed=True)

    columns = [
        Column(tr("Item"), [line.title for line in lines]),
        Column(tr("Choice"), [line.choice for line in lines]),
        summed(tr("Capital"), "capital"),
        summed(tr("Repayment"), "repayment"),
        summed(tr("Maintenance"), "maintenance"),
        summed(tr("Energy"), "energy"),
        summed(tr("Power charge"), "power_charge"),
        summed(tr("Yearly cost"), "yearly"),
    ]
    return Section(tr("Yearly cost"), [Sheet(tr("Account by item"), columns)])


def reliability_section(found: ReliableSizing) -> Section:
    both = (found.cheapest, found.reliable)
    columns = [
        Column(tr("Design"), [tr("Cheapest"), tr("Reliable")]),
        Column(tr("Capital"), [each.capital for each in both], 0),
        Column(tr("Yearly cost"), [each.yearly_cost for each in both], 0),
        Column(tr("Yearly cost of failures"), [each.failure_cost for each in both], 0),
        Column(tr("Total a year"), [each.yearly_total for each in both], 0),
        Column(tr("Closures that leave someone short"), [each.failing for each in both], 0),
    ]
    return Section(
        tr("Reliability"), [comparison(found), Sheet(tr("Cheapest and reliable"), columns)]
    )


def front_section(
    number: Floats, cost: Floats, resilience: Floats, point: int | None
) -> tuple[Section, Sheet]:
    """The chart with a sample of the points, and a sheet of them all."""
    order, mapped = np.argsort(cost), np.flatnonzero(number == point)

    def sheet(title: str, rows: Sequence[int]) -> Sheet:
        columns = [
            Column(tr("Point"), number[rows], 0),
            Column(tr("Cost"), cost[rows], 0),
            Column(tr("Over the cheapest (%)"), 100 * (cost[rows] / max(cost.min(), 1e-9) - 1), 1),
            Column(tr("Network resilience"), resilience[rows], 4),
        ]
        return Sheet(title, columns)

    def chart(title: str, rows: Ints) -> Chart:
        series = [Series(tr("Front"), cost[rows], resilience[rows], "steps")]
        if len(dot := np.intersect1d(rows, mapped)):
            label = tr("Point {number}, mapped", number=point)
            series.append(Series(label, cost[dot], resilience[dot], "points", RED))
        return Chart(title, tr("Cost"), tr("Network resilience"), series)

    charts, near = [chart(tr("Cost against resilience"), order)], before_the_tail(cost, resilience)
    if 0 < np.ptp(cost[near]) < np.ptp(cost) / 2:
        charts.append(chart(tr("The cheaper end, enlarged"), near))
    sample = order[np.linspace(0, len(order) - 1, POINTS_ON_THE_PAGE).astype(int)]
    text = tr(
        "No design found is both cheaper and more resilient than one of these. The rest of this "
        "report describes the point that is mapped."
    )
    shown = sheet("", np.union1d(sample, mapped).tolist())
    return Section(tr("Front"), [text, *charts, shown]), sheet(tr("Front"), order.tolist())
