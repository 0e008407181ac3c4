"""Patterns, simple controls and rules, as EPANET 2.2 applies them. A step works on one lane."""

import math

from ...network.schedule import DAY
from ..solver.constants import HEAD_TOLERANCE
from ..solver.lanes import step
from ..solver.layout import Layout, Records
from ..solver.state import State
from ..solver.valves import FCV, PRV, PSV, PUMP
from .runs import Runs
from .storage import NO_INFLOW, on_curve, sooner
from .timetable import (
    ACTIVE,
    ALWAYS,
    CLOCKTIME,
    CLOSED,
    DEMAND,
    DRAIN,
    FILL,
    FLOW,
    HEAD,
    LEVEL,
    OPEN,
    SETTING,
    STATUS,
    STOPPED,
    TIME,
    TOTAL,
    Timetable,
)

SAME_VOLUME = 1e-7  # m³


@step
def status_of(net: Layout, state: State, runs: Runs, link: int, lane: int) -> int:
    if runs.closed[link, lane]:
        return CLOSED
    if runs.stopped[link, lane]:
        return STOPPED
    kind = net.links[link].kind
    if kind <= PUMP or math.isnan(runs.setting[link, lane]):
        return OPEN
    return OPEN if kind in (PRV, PSV, FCV) and not state.active[link, lane] else ACTIVE


@step
def switch(runs: Runs, link: int, lane: int, status: int, setting: float) -> bool:
    """Returns whether it could: nothing moves a broken link."""
    if runs.broken[link, lane]:
        return False
    runs.closed[link, lane], runs.stopped[link, lane] = status == CLOSED, False
    runs.setting[link, lane] = setting
    return True


@step
def sets_otherwise(runs: Runs, control: Records, lane: int) -> bool:
    setting = runs.setting[control.link, lane]
    return setting != control.setting and not (math.isnan(setting) and math.isnan(control.setting))


@step
def head_at(state: State, node: int, lane: int) -> float:
    """A junction that is cut off is below any threshold."""
    return state.head[node, lane] if state.supplied[node, lane] else -math.inf


@step
def until_timer(plan: Timetable, control: Records, now: int) -> int:
    wait = int(control.threshold) - now
    return wait if control.quantity == TIME else (wait - plan.clock_start) % DAY


@step
def volume_to_go(net: Layout, plan: Timetable, runs: Runs, control: Records, lane: int) -> float:
    source = control.node - net.junctions
    volume = on_curve(plan.points, plan.sources[source], control.threshold, False)
    return volume - runs.volume[source, lane]


@step
def apply_patterns(net: Layout, state: State, plan: Timetable, runs: Runs, lane: int) -> None:
    period = (int(runs.time[0, lane]) + plan.pattern_start) // plan.pattern_step
    for index in range(len(plan.patterns)):
        pattern = plan.patterns[index]
        runs.factor[index, lane] = plan.factors[pattern.first + period % pattern.length]
    for source in range(len(plan.sources)):
        factor = runs.factor[plan.sources[source].pattern, lane]
        state.head[net.junctions + source, lane] = runs.head[source, lane] * factor
    for pump in plan.pumps:
        if pump.pattern:
            speed = runs.factor[pump.pattern, lane]
            switch(runs, pump.link, lane, OPEN if speed > 0 else CLOSED, speed)


@step
def apply_controls(net: Layout, plan: Timetable, runs: Runs, lane: int) -> None:
    """Those on time and on tanks, before a solve."""
    for control in plan.controls:
        due = control.quantity == ALWAYS
        if control.quantity == LEVEL:
            second = abs(runs.inflow[control.node - net.junctions, lane]) + SAME_VOLUME
            due = control.sign * volume_to_go(net, plan, runs, control, lane) <= second
        elif control.quantity <= CLOCKTIME:
            due = until_timer(plan, control, int(runs.time[0, lane])) == 0
        if due:
            # EPANET takes a pipe that a tank has stopped for closed, and leaves it free to reopen.
            seems_closed = runs.stopped[control.link, lane] and control.status == CLOSED
            if not seems_closed or sets_otherwise(runs, control, lane):
                switch(runs, control.link, lane, control.status, control.setting)


@step
def apply_pressure_controls(
    net: Layout, state: State, plan: Timetable, runs: Runs, lane: int
) -> bool:
    """After a solve. Returns whether one changed a link."""
    changed = False
    for control in plan.controls:
        if control.quantity != HEAD:
            continue
        if (
            control.sign * (head_at(state, control.node, lane) - control.threshold)
            < -HEAD_TOLERANCE
        ):
            continue
        # Where a link has a setting, EPANET looks at that alone.
        moves = runs.closed[control.link, lane] != (control.status == CLOSED)
        if sets_otherwise(runs, control, lane) or (moves and math.isnan(control.setting)):
            changed |= switch(runs, control.link, lane, control.status, control.setting)
    return changed


@step
def until_control(
    net: Layout, state: State, plan: Timetable, runs: Runs, lane: int, seconds: int
) -> int:
    """A step's length, cut to when a control on time or on a tank would change a link."""
    for control in plan.controls:
        until = seconds
        if control.quantity == LEVEL:
            inflow = runs.inflow[control.node - net.junctions, lane]
            if control.sign * inflow > 0:
                until = sooner(seconds, volume_to_go(net, plan, runs, control, lane), inflow)
        elif control.quantity <= CLOCKTIME:
            until = until_timer(plan, control, int(runs.time[0, lane]))
        if 0 < until < seconds and not runs.broken[control.link, lane]:
            status = status_of(net, state, runs, control.link, lane)
            if status != control.status or sets_otherwise(runs, control, lane):
                seconds = until
    return seconds


@step
def measure(
    net: Layout, state: State, plan: Timetable, runs: Runs, premise: Records, lane: int
) -> float:
    """What a premise looks at, other than the time. NaN where it has no value."""
    quantity, part = premise.quantity, premise.part
    value = math.nan
    if quantity == HEAD:
        value = head_at(state, part, lane)
    elif quantity == STATUS:
        status = status_of(net, state, runs, part, lane)
        value = CLOSED if status == STOPPED else status
    elif quantity == SETTING:
        value = runs.setting[part, lane]
    elif quantity == FLOW:
        value = abs(state.flow[part, lane]) if state.usable[part, lane] else 0.0
    elif quantity == TOTAL:
        value = 0.0
        for index in range(len(plan.patterns)):
            value += plan.patterns[index].consumption * runs.factor[index, lane]
    elif quantity == DEMAND and part < net.junctions:
        value = state.delivered[part, lane] if net.pressure_driven else runs.asked[part, lane]
        for index in range(len(net.emitters)):
            if net.emitters[index].node == part:
                value += state.emitted[index, lane]
    elif part >= net.junctions:
        source = part - net.junctions
        tank, inflow = plan.sources[source], runs.inflow[source, lane]
        if quantity == DEMAND:
            value = inflow
        elif tank.last_point and quantity == FILL and inflow > NO_INFLOW:
            value = (tank.max_volume - runs.volume[source, lane]) / inflow
        elif tank.last_point and quantity == DRAIN and inflow < -NO_INFLOW:
            value = (tank.min_volume - runs.volume[source, lane]) / inflow
    return value


@step
def judge_rules(
    net: Layout, state: State, plan: Timetable, runs: Runs, lane: int, now: int, interval: int
) -> None:
    """Left to right, as EPANET does: A OR B AND C is (A OR B) AND C, and a failed AND ends it."""
    for index in range(len(plan.rules)):
        holds = True
        for at in range(plan.rules[index].first_premise, plan.rules[index].last_premise):
            premise = plan.premises[at]
            if holds and premise.either:
                continue
            if not (holds or premise.either):
                break
            if premise.quantity > CLOCKTIME:
                value = measure(net, state, plan, runs, premise, lane)
            else:
                on_clock = premise.quantity == CLOCKTIME
                value = (now + plan.clock_start) % DAY if on_clock else now
                if premise.low == premise.high:  # an instant counts when the interval passes it
                    since = int(value - premise.low)
                    if 0 <= (since % DAY if on_clock else since) < interval:
                        value = premise.low
            holds = (premise.low <= value <= premise.high) != premise.outside and value == value
        runs.holds[index, lane] = holds


@step
def apply_rules(net: Layout, plan: Timetable, runs: Runs, lane: int) -> bool:
    """After `judge_rules`. Returns whether one changed a link."""
    changed = False
    for action in plan.actions:
        runs.claimed[action.link, lane] = False
    for index in range(len(plan.rules)):
        rule, holds = plan.rules[index], runs.holds[index, lane]
        first = rule.first_action if holds else rule.first_else
        for at in range(first, rule.first_else if holds else rule.last_action):
            action = plan.actions[at]
            link, status, setting = action.link, int(action.status), action.setting
            if runs.claimed[link, lane]:
                continue
            runs.claimed[link, lane] = True
            is_pump = net.links[link].kind == PUMP
            if math.isnan(setting):
                passes = not (runs.closed[link, lane] or runs.stopped[link, lane])
                acts = status == (CLOSED if passes else OPEN)
                setting = (0.0 if passes else 1.0) if is_pump else math.nan
            else:
                acts = not abs(setting - runs.setting[link, lane]) <= action.tolerance
                status = CLOSED if is_pump and setting == 0 else OPEN
            if acts:
                changed |= switch(runs, link, lane, status, setting)
    return changed
