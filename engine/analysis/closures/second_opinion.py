"""EPANET solves a scenario, or a sweep's worst closures, again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...hydraulics.interface import Batch
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import QaudalError
from ...runtime.i18n import tr
from ...tables.si import from_si
from ..scenario import Scenario
from ..verify import verify_each
from .service import Service

ALLOWED_DIFFERENCE = (0.01, 2e-5)  # of the unmet demand, plus m³/s


@dataclass(frozen=True)
class Agreement:
    closures: int  # that EPANET balanced
    worst_difference: float  # in unmet demand
    agrees: bool

    def __str__(self) -> str:
        if not self.closures:
            return tr("EPANET could not balance the worst closures, so they are not confirmed.")
        values = {"count": self.closures, "flow": from_si(self.worst_difference, "L/s")}
        if self.agrees:
            return tr(
                "EPANET confirms the worst {count:closure|closures} ({count}), to within "
                "{flow:.3f} L/s.",
                **values,
            )
        return tr(
            "On the worst {count:closure|closures} ({count}), EPANET differs by up to "
            "{flow:.3f} L/s.",
            **values,
        )


def check_in_epanet(
    service: Service, closures: Sequence[Ints], unmet: Floats, demand: Floats | None = None
) -> Agreement:
    """Compare the demand that each closure leaves unmet with EPANET's."""
    case = Scenario(pressure_driven=True).on(service.network, service.limits)
    variations = (Batch(closed=service.closing([links]), demand=demand) for links in closures)
    try:
        checks = list(verify_each(case, variations))
    except QaudalError:
        return Agreement(0, 0.0, False)
    balanced = np.flatnonzero([check.converged for check in checks])
    theirs = np.array([service.supply(checks[n].solution, demand).unmet.sum() for n in balanced])
    difference = np.abs(theirs - unmet[balanced])
    share, flow = ALLOWED_DIFFERENCE
    agrees = len(theirs) > 0 and (difference <= share * theirs + flow).all()
    return Agreement(len(theirs), float(difference.max(initial=0.0)), bool(agrees))
