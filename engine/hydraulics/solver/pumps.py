"""Pumps, as links whose loss is minus their lift."""

from .constants import LEAST_GRADIENT
from .curves import HIGHEST_LIFT
from .lanes import Lanes, Mask, at_least, every_lane, sqrt, step, where
from .layout import Layout, Records
from .linear import linearise_link
from .powers import power
from .state import State


@step
def segment_at(net: Layout, device: Records, flow: Lanes) -> tuple[Lanes, Lanes]:
    """The intercept and slope of a curve at a flow. Its first and last pieces go on for ever."""
    piece = net.segments[device.first_segment]
    intercept, slope = every_lane(piece.intercept), every_lane(piece.slope)
    for piece in net.segments[device.first_segment + 1 : device.last_segment]:
        intercept = where(flow > piece.flow, piece.intercept, intercept)
        slope = where(flow > piece.flow, piece.slope, slope)
    return intercept, slope


@step
def power_tangent(strength: Lanes, flow: Lanes, lift: Lanes) -> Lanes:
    """The flow at which to make lift = strength / flow linear.

    At the present flow, Newton's method overshoots to a negative one and then creeps back. The
    answer lies between that flow and the one that gives the present lift, so take their mean.
    """
    by_lift = strength / lift
    between = where(flow > 0.0, sqrt(flow * by_lift), by_lift)
    return at_least(where(lift > 0.0, between, abs(flow)), strength / HIGHEST_LIFT)


@step
def linearise_pumps(net: Layout, state: State, fresh: Mask) -> Lanes:
    """In `fresh` lanes the heads mean nothing yet."""
    missed = every_lane(0.0)
    for pump in net.pumps:
        link = pump.link
        flow, speed = state.flow[link], state.setting[link - net.looped_pipes]
        if pump.power > 0:
            strength = pump.power * speed * speed * speed
            lift = state.head[net.links[link].end] - state.head[net.links[link].start]
            tangent = power_tangent(strength, flow, where(fresh, 0.0, lift))
            gradient = strength / (tangent * tangent)
            loss = gradient * (flow - 2.0 * tangent)
        elif pump.last_segment > pump.first_segment:
            intercept, slope = segment_at(net, pump, flow / speed)
            gradient = -slope * speed
            loss = gradient * flow - intercept * speed * speed
        else:
            size = at_least(abs(flow) / speed, 1e-9)
            slope = pump.drop * speed * power(size, pump.exponent - 1.0)
            gradient = pump.exponent * slope
            loss = slope * flow - pump.shutoff * speed * speed
        missed += linearise_link(net, state, link, loss, at_least(gradient, LEAST_GRADIENT))
    return missed
