"""Which load case comes nearest to each junction's limits, and the check over the full period."""

from dataclasses import dataclass

import numpy as np

from ..analysis.limits import Limits
from ..hydraulics.epanet import Extremes, pressure_extremes
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Cancelled, Feedback
from ..runtime.i18n import tr
from .job import Sizing

PERIOD_TOLERANCE = 0.005  # m; a run in time is solved less finely than the design was


@dataclass(frozen=True, eq=False)
class Governing:
    """A row for each node."""

    case: Ints  # -1 where no limit binds
    margin: Floats  # m to the nearer limit in that case; negative outside it
    deficit: Floats  # the most that any case leaves it under its minimum


def governing(sizing: Sizing) -> Governing:
    cases = sizing.problem.cases
    elevation = sizing.network.nodes.elevation
    pressure = np.nan_to_num([check.head - elevation for check in sizing.checks])
    above = pressure - [case.limits.min_pressure for case in cases]
    margins = np.minimum(above, [case.limits.max_pressure for case in cases] - pressure)
    margin = margins.min(axis=0)
    bound = np.isfinite(margin)
    return Governing(
        np.where(bound, margins.argmin(axis=0), -1),
        np.where(bound, margin, np.nan),
        np.maximum(-above.min(axis=0), 0.0),
    )


def check_period(
    network: Network, limits: Limits, feedback: Feedback
) -> tuple[Extremes | None, list[Finding]]:
    """Run the finished network through its patterns in EPANET, against normal service's limits."""
    try:
        extremes = pressure_extremes(network, feedback)
    except Cancelled:
        return None, []
    if extremes.converged and not extremes.hours:
        feedback.warn(
            tr("The network has no patterns or duration, so there is no period to check.")
        )
        return None, []
    findings = []
    if not extremes.converged:
        message = tr("EPANET could not balance the network at every step of the full period.")
        findings.append(Finding("period_unconverged", message, severity=Severity.WARNING))
    dry = np.isfinite(limits.min_pressure) & ~np.isnan(extremes.cut_off_hour)
    for code, excess, hours, message in (
        (
            "period_low",
            limits.min_pressure - extremes.lowest,
            extremes.lowest_hour,
            tr(
                "Over the full period, junctions {names} fall under their minimum pressure (by "
                "{worst:.2f} m at hour {hour:g})."
            ),
        ),
        (
            "period_high",
            extremes.highest - limits.max_pressure,
            extremes.highest_hour,
            tr(
                "Over the full period, junctions {names} rise over their maximum pressure (by "
                "{worst:.2f} m at hour {hour:g})."
            ),
        ),
        (
            "period_cut_off",
            np.where(dry, 1 + extremes.hours - extremes.cut_off_hour, 0.0),
            extremes.cut_off_hour,
            tr("Over the full period, junctions {names} run dry (from hour {hour:g})."),
        ),
    ):
        rows = np.flatnonzero(excess > PERIOD_TOLERANCE)
        if len(rows):
            rows = rows[np.argsort(-excess[rows], kind="stable")]
            names, hour = network.nodes.names(rows), round(hours[rows[0]], 2)
            text = message.format(names=listed(names), worst=excess[rows[0]], hour=hour)
            remedy = tr("Add that hour as a load case, or look at the tanks and their controls.")
            findings.append(Finding(code, text, remedy, Severity.WARNING, features=names))
    if not findings:
        said = tr("EPANET finds the pressure limits held over all {hours:g} hours.")
        feedback.info(said.format(hours=extremes.hours))
    return extremes, findings
