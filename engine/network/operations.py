"""Moves a network through time: patterns and controls applied to its arrays, and undone.

Jobs change the arrays freely. Whatever they changed is carried back into the base values.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.i18n import tr
from ..tables.si import from_si
from .model import LinkKind, Network, NodeKind, Status
from .schedule import DAY, HOUR, Clause, Control, Demand, LinkState, Operations, Trigger

LATEST_HOUR = 100_000  # EPANET counts seconds in 32 bits
MOST_PERIODS = 200_000


def at_hour(network: Network, hour: float | None = None) -> Network:
    """The network at an hour of its patterns, by default that of the highest total demand.

    Tanks stay at their initial levels. Controls act on those levels and on the time gone by.
    """
    if hour is not None and not 0 <= hour <= LATEST_HOUR:
        message = tr("The hour must be between 0 and {latest}.", latest=LATEST_HOUR)
        raise QaudalError(Finding("hour", message, tr("Leave it empty for the peak hour.")))
    base = at_base(network)
    seconds = _peak(base.operations or Operations()) if hour is None else round(hour * HOUR)
    moved = at_time(base, seconds)
    total = from_si(np.nansum(np.maximum(moved.nodes.demand, 0)), "L/s")
    said = [
        tr("Hour {hour:g}: the total demand is {total:.2f} L/s.", hour=seconds / HOUR, total=total)
    ]
    if base.operations and base.operations.rules:
        said.append(tr("Rules are kept, but as in EPANET they act only between time steps."))
    notes = [note for note in network.notes if note.code != "hour"]
    return replace(moved, notes=(*notes, Finding("hour", " ".join(said), severity=Severity.NOTE)))


def at_time(network: Network, seconds: int) -> Network:
    """`at_hour` in seconds, with nothing for the log."""
    network = at_base(network)
    operations, nodes, links = network.operations, network.nodes, network.links
    if operations is None:
        return network
    factors = operations.factors(seconds)
    demand, head = nodes.demand.copy(), nodes.head.copy()
    for name, categories in operations.demands.items():
        demand[nodes.index[name]] = _total(categories, factors)
    heads = {}
    for name, pattern in operations.head_patterns.items():
        row = nodes.index.get(name)
        if row is not None and nodes.kind[row] == NodeKind.RESERVOIR:
            heads[name] = (head[row], head[row] * factors[pattern])
            head[row] = heads[name][1]
    states = _switched(network, operations, seconds)
    moves = {name: (_state(network, links.index[name]), now) for name, now in states.items()}
    operations = replace(operations, hour=seconds / HOUR, moved_heads=heads, moved_links=moves)
    return _with(network, operations, demand, head, states)


def at_base(network: Network) -> Network:
    """The network as a file or a layer holds it: base demands and heads, initial statuses."""
    operations, nodes, links = network.operations, network.nodes, network.links
    if operations is None:
        return network
    demands = _fitted_demands(network, operations)
    demand, head = nodes.demand.copy(), nodes.head.copy()
    for name, categories in demands.items():
        demand[nodes.index[name]] = sum(category.base for category in categories)
    for name, (base, now) in operations.moved_heads.items():
        if (row := nodes.index.get(name)) is not None:
            head[row] = base if head[row] == now or not now else base * head[row] / now
    states = {
        name: initial
        for name, (initial, switched) in operations.moved_links.items()
        if name in links.index and _same(_state(network, links.index[name]), switched)
    }
    operations = replace(operations, hour=None, demands=demands, moved_heads={}, moved_links={})
    return _with(network, operations, demand, head, states)


def starting_now(network: Network) -> Network:
    """Base values, with the clock moved so that a run starts in the network's present state."""
    base = at_base(network)
    if base.operations is None or network.operations is None or network.operations.hour is None:
        return base
    operations, seconds = base.operations, round(network.operations.hour * HOUR)
    if seconds:
        base = base.with_links(status=network.links.status, setting=network.links.setting)
        operations = _shifted(operations, seconds)
    # A link that a job has set must not be switched back as the run starts.
    held = {
        name
        for name, state in _switched(base, operations, 0).items()
        if not _same(state, _state(network, network.links.index[name]))
    }
    controls = tuple(control for control in operations.controls if control.link not in held)
    speeds = {pump: name for pump, name in operations.speed_patterns.items() if pump not in held}
    return replace(base, operations=replace(operations, controls=controls, speed_patterns=speeds))


def pressure_controls(network: Network) -> tuple[Control, ...]:
    """Controls on a junction's pressure, which only a solve can apply."""
    nodes, controls = network.nodes, network.operations.controls if network.operations else ()
    return tuple(
        control
        for control in controls
        if control.node in nodes.index
        and nodes.kind[nodes.index[control.node]] == NodeKind.JUNCTION
        and can_switch(network, control.link)
    )


def controlled_links(network: Network) -> set[str]:
    """The ids of the links that a control, a rule or a speed pattern acts on."""
    operations = network.operations or Operations()
    named = {control.link for control in operations.controls} | set(operations.speed_patterns)
    for rule in operations.rules:
        actions = dropwhile(lambda clause: clause.word != "THEN", rule.clauses)
        named.update(action.part for action in actions)
    return named.intersection(network.links.id)


def can_switch(network: Network, link: str) -> bool:
    row = network.links.index.get(link)
    return row is not None and network.links.status[row] != Status.CHECK_VALVE


def _with(
    network: Network,
    operations: Operations,
    demand: np.ndarray,
    head: np.ndarray,
    states: Mapping[str, LinkState],
) -> Network:
    nodes, links = network.nodes, network.links
    status, setting = links.status.copy(), links.setting.copy()
    for name, state in states.items():
        status[links.index[name]], setting[links.index[name]] = state
    elevation = np.where(nodes.kind == NodeKind.RESERVOIR, head, nodes.elevation)
    network = network.with_nodes(demand=demand, head=head, elevation=elevation)
    return replace(network.with_links(status=status, setting=setting), operations=operations)


def _total(categories: tuple[Demand, ...], factors: Mapping[str, float]) -> float:
    return sum(category.base * factors[category.pattern] for category in categories)


def _fitted_demands(network: Network, operations: Operations) -> dict[str, tuple[Demand, ...]]:
    """Each junction's categories, scaled where need be to add up to the demand that it now has."""
    factors = dict.fromkeys(("", *operations.patterns), 1.0)
    if operations.hour is not None:
        factors = operations.factors(round(operations.hour * HOUR))
    nodes, fitted = network.nodes, {}
    for name, wanted in zip(
        nodes.names(nodes.is_junction), nodes.demand[nodes.is_junction].tolist(), strict=True
    ):
        categories = operations.demands.get(name, ())
        now = _total(categories, factors)
        if not math.isclose(now, wanted, rel_tol=1e-9, abs_tol=1e-15):
            if now:
                categories = tuple(old._replace(base=old.base * wanted / now) for old in categories)
            elif operations.hour is None:
                first = categories[0] if categories else Demand(0.0, operations.default_pattern)
                categories = (first._replace(base=first.base + wanted), *categories[1:])
            else:
                categories = (*categories, Demand(wanted))
        if categories:
            fitted[name] = categories
    return fitted


def _peak(operations: Operations) -> int:
    """When consumption is highest: in the run or, if that is under a day, in the patterns."""
    by_pattern: dict[str, float] = defaultdict(float)
    for categories in operations.demands.values():
        for category in categories:
            if category.pattern and category.base > 0:
                by_pattern[category.pattern] += category.base
    if not by_pattern:
        return 0
    duration, step, start, _ = operations.times
    count = duration // step + 1
    if duration < DAY:
        count = max(count, *(len(operations.patterns[name]) for name in by_pattern))
    periods = start // step + np.arange(min(count, MOST_PERIODS))
    total = np.zeros(len(periods))
    for name, base in by_pattern.items():
        total += base * np.take(operations.patterns[name], periods % len(operations.patterns[name]))
    return max(0, int(periods[np.argmax(total)]) * step - start)


def _state(network: Network, link: int) -> LinkState:
    return Status(network.links.status[link]), float(network.links.setting[link])


def _same(one: LinkState, other: LinkState) -> bool:
    return one[0] == other[0] and (one[1] == other[1] or math.isnan(one[1] + other[1]))


def _switched(network: Network, operations: Operations, seconds: int) -> dict[str, LinkState]:
    """The state of each link that a speed pattern or a control has set by that time."""
    links = network.links
    acts: list[tuple[float, Control]] = []
    for pump, pattern in operations.speed_patterns.items():
        speed = operations.factor(pattern, seconds)
        status = Status.OPEN if speed > 0 else Status.CLOSED
        acts.append((seconds, Control(pump, status, speed, Trigger.TIME, seconds)))
    acts += [(_last_fired(network, operations, c, seconds), c) for c in operations.controls]
    states: dict[str, LinkState] = {}
    for when, control in sorted(acts, key=lambda act: act[0]):
        if when < 0 or not can_switch(network, control.link):
            continue
        row, status = links.index[control.link], control.status
        _, setting = states.get(control.link) or _state(network, row)
        if status == Status.OPEN and links.kind[row] == LinkKind.PUMP:
            setting = control.setting or 1.0
        elif status == Status.OPEN and links.kind[row] == LinkKind.GPV:
            status = Status.ACTIVE
        elif status == Status.ACTIVE and control.setting is not None:
            setting = control.setting
        states[control.link] = status, setting
    return states


def _last_fired(network: Network, operations: Operations, control: Control, seconds: int) -> float:
    """When a control last acted; negative if it has not."""
    if control.trigger is Trigger.TIME:
        return control.threshold if control.threshold <= seconds else -1
    if control.trigger is Trigger.CLOCKTIME:
        return seconds - (seconds + operations.times.clock_start - control.threshold) % DAY
    nodes, row = network.nodes, network.nodes.index.get(control.node)
    if row is None or nodes.kind[row] == NodeKind.JUNCTION:
        return -1
    if nodes.kind[row] == NodeKind.RESERVOIR:
        return seconds  # EPANET compares volumes, and a reservoir's are all equal
    excess = nodes.head[row] - nodes.elevation[row] - control.threshold
    return seconds if (excess if control.trigger is Trigger.ABOVE else -excess) >= -1e-9 else -1


def _shifted(operations: Operations, seconds: int) -> Operations:
    """The same schedule counted from a later start. Timers gone by come round again at its end."""
    times = operations.times
    controls = []
    for control in operations.controls:
        if control.trigger is not Trigger.TIME:
            controls.append(control)
        elif control.threshold >= seconds:
            controls.append(control._replace(threshold=control.threshold - seconds))
        elif (again := control.threshold - seconds + times.duration) > 0:
            controls.append(control._replace(threshold=again))

    def earlier(clause: Clause) -> Clause:
        if clause.attribute != "TIME":
            return clause
        return clause._replace(value=max(0.0, float(clause.value) - seconds))

    return replace(
        operations,
        times=times._replace(
            pattern_start=times.pattern_start + seconds,
            clock_start=(times.clock_start + seconds) % DAY,
        ),
        controls=tuple(controls),
        rules=tuple(r._replace(clauses=tuple(map(earlier, r.clauses))) for r in operations.rules),
    )
