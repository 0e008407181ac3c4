"""The batch solver behind the evaluator interface."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ...network.model import LinkKind, Links, Network, NodeKind, Nodes, Status
from ...runtime.arrays import Bools, Floats
from ...runtime.i18n import tr
from ...runtime.threads import cores_for_this_thread, map_briefly
from ..interface import Batch, PressureDriven, Solution
from .lanes import WIDTH
from .layout import lay_out
from .newton import solve_batch
from .rows import Found, Given
from .state import STATE_TYPE, State, new_state

Arrays = tuple[Any, ...]  # as in `Given` or `Found`

# Variations × links: about 0.2 ms of solving, or several times what it takes to wake a thread.
WORTH_A_CORE = 8000


class BatchSolver:
    """Raises `Unsupported` for a network with a link that it has no model for."""

    def __init__(
        self, network: Network, pressure_driven: PressureDriven | None = None, most_steps: int = 100
    ) -> None:
        self._most_steps = most_steps
        self.network = network
        self.description = tr("Qaudal's batch solver")
        self.steps = 0  # Newton steps so far, each on a block of variations; for benchmarks
        self._layout = lay_out(network, pressure_driven)
        self._kernel = compiled_kernel()
        self._spare_states: list[tuple[State, Any]] = []
        self._own = as_given(network)

    def solve(self, batch: Batch) -> Solution:
        size, own = batch.size, self._own
        given = (
            _rows(batch.diameter, own.diameter, size),
            _rows(batch.roughness, own.roughness, size),
            _rows(batch.closed, own.closed, size),
            _rows(batch.setting, own.setting, size),
            _rows(batch.demand, own.demand, size),
            _rows(batch.head, own.head, size),
            _rows(batch.start_flow, own.start_flow, size),
        )
        nodes, links = own.head.shape[1], own.diameter.shape[1]
        # In one piece: freeing three large arrays makes malloc return the pages, call after call.
        memory, cells = np.empty(size * (2 * nodes + links)), size * nodes
        head = memory[:cells].reshape(size, nodes)
        delivered = memory[cells : 2 * cells].reshape(size, nodes)
        flow, converged = memory[2 * cells :].reshape(size, links), np.empty((size, 1), bool)
        found = head, flow, delivered, converged
        if parts := _parts(size, links):
            pieces = [(_part(given, rows), _part(found, rows)) for rows in parts]
            steps = sum(map_briefly(self._solve, pieces))
        else:
            steps = self._solve((given, found))
        self.steps += steps
        return Solution(head, flow, delivered, converged[:, 0])

    def _solve(self, given_and_found: tuple[Arrays, Arrays]) -> int:
        try:
            state = self._spare_states.pop()  # atomic, so no two threads get the same
        except IndexError:
            state = new_state(self._layout)
        steps = self._kernel(self._layout, state[0], *given_and_found, self._most_steps)
        self._spare_states.append(state)
        return steps


def _parts(size: int, links: int) -> list[slice]:
    """The rows for each core, in whole blocks, or none if one core should solve them all.

    The first part is the caller's, and is no smaller than the others, which start later.
    """
    blocks = -(-size // WIDTH)
    count = min(blocks, size * links // WORTH_A_CORE)
    if count < 2 or (count := min(count, cores_for_this_thread())) < 2:
        return []
    edges = [WIDTH * -(-blocks * part // count) for part in range(count + 1)]
    return list(map(slice, edges, edges[1:]))


def _part(arrays: Arrays, rows: slice) -> Arrays:
    return tuple([array if len(array) == 1 else array[rows] for array in arrays])


def as_given(network: Network) -> Given:
    """The network's own values, as a batch of one."""
    nodes, links = network.nodes, network.links
    held_open = (links.kind > LinkKind.PUMP) & (links.status == Status.OPEN)
    own = Given(
        diameter=links.diameter,
        roughness=links.roughness,
        closed=links.status == Status.CLOSED,
        setting=np.where(held_open, np.nan, links.setting),
        demand=nodes.demand,
        head=nodes.head,
        start_flow=np.zeros(len(links)),
    )
    return Given(*(np.ascontiguousarray(column[np.newaxis]) for column in own))


def _rows(values: Floats | Bools | None, own: Any, size: int) -> Any:
    """The kernel checks nothing, so type and shape are made sure of here."""
    if values is None:
        return own
    rows = np.asarray(values, own.dtype)
    if rows.shape != (size, own.shape[1]):
        if rows.shape not in (own.shape, own.shape[1:]):
            raise ValueError(f"a batch of {size} × {own.shape[1]} was given {rows.shape} values")
        rows = rows.reshape(own.shape)
    elif size and not rows.strides[0]:  # one row, broadcast
        rows = rows[:1]
    return np.ascontiguousarray(rows)


@cache
def compiled_kernel() -> Callable[..., int]:
    """Compiles it or loads it from disk. Calling it directly saves finding the arguments' types."""
    nodes = Nodes.of(["source", "tap"], kind=[NodeKind.RESERVOIR, NodeKind.JUNCTION])
    layout = lay_out(Network(nodes, Links.of(["pipe"], start=0, end=1)), None)
    numbers, truths = np.zeros((1, 1)), np.zeros((1, 1), bool)
    given = Given(numbers, numbers, truths, numbers, numbers, numbers, numbers)
    found = Found(numbers, numbers, numbers, truths)
    kernel: Any = solve_batch
    return kernel.compile(
        (numba.typeof(layout), STATE_TYPE, numba.typeof(given), numba.typeof(found), numba.intp)
    )
