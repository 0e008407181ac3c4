"""The search for the cheapest layout. It redraws a few sectors at a time, with their devices."""

from dataclasses import dataclass, field

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.budget import Budget
from .devices import Devices, Layout
from .partition import Graph, cut
from .request import UNMET, Request
from .service import Service
from .trace import OUTSIDE

DRAFTS = 8  # redrawings for each sector before any hydraulics
PATIENCE = 50  # redrawings for each sector with no gain, before a new start
STARTS = 8  # with no gain, after which the search has converged
HEAT = 0.6  # closures; by about this much a step may be worse than the last
MOST_REDRAWN = 4  # sectors at a time


@dataclass(eq=False)
class Search:
    request: Request
    service: Service
    budget: Budget
    found: list[Layout] = field(default_factory=list)  # each better than the one before
    starts: int = 0  # that got as far as choosing all their devices

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng([self.budget.seed, self.request.count])
        drawn = self.request.network.nodes.demand.clip(0)[self.request.piece != OUTSIDE]
        self._feed = max(drawn.sum() / self.request.shares.sum(), 1e-9)  # of one sector

    def run(self) -> list[Layout]:
        """The best first. The last closes nothing, so it holds whatever EPANET says of the rest."""
        whole, idle = self.budget, 0
        self.budget = whole.share(0.97)
        while not self.found or (idle < STARTS and not self.budget.spent):
            before = len(self.found)
            self._improve(self._start())
            idle = 0 if len(self.found) > before else idle + 1
        self.budget, best = whole, self.found[-1]
        devices = self._devices(best.label, best.flow)
        devices.enumerate(best.score)
        self._keep(devices.best)
        return [*self.found[::-1], self._all_metered(self._devices(best.label, best.flow))]

    def _start(self) -> Layout:
        request, flow = self.request, self.service.busiest
        weight, label = self._weights(flow), np.full(len(request.piece), OUTSIDE)
        for piece, parts in enumerate(request.shares.tolist()):
            nodes = request.piece == piece
            own = cut(self._graph(nodes, weight), parts, request.tolerance, self.rng)
            label[nodes] = label.max() + 1 + own

        def estimate(label: Ints) -> float:
            return weight[request.boundary(label)].sum() + request.shape(label)

        least = estimate(label)
        for draft in range(5 * DRAFTS * request.count):
            if self.budget.interrupted or (draft >= DRAFTS * request.count and least < UNMET):
                break
            other = self._redrawn(label, weight)
            if (score := estimate(other)) < least:
                label, least = other, score
        devices = self._devices(label, flow)
        devices.best = self._all_metered(devices)
        devices.close_more(np.zeros(len(devices.links), bool))
        self.starts += not self.budget.spent
        self._keep(devices.best)
        return devices.best

    def _improve(self, now: Layout) -> None:
        request, rng, least, idle = self.request, self.rng, now.score, 0
        # A small network has few layouts, and they are soon all seen.
        patience = min(PATIENCE * request.count, 2 * len(now.label))
        while idle < patience and not self.budget.spent:
            idle += 1
            flow = np.abs(now.flow)
            if self.service.hours or rng.random() < 0.3:
                flow = np.where(now.closed, 0.0, (flow + self.service.busiest) / 2)
            label = self._redrawn(now.label, self._weights(flow))
            devices = self._devices(
                label, np.maximum(flow, 0.5 * self.service.busiest * now.closed)
            )
            ceiling = now.score - HEAT * np.log(1 - rng.random())
            if devices.least_score() >= ceiling:
                continue
            devices.repair(self._first_choice(devices, now, ceiling), ceiling, rng)
            if devices.best and devices.best.score < ceiling:
                now = devices.best
                self._keep(now)
                if now.score < least - 0.05:
                    least, idle = now.score, 0

    def _first_choice(self, devices: Devices, now: Layout, ceiling: float) -> Bools:
        """The meters that stay on a boundary are kept, but for some that it tries to do without."""
        kept = (self.request.boundary(now.label) & ~now.closed)[devices.links]
        same = self.request.boundary(now.label)[devices.links].all()
        for link in self.rng.permutation(np.flatnonzero(kept & devices.closable)):
            if (
                not same
                and devices.score(devices.supplying(devices.worth_closing & ~kept)) < ceiling
            ):
                break
            kept[link] = same = False
        return devices.supplying(devices.worth_closing & ~kept)

    def _redrawn(self, label: Ints, weight: Floats) -> Ints:
        """With new boundaries among a few sectors that touch."""
        links, rng = self.request.network.links, self.rng
        boundary = self.request.boundary(label)
        pairs = np.column_stack([label[links.start[boundary]], label[links.end[boundary]]])
        pairs = pairs[(pairs != OUTSIDE).all(axis=1)]
        if not len(pairs):
            return label
        chosen = np.zeros(label.max() + 2, bool)
        chosen[pairs[rng.integers(len(pairs))]] = True
        for _ in range(rng.integers(MOST_REDRAWN - 1)):
            if len(touching := pairs[chosen[pairs].sum(axis=1) == 1]):
                chosen[touching[rng.integers(len(touching))]] = True
        nodes, sectors = chosen[label], np.flatnonzero(chosen)
        start = np.searchsorted(sectors, label[nodes]) if rng.random() < 0.5 else None
        own = cut(self._graph(nodes, weight), len(sectors), self.request.tolerance, rng, start)
        label = label.copy()
        label[nodes] = sectors[own]
        return label

    def _weights(self, flow: Floats) -> Floats:
        """What a boundary may cost at each link: the more it carries, the likelier a meter.

        How much likelier differs from one network to the next, so it is drawn anew each time.
        """
        meter, closure = self.request.weights
        much = self._feed * np.exp(self.rng.uniform(np.log(0.15), np.log(4.0)))
        likely = np.minimum(flow / much, 1.0) * self.rng.uniform(0.3, 1.0)
        return np.minimum(meter, closure + likely * (meter - closure))

    def _graph(self, nodes: Bools, weight: Floats) -> Graph:
        links, number = self.request.network.links, np.cumsum(nodes) - 1
        within = self.request.live & nodes[links.start] & nodes[links.end]
        within &= links.start != links.end
        start, end = number[links.start[within]], number[links.end[within]]
        return Graph(start, end, weight[within], self.request.load[nodes])

    def _devices(self, label: Ints, flow: Floats) -> Devices:
        return Devices(self.request, self.service, label, flow, self.budget)

    def _all_metered(self, devices: Devices) -> Layout:
        flow, none = self.service.flow, np.zeros(len(devices.links), bool)
        score = devices.score(none) + UNMET * self.request.extra_inlets(devices.label, flow)
        return Layout(devices.label, np.zeros(len(flow), bool), score, flow)

    def _keep(self, layout: Layout | None) -> None:
        if layout and (not self.found or layout.score < self.found[-1].score - 1e-9):
            self.found.append(layout)
