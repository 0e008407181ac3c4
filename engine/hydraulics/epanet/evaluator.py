"""EPANET behind the evaluator interface."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...network.model import LinkKind, Network, NodeKind, Status
from ...network.operations import pressure_controls
from ...runtime.threads import core_count
from ..interface import Batch, PressureDriven, Solution
from .instant import Instant, State, Variation
from .model import ACCURACIES


class EpanetEvaluator:
    """Without `pressure_driven`, demands follow the model's own options."""

    def __init__(self, network: Network, pressure_driven: PressureDriven | None = None) -> None:
        self.network = network
        self.description = "EPANET"
        self._required = None if pressure_driven is None else pressure_driven.required
        self._idle: list[tuple[bytes, Instant]] = []
        self._lock = threading.Lock()
        links = network.links
        # The toolkit cannot close a check valve, or keep a control from reopening a link.
        self._rigid = links.status == Status.CHECK_VALVE
        self._rigid[[links.index[control.link] for control in pressure_controls(network)]] = True

    def solve(self, batch: Batch) -> Solution:
        nodes, links = len(self.network.nodes), len(self.network.links)
        head, delivered = np.empty((2, batch.size, nodes))
        solution = Solution(
            head, np.empty((batch.size, links)), delivered, np.empty(batch.size, bool)
        )
        for row, variation in enumerate(self._variations(batch)):
            state = self._state(
                variation,
                self.as_it_stands.accuracy if self.as_it_stands.converged else ACCURACIES[0],
            )
            head[row], solution.flow[row], delivered[row], solution.converged[row], _ = state
        return solution

    @cached_property
    def as_it_stands(self) -> State:
        """The network unvaried. Its variations skip the accuracies that it cannot reach."""
        return self._state(next(self._variations(Batch())), ACCURACIES[0])

    def _state(self, variation: Variation, tightest: float) -> State:
        with self._project(variation) as instant:
            return instant.solve(variation, tightest)

    def _variations(self, batch: Batch) -> Iterator[Variation]:
        nodes, links = self.network.nodes, self.network.links
        held_open = (links.kind > LinkKind.PUMP) & (links.status == Status.OPEN)
        given = (
            batch.diameter,
            batch.roughness,
            batch.closed,
            batch.setting,
            batch.demand,
            batch.head,
        )
        own = (
            *(links.diameter, links.roughness, links.status == Status.CLOSED),
            *(np.where(held_open, np.nan, links.setting), nodes.demand, nodes.head),
        )
        columns = [
            np.broadcast_to(default if values is None else values, (batch.size, len(default)))
            for values, default in zip(given, own, strict=True)
        ]
        return (Variation(*row) for row in zip(*columns, strict=True))

    @contextmanager
    def _project(self, variation: Variation) -> Iterator[Instant]:
        """A project that no other thread is using, written with what the toolkit cannot change."""
        nodes, links = self.network.nodes, self.network.links
        shut = self._rigid & variation.closed & (links.status != Status.CLOSED)
        is_tank = nodes.kind == NodeKind.TANK
        key = np.flatnonzero(shut).tobytes() + variation.head[is_tank].tobytes()
        with self._lock:
            found = [n for n, (its_key, _) in enumerate(self._idle) if its_key == key]
            instant = self._idle.pop(found[-1])[1] if found else None
        if instant is None:
            network = self.network.with_links(status=np.where(shut, Status.CLOSED, links.status))
            network = network.with_nodes(head=np.where(is_tank, variation.head, nodes.head))
            if operations := network.operations:
                held = set(links.names(shut))
                controls = tuple(c for c in operations.controls if c.link not in held)
                network = replace(network, operations=replace(operations, controls=controls))
            instant = Instant(network, self._required)
        yield instant
        with self._lock:
            self._idle.append((key, instant))
            del self._idle[: -2 * core_count() - 2]
