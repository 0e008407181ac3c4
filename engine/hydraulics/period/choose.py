"""Picks the engine for periods: the batch solver where it can, and EPANET where it cannot."""

import numpy as np

from ...network.model import Network
from ...runtime.errors import QaudalError
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from .. import choose as steady
from ..interface import PressureDriven
from ..solver.curves import Unsupported
from .epanet import EpanetRunner
from .interface import Periods, Runner, Span, Variations


def runner_for(network: Network, pressure_driven: PressureDriven | None = None) -> Runner:
    """Its `description` says which engine it is and, if it is EPANET, why."""
    epanet, reason = EpanetRunner(network, pressure_driven), steady.why_not_compiled(_load_loop)
    own = network.operations.demand_model if network.operations else None
    if own and pressure_driven is None:
        pressure_driven = PressureDriven(np.full(len(network.nodes), own.required))
        if (own.minimum, own.exponent) != (0.0, 0.5):
            reason = tr("the model has its own options for pressure-driven demand")
    if not reason:
        from .solver import BatchRunner

        try:
            return WithSecondOpinion(BatchRunner(epanet.network, pressure_driven), epanet)
        except Unsupported as link:
            name = network.links.id[link.args[0]]
            reason = tr("the batch solver has no model for the link {link}", link=name)
    epanet.description = tr("EPANET, which is slower, because {reason}", reason=reason)
    return epanet


def warm_up(feedback: Feedback = SILENT) -> None:
    """Load the solver and its time loop before a clock starts, or compile them and say so."""
    steady.warm_up(feedback, _load_loop)


class WithSecondOpinion:
    """Hands EPANET the variations in which a runner could not balance a step."""

    def __init__(self, first: Runner, epanet: Runner) -> None:
        self.network, self.description = first.network, first.description
        self._first, self._epanet = first, epanet

    def run(self, variations: Variations, span: Span, feedback: Feedback = SILENT) -> Periods:
        found = self._first.run(variations, span, feedback)
        for row in np.flatnonzero(~found.balanced).tolist():
            try:
                found.put(row, self._epanet.run(variations.one(row), span, feedback))
            except QaudalError:  # it refuses this variation, which stays marked as unbalanced
                continue
        return found


def _load_loop() -> None:
    from .solver import compiled_loop

    compiled_loop()
