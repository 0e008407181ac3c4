from dataclasses import replace
from typing import Any

import numpy as np

from ..failures.analysis import Failures
from ..failures.request import Choice, Isolation, Timing
from ..network.results import failures as fields
from ..network.results import sectors
from ..report.failures import failures_report
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import Feedback
from ..sectors.city import City
from ..sectors.failures import FollowBySector, SweepBySector, closure_sectors
from .declarations.failures import Study
from .declarations.sectors import Sectoring
from .pipe_failures import studied
from .results import Result
from .sectors.loading import as_source, batch_for, load_city, without_faulty_sectors
from .sectors.summary import Figures, summarised, summed
from .source import NetworkInput


def run(
    source: NetworkInput,
    sectoring: Sectoring,
    isolation: Isolation,
    study: Study,
    timing: Timing,
    feedback: Feedback,
) -> Result:

    def read_inputs(city: City, log: Feedback) -> Isolation:
        return replace(isolation, isolation_valves=city.rows_kept(isolation.isolation_valves, True))

    city = load_city(source, sectoring, study.all_junctions, feedback)
    city, valves = without_faulty_sectors(city, read_inputs, feedback)
    with batch_for(sectoring, city, "failures", feedback) as batch:
        ways = SweepBySector(batch), FollowBySector(batch)
        result = studied(as_source(source, city), Choice(), valves, study, timing, *ways, feedback)
    failures = result.details
    return summarised(result, batch, _figures(city, failures), lambda: failures_report(failures))


def _figures(city: City, failures: Failures) -> Figures:
    found, count = failures.sweep, len(city.names)
    sector = closure_sectors(found.closures, city.division.link)

    def worst(ranking: Ints, harm: Floats) -> tuple[Any, Floats]:
        name, most = np.full(count, None), np.zeros(count)
        for closure in ranking[::-1]:
            name[sector[closure]], most[sector[closure]] = failures.names[closure], harm[closure]
        return name, most

    at_the_instant, unmet = worst(failures.instant_ranking, found.unmet)
    in_the_repair, lost = worst(failures.ranking, failures.losses.lost)
    columns = {
        sectors.CLOSURES_TRIED: summed(city, sector, found.converged).astype(int),
        sectors.CRITICAL: np.bincount(sector[failures.ranking], minlength=count),
        sectors.WORST_CLOSURE: at_the_instant,
        sectors.WORST_UNMET: unmet,
        fields.BREAKS: summed(city, sector, failures.breaks * failures.losses.converged),
        fields.YEARLY_LOSS: summed(city, sector, failures.volume),
        fields.YEARLY_COST: summed(city, sector, failures.cost),
        sectors.MOST_LOSING: in_the_repair,
        sectors.MOST_LOST: lost,
    }
    intact = failures.service.intact
    short = summed(city, city.division.node, intact.low | (intact.unmet > 0)) > 0
    return Figures(columns, failures.service.solution.flow[0], short)
