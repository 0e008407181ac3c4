"""The time loop around the steady solver. Each lane is on its own clock."""

import math
from typing import Any

from numba import types

from ...runtime.jit import kernel
from ..solver.constants import FLOW_SLACK, HEAD_TOLERANCE
from ..solver.lanes import WIDTH, Lanes, Mask, at_least, every_lane, intrinsic, some, step, where
from ..solver.layout import Layout
from ..solver.newton import forget_flows, start
from ..solver.pipes import size_links
from ..solver.rows import Found, Given, write
from ..solver.state import State
from ..solver.valves import PRV, PSV
from ..solver.variations import open_link, set_device
from .controls import (
    apply_controls,
    apply_patterns,
    apply_pressure_controls,
    apply_rules,
    judge_rules,
    until_control,
)
from .interface import EMPTY_WITHIN, SHORT_SHARE
from .runs import AGAIN, COLD, COMPLETE, IDLE, NEW, OUTSIDE, SOLVED, UNBALANCED, Runs, Watch
from .storage import add_energy, fill_tanks, find_power, note_levels, on_curve, until_full_or_empty
from .timetable import Timetable

MOST_STEPS = 100  # of Newton's, in one solve
MOST_REPEATS = 20  # of a solve; controls on pressure that go on for longer are undoing each other


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel that returns an integer by its address. By name, it would be compiled again."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        pointer = convention.get_function_type(types.int64, kinds).as_pointer()
        given = [builder.extract_value(values[1], index) for index in range(len(kinds))]
        function = builder.inttoptr(values[0], pointer)
        return convention.call_function(builder, function, types.int64, kinds, given)[1]

    return types.int64(address, arguments), emit


@kernel
def run_lanes(
    net: Layout,
    state: State,
    given: Given,
    found: Found,
    plan: Timetable,
    runs: Runs,
    watch: Watch,
    solver: int,
    most_solves: int,
) -> int:
    """Solve step after step until a lane has ended. Returns the number of Newton's steps.

    `solver` is the address of `solve_batch`, and `given` has each lane's diameters and roughness.
    """
    steps = 0
    if some(runs.stage[0] == NEW):
        size_links(net, state, given, 0)
    for _ in range(most_solves):
        runs.elapsed[0] = every_lane(0.0)
        for lane in range(WIDTH):
            stage = runs.stage[0, lane]
            if stage == NEW:
                for source in range(len(plan.sources)):
                    head = runs.history[source, lane] = runs.head[source, lane]
                    volume = on_curve(plan.points, plan.sources[source], head, False)
                    runs.volume[source, lane] = volume
            elif stage == SOLVED:
                advance(net, state, plan, runs, watch, lane)
            if stage in (NEW, SOLVED):
                apply_patterns(net, state, plan, runs, lane)
                apply_controls(net, plan, runs, lane)
                for pump in net.pumps:
                    runs.beaten[pump.link, lane] = False

        cold = (runs.stage[0] == NEW) | (runs.stage[0] == COLD)
        set_links(net, state, plan, runs, cold)
        keep_dry(net, state, plan, runs, cold | set_demands(net, state, plan, runs))
        if some(cold):
            forget_flows(net, state, cold)
            start(net, state, cold)
        write(found.converged, 0, 0, runs.stage[0] != IDLE)
        steps += call(solver, (net, state, given, found, int(MOST_STEPS)))

        for lane in range(WIDTH):
            if runs.stage[0, lane] != IDLE:
                runs.stage[0, lane] = conclude(
                    net, state, plan, runs, lane, found.converged[lane, 0]
                )

        solved = runs.stage[0] == SOLVED
        note_flows(net, state, plan, runs, solved)
        outside = note_pressures(net, state, runs, watch, solved)
        stage_now = where(solved & (runs.time[0] >= watch.last), COMPLETE, runs.stage[0])
        runs.stage[0] = where(outside, OUTSIDE, stage_now)
        if some(runs.stage[0] >= COMPLETE):
            break
    return steps


@step
def conclude(
    net: Layout, state: State, plan: Timetable, runs: Runs, lane: int, converged: bool
) -> float:
    """One lane's stage after a solve."""
    runs.repeats[0, lane] += 1.0
    if not converged and stop_backward_pumps(net, state, runs, lane):
        return AGAIN
    if not converged or runs.repeats[0, lane] > MOST_REPEATS:
        return UNBALANCED if runs.stage[0, lane] in (NEW, COLD) else COLD
    if apply_pressure_controls(net, state, plan, runs, lane):
        return AGAIN
    find_power(net, state, plan, runs, lane)
    return SOLVED


@step
def advance(
    net: Layout, state: State, plan: Timetable, runs: Runs, watch: Watch, lane: int
) -> None:
    """Move one lane's clock and tanks on to its next event."""
    now = int(runs.time[0, lane])
    seconds = min(plan.hydraulic_step, watch.last - now, plan.report_step - now % plan.report_step)
    # EPANET does not take the patterns' start off again, and so can step over a change.
    next_period = (now + plan.pattern_start) // plan.pattern_step + 1
    seconds = min(seconds, next_period * plan.pattern_step - now)
    seconds = until_full_or_empty(plan, runs, lane, seconds)
    seconds = until_control(net, state, plan, runs, lane, seconds)
    gone = 0
    while gone < seconds:  # rules look at the tanks on the way, with the flows of the last solve
        interval = seconds - gone
        if len(plan.rules):
            interval = min(interval, plan.rule_step - (now + gone) % plan.rule_step)
        gone += interval
        fill_tanks(net, state, plan, runs, lane, interval)
        judge_rules(net, state, plan, runs, lane, now + gone, interval)
        if apply_rules(net, plan, runs, lane):
            break
    add_energy(plan, runs, lane, gone)
    note_levels(net, state, plan, runs, watch, lane, gone)
    runs.time[0, lane], runs.elapsed[0, lane] = float(now + gone), float(gone)
    runs.repeats[0, lane] = 0.0


@step
def set_links(net: Layout, state: State, plan: Timetable, runs: Runs, cold: Mask) -> None:
    """A link that is asked the same as in the last solve starts in the status that it ended in."""
    for link in plan.every_link if some(cold) else plan.switched:
        forward, backward = state.forward[link], state.backward[link]
        same = state.usable[link] & ~cold
        open_link(net, state, link, runs.closed[link])
        same &= ~(forward ^ state.forward[link]) & ~(backward ^ state.backward[link])
        if net.looped_pipes <= link < net.looped_links:
            active = state.active[link]
            same &= state.setting[link - net.looped_pipes] == runs.setting[link]
            set_device(net, state, link, runs.setting[link])
            state.active[link] = (active & same) | (state.active[link] & ~same)
        state.shut[link] &= same
    for first, stop in ((0, net.looped_pipes), (net.looped_links, len(net.links))):
        for link in range(first, stop):  # those that were cut off may be so no longer
            state.usable[link] = state.forward[link] | state.backward[link]
    for pump in net.pumps:
        flow = state.flow[pump.link]
        state.flow[pump.link] = where(flow > 0.0, flow, pump.usual_flow * runs.setting[pump.link])
        state.usable[pump.link] &= ~runs.beaten[pump.link]
        state.shut[pump.link] |= runs.beaten[pump.link]


@step
def stop_backward_pumps(net: Layout, state: State, runs: Runs, lane: int) -> bool:
    """A curve that starts flat lets litres run back before the lift is enough to shut the pump."""
    stopped = False
    for pump in net.pumps:
        link, record = pump.link, net.links[pump.link]
        lift = state.head[record.end, lane] - state.head[record.start, lane]
        at_shutoff = abs(lift - pump.shutoff * runs.setting[link, lane] ** 2) <= HEAD_TOLERANCE
        if at_shutoff and state.usable[link, lane] and state.flow[link, lane] < -FLOW_SLACK:
            runs.beaten[link, lane] = stopped = True
    return stopped


@step
def shortfall(net: Layout, state: State, runs: Runs, node: int) -> Lanes:
    """The demand that the last solve did not deliver."""
    asked = at_least(runs.asked[node], 0.0)
    delivered = at_least(state.delivered[node], 0.0) if net.pressure_driven else asked
    return at_least(asked - where(state.supplied[node], delivered, 0.0), 0.0)


@step
def set_demands(net: Layout, state: State, plan: Timetable, runs: Runs) -> Mask:
    """Count what each junction lacked since the last solve. It starts this one as short.

    Returns the lanes in which a junction that was cut off has an inflow of its own.
    """
    elapsed, inflow = runs.elapsed[0], every_lane(False)
    for node in range(net.junctions):
        asked = every_lane(0.0)
        for index in range(plan.first_demand[node], plan.first_demand[node + 1]):
            asked += plan.demands[index].base * runs.factor[plan.demands[index].pattern]
        dry, delivered = ~state.supplied[node], asked
        if net.pressure_driven or some(dry):
            lacking = shortfall(net, state, runs, node)
            if some(dry | (lacking > 0.0)):
                runs.unmet[node] += where(elapsed > 0.0, lacking * elapsed, 0.0)
                short = (elapsed > 0.0) & (lacking > SHORT_SHARE * abs(runs.asked[node]))
                runs.short_demand[node] += where(short, runs.asked[node] * elapsed, 0.0)
                delivered *= where(~dry & (lacking > 0.0), 1.0 - lacking / runs.asked[node], 1.0)
                plausible = net.nodes[node].elevation + net.nodes[node].required + 1.0
                state.head[node] = where(dry, plausible, state.head[node])
                inflow |= dry & (asked < 0.0)
        if net.pressure_driven:
            state.delivered[node] = delivered
        runs.asked[node] = state.demand[node] = asked
    return inflow


@step
def keep_dry(net: Layout, state: State, plan: Timetable, runs: Runs, may_fill: Mask) -> None:
    """Zones that were cut off stay so while no link leads into one.

    Behind an empty tank, the solver would take twenty steps each time to find that out again.
    """
    for link in plan.switched:
        record, backward = net.links[link], state.backward[link]
        if record.kind == PRV or record.kind == PSV:
            backward &= runs.setting[link] != runs.setting[link]
        at_start, at_end = state.supplied[record.start], state.supplied[record.end]
        may_fill |= (state.forward[link] & at_start & ~at_end) | (backward & at_end & ~at_start)
    for link in plan.switched:
        edge = state.supplied[net.links[link].start] ^ state.supplied[net.links[link].end]
        barred = edge & state.usable[link] & ~may_fill
        state.usable[link] &= ~barred
        state.shut[link] |= barred


@step
def running_flow(state: State, link: int) -> Lanes:
    return where(state.usable[link] & ~state.shut[link], state.flow[link], 0.0)


@step
def note_flows(net: Layout, state: State, plan: Timetable, runs: Runs, solved: Mask) -> None:
    for link in range(len(net.links)):
        flow = abs(running_flow(state, link))
        runs.peak_flow[link] = where(
            solved & (flow > runs.peak_flow[link]), flow, runs.peak_flow[link]
        )
    for link in plan.switched:
        barred = ~(state.forward[link] | state.backward[link])
        runs.stopped[link] = solved & ~runs.closed[link] & (state.shut[link] | barred)
    now = runs.time[0]
    for source in range(len(plan.sources)):
        node, inflow = net.junctions + source, every_lane(0.0)
        for index in range(net.first_neighbour[node], net.first_neighbour[node + 1]):
            link = net.neighbours[index].link
            inflow += running_flow(state, link) * (1.0 if net.links[link].end == node else -1.0)
        runs.inflow[source] = inflow
        empty = solved & (state.head[node] <= plan.sources[source].min_head + EMPTY_WITHIN)
        runs.first_empty_time[source] = first_time(runs.first_empty_time[source], empty, now)
        runs.last_empty_time[source] = where(empty, now, runs.last_empty_time[source])


@step
def first_time(time: Lanes, happens: Mask, now: Lanes) -> Lanes:
    return where(happens & (time != time), now, time)


@step
def note_pressures(net: Layout, state: State, runs: Runs, watch: Watch, solved: Mask) -> Mask:
    """Returns the lanes that are outside the bounds."""
    now, outside = runs.time[0], every_lane(False)
    for node in range(len(net.nodes)):
        pressure, wet = state.head[node] - net.nodes[node].elevation, solved & state.supplied[node]
        lower, higher = (
            wet & ~(pressure >= runs.lowest[node]),
            wet & ~(pressure <= runs.highest[node]),
        )
        if some(lower):
            runs.lowest[node] = where(lower, pressure, runs.lowest[node])
            runs.lowest_time[node] = where(lower, now, runs.lowest_time[node])
            outside |= lower & (pressure < watch.min_pressure[node])
        if some(higher):
            runs.highest[node] = where(higher, pressure, runs.highest[node])
            runs.highest_time[node] = where(higher, now, runs.highest_time[node])
            outside |= higher & (pressure > watch.max_pressure[node])
        dry = solved ^ wet
        if some(dry):
            runs.cut_off_time[node] = first_time(runs.cut_off_time[node], dry, now)
            outside |= dry & every_lane(watch.min_pressure[node] > -math.inf)
        if net.pressure_driven or some(dry):
            short = solved & (
                shortfall(net, state, runs, node) > SHORT_SHARE * abs(runs.asked[node])
            )
            if some(short):
                runs.short_time[node] = first_time(runs.short_time[node], short, now)
    return outside
