"""EPANET solves a scenario, or a sweep's worst closures, again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...hydraulics.epanet import EpanetEvaluator
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import QaudalError
from ...runtime.i18n import tr
from .service import Service, pressure_driven

AGREEMENT = (0.01, 2e-5)  # of the unmet demand, plus m³/s


@dataclass(frozen=True)
class Check:
    closures: int  # that EPANET balanced
    worst_difference: float  # in unmet demand
    agrees: bool

    def __str__(self) -> str:
        if not self.closures:
            return tr("EPANET could not balance the worst closures, so they are not confirmed.")
        values = {"count": self.closures, "flow": 1000 * self.worst_difference}
        if self.agrees:
            return tr(
                "EPANET confirms the {count} worst closures, to within {flow:.3f} L/s.", **values
            )
        return tr(
            "On the {count} worst closures, EPANET differs by up to {flow:.3f} L/s.", **values
        )


def check_in_epanet(
    service: Service, closures: Sequence[Ints], unmet: Floats, demand: Floats | None = None
) -> Check:
    """Compare the demand that each closure leaves unmet with EPANET's."""
    network, required = service.network, service.required
    try:
        epanet = Service(network, required, EpanetEvaluator(network, pressure_driven(required)))
        solution = epanet.close(closures, demand)
    except QaudalError:
        return Check(0, 0.0, False)
    theirs = epanet.supply(solution, demand).unmet.sum(axis=1)[solution.converged]
    difference = np.abs(theirs - unmet[solution.converged])
    agrees = len(theirs) > 0 and (difference <= AGREEMENT[0] * theirs + AGREEMENT[1]).all()
    return Check(len(theirs), float(difference.max(initial=0.0)), bool(agrees))
