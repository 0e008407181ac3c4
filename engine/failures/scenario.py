"""The service with some links closed at once, under the demand of a `Scenario`."""

from dataclasses import dataclass

import numpy as np

from ..analysis.closures.second_opinion import check_in_epanet
from ..analysis.closures.service import Service, Supply
from ..analysis.limits import LOW_PRESSURE
from ..analysis.locate import link_names
from ..analysis.verify import CUT_OFF
from ..hydraulics.interface import Solution
from ..network.ids import Ids
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    service: Service
    closed: Ints
    demand: Floats
    solution: Solution  # one row
    supply: Supply

    @property
    def drop(self) -> Floats:
        """Pressure lost since the intact network; all of it where a junction is cut off."""
        return self.service.intact.pressure - np.nan_to_num(self.supply.pressure)


def run_scenario(service: Service, closed: Ints, demand: Floats | None = None) -> ScenarioResult:
    """`closed` are links and not features, since a segment may end part of the way along a pipe."""
    solution = service.close([closed], demand)
    if not solution.converged[0]:
        message = tr("The network cannot be balanced in this scenario.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    demand = service.network.nodes.demand if demand is None else demand
    return ScenarioResult(
        service, closed, demand, solution, service.supply(solution, demand).row(0)
    )


def log_scenario(scenario: ScenarioResult, feedback: Feedback) -> None:
    service, supply = scenario.service, scenario.supply
    if names := link_names(Ids(service.network), scenario.closed):
        feedback.info(tr("Closed: {names}.", names=listed(names)))
    if names := service.names(supply.cut):
        feedback.warn(tr(CUT_OFF[0], names=listed(names)))
    if names := service.names(supply.low):
        worst = service.limits.deficit(supply.pressure)[supply.low].max()
        feedback.warn(tr(LOW_PRESSURE.message, names=listed(names), worst=worst))
    feedback.info(
        tr(
            "Unserved: {unmet:.2f} L/s of {demand:.2f} L/s.",
            unmet=from_si(supply.unmet.sum(), "L/s"),
            demand=from_si(np.maximum(scenario.demand, 0.0).sum(), "L/s"),
        )
    )
    unmet = supply.unmet.sum(keepdims=True)
    check = check_in_epanet(service, [scenario.closed], unmet, scenario.demand)
    flow = from_si(check.worst_difference, "L/s")
    if check.agrees:
        feedback.info(tr("EPANET confirms it, to within {flow:.3f} L/s.", flow=flow))
    elif check.closures:
        feedback.warn(tr("EPANET differs by {flow:.3f} L/s.", flow=flow))
    else:
        feedback.warn(tr("EPANET could not balance this scenario, so it is not confirmed."))
