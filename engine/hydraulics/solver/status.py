"""When check valves, pumps and control valves shut, open or throttle: EPANET's rules.

Each step returns the lanes in which a status is wrong, and mends those that it is `allowed` to.
"""

from .constants import FLOW_SLACK, FLOW_TOLERANCE, HEAD_TOLERANCE, IMPOSSIBLE_LOSS
from .curves import HIGHEST_LIFT
from .lanes import Mask, every_lane, step, where
from .layout import Layout
from .state import State
from .valves import FCV, PRV, PSV, WILD_HEAD, held_node, target_head, throttling


@step
def switch_pipes(net: Layout, state: State, allowed: Mask) -> Mask:
    """Check valves, and pipes at a tank that is full or empty."""
    wrong = every_lane(False)
    for link in net.checked:
        record = net.links[link]
        sign = where(state.forward[link], 1.0, -1.0)
        drive = sign * (state.head[record.start] - state.head[record.end])
        flow = sign * state.flow[link]
        against = (flow < -FLOW_TOLERANCE) | ((flow < 0.0) & (drive < -HEAD_TOLERANCE))
        shut = state.shut[link]
        change = (shut & (drive > HEAD_TOLERANCE)) | (~shut & against)
        change &= state.usable[link] & (state.forward[link] ^ state.backward[link])
        state.shut[link] = shut ^ (change & allowed)
        state.flow[link] = where(change & allowed, 0.0, state.flow[link])
        wrong |= change
    return wrong


@step
def switch_pumps(net: Layout, state: State, allowed: Mask) -> Mask:
    wrong = every_lane(False)
    for pump in net.pumps:
        if pump.power > 0:
            continue
        link, record = pump.link, net.links[pump.link]
        speed = state.setting[link - net.looped_pipes]
        lift = state.head[record.end] - state.head[record.start]
        beaten = lift > pump.shutoff * speed * speed + HEAD_TOLERANCE
        change = (beaten ^ state.shut[link]) & state.usable[link]
        state.shut[link] = state.shut[link] ^ (change & allowed)
        state.flow[link] = where(change & allowed, pump.usual_flow * speed, state.flow[link])
        wrong |= change
    return wrong


@step
def stall_pumps(net: Layout, state: State) -> Mask:
    """A pump of constant power with nowhere to draw from, or to pump to, is off.

    Returns the lanes in which that stops one.
    """
    stopped = every_lane(False)
    for pump in net.pumps:
        lift = state.head[net.links[pump.link].end] - state.head[net.links[pump.link].start]
        if pump.power > 0:
            stalls = lift > 1.5 * HIGHEST_LIFT
            stopped |= stalls & state.usable[pump.link]
            state.usable[pump.link] &= ~stalls
            state.shut[pump.link] |= stalls
    return stopped


@step
def breaks_a_law(net: Layout, state: State) -> Mask:
    """The states that balance, and that no switch mends, though no real device can be in them."""
    broken = every_lane(False)
    for pump in net.pumps:
        link, record = pump.link, net.links[pump.link]
        running = state.usable[link] & ~state.shut[link]
        broken |= running & (state.flow[link] < -FLOW_SLACK)
        if pump.power > 0:
            possible = state.head[record.end] - state.head[record.start] < IMPOSSIBLE_LOSS
            ordered = state.forward[link] & (state.setting[link - net.looped_pipes] > 0.0)
            has_water = state.supplied[record.start] & state.supplied[record.end]
            broken |= ordered & has_water & state.shut[link] & possible
            broken |= running & (state.head[record.start] < -IMPOSSIBLE_LOSS)
    for valve in net.valves:
        record = net.links[valve.link]
        if record.kind in (PRV, PSV, FCV):
            drop = state.head[record.start] - state.head[record.end]
            broken |= throttling(state, valve.link) & (drop > IMPOSSIBLE_LOSS)
    return broken


@step
def pressure_valve_status(net: Layout, state: State, link: int) -> tuple[Mask, Mask]:
    """Whether a PRV or PSV should be shut, and whether it should throttle when it is not."""
    record, flow = net.links[link], state.flow[link]
    node, sign = held_node(net, link)
    target = target_head(net, state, link)
    drop = state.head[record.start] - state.head[record.end]
    room = sign * (state.head[node] - target)  # how far its node is on the safe side of the target
    spare = drop - room  # the drop that would be left with its node on target
    shut, active = state.shut[link], state.active[link]
    opens = (room > HEAD_TOLERANCE) & (drop > HEAD_TOLERANCE)
    stays_active = spare >= state.minor[link] * flow * flow - HEAD_TOLERANCE
    running = (active & stays_active) | (~active & (room < -HEAD_TOLERANCE))
    # With a dead end on its other side no flow can reverse, and the head there runs away instead.
    reverses = (flow < -FLOW_TOLERANCE) | (active & (drop > WILD_HEAD))
    return (
        (shut & ~opens) | (~shut & reverses),
        (shut & (spare > 0.0)) | (~shut & running),
    )


@step
def switch_valves(net: Layout, state: State, allowed: Mask) -> Mask:
    wrong = every_lane(False)
    for valve in net.valves:
        link, record = valve.link, net.links[valve.link]
        setting, flow = state.setting[link - net.looped_pipes], state.flow[link]
        was_shut, was_active = state.shut[link], state.active[link]
        if record.kind == PRV or record.kind == PSV:
            shut, active = pressure_valve_status(net, state, link)
        elif record.kind == FCV:
            pushed = state.head[record.start] - state.head[record.end] >= -HEAD_TOLERANCE
            shut, active = was_shut, pushed & (was_active | (flow >= setting))
        else:
            continue
        working = state.usable[link] & (setting == setting)
        shuts, throttles = (shut ^ was_shut) & working, (active ^ was_active) & working & ~shut
        state.shut[link] = was_shut ^ (shuts & allowed)
        state.active[link] = was_active ^ (throttles & allowed)
        state.flow[link] = where(shuts & allowed, 0.0, flow)
        wrong |= shuts | throttles
    return wrong
