"""The reliable design beside the cheapest: extra capital against failures avoided."""

import numpy as np

from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ..verdict import money
from .job import ReliableSizing


def comparison(found: ReliableSizing) -> str:
    before, after = found.cheapest, found.reliable
    extra = after.capital - before.capital
    text = tr(
        "The cheapest design found costs {cheapest}; this one costs {extra} more ({percent:.1f}%).",
        cheapest=money(before.capital),
        extra=money(extra),
        percent=100 * extra / before.capital if before.capital else np.inf if extra else 0.0,
    )
    if np.isnan(before.failure_cost + after.failure_cost):
        return text
    failures = tr(
        "Failures are expected to cost {after} a year instead of {before}, and {failing:.0f} "
        "{failing:closure leaves|closures leave} someone short instead of {were:.0f}.",
        after=money(after.failure_cost),
        before=money(before.failure_cost),
        failing=after.failing,
        were=before.failing,
    )
    return f"{text} {failures}"


def log_comparison(found: ReliableSizing, feedback: Feedback) -> None:
    feedback.info(comparison(found))
    pressure = found.reliability.failure_pressure
    if pressure is not None and found.sizing.feasible:
        message = tr(
            "EPANET confirms {pressure:g} m with {count} {count:pipe closed|pipes closed in turn}.",
            pressure=pressure,
            count=found.holding,
        )
        feedback.info(message)
