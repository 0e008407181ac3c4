"""Tells the user what EPANET found: which limits a design breaks, where and why."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..hydraulics.confirm import Confirmation
from ..network.model import LinkKind, Network
from ..network.topology.graph import components, feeding_path, open_links
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr, translatable
from .problem.problem import LoadCase, Problem
from .problem.violation import velocities

if TYPE_CHECKING:
    from .job import Sizing

# code: (message, remedy)
BREACHES = {
    "cut_off": (
        translatable("No water reaches junctions {names}."),
        translatable("Look for closed pipes, and check valves or pumps drawn the wrong way."),
    ),
    "too_high_to_serve": (
        translatable(
            "Junctions {names} cannot be served by any pipe size: they stand too high for the "
            "head of their source (up to {worst:.2f} m short)."
        ),
        translatable("Raise the source, add a pump, or lower their minimum pressure."),
    ),
    "weak_supply": (
        translatable(
            "Junctions {names} would be under their minimum pressure even with no loss in the "
            "pipes that feed them (up to {worst:.2f} m short): the tank, pump or valve behind them "
            "gives too little head."
        ),
        translatable("Raise its head or its setting, or lower their minimum pressure."),
    ),
    "low_pressure": (
        translatable(
            "Junctions {names} are under their minimum pressure (up to {worst:.2f} m short): "
            "too much head is lost on the way to them."
        ),
        translatable(
            "Offer larger sizes, let existing pipes be redesigned, or allow the search more time."
        ),
    ),
    "high_pressure": (
        translatable("Junctions {names} are over their maximum pressure (by up to {worst:.2f} m)."),
        translatable("Place pressure-reducing valves, or raise the maximum."),
    ),
    "fast": (
        translatable("Pipes {names} are over the maximum velocity (by up to {worst:.2f} m/s)."),
        translatable("Offer larger sizes, or raise the maximum."),
    ),
    "slow": (
        translatable("Pipes {names} are under the minimum velocity (by up to {worst:.2f} m/s)."),
        translatable("They carry too little water: offer smaller sizes, or lower the minimum."),
    ),
    "negative_pressure": (
        translatable("Junctions {names}, which have no limit, are at negative pressure."),
        translatable("Give them a minimum pressure if that matters."),
    ),
}
OF_PIPES = ("fast", "slow")  # the other breaches are of junctions
MOST_CULPRITS = 3


def shortcomings(
    problem: Problem, design: Ints, checks: Sequence[Confirmation]
) -> tuple[Finding, ...]:
    findings = []
    for case, check in zip(problem.cases, checks, strict=True):
        prefix = f"{case.name}: " if len(problem.cases) > 1 else ""
        if not check.converged:
            message = prefix + tr("EPANET could not balance the network with this design.")
            remedy = tr("Check its pumps and valves.")
            findings.append(Finding("unconverged", message, remedy, Severity.WARNING))
            continue
        network = problem.built(design, case)
        for code, excess in _breaches(problem, case, design, check):
            rows = np.flatnonzero(excess > 0)
            if not len(rows):
                continue
            rows = rows[np.argsort(-excess[rows], kind="stable")]
            names = (network.links if code in OF_PIPES else network.nodes).names(rows)
            message, remedy = BREACHES[code]
            text = prefix + tr(message, names=listed(names), worst=excess[rows[0]])
            if code == "low_pressure":
                text += _where_head_is_lost(network, check, rows[0])
            findings.append(Finding(code, text, tr(remedy), Severity.WARNING, features=names))
    return tuple(findings)


def _breaches(
    problem: Problem, case: LoadCase, design: Ints, check: Confirmation
) -> Iterator[tuple[str, Floats]]:
    """Each kind of breach, and by how much each node or link commits it."""
    network, limits = problem.built(design, case), case.limits
    nodes = network.nodes
    pressure = check.head - nodes.elevation
    bound = np.isfinite(limits.min_pressure)
    short = limits.min_pressure - pressure
    too_high = nodes.elevation + limits.min_pressure >= highest_head(network)
    speed = velocities(problem, case, design, check.flow[None])[0]
    yield "cut_off", 1.0 * (bound & np.isnan(pressure))
    yield "too_high_to_serve", np.where(too_high, short, 0.0)
    weak = ~too_high & (short > _friction_behind(network, check))
    yield "weak_supply", np.where(weak, short, 0.0)
    yield "low_pressure", np.where(too_high | weak, 0.0, short)
    yield "high_pressure", pressure - limits.max_pressure
    yield "fast", speed - limits.max_velocity
    yield "slow", limits.min_velocity - speed
    yield "negative_pressure", np.where(nodes.is_junction & ~bound, -pressure, 0.0)


def _friction_behind(network: Network, check: Confirmation) -> Floats:
    """The head lost in pipes on the way to each node, following each node's largest inflow."""
    links, size = network.links, len(network.nodes)
    upstream, downstream = np.where(
        check.flow >= 0, [links.start, links.end], [links.end, links.start]
    )
    feeds = np.flatnonzero((check.flow != 0) & network.nodes.is_junction[downstream])
    feeds = feeds[np.argsort(-np.abs(check.flow[feeds]), kind="stable")]
    feeds = feeds[np.unique(downstream[feeds], return_index=True)[1]]
    above, lost = np.arange(size), np.zeros(size)
    above[downstream[feeds]] = upstream[feeds]
    pipes = feeds[links.is_pipe[feeds]]
    lost[downstream[pipes]] = check.head[upstream[pipes]] - check.head[downstream[pipes]]
    for _ in range(size.bit_length()):  # each pass doubles the reach
        lost, above = lost + lost[above], above[above]
    # A junction in still water has no inflow to follow, so nothing can be ruled out.
    return np.where(network.nodes.is_junction[above], np.inf, lost)


def _where_head_is_lost(network: Network, check: Confirmation, junction: int) -> str:
    """A sentence on the few links that lose most on the way to a junction; empty if none does."""
    nodes, path = feeding_path(network, check.flow, junction)
    loss = -np.diff(check.head[nodes])
    worst = np.argsort(-loss, kind="stable")[:MOST_CULPRITS]
    worst = worst[loss[worst] > max(0.2 * loss.max(initial=0.0), 0.05)]
    if not len(worst):
        return ""
    losses = [f"{network.links.id[path[step]]} ({loss[step]:.1f} m)" for step in worst]
    name = network.nodes.id[junction]
    return " " + tr(
        "On the way to {name}, most is lost in {links}.", name=name, links=listed(losses)
    )


def highest_head(network: Network) -> Floats:
    """The most head that each node could have; unbounded where a pump or an inflow adds some."""
    nodes, links = network.nodes, network.links
    usable = open_links(network)
    supplied = np.where(nodes.is_junction, -np.inf, nodes.head)
    supplied[nodes.demand < 0] = np.inf
    supplied[links.end[usable & (links.kind == LinkKind.PUMP)]] = np.inf
    label = components(network, usable)
    highest = np.full(label.max() + 1, -np.inf)
    np.maximum.at(highest, label, supplied)
    return highest[label]


def money(amount: float) -> str:
    return f"{amount:,.2f}".replace(",", " ")


def log_verdict(sizing: Sizing, feedback: Feedback) -> None:
    """The last lines of the log: cost, lowest pressure and where, and EPANET's verdict."""
    feedback.info(
        tr(
            "{count} hydraulic solves in {seconds:.1f} s.",
            count=sizing.evaluations,
            seconds=sizing.seconds,
        )
    )
    feedback.report(sizing.findings)
    if sizing.proved_optimal:
        feedback.info(tr("This design is proved optimal: no cheaper one holds the limits."))
    if sizing.problem.catalogue.illustrative:
        feedback.info(tr("Cost: {cost}, at illustrative prices", cost=money(sizing.cost)))
    else:
        feedback.info(tr("Cost: {cost}", cost=money(sizing.cost)))
    _log_lowest_pressure(sizing, feedback)
    accuracy = max(check.accuracy for check in sizing.checks)
    if sizing.feasible:
        feedback.info(
            tr(
                "EPANET confirms that the design is feasible (accuracy {accuracy:g}).",
                accuracy=accuracy,
            )
        )
    else:
        feedback.warn(tr("EPANET finds the design not feasible. It is the nearest one found."))


def _log_lowest_pressure(sizing: Sizing, feedback: Feedback) -> None:
    """Over all load cases, among the junctions that have a minimum if any has."""
    nodes, cases = sizing.network.nodes, sizing.problem.cases
    bound = np.isfinite([case.limits.min_pressure for case in cases])
    counted = (bound if bound.any() else nodes.is_junction) & np.array(
        [check.converged & ~np.isnan(check.head) for check in sizing.checks]
    )
    if not counted.any():
        return
    pressure = np.where(counted, [check.head - nodes.elevation for check in sizing.checks], np.inf)
    case, node = np.unravel_index(pressure.argmin(), pressure.shape)
    message = tr("Lowest pressure: {pressure:.2f} m, at junction {name}.")
    if len(cases) > 1:
        message = tr("Lowest pressure: {pressure:.2f} m, at junction {name} ({case}).")
    feedback.info(
        message.format(pressure=pressure.min(), name=nodes.id[node], case=cases[case].name)
    )
