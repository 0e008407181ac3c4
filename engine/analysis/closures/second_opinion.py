"""EPANET solves a scenario, or a sweep's worst closures, again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...hydraulics.interface import Batch
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import QaudalError
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...runtime.threads import map_threads
from ...tables.si import from_si
from ..scenario import Scenario
from ..verify import verify_each
from .repair import Repair
from .service import Service

ALLOWED_DIFFERENCE = (0.01, 2e-5)  # of the unmet demand, plus m³/s
ALLOWED_VOLUME = (0.02, 5.0)  # of the water lost in a repair, plus m³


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


@dataclass(frozen=True)
class VolumeAgreement(Agreement):
    """Its difference is in the m³ lost during a repair."""

    unbalanced: int  # of the closures; in each, EPANET left some steps unbalanced

    def __str__(self) -> str:
        return self.qualified(self._verdict())

    def qualified(self, verdict: str) -> str:
        if not self.unbalanced:
            return verdict
        return tr(
            "{verdict} In {count} {count:closure|closures}, EPANET could not balance some steps, "
            "which were left out.",
            verdict=verdict,
            count=self.unbalanced,
        )

    def _verdict(self) -> str:
        if not self.closures:
            return tr("EPANET could not balance the repairs, so their volumes are not confirmed.")
        values = {"count": self.closures, "volume": self.worst_difference}
        if self.agrees:
            return tr(
                "EPANET's run over time confirms the water lost in {count:the worst closure|the "
                "worst closures} ({count}), to within {volume:.1f} m³.",
                **values,
            )
        return tr(
            "In {count:the worst closure|the worst closures} ({count}), EPANET's run over time "
            "differs by up to {volume:.1f} m³.",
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
    return Agreement(*_compared(unmet[balanced], theirs, *ALLOWED_DIFFERENCE))


def check_volumes(
    repair: Repair, closures: Sequence[Ints], lost: Floats, feedback: Feedback
) -> VolumeAgreement:
    """Compare the water that each closure loses during the repair with EPANET's."""
    runs = map_threads(lambda links: repair.in_epanet(links, feedback), closures)
    theirs, balanced = np.reshape(runs, (-1, 2)).T
    ended = ~np.isnan(theirs)
    found = _compared(lost[ended], theirs[ended], *ALLOWED_VOLUME)
    return VolumeAgreement(*found, unbalanced=int((balanced[ended] == 0).sum()))


def _compared(ours: Floats, theirs: Floats, share: float, more: float) -> tuple[int, float, bool]:
    difference = np.abs(theirs - ours)
    agrees = len(theirs) > 0 and (difference <= share * theirs + more).all()
    return len(theirs), float(difference.max(initial=0.0)), bool(agrees)
