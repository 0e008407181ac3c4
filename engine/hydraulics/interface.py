"""The one evaluator interface: variations on a network in, heads and flows out."""

from dataclasses import dataclass
from typing import Protocol

from ..network.model import Network
from ..runtime.arrays import Bools, Floats

# The least required pressure that an engine solves for. With none, demand would be a step.
LEAST_RAMP = 1e-3  # m
LARGE = 5000  # links; with more, a solve that does not converge takes seconds


@dataclass(frozen=True, eq=False)
class Batch:
    """Variations on one network, a row each. What is left as None keeps the network's values.

    An array of one row (one dimension) stands for every variation.
    """

    size: int = 1
    diameter: Floats | None = None  # (size, links)
    roughness: Floats | None = None  # (size, links)
    closed: Bools | None = None  # (size, links); replaces the network's closures, so it can reopen
    setting: Floats | None = None  # (size, links); NaN holds a valve fully open
    demand: Floats | None = None  # (size, nodes)
    head: Floats | None = None  # (size, nodes); read at reservoirs and tanks
    start_flow: Floats | None = None  # (size, links); a neighbour's flows save iterations


@dataclass(frozen=True, eq=False)
class Solution:
    """A row for each variation. A row depends on that variation alone, never on earlier calls."""

    head: Floats  # (size, nodes); NaN where a junction is cut off from every source
    flow: Floats  # (size, links); zero where closed or cut off
    delivered: Floats  # (size, nodes); demand met, without emitters; zero where cut off
    converged: Bools  # (size,); an unconverged row is never feasible


@dataclass(frozen=True, eq=False)
class PressureDriven:
    """Full demand from the required pressure up, none at zero, the square root in between."""

    required: Floats  # (nodes,)


class Evaluator(Protocol):
    """Solves batches on one network. Any number of threads may call `solve` at once."""

    network: Network
    description: str  # for the log: which engine this is and, if it is not the fast one, why

    def solve(self, batch: Batch) -> Solution: ...
