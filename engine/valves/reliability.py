"""What a plan's closures and single feeds cost in reliability."""

import numpy as np

from ..analysis.closures.service import Service
from ..analysis.closures.sweep import pipe_closures, sweep
from ..analysis.indices import todini
from ..network.model import Network
from ..network.topology.graph import open_links
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import QaudalError
from ..runtime.feedback import Feedback
from .plan import Plan
from .problem import ValveProblem
from .result import Reliability

MOST_WORK = 1_000_000  # pipes closed, times the network's links; larger networks are sampled


def before_and_after(
    problem: ValveProblem, plan: Plan, feedback: Feedback
) -> tuple[Reliability, Reliability] | None:
    """On the same failures, each of one whole pipe of the user's. None after a cancel."""
    closures, weight = _failures(problem, plan)
    try:
        before, after = (
            _reliability(problem, network, closures, weight, feedback)
            for network in (problem.network, problem.installed(plan))
        )
    except QaudalError:  # pressure-driven demand did not balance; the plan itself stands
        return None
    return None if feedback.cancelled() else (before, after)


def _failures(problem: ValveProblem, plan: Plan) -> tuple[list[Ints], Floats]:
    """The pipes to fail, and how many each stands for: the busiest, and a sample of the rest."""
    links = problem.network.links
    pipes = pipe_closures(
        problem.network, np.flatnonzero(links.is_pipe & open_links(problem.network))
    )
    room = max(MOST_WORK // len(links), 64)
    if len(pipes) <= room:
        return pipes, np.ones(len(pipes))
    flow = np.abs(problem.before.flow[problem.peak])
    urgency = flow + np.isin(np.arange(len(links)), plan.links) * flow.max()
    order = np.argsort([-urgency[pipe].max() for pipe in pipes], kind="stable")
    main, rest = np.split(order, [room // 4])
    count = room - len(main)
    sample = rest[((np.arange(count) + 0.5) * len(rest) / count).astype(int)]
    weight = np.append(np.ones(len(main)), [len(rest) / count] * count)
    return [pipes[row] for row in (*main, *sample)], weight


def _reliability(
    problem: ValveProblem, network: Network, pipes: list[Ints], weight: Floats, feedback: Feedback
) -> Reliability:
    peak = problem.scenarios[problem.peak]
    limits = (peak.limits or problem.limits).extended(network)
    service = Service(peak.applied(network), limits)
    failures = sweep(service, pipes, feedback=feedback)
    unmet = np.where(failures.converged, failures.extra, 0.0)
    return Reliability(
        mean_unmet=float(np.average(unmet, weights=weight)),
        worst_unmet=float(unmet.max()),
        worst_pipe=problem.link_names[pipes[unmet.argmax()][0]],
        cutting=round(float(weight[failures.cut > service.count(service.intact.cut)].sum())),
        todini=float(todini(service.network, service.solution, service.required)[0]),
    )
