"""The linear network of one Newton step: building it, and solving it for the changes in head."""

import numpy as np

from .constants import LEAK
from .lanes import Lanes, every_lane, some, step, where
from .layout import Layout
from .state import State


@step
def clear(net: Layout, state: State) -> None:
    for entry in range(len(net.pattern.row) + net.looped_junctions + 1):
        state.lower[entry] = every_lane(0.0)
    for node in range(net.looped_junctions):
        state.excess[node] = -state.demand[node]


@step
def add_link(net: Layout, state: State, link: int, loss: Lanes, conductance: Lanes) -> Lanes:
    """Add a link, given its loss at its present flow. Returns how far the heads are from that."""
    start, end, entry = net.links[link].start, net.links[link].end, net.links[link].entry
    drop = state.head[start] - state.head[end]
    miss = drop - loss
    trial = state.flow[link] + conductance * miss
    still = state.shut[link] | ~state.usable[link]
    if some(still):
        conductance = where(still, where(state.usable[link], LEAK, 0.0), conductance)
        trial = where(still, where(state.usable[link], LEAK * drop, 0.0), trial)
        miss = where(still, 0.0, miss)
    state.trial[link] = trial
    state.conductance[link] = conductance
    state.lower[entry] += conductance
    state.excess[start] -= trial
    state.excess[end] += trial
    return abs(miss)


@step
def add_outflow(net: Layout, state: State, node: int, trial: Lanes, conductance: Lanes) -> None:
    state.lower[len(net.pattern.row) + node] += conductance
    state.excess[node] -= trial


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
        for entry in range(begin, stop):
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
                lower[target[np.uint32(run + later)]] += lower[later] * share
            if net.regulated:
                for later in range(entry + 1, stop):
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
            rise += state.upper[entry] * state.excess[row[entry]]
        state.excess[node] = rise
