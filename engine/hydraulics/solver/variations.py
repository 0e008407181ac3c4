"""Reads a block of variations into the state, and writes its results."""

import math

from .constants import MINOR_LOSS
from .lanes import WIDTH, Lanes, Mask, at_least, at_most, every_lane, some, step, where
from .layout import Layout
from .rows import Found, Given, read, write
from .state import State
from .valves import FCV, PRV, PSV, PUMP, TCV


@step
def read_nodes(net: Layout, state: State, given: Given, first: int) -> None:
    for node in range(net.junctions):
        state.demand[node] = read(given.demand, first, net.nodes[node].row)
    for node in range(net.junctions, len(net.nodes)):
        state.demand[node] = every_lane(0.0)
        state.head[node] = read(given.head, first, net.nodes[node].row)


@step
def read_links(net: Layout, state: State, given: Given, first: int) -> None:
    for link in range(len(net.links)):
        open_link(net, state, link, read(given.closed, first, net.links[link].row))
        state.shut[link] = every_lane(False)


@step
def open_link(net: Layout, state: State, link: int, closed: Mask) -> None:
    """Which ways a link lets water pass. None leaves an empty tank or enters a full one."""
    record = net.links[link]
    forward = ~closed
    backward = forward & every_lane(not record.one_way)
    if record.start >= net.junctions:
        forward &= ~(state.head[record.start] <= net.nodes[record.start].empty_head)
        backward &= ~(state.head[record.start] >= net.nodes[record.start].full_head)
    if record.end >= net.junctions:
        forward &= ~(state.head[record.end] >= net.nodes[record.end].full_head)
        backward &= ~(state.head[record.end] <= net.nodes[record.end].empty_head)
    state.forward[link], state.backward[link] = forward, backward
    state.usable[link] = forward | backward


@step
def read_settings(net: Layout, state: State, given: Given, first: int) -> None:
    for link in range(net.looped_pipes, net.looped_links):
        set_device(net, state, link, read(given.setting, first, net.links[link].row))


@step
def set_device(net: Layout, state: State, link: int, setting: Lanes) -> None:
    """Give a pump its speed, or a valve its setting and the status that it starts from."""
    record, working = net.links[link], setting == setting
    if record.kind == PUMP:
        state.setting[link - net.looped_pipes] = where(working, setting, 1.0)
        state.usable[link] &= ~(setting <= 0.0)
        return
    state.setting[link - net.looped_pipes] = setting
    state.active[link] = working & every_lane(record.kind != FCV)
    if record.kind == PRV or record.kind == PSV:
        state.usable[link] &= state.forward[link] | ~working
    elif record.kind == TCV:
        diameter, loss = state.diameter[link], where(working, setting, record.minor_loss)
        state.minor[link] = MINOR_LOSS * loss / (diameter * diameter * diameter * diameter)


@step
def read_start(net: Layout, state: State, given: Given, first: int, wanted: Mask) -> Mask:
    """Returns the lanes that were given flows to start from."""
    warm = every_lane(False)
    for link in range(net.looped_links):
        flow = read(given.start_flow, first, net.links[link].row)
        flow = where(abs(flow) < math.inf, flow, 0.0)
        state.flow[link] = where(wanted, flow, state.flow[link])
        warm |= flow != 0.0
    return warm


@step
def write_results(net: Layout, state: State, found: Found, first: int, converged: Mask) -> None:
    for node in range(len(net.nodes)):
        supplied = state.supplied[node]
        write(found.head, first, net.nodes[node].row, where(supplied, state.head[node], math.nan))
        converged &= ~supplied | (abs(state.head[node]) < math.inf)
    for link in range(len(net.links)):
        running = state.usable[link] & ~state.shut[link]
        write(found.flow, first, net.links[link].row, where(running, state.flow[link], 0.0))
    write(found.converged, first, 0, converged)


@step
def write_delivered(net: Layout, state: State, given: Given, found: Found, first: int) -> None:
    """Most junctions get their demand, and copying rows is quicker than writing lanes."""
    for row in range(first, min(first + WIDTH, len(found.delivered))):
        demand = given.demand[min(row, len(given.demand) - 1)]
        for column in range(len(demand)):
            found.delivered[row, column] = demand[column]
    for node in range(len(net.nodes)):
        row, supplied = net.nodes[node].row, state.supplied[node]
        if node >= net.junctions:
            write(found.delivered, first, row, every_lane(0.0))
        elif net.pressure_driven:
            demand = state.demand[node]
            if some(~supplied | (state.delivered[node] != demand)):
                met = at_most(at_least(state.delivered[node], 0.0), demand)
                write(found.delivered, first, row, where(demand > 0.0, met, demand))
        elif some(~supplied):
            write(found.delivered, first, row, where(supplied, read(given.demand, first, row), 0.0))
