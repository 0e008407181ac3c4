from dataclasses import replace

import numpy as np

from ..failures.analysis import Failures
from ..failures.request import Choice, Isolation
from ..network.results import failures as fields
from ..network.results import sectors
from ..report.failures import failures_report
from ..runtime.feedback import Feedback
from ..sectors.city import City
from ..sectors.failures import SweepBySector, closure_sectors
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
    feedback: Feedback,
) -> Result:

    def read_inputs(city: City, log: Feedback) -> Isolation:
        return replace(isolation, isolation_valves=city.rows_kept(isolation.isolation_valves, True))

    city = load_city(source, sectoring, study.all_junctions, feedback)
    city, valves = without_faulty_sectors(city, read_inputs, feedback)
    with batch_for(sectoring, city, "failures", feedback) as batch:
        sweeper = SweepBySector(batch)
        result = studied(as_source(source, city), Choice(), valves, study, sweeper, feedback)
    failures = result.details
    return summarised(result, batch, _figures(city, failures), lambda: failures_report(failures))


def _figures(city: City, failures: Failures) -> Figures:
    found, count = failures.sweep, len(city.names)
    sector = closure_sectors(found.closures, city.division.link)
    worst, unmet = np.full(count, None), np.zeros(count)
    for closure in failures.ranking[::-1]:
        worst[sector[closure]] = failures.names[closure]
        unmet[sector[closure]] = found.unmet[closure]
    columns = {
        sectors.CLOSURES_TRIED: summed(city, sector, found.converged).astype(int),
        sectors.CRITICAL: np.bincount(sector[failures.ranking], minlength=count),
        sectors.WORST_CLOSURE: worst,
        sectors.WORST_UNMET: unmet,
        fields.BREAKS: summed(city, sector, failures.breaks * found.converged),
        fields.YEARLY_LOSS: summed(city, sector, failures.volume),
        fields.YEARLY_COST: summed(city, sector, failures.cost),
    }
    intact = failures.service.intact
    short = summed(city, city.division.node, intact.low | (intact.unmet > 0)) > 0
    return Figures(columns, failures.service.solution.flow[0], short)
