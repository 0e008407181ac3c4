"""What tanks and pumps do between two solves, by EPANET's rules. A step works on one lane."""

from ...network.schedule import HOUR
from ..solver.constants import CUBIC_FOOT
from ..solver.lanes import step
from ..solver.layout import Layout, Records
from ..solver.state import State
from .energy import JOULES_PER_KWH
from .runs import Runs, Watch
from .timetable import Timetable

NO_INFLOW = 1e-6 * CUBIC_FOOT
LEAST_EFFICIENCY = 0.01


@step
def on_curve(points: Records, owner: Records, value: float, backwards: bool) -> float:
    """The y at an x of a tank's or pump's curve or, `backwards`, the x at a y. Its ends hold."""
    x0 = y0 = 0.0
    for index in range(owner.first_point, owner.last_point):
        point = points[index]
        x, y = (point.y, point.x) if backwards else (point.x, point.y)
        if value <= x:
            return y if index == owner.first_point else y0 + (value - x0) * (y - y0) / (x - x0)
        x0, y0 = x, y
    return y0


@step
def sooner(seconds: int, volume: float, inflow: float) -> int:
    """A step's length, cut to when that inflow has brought that volume."""
    until = volume / inflow + 0.5
    return int(until) if abs(inflow) > NO_INFLOW and 1.0 <= until < seconds else seconds


@step
def until_full_or_empty(plan: Timetable, runs: Runs, lane: int, seconds: int) -> int:
    for source in range(len(plan.sources)):
        tank, inflow = plan.sources[source], runs.inflow[source, lane]
        if tank.last_point:
            limit = tank.max_volume if inflow > 0 else tank.min_volume
            seconds = sooner(seconds, limit - runs.volume[source, lane], inflow)
    return seconds


@step
def fill_tanks(
    net: Layout, state: State, plan: Timetable, runs: Runs, lane: int, seconds: int
) -> None:
    for source in range(len(plan.sources)):
        tank, inflow = plan.sources[source], runs.inflow[source, lane]
        if tank.last_point:
            volume = runs.volume[source, lane] + inflow * seconds
            if volume + inflow >= tank.max_volume:  # within a second of it
                volume = tank.max_volume
            elif volume - inflow <= tank.min_volume:
                volume = tank.min_volume
            runs.volume[source, lane] = volume
            state.head[net.junctions + source, lane] = on_curve(plan.points, tank, volume, True)


@step
def note_levels(
    net: Layout, state: State, plan: Timetable, runs: Runs, watch: Watch, lane: int, seconds: int
) -> None:
    """Write down the heads at each whole hour that a step of that length has passed."""
    since, sources = int(runs.time[0, lane]) - watch.first, len(plan.sources)
    for hour in range(since // HOUR + 1, (since + seconds) // HOUR + 1):
        share = (hour * HOUR - since) / seconds
        for source in range(sources):
            before, after = runs.head[source, lane], state.head[net.junctions + source, lane]
            runs.history[hour * sources + source, lane] = before + share * (after - before)
    for source in range(sources):
        if plan.sources[source].last_point:
            runs.head[source, lane] = state.head[net.junctions + source, lane]


@step
def find_power(net: Layout, state: State, plan: Timetable, runs: Runs, lane: int) -> None:
    total = 0.0
    for index in range(len(plan.pumps)):
        pump, power = plan.pumps[index], 0.0
        link, record = pump.link, net.links[pump.link]
        if state.usable[link, lane] and not state.shut[link, lane] and state.flow[link, lane] > 0:
            flow, speed = state.flow[link, lane], runs.setting[link, lane]
            efficiency = pump.efficiency
            if pump.last_point > pump.first_point:  # Sarbu and Borza's correction for speed
                efficiency = 1 - (1 - on_curve(plan.points, pump, flow / speed, False)) / speed**0.1
            lift = abs(state.head[record.end, lane] - state.head[record.start, lane])
            power = plan.weight * flow * lift / min(max(efficiency, LEAST_EFFICIENCY), 1.0)
        runs.power[index, lane] = power
        total += power
    runs.peak_power[0, lane] = max(runs.peak_power[0, lane], total)


@step
def add_energy(plan: Timetable, runs: Runs, lane: int, seconds: int) -> None:
    for index in range(len(plan.pumps)):
        pump, used = plan.pumps[index], runs.power[index, lane] * seconds * (1 / JOULES_PER_KWH)
        runs.energy[index, lane] += used
        runs.cost[index, lane] += used * pump.price * runs.factor[pump.price_pattern, lane]
