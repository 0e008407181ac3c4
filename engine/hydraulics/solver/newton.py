"""Newton's method on flows and heads together (Todini and Pilati's global gradient algorithm)."""

import math

from ...runtime.jit import kernel
from .branches import descend_branches, load_branches
from .lanes import WIDTH, Lanes, Mask, at_most, every_lane, some, step, where
from .layout import Layout
from .linear import assemble, eliminate, substitute
from .outflows import linearise_demands, linearise_emitters, move_outflows, start_outflows
from .pipes import linearise_pipes, size_links
from .pumps import linearise_pumps
from .rows import Found, Given, read, write
from .state import State
from .status import breaks_a_law, stall_pumps, switch_pipes, switch_pumps, switch_valves
from .supply import cut_off, some_shut
from .valves import assemble_regulation, linearise_valves, regulate_flows
from .variations import (
    read_links,
    read_nodes,
    read_settings,
    read_start,
    write_delivered,
    write_results,
)

# A variation is solved when the links' misses, between loss and head drop, add up to less than
# this. In a network of pipes no head can then be further than that from its true value.
ACCURACY = 1e-4  # m
RELATIVE_ACCURACY = 1e-5  # of the summed losses, so that flows are right where losses are tiny
ROUNDING = 1e-9  # of the summed losses: all that the arithmetic can give an absurd design

# After these steps a status changes only once the flows have settled, which breaks most cycles.
EAGER_STEPS = 8
SETTLED = 1e3  # times the tolerance
WARM_RETURNS = 3  # a step under a wrong status spoils a warm start, so these many go back to it


@kernel
def solve_batch(net: Layout, state: State, given: Given, found: Found, most_steps: int) -> int:
    """Solve every row, a block of `WIDTH` at a time. Returns the number of steps taken.

    In a period, `state` comes filled and keeps the results, and `converged` says which lanes run.
    """
    steps = 0
    for first in range(0, len(found.converged), WIDTH):
        moving, solved, warm = every_lane(True), every_lane(False), every_lane(False)
        if net.in_period:
            moving = read(found.converged, first, 0)
        else:
            read_nodes(net, state, given, first)
            read_links(net, state, given, first)
            size_links(net, state, given, first)
            read_settings(net, state, given, first)
            warm = read_start(net, state, given, first, moving)
        cut_off(net, state, False)
        load_branches(net, state)
        if not net.in_period:
            start(net, state, moving)

        while some(moving):
            wrong_status = switched = fresh = moving
            for taken in range(most_steps + 1):
                missed, lost = linearise_pipes(net, state)
                missed += linearise_pumps(net, state, fresh) + linearise_valves(net, state)
                missed += linearise_demands(net, state) + linearise_emitters(net, state)
                error = missed / tolerance(net, lost)
                solved |= moving & ~wrong_status & (error <= 1.0)
                moving &= ~solved & (error < math.inf) & every_lane(taken < most_steps)
                if not some(moving):
                    break

                assemble(net, state)
                assemble_regulation(net, state)
                eliminate(net, state)
                substitute(net, state)
                move(net, state, moving)
                move_outflows(net, state, moving)
                wild = regulate_flows(net, state, moving)
                steps += 1

                settled = ~switched & (error <= SETTLED)
                allowed = moving & (settled | wild | every_lane(taken < EAGER_STEPS))
                wrong_status = switch_valves(net, state, allowed) | wild
                wrong_status |= switch_pumps(net, state, allowed)
                wrong_status |= switch_pipes(net, state, allowed)
                switched = wrong_status & allowed
                warm &= switched & every_lane(taken < WARM_RETURNS)
                fresh = wild | warm
                if some(fresh):
                    forget_flows(net, state, wild)
                    read_start(net, state, given, first, warm)
                    start(net, state, fresh)

            # A zone behind links that have shut drew its demand through their leaks: go on without.
            # A stalled pump drew only a trickle, but over a period that moves the tanks.
            trickled = stall_pumps(net, state) & every_lane(net.in_period)
            if some_shut(net, state):
                moving = solved & (cut_off(net, state, True) | trickled)
                solved &= ~moving

        solved &= ~breaks_a_law(net, state)
        descend_branches(net, state)
        if net.in_period:
            write(found.converged, first, 0, solved)
        else:
            write_results(net, state, found, first, solved)
            write_delivered(net, state, given, found, first)
    return steps


@step
def start(net: Layout, state: State, fresh: Mask) -> None:
    """Heads only need to be plausible, and high enough that every demand starts in full."""
    for node in range(net.looped_junctions):
        plausible = net.nodes[node].elevation + net.nodes[node].required + 1.0
        state.head[node] = where(fresh, plausible, state.head[node])
    for pump in net.pumps:
        usual = pump.usual_flow * state.setting[pump.link - net.looped_pipes]
        flow = state.flow[pump.link]
        state.flow[pump.link] = where(fresh & (flow <= 0.0), usual, flow)
    start_outflows(net, state, fresh)


@step
def forget_flows(net: Layout, state: State, wild: Mask) -> None:
    """A valve that chased a head that it cannot move has left flows that are worse than none."""
    for link in range(net.looped_links):
        state.flow[link] = where(wild, 0.0, state.flow[link])


@step
def move(net: Layout, state: State, moving: Mask) -> None:
    """Take the step, in the lanes that are not solved yet."""
    rise = state.excess
    for node in range(net.looped_junctions):
        state.head[node] = where(moving, state.head[node] + rise[node], state.head[node])
    for link in range(net.looped_links):
        change = rise[net.links[link].start] - rise[net.links[link].end]
        moved = state.trial[link] + state.conductance[link] * change
        state.flow[link] = where(moving, moved, state.flow[link])


@step
def tolerance(net: Layout, lost: Lanes) -> Lanes:
    noise = ROUNDING * lost + 1e-12 * (1000 + net.looped_links)
    return at_most(RELATIVE_ACCURACY * lost, ACCURACY) + noise
