"""A second town, as it lies in the ground: with a pump, two pressure zones and old pipes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from ..network.io.layers.snapping import labels
from ..network.io.tabulate import link_lines
from ..network.materials import MATERIALS, material_named
from ..network.model import Headloss, LinkKind, Links, Network, NodeKind, Nodes, Pump, Status
from .history import history
from .town import rule_of_thumb, town

YEAR = 2025  # in which the pipes have the roughness of the true network
LAID_UNTIL = {1978: "Fierro fundido", 1995: "Asbesto cemento", 2010: "PVC", 9999: "PEAD"}
# With these, both zones stay under a static pressure of 60 m.
SOURCE_ABOVE, LIFT = 17.0, 6.0  # m
LOWEST_PRESSURE = 20.0  # m that the reducing valve leaves at the top of its zone


@dataclass(eq=False)
class Node:
    xy: Any
    elevation: float
    demand: float = 0.0
    is_source: bool = False
    mapped: bool = True  # the junction layer has it


@dataclass(eq=False)
class Pipe:
    start: Node
    end: Node
    line: Any
    bore: float
    year: int

    @property
    def material(self) -> str:
        return next(name for last, name in LAID_UNTIL.items() if self.year <= last)

    def towards(self, node: Node) -> "Pipe":
        """Turns it, if need be, so that it ends at this node."""
        if self.end is not node:
            self.start, self.end, self.line = self.end, self.start, self.line.reverse()
        return self


@dataclass(eq=False)
class Device:
    start: Node
    end: Node
    kind: LinkKind
    setting: float = 0.0
    status: Status = Status.ACTIVE
    pump: Pump | None = None


class Utility:
    """The true network, in a form that is easy to add to."""

    def __init__(self, pipe_count: int, fall: float, seed: int) -> None:
        self.streets = town(pipe_count, fall, seed, SOURCE_ABOVE, demand=0.3e-3)
        nodes, links = self.streets.nodes, self.streets.links
        columns = nodes.xy, nodes.elevation, nodes.demand, ~nodes.is_junction
        self.nodes = [Node(*row) for row in zip(*columns, strict=True)]
        lines = link_lines(self.streets, np.arange(len(links)))
        laid = history(self.streets, seed)["install_yr"].tolist()
        self.pipes = [
            Pipe(self.nodes[start], self.nodes[end], *rest)
            for start, end, *rest in zip(
                links.start, links.end, lines, links.diameter, laid, strict=True
            )
        ]
        self.main = self.pipes[0]  # from the source
        self.devices: list[Device] = []
        self.caps: list[tuple[Node, Node]] = []  # ends that face each other and must not be joined

    def cut(self, pipe: Pipe, metres: float) -> Pipe:
        """Ends a pipe this far along, at a new node, and returns the rest of it."""
        line, ground = pipe.line, (pipe.start.elevation, pipe.end.elevation)
        elevation = round(float(np.interp(metres, (0, line.length), ground)), 2)
        node = Node(np.array(line.interpolate(metres).coords[0]), elevation, mapped=False)
        rest = replace(pipe, start=node, line=substring(line, metres, line.length))
        pipe.end, pipe.line = node, substring(line, 0, metres)
        self.nodes.append(node)
        self.pipes.append(rest)
        return rest

    def insert(self, pipe: Pipe, kind: LinkKind, **values: Any) -> Device:
        """A pump or valve at the middle of a pipe, pointing as the pipe does."""
        rest = self.cut(pipe, pipe.line.length / 2)
        rest.start = replace(rest.start)
        self.nodes.append(rest.start)
        self.devices.append(Device(pipe.end, rest.start, kind, **values))
        return self.devices[-1]

    def add_pump(self) -> None:
        duty = round(sum(node.demand for node in self.nodes), 3), LIFT
        pump = self.insert(
            self.main, LinkKind.PUMP, setting=1.0, status=Status.OPEN, pump=Pump((duty,))
        )
        pump.start.mapped = pump.end.mapped = True

    def add_lower_zone(self, cap: float | None) -> None:
        """One reducing valve feeds it. The other pipes into it have a shut valve, or, with `cap`,
        one was cut back by so many metres."""
        nodes, links = self.streets.nodes, self.streets.links
        ends = np.column_stack([links.start, links.end])
        low = nodes.elevation < np.median(nodes.elevation)
        part = labels(len(nodes), ends[low[ends].all(axis=1)])
        low = part == np.bincount(part[low]).argmax()
        part = labels(len(nodes), ends[~low[ends].any(axis=1)])
        low = part != part[links.start[0]]
        boundary = np.flatnonzero(low[links.start] != low[links.end])
        boundary = boundary[np.argsort(-links.diameter[boundary], kind="stable")]
        # All of the zone's water now comes one way, so the pipes are laid for that.
        in_use = np.delete(np.arange(len(links)), boundary[1:])
        for link, bore in zip(in_use, rule_of_thumb(nodes, links.take(in_use)), strict=True):
            self.pipes[link].bore = bore
        for order, link in enumerate(boundary):
            pipe = self.pipes[link].towards(self.nodes[ends[link, int(low[links.end[link]])]])
            if not order:
                valve = self.insert(pipe, LinkKind.PRV)
                head = nodes.elevation[low].max() + LOWEST_PRESSURE
                valve.setting = float(np.round(head - valve.end.elevation))
            elif order == 1 and cap is not None:
                removed = self.cut(pipe, pipe.line.length / 2)
                self.cut(removed, cap)
                self.pipes.remove(removed)
                self.caps.append((removed.start, removed.end))
            else:
                self.insert(pipe, LinkKind.TCV, status=Status.CLOSED)

    def network(self) -> Network:
        row = {node: number for number, node in enumerate(self.nodes)}
        ground = np.array([node.elevation for node in self.nodes])
        source = np.array([node.is_source for node in self.nodes])
        nodes = Nodes.of(
            [f"N{number + 1}" for number in row.values()],
            kind=source * int(NodeKind.RESERVOIR),
            elevation=ground,
            head=np.where(source, ground, np.nan),
            demand=[node.demand for node in self.nodes],
            xy=[node.xy for node in self.nodes],
        )

        def links(prefix: str, parts: list[Any], **columns: Any) -> Links:
            return Links.of(
                [f"{prefix}{number + 1}" for number in range(len(parts))],
                start=[row[part.start] for part in parts],
                end=[row[part.end] for part in parts],
                **{name: list(map(value, parts)) for name, value in columns.items()},
            )

        pipes = links(
            "P",
            self.pipes,
            length=lambda pipe: pipe.line.length,
            diameter=lambda pipe: pipe.bore,
            roughness=lambda pipe: MATERIALS[material_named(pipe.material)].roughness(
                Headloss.HAZEN_WILLIAMS, np.array(YEAR - pipe.year)
            ),
            vertices=lambda pipe: shapely.get_coordinates(pipe.line)[1:-1],
        )
        devices = links(
            "D",
            self.devices,
            kind=lambda device: device.kind,
            setting=lambda device: device.setting,
            status=lambda device: device.status,
            pump=lambda device: device.pump,
            diameter=lambda device: 0.2,
        )
        return Network(nodes, pipes.extended(devices), crs=self.streets.crs)
