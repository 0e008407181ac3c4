"""One failure scenario: some links closed, with a fire flow or a change of demand."""

from dataclasses import dataclass

import numpy as np

from ..analysis.closures.second_opinion import check_in_epanet
from ..analysis.closures.service import Service, Supply
from ..hydraulics.interface import Solution
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr


@dataclass(frozen=True, eq=False)
class Scenario:
    service: Service
    closed: Ints
    demand: Floats
    solution: Solution  # one row
    supply: Supply

    @property
    def drop(self) -> Floats:
        """Pressure lost since the intact network; all of it where a junction is cut off."""
        return self.service.intact.pressure - np.nan_to_num(self.supply.pressure)


def scenario_demand(network: Network, factor: float, fires: Ints, fire_flow: float) -> Floats:
    """Every demand times the factor, and the fire flow on top at each fire. Inflows stay."""
    if factor < 0 or fire_flow < 0:
        message = tr("The demand factor and the fire flow must be zero or more.")
        raise QaudalError(Finding("negative_demand", message))
    if (fire_flow > 0) != (len(fires) > 0):
        message = tr("A fire needs both a flow and a place.")
        remedy = tr("Give the fire flow, and its junctions or points; or give neither.")
        raise QaudalError(Finding("incomplete_fire", message, remedy))
    demand = network.nodes.demand
    fire = fire_flow * np.bincount(fires, minlength=len(demand))
    return np.where(demand > 0, factor * demand, demand) + fire


def run_scenario(service: Service, closed: Ints, demand: Floats | None = None) -> Scenario:
    solution = service.close([closed], demand)
    if not solution.converged[0]:
        message = tr("Not even EPANET can balance the network in this scenario.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    demand = service.network.nodes.demand if demand is None else demand
    return Scenario(service, closed, demand, solution, service.supply(solution, demand).row(0))


def log_scenario(scenario: Scenario, feedback: Feedback) -> None:
    network, supply = scenario.service.network, scenario.supply
    if len(scenario.closed):
        feedback.info(tr("Closed: {names}.", names=listed(network.links.names(scenario.closed))))
    if supply.cut.any():
        names = listed(network.nodes.names(supply.cut))
        feedback.warn(tr("Junctions cut off: {names}.", names=names))
    if supply.low.any():
        names = listed(network.nodes.names(supply.low))
        feedback.warn(tr("Junctions under their minimum pressure: {names}.", names=names))
    feedback.info(
        tr(
            "Unserved: {unmet:.2f} L/s of {demand:.2f} L/s.",
            unmet=1000 * supply.unmet.sum(),
            demand=1000 * np.maximum(scenario.demand, 0.0).sum(),
        )
    )
    unmet = supply.unmet.sum(keepdims=True)
    check = check_in_epanet(scenario.service, [scenario.closed], unmet, scenario.demand)
    flow = 1000 * check.worst_difference
    if check.agrees:
        feedback.info(tr("EPANET confirms it, to within {flow:.3f} L/s.", flow=flow))
    elif check.closures:
        feedback.warn(tr("EPANET differs by {flow:.3f} L/s.", flow=flow))
    else:
        feedback.warn(tr("EPANET could not balance this scenario, so it is not confirmed."))
