from dataclasses import replace

import numpy as np

from ..analysis.limits import Limits
from ..report.valves import valves_report
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sectors.city import City
from ..sectors.valves import BySector
from ..valves import job as valves_job
from ..valves.options import Options
from ..valves.problem import PEAK
from ..valves.result import Placement
from .declarations.sectors import Sectoring
from .declarations.valves import Method, Zoning
from .place_valves import placement_result, plan_limits, plan_options
from .results import Result
from .sectors.loading import batch_for, load_city, posed_on
from .sectors.summary import Figures, least, summarised, summed
from .source import NetworkInput

UNLIMITED = 1e9  # s; with no budget, each sector has its own default and the city none


def run(
    source: NetworkInput, sectoring: Sectoring, budget: Budget, zoning: Zoning, feedback: Feedback
) -> Result:
    if zoning.method is not Method.AUTOMATIC:
        message = tr("By sector, valves are placed by the automatic method only.")
        raise QaudalError(Finding("bad_parameter", message, field="METHOD"))

    def posing(city: City, log: Feedback) -> tuple[Limits, Options]:
        asked = replace(
            zoning,
            candidates=city.rows_kept(zoning.candidates, True),
            fire_junctions=city.rows_kept(zoning.fire_junctions, False),
        )
        return plan_limits(asked, city.mapped.network), plan_options(asked, city.mapped, log)

    city = load_city(source, sectoring, zoning.all_junctions, feedback)
    city, (limits, options) = posed_on(city, posing, feedback)
    limited = budget.time_limit or budget.max_evaluations
    with batch_for(sectoring, city, "valves", feedback) as batch:
        placement = valves_job.place_valves(
            city.mapped.network,
            limits,
            replace(options, max_valves=None),
            budget=budget if limited else replace(budget, time_limit=UNLIMITED),
            feedback=feedback,
            alternative=zoning.alternative,
            method=BySector(batch, budget, options.max_valves),
        )
    placement = replace(placement, budget=budget)
    result = placement_result(city.mapped, placement)
    return summarised(result, batch, _figures(city, placement), lambda: valves_report(placement))


def _figures(city: City, placement: Placement) -> Figures:
    problem, chosen, division = placement.problem, placement.chosen, city.division
    new = [valve.link for valve in chosen.plan.new(problem.network)]
    closed = list(chosen.plan.closed)
    pressure = np.where(problem.bound, chosen.pressure, np.nan)
    outside, before = (problem.outside(one.state.head) for one in (chosen, placement.before))
    columns = {
        "valves": np.bincount(division.link[new], minlength=len(city.names)),
        "closures": np.bincount(division.link[closed], minlength=len(city.names)),
        "out_was": summed(city, division.node, before).astype(int),
        "outside": summed(city, division.node, outside).astype(int),
        "low_p_m": least(city, division.node, pressure.min(axis=0)),
        "high_p_m": -least(city, division.node, -pressure.max(axis=0)),
    }
    if problem.options.prices:
        columns["cost"] = summed(city, division.link[new], problem.price[new])
    return Figures(columns, chosen.state.flow[PEAK], columns["outside"] > 0)
