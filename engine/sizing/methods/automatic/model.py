"""What the automatic method works out about a problem once, before it searches."""

import numpy as np

from ....network.model import Status
from ....runtime.arrays import Floats
from ....runtime.jit import HAVE_NUMBA
from ...problem.problem import LoadCase, Problem
from ...problem.violation import allowed_speeds
from .conduits import along_the_pipes, find_conduits
from .curves import cost_curves
from .laplacian import order_nodes
from .reroute import Streets
from .tangent import Linearisation
from .walk import WalkTables

WINDOW = 512  # decisions that one walk may change
MOVES = 10 if HAVE_NUMBA else 1  # in a walk, for each decision
WATCHERS = 96 if HAVE_NUMBA else 16
SOLVES_PER_ROW = 1000  # about what the first few tasks take
LARGE = 4000  # links; from here on a few designs get all the time


class Model:
    def __init__(self, problem: Problem, allowance: float = np.inf) -> None:
        """`allowance` is the solves that the whole search may make."""
        network = problem.network
        links, nodes = network.links, network.nodes
        self.problem = problem
        self.conduits = find_conduits(problem)
        self.curves = cost_curves(self.conduits)
        self.sequence = along_the_pipes(network, self.conduits)
        self.linearisations = [Linearisation(case) for case in problem.cases]
        self.order = order_nodes(network)
        self.nodes_of = np.array([links.start, links.end])
        self.streets = Streets(
            self.nodes_of,
            np.where(links.is_pipe, links.length, 1.0),
            self.conduits.of_link,
            self.curves.capacity[:, 0].copy(),
            ~nodes.is_junction,
        )
        self.gauges = len(nodes) + len(links)
        # Designs that go through each step together: the solver takes eight for the price of one.
        rows = 8 if HAVE_NUMBA and len(links) < LARGE else 2
        self.rows = int(np.clip(allowance / (SOLVES_PER_ROW * len(problem.cases)), 1, rows))
        window = min(len(self.sequence), WINDOW)
        self.districts = len(self.sequence) / WINDOW
        self.walk_tables = WalkTables(
            self.order,
            self.conduits,
            self.sequence,
            self.nodes_of,
            np.array([open_speeds(problem, case) for case in problem.cases]),
            problem.choices.count,
            window,
            min(WATCHERS, 16 * (1 + len(nodes) * len(problem.cases) // 16)),
            MOVES * window,
        )


def open_speeds(problem: Problem, case: LoadCase) -> Floats:
    """(2, links, options) the slowest and the fastest allowed; NaN where the case shuts a link."""
    shut = case.network.links.status == Status.CLOSED
    return np.where(shut[:, None], np.nan, allowed_speeds(problem, case).band)
