"""An extension is not asked to cure the network that it joins, only to make it no worse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.limits import STATIC_PRESSURE, Limits
from ...analysis.measures import static_pressure
from ...analysis.scenario import LoadCase
from ...analysis.verify import verify_cases
from ...hydraulics.interface import Batch
from ...network.ids import user_names
from ...network.model import Network
from ...network.topology.graph import connected_to_source, subnetwork
from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Finding, Severity, listed
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from .problem import Problem

UNCHANGED = 0.05  # m; less than a gauge shows
# New customers draw through the old mains, and no size of the new pipes undoes that loss.
MOST_LOST = 0.5  # m


def no_worse_than_today(
    cases: Sequence[LoadCase], problem: Problem, new: Bools, hours: float | None, feedback: Feedback
) -> list[LoadCase]:
    """The cases, with today's pressure as the limit of each junction that is outside its own.

    `problem` has these cases. Today is the network without the `new` pipes and what they supply.
    """
    eased, (low, over) = [], np.zeros((2, len(problem.network.nodes)), bool)
    for case, posed in zip(cases, problem.cases, strict=True):
        network, limits = case.network, case.limits
        period = hours if case is cases[0] else None
        there = connected_to_source(network, ~new)
        old = subnetwork(network, there, ~new & there[network.links.start])
        lowest, highest, static = np.full((3, len(there)), np.nan)
        lowest[there], highest[there] = _extremes(old, case, period, feedback)
        if limits.binds(STATIC_PRESSURE).any():
            static[there] = static_pressure(old, Batch())[0]
        if np.isfinite(network.links.diameter[new] + network.links.roughness[new]).all():
            # Selected pipes may be there already: a customer that they serve well is not low.
            drawn = _extremes(network, case, period, feedback)[0]
            lowest = np.where(drawn > lowest, drawn, lowest)
        under, least = limits.too_low(lowest), limits.min_pressure
        if under.any():
            largest = problem.built(problem.choices.largest, posed)
            kept = _extremes(largest, case, period, feedback)[0] >= lowest - UNCHANGED / 2
            least = np.where(under, lowest - np.where(kept, UNCHANGED, MOST_LOST), least)
        limits = replace(
            limits,
            min_pressure=least,
            max_pressure=_eased(limits.max_pressure, highest),
            max_static_pressure=_eased(limits.max_static_pressure, static),
        )
        eased.append(replace(case, limits=limits))
        low |= under
        over |= limits.max_pressure > case.limits.max_pressure
        over |= limits.max_static_pressure > case.limits.max_static_pressure
    feedback.report(_findings(problem.network, low, over))
    return eased


def _eased(most: Floats, today: Floats) -> Floats:
    return np.where(np.isfinite(today) & (today > most), today + UNCHANGED, most)


def _extremes(
    network: Network, case: LoadCase, hours: float | None, feedback: Feedback
) -> tuple[Floats, Floats]:
    """Each node's lowest and highest pressure in EPANET; NaN if it has no answer."""
    free = Limits.of(network)
    solved = LoadCase(case.name, network, free, replace(case.scenario, period=hours))
    (check,) = verify_cases([solved], feedback).checks
    highest = check.pressure if check.period is None else check.period.highest[0]
    return np.where(check.balanced, check.lowest, np.nan), np.where(check.balanced, highest, np.nan)


def _findings(network: Network, low: Bools, over: Bools) -> list[Finding]:
    found = []
    if names := user_names(network.nodes, low):
        message = tr(
            "{names:Junction|Junctions} {names} {names:is|are} under the minimum pressure today. "
            "The extension must not lower {names:it|them}, or by {most:g} m at most where no size "
            "can avoid it.",
            names=listed(names),
            most=MOST_LOST,
        )
        found.append(Finding("low_today", message, "", Severity.WARNING, features=names))
    if names := user_names(network.nodes, over):
        message = tr(
            "{names:Junction|Junctions} {names} {names:is|are} over a maximum pressure today. The "
            "extension must not raise {names:it|them}.",
            names=listed(names),
        )
        found.append(Finding("high_today", message, "", Severity.WARNING, features=names))
    return found
