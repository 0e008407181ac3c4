"""What a plan's closures and single feeds cost in reliability."""

import numpy as np

from ..analysis.closures.service import Service
from ..analysis.closures.sweep import sweep
from ..analysis.indices import todini
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.budget import Meter
from ..runtime.errors import QaudalError
from ..runtime.feedback import Feedback
from .plan import Plan, installed
from .problem import PEAK, ValveProblem
from .result import Exposure

# Pipes closed, times the network's size: about a second's work. Larger networks are sampled.
MOST_WORK = 1_000_000


def exposures(problem: ValveProblem, plan: Plan, meter: Meter) -> tuple[Exposure, Exposure] | None:
    """Before and after, on the same failures. None if nothing changes, or after a cancel."""
    if plan == Plan() or meter.feedback.cancelled():
        return None
    pipes, weight = _failures(problem, plan)
    try:
        before, after = (
            _exposure(problem, network, pipes, weight, meter)
            for network in (problem.network, installed(problem.network, plan))
        )
    except QaudalError:  # pressure-driven demand did not balance; the plan itself stands
        return None
    return None if meter.feedback.cancelled() else (before, after)


def _failures(problem: ValveProblem, plan: Plan) -> tuple[Ints, Floats]:
    """The pipes to fail, and how many each stands for: the weightiest, and some of the rest."""
    links = problem.network.links
    pipes = np.flatnonzero(links.is_pipe & problem.usable)
    room = max(MOST_WORK // len(links), 64)
    if len(pipes) <= room:
        return pipes, np.ones(len(pipes))
    flow = np.abs(problem.before.flow[PEAK])
    urgency = flow + np.isin(np.arange(len(links)), plan.links) * flow.max()
    main, rest = np.split(pipes[np.argsort(-urgency[pipes], kind="stable")], [room // 4])
    count = room - len(main)
    sample = rest[((np.arange(count) + 0.5) * len(rest) / count).astype(int)]
    return np.append(main, sample), np.append(np.ones(len(main)), [len(rest) / count] * count)


def _exposure(
    problem: ValveProblem, network: Network, pipes: Ints, weight: Floats, meter: Meter
) -> Exposure:
    required = np.full(len(network.nodes), -np.inf)
    required[: len(problem.bound)] = problem.limits.min_pressure
    service = Service(network, required)
    failures = sweep(service, list(pipes[:, None]), feedback=_Quiet(meter.feedback))
    unmet = np.where(failures.converged, failures.extra, 0.0)
    return Exposure(
        mean_unmet=float(np.average(unmet, weights=weight)),
        worst_unmet=float(unmet.max()),
        worst_pipe=network.links.id[pipes[unmet.argmax()]],
        cutting=round(float(weight[failures.cut > service.intact.cut.sum()].sum())),
        todini=float(todini(network, service.solution, required)[0]),
        failed=len(pipes),
    )


class _Quiet(Feedback):
    """Hears a cancel, but leaves the progress bar where the search brought it."""

    def __init__(self, listener: Feedback) -> None:
        self.listener = listener

    def cancelled(self) -> bool:
        return self.listener.cancelled()
