"""Whether each valve and pump does what it must, given the heads and flows of a solution.

A solver can balance every junction and still leave one of them in the wrong state.
"""

import math
from typing import NamedTuple

import numpy as np

from ..network.model import Curve, LinkKind, Network, NodeKind, Pump, Status
from ..network.operations import pressure_controls
from ..network.topology.graph import components
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.i18n import tr
from .solver.constants import FLOW_SLACK, IMPOSSIBLE_LOSS, MINOR_LOSS
from .solver.curves import pump_law, segments

# Wide enough for EPANET's loosest accuracy. A wrong state is usually out by metres.
HEAD_SLACK = 0.01  # m
RELATIVE_SLACK = 0.01


class Reading(NamedTuple):
    """What a solution says of one link."""

    start_head: float
    end_head: float
    flow: float
    setting: float  # NaN: a valve that is held open
    diameter: float


def device_rows(network: Network) -> Ints:
    """The rows of the pumps, valves and check valves."""
    links = network.links
    return np.flatnonzero(~links.is_pipe | (links.status == Status.CHECK_VALVE))


def broken_laws(network: Network, head: Floats, flow: Floats) -> list[int]:
    """The devices that break their law in a solution of the network as it stands.

    Left out are those that are cut off, or that a tank or a pressure control may have switched.
    """
    links, is_tank = network.links, network.nodes.kind == NodeKind.TANK
    start, end = head[links.start], head[links.end]
    free = (links.status != Status.CLOSED) & np.isfinite(start + end)
    free &= (links.kind != LinkKind.PUMP) | (links.setting > 0)
    free &= (flow != 0) | ~(is_tank[links.start] | is_tank[links.end])
    free[[links.index[control.link] for control in pressure_controls(network)]] = False
    held_open = (links.kind > LinkKind.PUMP) & (links.status == Status.OPEN)
    columns = start, end, flow, np.where(held_open, np.nan, links.setting), links.diameter
    return [
        row
        for row in device_rows(network).tolist()
        if free[row] and not obeys(network, row, Reading(*(column[row] for column in columns)))
    ]


def only_way(network: Network, row: int, is_open: Bools) -> Bools | None:
    """The nodes behind a link, or None if they have a source without it."""
    zone = components(network, is_open & (np.arange(len(is_open)) != row))
    behind = zone == zone[network.links.end[row]]
    return behind if network.nodes.is_junction[behind].all() else None


def law_warnings(
    network: Network, head: Floats, flow: Floats, converged: bool = True
) -> tuple[Finding, ...]:
    """Names the valves that the demand behind them forces past their settings.

    Of a solution that did not converge, only an impossible loss shows that a valve is the cause.
    """
    links = network.links
    limiting = LinkKind.PSV, LinkKind.FCV
    broken = broken_laws(network, head, flow)
    if not converged:
        drop = head[links.start] - head[links.end]
        broken = [row for row in broken if drop[row] > IMPOSSIBLE_LOSS and flow[row] > FLOW_SLACK]
    names = tuple(links.id[row] for row in broken if links.kind[row] in limiting)
    if not names:
        return ()
    message = tr(
        "{names:Valve|Valves} {names} cannot keep {names:its setting|their settings} and also "
        "pass the demand downstream. Some of that demand would not be met.",
        names=listed(names),
    )
    remedy = tr("Check the setting and the direction of each valve.")
    return (Finding("valve_setting_not_kept", message, remedy, Severity.WARNING, features=names),)


def obeys(network: Network, row: int, reading: Reading) -> bool:
    """For a device that is free to work: not closed by order, nor by a full or empty tank."""
    links, elevation = network.links, network.nodes.elevation
    start_head, end_head, flow, setting, diameter = reading
    kind, drop = LinkKind(links.kind[row]), start_head - end_head
    if kind is LinkKind.PIPE:
        return flow > FLOW_SLACK or (flow >= -FLOW_SLACK and (flow > 0 or drop <= HEAD_SLACK))
    if kind is LinkKind.PUMP:
        return _pump_obeys(links.pump[row], setting, flow, -drop)
    if kind is LinkKind.GPV:
        loss = _on_curve(links.loss_curve[row], abs(flow))
        return _near(drop, math.copysign(loss, flow)) or (
            abs(flow) <= FLOW_SLACK and abs(drop) <= loss
        )
    velocity_head = MINOR_LOSS * flow * abs(flow) / diameter**4
    open_loss = links.minor_loss[row] * velocity_head
    is_open = _near(drop, open_loss)
    if math.isnan(setting):
        return is_open
    if kind is LinkKind.TCV:
        return _near(drop, setting * velocity_head)
    if kind is LinkKind.PBV:
        return _near(drop, setting) if setting > abs(open_loss) else is_open
    if kind is LinkKind.FCV:
        slack = FLOW_SLACK + RELATIVE_SLACK * setting
        throttles = abs(flow - setting) <= slack and -HEAD_SLACK <= drop < IMPOSSIBLE_LOSS
        return throttles or (is_open and flow <= setting + slack)
    # How far the node that the valve watches is on the allowed side of its setting.
    if kind is LinkKind.PRV:
        margin = elevation[links.end[row]] + setting - end_head
    else:
        margin = start_head - elevation[links.start[row]] - setting
    shut = abs(flow) <= FLOW_SLACK and min(margin, drop) <= HEAD_SLACK
    throttles = abs(margin) <= HEAD_SLACK and open_loss - HEAD_SLACK <= drop < IMPOSSIBLE_LOSS
    return shut or (flow >= -FLOW_SLACK and (throttles or (is_open and margin >= -HEAD_SLACK)))


def _pump_obeys(pump: Pump, speed: float, flow: float, lift: float) -> bool:
    law = pump_law(pump)
    if law is None:  # EPANET refuses such a curve before it solves
        return False
    (power, shutoff, fall, exponent, _), curve = law
    if power:
        return flow > 0 and _near(lift, power * speed**3 / flow)
    if abs(flow) <= FLOW_SLACK and lift >= shutoff * speed**2 - HEAD_SLACK:
        return True
    rated = max(flow, 0.0) / speed
    head = _on_curve(curve, rated) if curve else shutoff - fall * rated**exponent
    return flow >= -FLOW_SLACK and _near(lift, head * speed**2)


def _on_curve(curve: Curve, flow: float) -> float:
    """Its first and last pieces go on for ever. One point is a line through the origin."""
    pieces = segments(curve if len(curve) > 1 else ((0.0, 0.0), *curve)) or [(0.0, 0.0, 0.0)]
    _, intercept, slope = max((p for p in pieces if p[0] < flow), default=pieces[0])
    return intercept + slope * flow


def _near(found: float, expected: float) -> bool:
    return abs(found - expected) <= HEAD_SLACK + RELATIVE_SLACK * abs(expected)
