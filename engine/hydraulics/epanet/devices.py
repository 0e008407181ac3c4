"""Checks EPANET's solutions against the valves' and pumps' laws, and solves again if need be."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...network.io.inp.sheet import Sheet
from ...network.model import LinkKind
from ...network.topology.graph import components, connected_to_source
from ...runtime.arrays import Bools, Floats, Ints
from ..laws import HEAD_SLACK, Reading, device_rows, obeys, only_way
from .toolkit import Link, LinkState, Node, Project

MOST_FORCED = 8  # devices tried in turn, for one solution
IDLE_FLOW = 1e-6  # m³/s


@dataclass
class Devices:
    """The pumps, valves and check valves of an open project."""

    project: Project
    sheet: Sheet
    node_index: Ints  # EPANET's, for each row
    link_index: Ints
    solve: Callable[[], tuple[int, bool]]  # the present step

    def __post_init__(self) -> None:
        self.network = network = self.sheet.network
        self.rows = device_rows(network)
        self.forced: dict[int, float] = {}  # the setting to give back to each
        self._setting_unit = np.array([self.sheet.units.setting(kind) for kind in LinkKind])
        pumps = np.flatnonzero(network.links.kind == LinkKind.PUMP)
        self._by_power = pumps[[not pump.curve for pump in network.links.pump[pumps]]]

    def still_open(self, flow: Floats) -> Bools:
        """The links that the solve left open. EPANET gives the others a flow of exactly zero."""
        is_open = flow != 0
        idle = np.flatnonzero(~is_open)
        is_open[idle] = self.project.get(Link.IS_OPEN, self.link_index[idle].tolist()) > 0
        # A pump of constant power that moves no water is off, though EPANET calls it open.
        is_open[self._by_power] &= flow[self._by_power] > IDLE_FLOW
        return is_open

    def settle(self) -> bool:
        """Whether the present step obeys every law, after solving it again if need be.

        The device in the wrong state is often a neighbour of the one that shows it. Each is
        held open, then closed. It stays so if that mends a law, and is otherwise let go.
        """
        if not len(self.rows) or not (broken := self.broken()):
            return True
        readings = self._readings()
        for row, status in product(self._suspects(broken, list(readings)), (1.0, 0.0)):
            if row in self.forced:
                continue
            self.forced[row] = readings[row].setting
            self._set(Link.IS_OPEN, row, status)
            still = self._solve_again()
            if still is None or len(still) >= len(broken):
                self._let_go(row)
                still = self._solve_again()
            if still == []:
                return True
            broken = still or broken
        return False

    def let_go(self) -> None:
        for row in list(self.forced):
            self._let_go(row)

    def broken(self) -> list[int]:
        """The rows that break their law, and that could keep it."""
        readings = self._readings()
        rows = [row for row, reading in readings.items() if not obeys(self.network, row, reading)]
        if not rows:
            return rows
        flow = self.project.get(Link.FLOW, self.link_index.tolist()) * self.sheet.units.flow
        is_open = self.still_open(flow)
        has_water = connected_to_source(self.network, is_open)[self.network.links.start]
        return [row for row in rows if has_water[row] and not self._stuck(row, readings, is_open)]

    def _stuck(self, row: int, readings: dict[int, Reading], is_open: Bools) -> bool:
        """A PSV that is the only way to fixed demands, or a pump with nowhere to send its power."""
        nodes, links = self.network.nodes, self.network.links
        if (behind := only_way(self.network, row, is_open)) is None:
            return False
        if links.kind[row] == LinkKind.PSV:
            held_open = readings[row]._replace(setting=np.nan)
            fixed = self.sheet.operations.demand_model is None
            return fixed and is_open[row] and obeys(self.network, row, held_open)
        if row not in self._by_power or readings[row].end_head < nodes.elevation.min():
            return False
        return all(
            links.kind[outlet] == LinkKind.PRV
            and reading.end_head > nodes.elevation[links.end[outlet]] + reading.setting - HEAD_SLACK
            for outlet, reading in readings.items()
            if behind[links.start[outlet]] and not behind[links.end[outlet]]
        )

    def _readings(self) -> dict[int, Reading]:
        """Of the devices that are free to work, by row."""
        rows, links, units = self.rows, self.network.links, self.sheet.units
        kind, indices = links.kind[rows], self.link_index[rows].tolist()
        state, flow, setting, diameter = (
            self.project.get(code, indices)
            for code in (Link.STATE, Link.FLOW, Link.SETTING, Link.DIAMETER)
        )
        held = (kind > LinkKind.PUMP) & (setting == 0) & (state <= LinkState.OPEN)
        by_order = held | (kind == LinkKind.PUMP) | (kind == LinkKind.GPV)
        free = (state != LinkState.CLOSED_BY_TANK) & ~(by_order & (state == LinkState.CLOSED))
        setting = np.where(held, np.nan, setting * self._setting_unit[kind])
        for row, own in self.forced.items():
            free[rows == row], setting[rows == row] = True, own
        heads = (
            self.project.get(Node.HEAD, self.node_index[ends[rows]].tolist()) * units.length
            for ends in (links.start, links.end)
        )
        values = np.transpose([*heads, flow * units.flow, setting, diameter * units.diameter])
        readings = map(Reading._make, values[free].tolist())
        return dict(zip(rows[free].tolist(), readings, strict=True))

    def _suspects(self, broken: list[int], free: list[int]) -> list[int]:
        """The broken ones, then those that share the smallest zones of pipes with them."""
        links = self.network.links
        zone = components(self.network, ~np.isin(np.arange(len(links)), self.rows))
        ends = zone[np.array([links.start, links.end])]
        size = np.where(np.isin(ends, ends[:, broken]), np.bincount(zone)[ends], np.inf).min(axis=0)
        size[broken] = 0
        kinds = LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV, LinkKind.FCV
        rows = [row for row in free if links.kind[row] in kinds and np.isfinite(size[row])]
        return sorted(rows, key=size.__getitem__)[:MOST_FORCED]

    def _solve_again(self) -> list[int] | None:
        return self.broken() if self.solve()[1] else None

    def _let_go(self, row: int) -> None:
        setting = self.forced.pop(row) / self._setting_unit[self.network.links.kind[row]]
        self._set(
            *((Link.IS_OPEN, row, 1.0) if np.isnan(setting) else (Link.SETTING, row, setting))
        )

    def _set(self, code: Link, row: int, value: float) -> None:
        self.project.set(code, self.link_index[[row]], np.array([value]))
