"""The linear network of one Newton step: building it, and solving it for the changes in head."""

import numpy as np

from .constants import LEAK
from .lanes import Lanes, every_lane, short_loop, some, step, where
from .layout import Layout
from .state import State


@step
def linearise_link(net: Layout, state: State, link: int, loss: Lanes, gradient: Lanes) -> Lanes:
    """Take a link's loss at its present flow. Returns how far its head drop is from that."""
    drop = state.head[net.links[link].start] - state.head[net.links[link].end]
    miss, conductance = drop - loss, 1.0 / gradient
    trial = state.flow[link] + conductance * miss
    still = state.shut[link] | ~state.usable[link]
    if some(still):
        conductance = where(still, where(state.usable[link], LEAK, 0.0), conductance)
        trial = where(still, where(state.usable[link], LEAK * drop, 0.0), trial)
        miss = where(still, 0.0, miss)
    state.trial[link], state.conductance[link] = trial, conductance
    return abs(miss)


@step
def assemble(net: Layout, state: State) -> None:
    """Add up the conductances, and the water that the trial flows leave over at each junction."""
    to_sources = len(net.pattern.row)
    for entry in range(to_sources):
        state.lower[entry] = every_lane(0.0)
    for node in range(net.looped_junctions):
        outflow, conductance = state.demand[node], every_lane(0.0)
        if net.pressure_driven:
            outflow, conductance = state.delivered_trial[node], state.delivered_conductance[node]
        if net.has_emitters:
            outflow += state.emitted_trial[node]
            conductance += state.emitted_conductance[node]
        state.excess[node], state.lower[to_sources + node] = -outflow, conductance
    for link in range(net.looped_links):
        record, trial = net.links[link], state.trial[link]
        state.lower[record.entry] += state.conductance[link]
        state.excess[record.start] -= trial
        state.excess[record.end] += trial


@step
def eliminate_between_two(net: Layout, state: State, node: int, entry: int) -> None:
    _, row, first_target, target = net.pattern
    lower, upper, excess, to_sources = state.lower, state.upper, state.excess, len(row)
    left, right, bridge = row[entry], row[entry + 1], target[first_target[entry]]
    to_left, to_right, grounded = lower[entry], lower[entry + 1], lower[to_sources + node]
    pivot = grounded + to_left + to_right
    inverse = where(pivot == 0.0, 0.0, 1.0 / pivot)
    rise = excess[node] * inverse
    left_share, right_share = upper[entry] * inverse, upper[entry + 1] * inverse
    excess[node], upper[entry], upper[entry + 1] = rise, left_share, right_share
    excess[left] += to_left * rise
    excess[right] += to_right * rise
    lower[to_sources + left] += grounded * left_share
    lower[to_sources + right] += grounded * right_share
    lower[bridge] += to_right * left_share
    if net.regulated:
        upper[bridge] += to_left * right_share


@step
def eliminate(net: Layout, state: State) -> None:
    """Replace each junction in turn by conductances between its neighbours.

    A pivot is the sum of the junction's conductances, never a difference (Grassmann, Taksar and
    Heyman's form of Gaussian elimination), so a thread of a pipe beside a tunnel loses no digits.
    """
    first, row, first_target, target = net.pattern
    lower, upper, excess, to_sources = state.lower, state.upper, state.excess, len(row)
    for node in range(net.looped_junctions):
        begin, stop = first[node], first[node + 1]
        pivot = grounded = lower[to_sources + node]
        if stop - begin == 2:  # most junctions, by their turn: worth sparing them the loops
            eliminate_between_two(net, state, node, begin)
            continue
        for entry in range(begin, stop):
            short_loop()
            pivot += lower[entry]
        inverse = where(pivot == 0.0, 0.0, 1.0 / pivot)  # zero where it is cut off
        rise = excess[node] * inverse
        excess[node] = rise
        for entry in range(begin, stop):
            outward, share = lower[entry], upper[entry] * inverse
            excess[row[entry]] += outward * rise
            lower[to_sources + row[entry]] += grounded * share
            run = first_target[entry] - entry - 1
            for later in range(entry + 1, stop):
                short_loop()
                lower[target[np.uint32(run + later)]] += lower[later] * share
            if net.regulated:
                for later in range(entry + 1, stop):
                    short_loop()
                    upper[target[np.uint32(run + later)]] += upper[later] * (outward * inverse)
            upper[entry] = share


@step
def substitute(net: Layout, state: State) -> None:
    """Leave each node's change in head in `excess`."""
    first, row = net.pattern.first, net.pattern.row
    for node in range(net.junctions, len(net.nodes)):
        state.excess[node] = every_lane(0.0)
    for node in range(net.looped_junctions - 1, -1, -1):
        rise = state.excess[node]
        for entry in range(first[node], first[node + 1]):
            short_loop()
            rise += state.upper[entry] * state.excess[row[entry]]
        state.excess[node] = rise
