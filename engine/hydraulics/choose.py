"""Picks the evaluator for a network: the batch solver where it can, and EPANET where it cannot."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache, cached_property, lru_cache

import numpy as np

from ..network.model import LinkKind, Network, Status
from ..network.operations import pressure_controls
from ..runtime.budget import Stopwatch
from ..runtime.errors import QaudalError, listed
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..runtime.jit import HAVE_NUMBA, compile_aside
from .epanet import EpanetEvaluator
from .interface import Batch, Evaluator, PressureDriven, Solution
from .laws import HEAD_SLACK, only_way
from .solver.constants import FLOW_SLACK
from .solver.curves import Unsupported


def evaluator_for(network: Network, pressure_driven: PressureDriven | None = None) -> Evaluator:
    """Its `description` says which engine it is and, if it is EPANET, why."""
    reason = why_not_compiled(_load_solver) or _why_not_modelled(network, pressure_driven)
    if not reason:
        from .solver.evaluator import BatchSolver

        try:
            return WithSecondOpinion(BatchSolver(network, pressure_driven), pressure_driven)
        except Unsupported as link:
            name = network.links.id[link.args[0]]
            reason = tr("the batch solver has no model for the link {link}", link=name)
    evaluator = EpanetEvaluator(network, pressure_driven)
    evaluator.description = tr("EPANET, which is slower, because {reason}", reason=reason)
    return evaluator


def _load_solver() -> None:
    from .solver.evaluator import compiled_kernel

    compiled_kernel()


def warm_up(feedback: Feedback = SILENT, load: Callable[[], None] = _load_solver) -> None:
    """Load the solver before a clock starts or, on a machine's first use, compile it and say so."""
    message = tr("Compiling the solver for this computer. It takes under a minute, once.")
    with Stopwatch.paused():
        compile_aside(lambda: why_not_compiled(load), feedback, message)


class WithSecondOpinion:
    """Hands EPANET the variations on which an evaluator does not converge, or breaks a law."""

    def __init__(self, first: Evaluator, pressure_driven: PressureDriven | None) -> None:
        self.network, self.description = first.network, first.description
        self._first, self._pressure_driven = first, pressure_driven
        self._sustaining = np.flatnonzero(self.network.links.kind == LinkKind.PSV).tolist()
        self._only_way = lru_cache(32)(self._is_only_way)

    def solve(self, batch: Batch) -> Solution:
        solution = self._first.solve(batch)
        for valve in self._sustaining:
            self._check_sustained(batch, solution, valve)
        # `all` would take a tenth of a small batch's time.
        if b"\0" in solution.converged.tobytes():
            for row in np.flatnonzero(~solution.converged).tolist():
                self._solve_again(batch, solution, row)
        return solution

    def _check_sustained(self, batch: Batch, solution: Solution, valve: int) -> None:
        """The solver holds open a PSV that it cannot keep. That stands only on the only way."""
        links = self.network.links
        own = np.nan if links.status[valve] == Status.OPEN else links.setting[valve]
        setting = own if batch.setting is None else np.asarray(batch.setting)[..., valve]
        least = self.network.nodes.elevation[links.start[valve]] + setting - HEAD_SLACK
        low = solution.head[:, links.start[valve]] < least
        for row in np.flatnonzero(low & (solution.flow[:, valve] > FLOW_SLACK)).tolist():
            solution.converged[row] &= self._only_way(valve, (solution.flow[row] != 0).tobytes())

    def _is_only_way(self, valve: int, flowing: bytes) -> bool:
        return only_way(self.network, valve, np.frombuffer(flowing, bool)) is not None

    @cached_property
    def _epanet(self) -> Evaluator:
        return EpanetEvaluator(self.network, self._pressure_driven)

    def _solve_again(self, batch: Batch, solution: Solution, row: int) -> None:
        columns = {column.name: getattr(batch, column.name) for column in fields(batch)[1:]}
        alone = {
            name: np.broadcast_to(values, (batch.size, np.shape(values)[-1]))[row]
            for name, values in columns.items()
            if values is not None
        }
        try:
            again = self._epanet.solve(Batch(1, **alone))
        except QaudalError:  # it refuses this variation, which stays marked as unconverged
            return
        for column in fields(solution):
            getattr(solution, column.name)[row] = getattr(again, column.name)[0]


def why_not_compiled(load: Callable[[], None]) -> str:
    if not HAVE_NUMBA:
        return tr("numba is not installed")
    cause = _compiler_error(load)
    return cause and tr("numba could not compile the batch solver ({cause})", cause=cause)


@cache
def _compiler_error(load: Callable[[], None]) -> str:
    try:
        load()
    except Exception as error:  # whatever an untried version of numba raises, EPANET still works
        return f"{type(error).__name__}: {error}".splitlines()[0]
    return ""


def _why_not_modelled(network: Network, pressure_driven: PressureDriven | None) -> str:
    if controls := pressure_controls(network):
        links = listed(list(dict.fromkeys(control.link for control in controls)))
        return tr("a junction's pressure controls {links}", links=links)
    if pressure_driven is None and network.operations and network.operations.demand_model:
        return tr("the model has its own options for pressure-driven demand")
    return ""
