"""The linear network of one Newton step: building it, and solving it for the changes in head."""

import numpy as np

from .constants import LEAK
from .lanes import Lanes, every_lane, short_loop, some, step, where
from .layout import Layout
from .pattern import Indices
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
        state.excess[node], state.lower[to_sources + node] = -outflow, conductance
    for index in range(len(net.emitters)):
        node = net.emitters[index].node
        state.excess[node] -= state.emitted_trial[index]
        state.lower[to_sources + node] += state.emitted_conductance[index]
    for link in range(net.looped_links):
        record, trial = net.links[link], state.trial[link]
        state.lower[record.entry] += state.conductance[link]
        state.excess[record.start] -= trial
        state.excess[record.end] += trial


@step
def eliminate_between_two(net: Layout, state: State, node: int, entry: int) -> None:
    _, row, first_target, target, _, _ = net.pattern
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
def finish_panel(net: Layout, state: State, columns: Indices) -> None:
    """The updates that four columns put off. In a dense mesh these are most of a step's work."""
    first, row, first_target, target, _, first_deferred = net.pattern
    lower, upper, inverse = state.lower, state.upper, len(row)
    a, b, c, d = columns[0], columns[1], columns[2], columns[3]
    at_a, at_b, at_c, at_d = first_deferred[a], first_deferred[b], first_deferred[c], first[d]
    count = first[d + 1] - at_d
    for place in range(count):
        run = first_target[at_d + place] - place - 1
        # The lower half comes last, because its shares are what `substitute` reads.
        for turn in range(2 if net.regulated else 1):
            is_last = turn == 1 or not net.regulated
            half, other = (lower, upper) if is_last else (upper, lower)
            share_a = other[at_a + place] * lower[inverse + a]
            share_b = other[at_b + place] * lower[inverse + b]
            share_c = other[at_c + place] * lower[inverse + c]
            share_d = other[at_d + place] * lower[inverse + d]
            for later in range(place + 1, count):
                short_loop()
                added = half[at_a + later] * share_a + half[at_b + later] * share_b
                added += half[at_c + later] * share_c + half[at_d + later] * share_d
                half[target[np.uint32(run + later)]] += added
            if is_last:
                upper[at_a + place], upper[at_b + place] = share_a, share_b
                upper[at_c + place], upper[at_d + place] = share_c, share_d


@step
def eliminate(net: Layout, state: State) -> None:
    """Replace each junction in turn by conductances between its neighbours.

    A pivot is the sum of the junction's conductances, never a difference (Grassmann, Taksar and
    Heyman's form of Gaussian elimination), so a thread of a pipe beside a tunnel loses no digits.
    """
    first, row, first_target, target, panels, first_deferred = net.pattern
    lower, upper, excess, to_sources = state.lower, state.upper, state.excess, len(row)
    panel = 0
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
        excess[node], lower[to_sources + node] = rise, inverse
        for entry in range(begin, stop):
            outward, share = lower[entry], upper[entry] * inverse
            excess[row[entry]] += outward * rise
            lower[to_sources + row[entry]] += grounded * share
            if entry >= first_deferred[node]:
                continue
            run = first_target[entry] - entry - 1
            for later in range(entry + 1, stop):
                short_loop()
                lower[target[np.uint32(run + later)]] += lower[later] * share
            if net.regulated:
                for later in range(entry + 1, stop):
                    short_loop()
                    upper[target[np.uint32(run + later)]] += upper[later] * (outward * inverse)
            upper[entry] = share
        if node == panels[panel, 3]:
            finish_panel(net, state, panels[panel])
            panel += 1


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
