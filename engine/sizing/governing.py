"""Which load case comes nearest to each junction's limits, and the check over the full period."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.verify import Check, verify
from ..hydraulics.period import Periods
from ..network.schedule import HOUR, Operations
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding
from ..runtime.feedback import Cancelled, Feedback
from ..runtime.i18n import tr
from .result import Sizing


@dataclass(frozen=True, eq=False)
class Governing:
    """A row for each node."""

    case: Ints  # -1 where no limit binds
    margin: Floats  # m to the nearer limit in that case; negative outside it
    deficit: Floats  # the most that any case leaves it under its minimum


def governing(sizing: Sizing) -> Governing:
    cases = sizing.problem.cases
    lowest, highest = np.nan_to_num([_extremes(check) for check in sizing.checks]).swapaxes(0, 1)
    above = lowest - [case.limits.min_pressure for case in cases]
    margins = np.minimum(above, [case.limits.max_pressure for case in cases] - highest)
    margin = margins.min(axis=0)
    bound = np.isfinite(margin)
    return Governing(
        np.where(bound, margins.argmin(axis=0), -1),
        np.where(bound, margin, np.nan),
        np.maximum(-above.min(axis=0), 0.0),
    )


def _extremes(check: Check) -> tuple[Floats, Floats]:
    """While a junction is cut off, its pressure counts as zero."""
    if (period := check.period) is None:
        return check.pressure, check.pressure
    cut_off = ~np.isnan(period.cut_off_hour[0])
    return np.where(cut_off, np.fmin(check.lowest, 0.0), check.lowest), period.highest[0]


def check_period(sizing: Sizing, feedback: Feedback) -> tuple[Periods | None, list[Finding]]:
    """FULL_PERIOD: EPANET's run of the duration that the model states, or else of its patterns."""
    network, normal = sizing.network, sizing.problem.cases[0]
    operations = network.operations or Operations()
    steps = max(map(len, operations.patterns.values()), default=1) - 1
    hours = (operations.times.duration or steps * operations.times.pattern_step) / HOUR
    if not hours:
        feedback.warn(
            tr("The network has no patterns or duration, so there is no period to check.")
        )
        return None, []
    try:
        (check,) = verify(
            network, [replace(normal.scenario, period=hours)], normal.limits, feedback
        ).checks
    except Cancelled:
        return None, []
    findings = [each for each in check.findings() if each.code.startswith(("period_", "tank_"))]
    if not findings:
        feedback.info(
            tr("EPANET finds the pressure limits held over all {hours:g} hours.", hours=hours)
        )
    return check.period, findings
