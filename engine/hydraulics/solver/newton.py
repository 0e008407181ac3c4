"""Newton's method on flows and heads together (Todini and Pilati's global gradient algorithm)."""

import math

from ...jit import kernel
from .branches import descend_branches, load_branches
from .lanes import WIDTH, Lanes, Mask, at_most, every_lane, some, step, where
from .layout import Layout
from .linear import clear, eliminate, substitute
from .outflows import add_demands, add_emitters, move_outflows, start_outflows
from .pipes import add_pipes, size_links
from .pumps import add_pumps
from .rows import Found, Given
from .state import State
from .status import stall_pumps, switch_pipes, switch_pumps, switch_valves
from .supply import cut_off, some_shut
from .valves import add_regulation, add_valves, regulate_flows
from .variations import read_links, read_nodes, read_settings, read_start, write_results

# A variation is solved when the links' misses, between loss and head drop, add up to less than
# this. In a network of pipes no head can then be further than that from its true value.
ACCURACY = 1e-4  # m
RELATIVE_ACCURACY = 1e-5  # of the summed losses, so that flows are right where losses are tiny
ROUNDING = 1e-9  # of the summed losses: all that the arithmetic can give an absurd design
# After these a status changes only once the flows have settled, which breaks most cycles.
EAGER_ITERATIONS = 8
WARM_RETURNS = 3
SETTLED = 1e3  # times the tolerance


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
def restart(net: Layout, state: State, wild: Mask) -> None:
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
def linearise(net: Layout, state: State, have_heads: Mask) -> Lanes:
    """Build the linear network. Returns the present error, as a multiple of the tolerance."""
    clear(net, state)
    missed, lost = add_pipes(net, state)
    missed += add_pumps(net, state, have_heads) + add_valves(net, state)
    if net.pressure_driven:
        missed += add_demands(net, state)
    if net.has_emitters:
        missed += add_emitters(net, state)
    if net.regulated:
        missed += add_regulation(net, state)
    noise = ROUNDING * lost + 1e-12 * (1000 + net.looped_links)
    return missed / (at_most(RELATIVE_ACCURACY * lost, ACCURACY) + noise)


@kernel
def solve_batch(net: Layout, state: State, given: Given, found: Found, most_steps: int) -> int:
    """Solve every row, a block of `WIDTH` at a time. Returns the number of steps taken."""
    steps = 0
    for first in range(0, len(found.head), WIDTH):
        read_nodes(net, state, given, first)
        read_links(net, state, given, first)
        size_links(net, state, given, first)
        read_settings(net, state, given, first)
        warm = read_start(net, state, given, first, every_lane(True))
        cut_off(net, state)
        load_branches(net, state)

        moving, solved = every_lane(True), every_lane(False)
        start(net, state, moving)
        while some(moving):
            wrong_status = switched = moving
            have_heads = every_lane(False)
            for iteration in range(most_steps + 1):
                error = linearise(net, state, have_heads)
                solved |= moving & ~wrong_status & (error <= 1.0)
                moving &= ~solved & (error < math.inf)
                if not some(moving):
                    break
                eliminate(net, state)
                substitute(net, state)
                move(net, state, moving)
                move_outflows(net, state, moving)
                wild = regulate_flows(net, state, moving)
                steps += 1

                eager = every_lane(iteration < EAGER_ITERATIONS)
                allowed = moving & (eager | wild | (~switched & (error <= SETTLED)))
                wrong_status = switch_valves(net, state, allowed) | wild
                wrong_status |= switch_pumps(net, state, allowed) | switch_pipes(
                    net, state, allowed
                )
                switched = wrong_status & allowed
                # A step under a wrong status spoils a warm start, so go back to it.
                again = switched & warm & every_lane(iteration < WARM_RETURNS)
                if some(wild | again):
                    read_start(net, state, given, first, again)
                    restart(net, state, wild & ~again)
                    start(net, state, wild | again)
                warm &= again
                have_heads = ~(wild | again)
            stall_pumps(net, state)
            # A zone behind links that have shut was drawing its demand through their leaks.
            moving = solved & cut_off(net, state) if some_shut(net, state) else every_lane(False)
            solved &= ~moving

        descend_branches(net, state)
        write_results(net, state, given, found, first, solved)
    return steps
