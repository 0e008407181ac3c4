"""EPANET's last word on a network, from the same text that `write_inp` writes, less the map."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..network.io.inp import write_inp
from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.budget import Budget, Result
from .epanet import EpanetEvaluator
from .epanet.model import Model
from .interface import LARGE, PressureDriven


@dataclass(frozen=True, eq=False)
class Confirmation:
    head: Floats  # NaN where a junction is cut off from every source
    flow: Floats
    delivered: Floats  # demand met, without emitters
    converged: bool  # if not, nothing here can be trusted
    accuracy: float  # the tightest at which EPANET converged


def confirm(network: Network, pressure_driven: PressureDriven | None = None) -> Confirmation:
    plain = _as_written(network) if pressure_driven is None else None
    return plain or Confirmation(*EpanetEvaluator(network, pressure_driven).as_it_stands)


def write_confirmed(network: Network, path: str | PathLike[str]) -> None:
    """Write a file that asks for the accuracy of its confirmation, and so shows the same heads."""
    confirmation = confirm(network)
    write_inp(network, path, confirmation.accuracy if confirmation.converged else None)


def unless_interrupted(
    budget: Budget, network: Network, solve: Callable[[], Result]
) -> Result | None:
    """For a solve that the answer can do without. Only a large network's is worth leaving."""
    return budget.aside(solve) if len(network.links) > LARGE else solve()


def _as_written(network: Network) -> Confirmation | None:
    """The file's own first instant, unless that misleads and the evaluator must put it right."""
    model = Model(network)
    try:
        accuracy, converged = model.balance()
        head, flow = model.heads(), model.flows()
        links = model.network.links
        built = ~(links.is_pipe & np.isnan(links.diameter))
        cut = ~model.supplied(model.still_open(flow) & built)
    finally:
        model.project.close()
    head[cut], flow[cut[links.start] | cut[links.end] | ~built] = np.nan, 0.0
    nodes = network.nodes
    head, cut, flow = head[: len(nodes)], cut[: len(nodes)], flow[: len(network.links)]
    delivered = np.where(nodes.is_junction, nodes.demand, 0.0)
    pressure = head - nodes.elevation
    draws_from_nowhere = cut & (delivered != 0)
    if not converged or draws_from_nowhere.any() or not np.isfinite(head[~cut]).all():
        return None
    if network.operations and network.operations.demand_model:
        delivered = network.operations.demand_model.delivered(delivered, np.where(cut, 0, pressure))
    return Confirmation(head, flow, delivered, True, accuracy)
