"""A set of valves and closures, and the network that has them."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from shapely import LineString
from shapely.ops import substring

from ..network.model import LinkKind, Links, Network, Nodes, PipeState, Status
from ..network.topology.graph import components, open_links
from ..runtime.arrays import Floats, Ints
from .night import Night, with_night_settings

STUB = 0.1  # m; the pipe after a valve, and its bypass
DRAWN = 1.0  # m; what a valve and its stub each take of the pipe's line, to outlast snapping


class Valve(NamedTuple):
    link: int  # the pipe that takes it, or an existing valve to re-set
    outlet: int  # the end of that link that it discharges to
    setting: float  # m
    night: float | None = None  # its setting at night, if that differs

    @property
    def settings(self) -> tuple[float, float]:
        """By day and by night."""
        return self.setting, self.setting if self.night is None else self.night

    def set_to(self, pressures: Iterable[float]) -> "Valve":
        """One for all hours, or one for the day and one for the night; to the centimetre."""
        day, *night = (round(max(float(each), 0.0), 2) for each in pressures)
        return self._replace(setting=day, night=night[0] if night and night[0] != day else None)


@dataclass(frozen=True)
class Plan:
    valves: tuple[Valve, ...] = ()
    closed: tuple[int, ...] = ()
    bypassed: bool = False  # a check valve lets reverse flow round each new valve
    # Pipes that bounded a zone, and that the band turned out not to need shut or valved.
    spared: tuple[int, ...] = field(default=(), compare=False)

    def new(self, network: Network) -> tuple[Valve, ...]:
        is_pipe = network.links.is_pipe
        return tuple(valve for valve in self.valves if is_pipe[valve.link])

    @property
    def links(self) -> list[int]:
        return [valve.link for valve in self.valves]

    def zones(self, network: Network) -> Ints:
        """A label for each node, shared by those that no valve, closure or breach keeps apart."""
        links = network.links
        usable = open_links(network) & (
            (links.kind != LinkKind.PRV) | (links.status == Status.OPEN)
        )
        outlets = np.append(
            links.end[open_links(network) & ~usable], [v.outlet for v in self.valves]
        )
        usable[[*self.links, *self.closed, *self.spared]] = False
        label = components(network, usable)
        if not self.spared:
            return label
        # Ground that has lost its last valve is a zone no longer.
        fed = np.isin(
            label, np.append(label[outlets.astype(int)], label[~network.nodes.is_junction])
        )
        spared = np.array(self.spared)[links.is_pipe[list(self.spared)]]
        usable[spared] = ~(fed[links.start[spared]] & fed[links.end[spared]])
        return components(network, usable)

    def breaches(self, network: Network) -> list[int]:
        """Pipes left open between two zones. The lower zone's demand takes up what they pass."""
        zone, links = self.zones(network), network.links
        apart = links.is_pipe & (zone[links.start] != zone[links.end])
        return [link for link in self.spared if apart[link] and link not in self.links]

    def without(self, link: int, closes: bool) -> "Plan":
        """With a valve or closure undone, or with a closure in place of a valve."""
        valves = tuple(valve for valve in self.valves if valve.link != link)
        if closes:
            return replace(self, valves=valves, closed=tuple(sorted({*self.closed, link})))
        closed = tuple(other for other in self.closed if other != link)
        return replace(self, valves=valves, closed=closed, spared=(*self.spared, link))


def installed(network: Network, plan: Plan, night: Night | None = None) -> Network:
    """The network with a plan carried out. Its own rows keep their places; see `fitted`."""
    status, setting = network.links.status.copy(), network.links.setting.copy()
    status[list(plan.closed)] = Status.CLOSED
    for valve in plan.valves:
        if not network.links.is_pipe[valve.link]:
            setting[valve.link] = valve.setting
    new = plan.new(network)
    changed = fitted(network.with_links(status=status, setting=setting), new, plan.bypassed)
    changed = _drawn(network, changed, new, plan.bypassed)
    pairs = zip(valve_rows(network, plan), plan.valves, strict=True)
    timed = {changed.links.id[row]: each.night for row, each in pairs if each.night is not None}
    return with_night_settings(changed, timed, night) if night and timed else changed


def valve_rows(network: Network, plan: Plan) -> list[int]:
    """The link that each of the plan's valves is, once it is installed."""
    added = count(len(network.links))
    return [next(added) if network.links.is_pipe[link] else link for link in plan.links]


def fitted(network: Network, valves: Sequence[Valve], bypassed: bool) -> Network:
    """Put each valve at the end of its pipe: pipe, inlet node, valve, node, stub, outlet.

    EPANET allows no two valves on one node and none on a source; the stub and the two new nodes
    see to both. The stub's length comes out of the pipe. Appended in turn: inlet nodes, then the
    nodes after them; valves, then stubs, then bypasses.
    """
    if not valves:
        return network
    nodes, links = network.nodes, network.links
    pipe, outlet, setting, _ = (np.array(column) for column in zip(*valves, strict=True))
    inlet = len(nodes) + np.arange(len(pipe))
    after = inlet + len(pipe)
    start, end, length = links.start.copy(), links.end.copy(), links.length.copy()
    at_end = end[pipe] == outlet
    end[pipe[at_end]], start[pipe[~at_end]] = inlet[at_end], inlet[~at_end]
    stub = np.minimum(STUB, length[pipe] / 3)
    np.subtract.at(length, pipe, stub)

    for suffix in ("-in", "-out"):
        place = {"elevation": nodes.elevation[outlet], "xy": nodes.xy[outlet]}
        nodes = nodes.extended(Nodes.of(part_names(network, valves, suffix, nodes.index), **place))
    same = {"diameter": links.diameter[pipe], "state": PipeState.EXISTING}
    short = {"length": stub, "roughness": links.roughness[pipe], **same}
    prv = {"kind": LinkKind.PRV, "status": Status.ACTIVE, "setting": setting, **same}
    added = [
        ("", inlet, after, prv),
        ("-stub", after, outlet, {"leakage": links.leakage[pipe], **short}),
    ]
    if bypassed:
        added.append(("-bypass", after, inlet, {"status": Status.CHECK_VALVE, **short}))
    links = replace(links, start=start, end=end, length=length)
    for suffix, source, target, columns in added:
        names = part_names(network, valves, suffix, links.index)
        links = links.extended(Links.of(names, start=source, end=target, **columns))
    return replace(network, nodes=nodes, links=links)


def line_towards(network: Network, valve: Valve) -> Floats:
    """The line of a valve's link, in the direction of its flow."""
    path = network.path(valve.link)
    return path if network.links.end[valve.link] == valve.outlet else path[::-1]


def _drawn(before: Network, after: Network, valves: Sequence[Valve], bypassed: bool) -> Network:
    """Give the new parts the last of their pipe's line."""
    xy, vertices = after.nodes.xy.copy(), after.links.vertices.copy()
    size = len(valves)
    for row, valve in enumerate(valves):
        path = line_towards(before, valve)
        if not np.isfinite(path).all() or (path == path[0]).all():
            continue
        share = min(DRAWN / before.links.length[valve.link], 0.2)
        cuts = (0.0, 1 - 2 * share, 1 - share, 1.0)
        pipe, body, stub = (
            np.array(substring(LineString(path), low, high, normalized=True).coords)
            for low, high in pairwise(cuts)
        )
        node, link = len(before.nodes) + row, len(before.links) + row
        xy[node], xy[node + size] = body[0], body[-1]
        forwards = before.links.end[valve.link] == valve.outlet
        parts = {valve.link: pipe if forwards else pipe[::-1], link: body, link + size: stub}
        for part, line in parts.items():
            vertices[part] = line[1:-1] if len(line) > 2 else None
        if bypassed:
            east, north = body[-1] - body[0]
            vertices[link + 2 * size] = np.array([body.mean(axis=0) + np.array([-north, east])])
    return after.with_nodes(xy=xy).with_links(vertices=vertices)


def part_names(
    network: Network, valves: Sequence[Valve], suffix: str, taken: Container[str]
) -> list[str]:
    """An unused id for a part of each new valve, after its pipe's."""
    names: dict[str, None] = {}
    for stem in (f"PRV-{network.links.id[valve.link]}{suffix}" for valve in valves):
        name, number = stem, 1
        while name in taken or name in names:
            number += 1
            name = f"{stem}-{number}"
        names[name] = None
    return list(names)
