"""A network's leakage over time, and a known loss spread over its pipes."""

import math
from dataclasses import replace

import numpy as np

from ..hydraulics.confirm import confirm
from ..hydraulics.period import EVERY_STEP, WEEK, Span
from ..hydraulics.period.demands import demand_matrix
from ..network.model import Network
from ..network.operations import at_base
from ..network.outflows import (
    LARGEST_EXPONENT,
    POWER_LAW,
    leaking_lengths,
    leaks,
    needs_epanet_2_3,
    pipe_leakage,
)
from ..network.schedule import HOUR
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from .period import run_in_epanet

USUAL_PRESSURE = 40.0  # m, for the first try
WIDE = 1.0  # m; a pipe that loses next to no head
MOST_TRIES = 12
CLOSE = 1e-4
# A control that trips a step sooner makes the loss of a period jump, so it may get no closer.
CLOSE_ENOUGH = 0.01
LARGEST_STEP = math.log(10)


def varies(network: Network) -> bool:
    """Whether it has a demand pattern, so that no one instant stands for its leakage."""
    return bool(network.operations) and len(demand_matrix(at_base(network))[1]) > 1


def mean_leakage(network: Network, hours: float = WEEK, feedback: Feedback = SILENT) -> Floats:
    """Each link's mean leakage in m³/s, by EPANET, over these hours from the model's start.

    Times the seconds, it is m³. A network whose demand does not vary is solved at its instant.
    The values are NaN if EPANET cannot balance the network.
    """
    if not leaks(network):
        return np.zeros(len(network.links))
    if not varies(network):
        found = confirm(network)
        return pipe_leakage(network, found.head) + (0.0 if found.converged else np.nan)
    run = run_in_epanet(network, Span(hours, series=EVERY_STEP), feedback)
    if not run.balanced[0]:
        return np.full(len(network.links), np.nan)
    steps = run.series[0]
    shares = np.diff(steps.hour) / hours
    lost = np.zeros(len(network.links))
    for share, head in zip(shares, steps.head[:-1], strict=True):
        lost += share * pipe_leakage(network, head)
    return lost


def with_loss(
    network: Network, loss: float | None, exponent: float, feedback: Feedback = SILENT
) -> Network:
    """The network with the leakage that a job was given, in m³/s, or else with its own. Logged."""
    if loss is None:
        feedback.report(_own_leakage(network))
        return network
    if leaks(network):
        message = tr("The leakage that was given (LEAKAGE) replaces the network's own.")
        feedback.report([Finding("leakage_replaced", message, "", Severity.WARNING)])
    if not loss:
        return network.with_links(leakage=0.0)
    if exponent > LARGEST_EXPONENT:
        message = tr(
            "EPANET cannot solve leakage with an exponent above {most:g}.", most=LARGEST_EXPONENT
        )
        remedy = tr("Lower the leakage exponent (LEAK_EXPONENT). Most networks have 0.5 to 1.5.")
        raise QaudalError(Finding("leak_exponent", message, remedy, field="LEAK_EXPONENT"))
    if network.nodes.emitter.any() and exponent != network.emitter_exponent:
        message = tr(
            "The network has emitters with exponent {exponent:g}, and EPANET allows only one "
            "exponent.",
            exponent=network.emitter_exponent,
        )
        remedy = tr("Give the same leakage exponent (LEAK_EXPONENT), or remove the emitters.")
        raise QaudalError(Finding("leak_exponent", message, remedy, field="LEAK_EXPONENT"))
    network = replace(network, emitter_exponent=exponent)
    rate, lost = _rate_that_loses(network, loss, feedback)
    feedback.report(_spread_loss(network, lost))
    return _leaking(network, rate)


def _leaking(network: Network, rate: float) -> Network:
    leakage = np.zeros(network.links.leakage.shape)
    leakage[leaking_lengths(network).any(axis=0), POWER_LAW] = rate
    return network.with_links(leakage=leakage)


def _rate_that_loses(network: Network, loss: float, feedback: Feedback) -> tuple[float, float]:
    """A metre's leakage at 1 m of pressure, and the loss that it gives. By secants, in logs."""
    links, length = network.links, leaking_lengths(network).sum()
    network = at_base(network).with_links(
        diameter=np.where(links.is_pipe & np.isnan(links.diameter), WIDE, links.diameter)
    )
    tried: list[tuple[float, float]] = []  # the logs of a rate, and of its loss over that wanted
    most = math.log(loss / max(length, 1.0))  # with more, the mean pressure is under 1 m
    rate = most - network.emitter_exponent * math.log(USUAL_PRESSURE)
    for _ in range(MOST_TRIES):
        feedback.stop_if_cancelled()
        lost = mean_leakage(_leaking(network, math.exp(rate)), feedback=feedback).sum()
        if not lost > 0:
            break
        miss, slope = math.log(lost / loss), 1.0
        if tried:
            slope = np.clip((miss - tried[-1][1]) / (rate - tried[-1][0]), 0.05, 2.0)
        tried.append((rate, miss))
        if abs(miss) <= CLOSE or (rate == most and miss < 0):
            break
        rate = min(most, rate - np.clip(miss / slope, -LARGEST_STEP, LARGEST_STEP))
    rate, miss = min(tried, key=lambda each: abs(each[1]), default=(0.0, math.inf))
    if abs(miss) <= CLOSE_ENOUGH:
        return math.exp(rate), loss * math.exp(miss)
    if not tried:
        message = tr(
            "The leakage cannot be spread: EPANET could not balance the network, or no pipe has "
            "pressure."
        )
        remedy = tr("Simulate the network without LEAKAGE to see why.")
    else:
        message = tr(
            "The network cannot lose {loss:g} L/s at the pressures that it has. The nearest loss "
            "found is {nearest:.3g} L/s.",
            loss=from_si(loss, "L/s"),
            nearest=from_si(loss * math.exp(miss), "L/s"),
        )
        remedy = tr("Check the leakage (LEAKAGE), which is in L/s.")
    raise QaudalError(Finding("leakage_not_reached", message, remedy, field="LEAKAGE"))


def _mean_demand(network: Network) -> float:
    if not varies(network) or (operations := network.operations) is None:
        return float(np.fmax(network.nodes.demand, 0).sum())
    bases, patterns = demand_matrix(at_base(network))
    steps = range(0, round(WEEK * HOUR), operations.times.pattern_step)
    factors = [np.mean([operations.factor(name, step) for step in steps]) for name in patterns]
    return float(np.fmax(bases @ factors, 0).sum())


def _spread_loss(network: Network, lost: float) -> list[Finding]:
    links, demand = network.links, _mean_demand(network)
    said = [
        tr(
            "Leakage: {loss:.4g} L/s, spread by length over {length:.1f} km of pipe. It grows as "
            "the pressure to the power {exponent:g}.",
            loss=from_si(lost, "L/s"),
            length=from_si(leaking_lengths(network).sum(), "km"),
            exponent=network.emitter_exponent,
        ),
        tr("That is the mean of the first week, and it changes with the hour.")
        if varies(network)
        else "",
        tr(
            "It is added to the demand of {demand:.4g} L/s, and is {share:.0%} of the two. If the "
            "demands already include the losses, they are counted twice: lower the demands.",
            demand=from_si(demand, "L/s"),
            share=lost / (lost + demand),
        ),
    ]
    found = [Finding("leakage", " ".join(filter(None, said)), severity=Severity.NOTE)]
    if network.nodes.emitter.any():
        message = tr("The network's emitters are kept, and the leakage is added to their flow.")
        remedy = tr("If they stand for leaks, leave LEAKAGE empty.")
        found.append(Finding("leakage_and_emitters", message, remedy, Severity.WARNING))
    if (links.is_pipe & np.isnan(links.diameter)).any():
        message = tr(
            "Pipes with no diameter were taken to lose no head when the leakage was spread. With "
            "real diameters the pressures are lower, and so is the leakage."
        )
        found.append(Finding("leakage_before_sizing", message, "", Severity.WARNING))
    return found


def _own_leakage(network: Network) -> list[Finding]:
    if not leaks(network):
        return []
    message = tr(
        "The network has leakage in {count} {count:pipe|pipes}. It depends on the pressure, and "
        "is added to the demands.",
        count=int(network.links.leakage.any(axis=1).sum()),
    )
    if needs_epanet_2_3(network):
        message += " " + tr(
            "Its EPANET file has [LEAKAGE], so it opens only in EPANET 2.3 or later."
        )
    return [Finding("leakage", message, severity=Severity.NOTE)]
