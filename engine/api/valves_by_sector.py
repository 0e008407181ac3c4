from dataclasses import replace

import numpy as np

from ..analysis.limits import Limits, limits_asked
from ..network.results import common, valves
from ..report.valves import valves_report
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sectors.city import City
from ..sectors.valves import place_by_sector
from ..valves.options import FireFlow, Options
from ..valves.result import Placement
from ..valves.tables import prepare_zones
from .declarations.limits import Period
from .declarations.sectors import Sectoring
from .declarations.valves import Method, Zoning
from .place_valves import placement_result, plan_fire, plan_options, plan_times
from .results import Result
from .sectors.loading import batch_for, load_city, without_faulty_sectors
from .sectors.summary import Figures, least, summarised, summed
from .source import NetworkInput
from .time_limit import Call


def run(
    source: NetworkInput,
    sectoring: Sectoring,
    budget: Budget,
    zoning: Zoning,
    time: Period,
    call: Call,
    feedback: Feedback,
) -> Result:
    if zoning.method is not Method.AUTOMATIC:
        message = tr("By sector, valves are placed by the automatic method only.")
        raise QaudalError(Finding("bad_parameter", message, field="METHOD"))

    def read_inputs(city: City, log: Feedback) -> tuple[FireFlow | None, Limits, Options]:
        asked = replace(
            zoning,
            candidates=city.rows_kept(zoning.candidates, True),
            fire_junctions=city.rows_kept(zoning.fire_junctions, False),
        )
        limits = limits_asked(city.mapped.network, asked, scenarios[0].period)
        return plan_fire(asked, city.mapped, log), limits, plan_options(asked, city.mapped, night)

    city = load_city(source, sectoring, zoning.all_junctions, feedback)
    scenarios, night = plan_times(city.mapped.network, zoning, time, feedback)
    city, inputs = without_faulty_sectors(city, read_inputs, feedback)
    prepare_zones(city.mapped.network)
    left = call.left_of(budget, city.mapped.network)
    feedback.stop_if_cancelled()
    with batch_for(sectoring, city, "valves", feedback) as batch:
        placement = place_by_sector(
            batch, scenarios, *inputs, budget, zoning.alternative, time.hour, left
        )
    result = placement_result(city.mapped, placement, sectoring.sector_field)
    return summarised(result, batch, _figures(city, placement), lambda: valves_report(placement))


def _figures(city: City, placement: Placement) -> Figures:
    problem, chosen, division = placement.problem, placement.chosen, city.division
    new = [valve.link for valve in chosen.plan.new(problem.network)]
    closed = list(chosen.plan.closed)
    pressure = np.where(problem.bound, chosen.pressure[problem.extremes], np.nan)
    outside, before = (problem.outside(one.state.head) for one in (chosen, placement.before))
    columns = {
        valves.VALVES: np.bincount(division.link[new], minlength=len(city.names)),
        valves.CLOSURES: np.bincount(division.link[closed], minlength=len(city.names)),
        valves.OUTSIDE_BEFORE: summed(city, division.node, before).astype(int),
        common.OUTSIDE: summed(city, division.node, outside).astype(int),
        common.LOWEST_PRESSURE: least(city, division.node, pressure.min(axis=0)),
        common.HIGHEST_PRESSURE: -least(city, division.node, -pressure.max(axis=0)),
    }
    if problem.options.prices:
        columns[common.COST] = summed(city, division.link[new], problem.price[new])
    return Figures(columns, chosen.state.flow[problem.peak], columns[common.OUTSIDE] > 0)
