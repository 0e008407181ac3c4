"""RELIABILITY in a sizing job: what is asked, and what it adds to the result."""

import numpy as np

from ...network.results import Columns, design
from ...runtime.errors import Finding, QaudalError
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...sizing.reliable import Reliability, ReliableSizing
from ..declarations.design import Failures, Money, Requirements
from .answer import Extras
from .task import DesignTask, capital_terms
from .terms import economics_of

FAILURE_SHARE = 0.75  # of the minimum pressure: the default under a closure


def reliability_of(failures: Failures, asked: Requirements, money: Money) -> Reliability | None:
    if not failures.reliability:
        return None
    if asked.max_sizes:
        message = tr("RELIABILITY cannot be used with MAX_SIZES.")
        remedy = tr("Leave in the price list only the sizes that you would lay.")
        raise QaudalError(Finding("bad_parameter", message, remedy, field="MAX_SIZES"))
    pressure = None
    if failures.reliability == 2:
        pressure = failures.failure_pressure
        pressure = FAILURE_SHARE * asked.min_pressure if pressure is None else pressure
        if pressure > asked.min_pressure:
            message = tr("FAILURE_PRESSURE cannot be above MIN_PRESSURE.")
            raise QaudalError(Finding("bad_parameter", message, field="FAILURE_PRESSURE"))
    return Reliability(pressure, failures.break_model(), economics_of(money))


def reliability_terms(
    task: DesignTask, reliability: Reliability, feedback: Feedback
) -> dict[str, str]:
    """For the report. They are logged here."""
    terms = {
        tr("Capital"): capital_terms(reliability.economics),
        tr("Failures"): reliability.breaks.describe(),
    }
    if reliability.failure_pressure is not None:
        terms[tr("Pressure with any one pipe closed")] = f"{reliability.failure_pressure:g} m"
    for label in (label for label in terms if label not in task.assumptions):
        feedback.info(f"{label}: {terms[label]}")
    return terms


def reliability_extras(found: ReliableSizing) -> Extras:
    values = {
        "failure_cost": found.reliable.failure_cost,
        "cheapest_cost": found.cheapest.capital,
        "cheapest_failure_cost": found.cheapest.failure_cost,
    }
    known = {name: value for name, value in values.items() if not np.isnan(value)}
    return Extras(known, _failure_fields(found), details=found)


def _failure_fields(found: ReliableSizing) -> Columns:
    cheapest = found.sizing.problem.laid_diameters(found.cheapest.design)[0]
    margin = found.failure_margin
    fate = np.full(len(margin), None)
    fate[margin >= 0], fate[margin < 0], fate[np.isinf(margin)] = "holds", "low", "cut"
    return {
        design.CHEAPEST_DIAMETER: np.where(cheapest > 0, cheapest, np.nan),
        design.ON_FAILURE: fate,
        design.FAILURE_MARGIN: np.where(np.isfinite(margin), margin, np.nan),
    }
