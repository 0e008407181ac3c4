"""A problem as OPUS and the pressure surface see it: pipes whose diameter may be any number."""

from typing import Any

import numpy as np

from ....hydraulics.headloss import pipe_loss
from ....hydraulics.interface import Batch
from ....runtime.arrays import Floats, Ints
from ...problem.problem import Problem

ROUNDINGS = ("nearest", "up", "down")
LEAST_LOSS = 1e-12  # m; keeps logarithms finite


class Pipes:
    """Arrays over links hold anything where a link is not designed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.network = problem, problem.network
        self.sizes = problem.catalogue.diameter
        effect = problem.choices.effects["diameter"]
        self.link, self.decision = effect.target, effect.decision
        self.designed = np.isin(np.arange(len(self.network.links)), self.link)
        # A row for each catalogue size, with every designed pipe at that size.
        uniform = np.arange(len(self.sizes))[:, None].repeat(len(problem.choices), axis=1)
        batch = problem.batch(problem.cases[0], uniform)
        self._diameter = np.asarray(batch.diameter)
        roughness = self.network.links.roughness if batch.roughness is None else batch.roughness
        self._roughness = np.broadcast_to(roughness, self._diameter.shape)

    def by_decision(self, values: Floats) -> Floats:
        """The highest of a value for each link, over each decision's pipes."""
        highest = np.full(len(self.problem.choices), -np.inf)
        np.fmax.at(highest, self.decision, values[self.link])
        return highest

    def losses(self, flow: Floats, sizes: Any = slice(None)) -> Floats:
        """Each pipe's loss at a flow, in a row for each size; `sizes` indexes that table."""
        with np.errstate(all="ignore"):
            loss = pipe_loss(self.network, self._diameter[sizes], self._roughness[sizes], flow)
        return np.fmax(np.abs(loss), LEAST_LOSS)

    def steepening(self, design: Ints, flow: Floats) -> Floats:
        """For each decision, the loss per metre that one size down would add at these flows."""
        size, every = np.zeros(len(flow), np.int64), np.arange(len(flow))
        size[self.link] = design[self.decision]
        now, lower = self.losses(flow, (np.array([size, np.maximum(size - 1, 0)]), every))
        return self.by_decision((lower - now) / np.maximum(self.network.links.length, 1e-9))

    def smallest_flow(self, loss: Floats) -> Floats:
        """What each pipe carries at a loss: a designed one, at the smallest size."""
        flow = np.full(len(loss), 1e-2)
        for _ in range(8):
            flow = flow * np.sqrt(np.fmax(loss, 0.0) / self.losses(flow, 0))
        return np.where(self.network.links.is_pipe, flow, 0.0)

    def diameters(self, loss: Floats, flow: Floats) -> Floats:
        """For each decision, the diameter that loses that much at that flow.

        Loss is all but a power of the diameter between neighbouring sizes, so interpolating their
        logarithms serves every formula, with each size's own roughness and the minor losses.
        """
        if len(self.sizes) == 1:
            return np.full(len(self.problem.choices), self.sizes[0])
        table, log_size = np.log(self.losses(flow)), np.log(self.sizes)
        target = np.log(np.maximum(np.nan_to_num(loss, nan=1e9), LEAST_LOSS))
        below = np.clip((table > target).sum(axis=0) - 1, 0, len(self.sizes) - 2)
        more, less = np.take_along_axis(table, np.array([below, below + 1]), axis=0)
        part = np.clip((more - target) / np.maximum(more - less, 1e-9), 0, 1)
        diameter = np.exp(log_size[below] + part * np.diff(log_size)[below])
        fast_enough = np.sqrt(4 / np.pi * np.abs(flow) / self.problem.limits.max_velocity)
        return self.by_decision(np.maximum(diameter, fast_enough)).clip(*self.sizes[[0, -1]])

    def cost(self, diameters: Floats) -> float:
        unit_cost = np.interp(diameters, self.sizes, self.problem.catalogue.unit_cost)
        return float(unit_cost[self.decision] @ self.network.links.length[self.link])

    def batch(self, diameters: Floats) -> Batch:
        """Continuous diameters to solve, each with the roughness of the next size up."""
        diameter, roughness = self._diameter[0].copy(), self._roughness[0].copy()
        diameter[self.link] = diameters[self.decision]
        size = rounded(diameters, self.sizes, "up")[self.decision]
        roughness[self.link] = self._roughness[size, self.link]
        return Batch(diameter=diameter[None], roughness=roughness[None])


def rounded(diameters: Floats, sizes: Floats, rule: str, exponent: float = 2.6) -> Ints:
    """Catalogue rows. "nearest" compares a power of the diameter; 2.6 makes that the capacity."""
    up = np.searchsorted(sizes, diameters * (1 - 1e-9)).clip(0, len(sizes) - 1)
    down = (np.searchsorted(sizes, diameters * (1 + 1e-9)) - 1).clip(0, len(sizes) - 1)
    if rule != "nearest":
        return up if rule == "up" else down
    miss_down, miss_up = np.abs(diameters**exponent - sizes[[down, up]] ** exponent)
    return np.where(miss_down <= miss_up, down, up)
