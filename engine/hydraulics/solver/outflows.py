"""Outflows that depend on pressure. Each is a link to the open air, with a flow of its own."""

from .lanes import Lanes, Mask, at_least, at_most, every_lane, some, sqrt, step, where
from .layout import Layout
from .powers import power
from .state import State

USUAL_PRESSURE = 30.0  # m, to start an emitter from


@step
def start_outflows(net: Layout, state: State, fresh: Mask) -> None:
    if net.pressure_driven:
        for node in range(net.looped_junctions):
            state.delivered[node] = where(fresh, state.demand[node], state.delivered[node])
    for index in range(len(net.emitters)):
        emitter = net.emitters[index]
        flow = emitter.coefficient * power(every_lane(USUAL_PRESSURE), emitter.exponent)
        state.emitted[index] = where(fresh, flow, state.emitted[index])


@step
def linearise_demands(net: Layout, state: State) -> Lanes:
    """A junction is held at all of its demand, or at none, while its pressure agrees."""
    missed = every_lane(0.0)
    if not net.pressure_driven:
        return missed
    for node in range(net.looped_junctions):
        demand, required = state.demand[node], net.nodes[node].required
        ratio = (state.head[node] - net.nodes[node].elevation) * (1 / required)
        asked = state.delivered[node] / demand
        share = at_most(at_least(asked, 0.0), 1.0)
        held = ((share == 1.0) & (ratio >= 1.0)) | ((share == 0.0) & (ratio <= 0.0))
        miss = where(held, 0.0, ratio - share * share)
        # From nothing the tangent is upright, so take the chord to what this pressure would give.
        slope = where(share > 0.0, 2.0 * share, sqrt(at_most(abs(ratio), 1.0)))
        slope = at_least(slope, 1e-6)
        drawing = demand > 0.0
        conductance = where(drawing & ~held, demand / (slope * required), 0.0)
        trial = where(drawing, demand * share + conductance * required * miss, demand)
        state.delivered_trial[node], state.delivered_conductance[node] = trial, conductance
        missed += where(drawing, (abs(miss) + abs(asked - share)) * max(required, 1.0), 0.0)
    return missed


@step
def linearise_emitters(net: Layout, state: State) -> Lanes:
    """An emitter never draws water in: under negative pressure it is held at no flow."""
    missed = every_lane(0.0)
    for index in range(len(net.emitters)):
        emitter = net.emitters[index]
        node, coefficient, inverse = emitter.node, emitter.coefficient, 1.0 / emitter.exponent
        pressure = where(state.supplied[node], state.head[node] - net.nodes[node].elevation, 0.0)
        asked = where(state.supplied[node], state.emitted[index] * (1 / coefficient), 0.0)
        point = size = at_least(asked, 0.0)
        held = (size == 0.0) & (pressure <= 0.0)
        if some(size == 0.0):  # from nothing, take the chord to what this pressure would give
            point = where(size > 0.0, size, power(abs(pressure) + 1e-12, emitter.exponent))
        chord = power(at_least(point, 1e-12), inverse - 1.0)
        miss = where(held, 0.0, pressure - chord * size)
        slope = at_least(where(size > 0.0, inverse * chord, chord), 1e-6)
        conductance = where(held, 0.0, coefficient / slope)
        trial = coefficient * size + conductance * miss
        state.emitted_trial[index], state.emitted_conductance[index] = trial, conductance
        missed += abs(miss) + size - asked
    return missed


@step
def move_outflows(net: Layout, state: State, moving: Mask) -> None:
    if net.pressure_driven:
        for node in range(net.looped_junctions):
            answer = state.delivered_conductance[node] * state.excess[node]
            moved = state.delivered_trial[node] + answer
            state.delivered[node] = where(moving, moved, state.delivered[node])
    for index in range(len(net.emitters)):
        answer = state.emitted_conductance[index] * state.excess[net.emitters[index].node]
        moved = state.emitted_trial[index] + answer
        state.emitted[index] = where(moving, moved, state.emitted[index])
