"""EPANET's six valves, each in its present status."""

import math

from ...network.model import LinkKind
from .constants import LEAK, LEAST_GRADIENT
from .lanes import Lanes, Mask, at_least, every_lane, step, where
from .layout import Layout
from .linear import linearise_link
from .pipes import flow_size
from .pumps import segment_at
from .state import State

PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV = (int(kind) for kind in LinkKind)

# A throttling PRV or PSV changes its flow by this much for each metre that its node is off target.
# That puts the valve inside Newton's step, where EPANET's flow lags an iteration behind.
GRIP = 1e6
WILD_FLOW = 100.0  # m³/s
WILD_HEAD = 1e10  # m
OPEN_GRADIENT = 10 * LEAST_GRADIENT  # EPANET's, for an open valve with no minor loss


@step
def held_node(net: Layout, link: int) -> tuple[int, float]:
    """The node that a PRV or PSV watches, and the sign of its flow's answer to a rise there."""
    record = net.links[link]
    return (record.end, -1.0) if record.kind == PRV else (record.start, 1.0)


@step
def target_head(net: Layout, state: State, link: int) -> Lanes:
    return net.nodes[held_node(net, link)[0]].elevation + state.setting[link - net.looped_pipes]


@step
def throttling(state: State, link: int) -> Mask:
    return state.active[link] & state.usable[link] & ~state.shut[link]


@step
def linearise_valves(net: Layout, state: State) -> Lanes:
    missed = every_lane(0.0)
    for valve in net.valves:
        link, record = valve.link, net.links[valve.link]
        flow, setting = state.flow[link], state.setting[link - net.looped_pipes]
        drop, active = state.head[record.start] - state.head[record.end], state.active[link]
        slope = state.minor[link] * flow_size(state, link)
        loss = at_least(slope, OPEN_GRADIENT) * flow
        gradient = at_least(2.0 * slope, OPEN_GRADIENT)
        if record.kind == GPV:
            intercept, slope = segment_at(net, valve, abs(flow))
            gradient = at_least(slope, OPEN_GRADIENT)
            loss = where(flow < 0.0, -intercept, intercept) + gradient * flow
        elif record.kind == PBV:
            breaking = (setting > 0.0) & (abs(loss) <= setting)
            loss = where(breaking, setting, loss)
            gradient = where(breaking, LEAST_GRADIENT, gradient)
        elif record.kind == FCV:
            loss = where(active, (flow - setting) * (1 / LEAK), loss)
            gradient = where(active, 1 / LEAK, gradient)
        elif record.kind != TCV:
            loss = where(active, drop, loss)  # its flow answers to its node's head alone
            gradient = where(active, 1 / LEAK, gradient)
        missed += linearise_link(net, state, link, loss, gradient)
        if record.kind in (PRV, PSV):
            node, sign = held_node(net, link)
            off_target = state.head[node] - target_head(net, state, link)
            off_target = where(throttling(state, link), off_target, 0.0)
            state.trial[link] += sign * GRIP * off_target
            missed += abs(off_target)
    return missed


@step
def assemble_regulation(net: Layout, state: State) -> None:
    """A throttling valve answers to the head at one end only, so the matrix is not symmetric."""
    if not net.regulated:
        return
    for entry in range(len(net.pattern.row)):
        state.upper[entry] = state.lower[entry]
    for valve in net.valves:
        link, record = valve.link, net.links[valve.link]
        if record.kind in (PRV, PSV):
            held_first = held_node(net, link)[0] == min(record.start, record.end)
            half = state.lower if held_first else state.upper
            half[record.entry] += where(throttling(state, link), GRIP, 0.0)


@step
def regulate_flows(net: Layout, state: State, moving: Mask) -> Mask:
    """Finish the step of the throttling valves. Returns the lanes where one has run wild."""
    wild, starved = every_lane(False), every_lane(False)
    for valve in net.valves:
        # A valve that draws more than reaches it opens next, which may be all that a PSV needs.
        record = net.links[valve.link]
        if record.kind == PRV or record.kind == FCV:
            starved |= throttling(state, valve.link) & (state.head[record.start] < -WILD_HEAD / 2)
    for valve in net.valves:
        link, kind = valve.link, net.links[valve.link].kind
        if kind in (PRV, PSV):
            node, sign = held_node(net, link)
            answer = sign * GRIP * state.excess[node]
            active = moving & throttling(state, link)
            state.flow[link] += where(active, answer, 0.0)
            drop = state.head[net.links[link].start] - state.head[net.links[link].end]
            wild |= active & ((abs(state.flow[link]) > WILD_FLOW) | (abs(drop) > WILD_HEAD))
            if kind == PSV and not net.pressure_driven:
                # The only way to fixed demands must pass them all. EPANET holds it open too.
                helpless = active & (drop > WILD_HEAD) & ~starved
                setting = state.setting[link - net.looped_pipes]
                state.setting[link - net.looped_pipes] = where(helpless, math.nan, setting)
                state.active[link] &= ~helpless
    return wild
