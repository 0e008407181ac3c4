"""The cheapest design if pipes came in every size: a local optimum, for many starts at once."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ....hydraulics.interface import Batch
from ....network.model import Status
from ....runtime.arrays import Floats, Ints
from ...problem.problem import LoadCase
from ..search import Search
from .curves import read_curves
from .model import Model
from .newton import give, pulls, step

HEADROOM = 1.0  # m; see `Linearisation.at`
KEEP_EVERY = 8  # steps of a fresh start between designs to fall back on, should time run out
SPARE = np.array([[-0.2], [0.6], [2.0]])  # capacity added to those before they are rounded up


@dataclass(eq=False)
class Relaxed:
    """Continuous designs, a row each, with what lets Newton's method go on from them."""

    capacity: Floats  # (rows, conduits)
    pull: Floats  # (rows, cases, conduits)
    price: Floats  # (rows, cases, gauges)
    flow: Floats  # (rows, cases, links)
    worth: Floats  # (rows,) cost, corrected at those prices for slack and for limits missed

    def take(self, rows: Ints) -> Relaxed:
        return Relaxed(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def stacked(parts: list[Relaxed]) -> Relaxed:
        names = [field.name for field in fields(Relaxed)]
        return Relaxed(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))


class Relaxation:
    def __init__(self, model: Model, held: Ints) -> None:
        """Decisions that have no conduit stay as they are in the design `held`."""
        self.model, self.held = model, held
        curves = model.curves
        last = np.arange(len(curves.knots)), curves.knots - 1
        self.bounds = np.array([curves.capacity[:, 0], curves.capacity[last]])
        # What one unit of capacity costs in a small pipe: the scale for weights and prices.
        self.unit = max(float(curves.slope[:, 0].mean()), 1e-9)
        self._dearest = max(float(curves.cost[last].sum()), 1e-9)
        self._batches = [self._open_batch(case) for case in model.problem.cases]

    def starting_at(self, capacity: Floats) -> Relaxed:
        rows, cases = len(capacity), len(self._batches)
        return Relaxed(
            np.clip(capacity, *self.bounds),
            np.zeros((rows, cases, capacity.shape[1])),
            np.full((rows, cases, self.model.gauges), 0.1 * self.unit),
            np.zeros((rows, cases, 0)),
            np.full(rows, np.inf),
        )

    def improve(
        self,
        search: Search,
        relaxed: Relaxed,
        weights: Floats,
        bounds: Floats | None = None,
        highest_price: float = np.inf,
        evenness: Floats | None = None,
    ) -> None:
        """Take a Newton step at each barrier weight; `worth` is that of the last point solved.

        `evenness`, for each row, makes large pipes seem dearer at first. That spreads the water
        evenly, and lets the whole network, rather than the start, decide where the mains form.
        """
        model, rows = self.model, len(relaxed.capacity)
        if bounds is None:
            bounds = np.repeat(self.bounds[:, None], rows, axis=1)
        highest_price = min(highest_price, search.highest_penalty)
        prices = [np.ascontiguousarray(price) for price in relaxed.price.swapaxes(0, 1)]
        flows = [flow if flow.size else None for flow in relaxed.flow.swapaxes(0, 1)]
        diameter, roughness = (
            np.repeat(np.asarray(table), rows, axis=0)
            for table in (self._batches[0].diameter, self._batches[0].roughness)
        )
        stride = np.ones(relaxed.capacity.shape)
        for number, weight in enumerate(weights * self.unit):
            done = number / len(weights)
            cost, slope = read_curves(
                model.curves, relaxed.capacity, model.conduits.link, diameter, roughness
            )
            if evenness is not None:
                size = relaxed.capacity - self.bounds[0]
                slope *= np.exp(
                    max(1 - 1.2 * done, 0) * evenness * (size - size.mean(axis=1)[:, None])
                )
            # A limit that cannot be met must not outbid all the others.
            ceiling = min(highest_price, max(cost.max(), 0.02 * self._dearest))
            pull = relaxed.pull.sum(axis=1)
            gives = give(relaxed.capacity, bounds, slope, pull) * np.abs(stride)
            gradient, tangents = slope + pull, []
            for case, batch in enumerate(self._batches):
                varied = replace(
                    batch, size=rows, diameter=diameter, roughness=roughness, start_flow=flows[case]
                )
                solution = search.solve(varied, case)
                cost[~solution.converged] = np.inf
                tangents.append(model.linearisations[case].at(solution, varied, HEADROOM))
                flows[case] = tangents[case].flow
                # Each case answers to the others' latest pull: coordinate ascent on the dual.
                gradient -= relaxed.pull[:, case]
                relaxed.pull[:, case] = pulls(
                    model.order,
                    model.conduits.of_link,
                    tangents[case],
                    gradient,
                    gives,
                    prices[case],
                    weight,
                    ceiling,
                )
                gradient += relaxed.pull[:, case]
            step(relaxed.capacity, bounds, -gives * gradient, stride, done)
            if number % KEEP_EVERY == KEEP_EVERY - 1 and evenness is not None:
                # Pipes of the smallest size are many, and seldom what holds a network back.
                capacity = relaxed.capacity[cost.argmin()]
                spare = SPARE * np.minimum(5 * (capacity - self.bounds[0]), 1)
                search.evaluate(self.rounded_up(capacity + spare))
        relaxed.price = np.stack(prices, axis=1)
        relaxed.flow = np.stack([tangent.flow for tangent in tangents], axis=1)
        slack = np.stack([tangent.slack for tangent in tangents], axis=1)
        relaxed.worth = _worth(cost, slack, relaxed.price, weight)

    def rounded_up(self, capacity: Floats) -> Ints:
        """A design for each row, in which every conduit has at least that capacity if it can."""
        curves, decision = self.model.curves, self.model.conduits.decision
        knot = np.minimum((curves.capacity < capacity[:, :, None]).sum(axis=2), curves.knots - 1)
        designs = np.tile(self.held, (len(capacity), 1))
        designs[:, decision] = 0
        np.maximum.at(designs.T, decision, curves.option[np.arange(len(decision)), knot].T)
        return designs

    def _open_batch(self, case: LoadCase) -> Batch:
        """The held design, with one open pipe standing for each conduit."""
        conduits, links = self.model.conduits, case.network.links
        batch = self.model.problem.batch(case, self.held)
        shut = links.status == Status.CLOSED
        closed = (shut if batch.closed is None else batch.closed[0]) | (conduits.of_link >= 0)
        closed[conduits.link] = shut[conduits.link]
        return Batch(
            diameter=np.array(
                links.diameter if batch.diameter is None else batch.diameter, ndmin=2
            ),
            roughness=np.array(
                links.roughness if batch.roughness is None else batch.roughness, ndmin=2
            ),
            closed=None if (closed == shut).all() else closed,
            setting=None if batch.setting is None else batch.setting[0],
            head=None if batch.head is None else batch.head[0],
        )


def _worth(cost: Floats, slack: Floats, price: Floats, weight: float) -> Floats:
    """What each design would cost with no barrier and no limit missed."""
    spare = np.where(slack < 0.5, np.minimum(price * slack, weight), 0.0)
    owed = np.where(slack < 0, -1.5 * price * slack, -spare).sum(axis=(1, 2))
    # Prices lag behind a design that is still far outside, so it also pays by its worst miss.
    worst = np.minimum(slack.min(axis=(1, 2)), 0)
    return np.nan_to_num(cost * (1 + 0.05 * worst**2) + owed, nan=np.inf, posinf=np.inf)
