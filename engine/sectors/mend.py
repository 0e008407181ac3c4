"""Enlarges pipes until the assembled city holds, where its sectors have let one another down."""

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import splu

from ..network.model import LinkKind, Status
from ..network.topology.graph import open_links
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import Feedback
from ..sizing.methods.search import Search
from ..sizing.problem.problem import LoadCase, Problem
from ..sizing.problem.violation import velocities

MOST_ROUNDS = 80
BOLDNESS = 0.5  # the share of the shortfall that one round sets out to make up
FLOW_POWER, BORE_POWER = 1.85, 4.87  # of head loss; near enough for any formula


def mend(search: Search, design: Ints, draft: Ints | None, feedback: Feedback) -> None:
    """A `Method`. With a draft that holds to fall back on, a cancel ends it."""
    problem = search.problem
    cost, largest, rows = problem.choices.cost, problem.choices.largest, np.arange(len(design))
    safe = draft is not None and search.evaluate(draft).violation[0] == 0
    for _ in range(MOST_ROUNDS):
        scores = search.evaluate(design)
        if scores.violation[0] == 0 or (safe and feedback.cancelled()):
            return
        larger = np.minimum(design + 1, largest)
        price = np.maximum(cost[rows, larger] - cost[rows, design], 1e-9)
        raised = np.zeros(len(design), bool)
        for case, solution in zip(problem.cases, scores.solutions, strict=True):
            if not solution.converged[0]:
                return
            head, flow = solution.head[0], solution.flow[0]
            too_fast = velocities(problem, case, design, flow[None])[0] > case.limits.max_velocity
            raised |= _by_decision(problem, too_fast.astype(float)) > 0
            least = case.network.nodes.elevation + case.limits.min_pressure
            short = np.nan_to_num(least - head, neginf=0.0).clip(0)
            if short.any():
                gain = _gains(problem, case, design, larger, head, flow, short / short.sum())
                order = np.argsort(-gain / price, kind="stable")[: np.count_nonzero(gain > 0)]
                wanted = BOLDNESS * (short**2).sum() / short.sum()
                raised[order[: np.searchsorted(np.cumsum(gain[order]), wanted) + 1]] = True
        if not (raised & (larger > design)).any():
            return
        design = np.where(raised, larger, design)


def _gains(
    problem: Problem,
    case: LoadCase,
    design: Ints,
    larger: Ints,
    head: Floats,
    flow: Floats,
    weight: Floats,
) -> Floats:
    """What each decision's next option adds to the weighted heads: one linear solve for all."""
    network = problem.built(design, case)
    links, size = network.links, len(network.nodes)
    loss = np.nan_to_num(head[links.start] - head[links.end])
    conductance = (np.abs(flow) + 1e-9) / (FLOW_POWER * np.abs(loss) + 1e-6) * open_links(network)
    # Below a valve that regulates, the head does not follow the one above.
    regulating = (links.kind == LinkKind.PRV) & (links.status == Status.ACTIVE) & (loss > 0.01)
    conductance[regulating] = 0.0
    grounded = ~network.nodes.is_junction
    grounded[links.end[regulating & (flow > 0)]] = True
    graph = coo_matrix((conductance, (links.start, links.end)), shape=(size, size)).tocsr()
    graph = graph + graph.T
    diagonal = np.asarray(graph.sum(axis=1)).ravel() + np.where(grounded, 1e9, 1e-12)
    response = splu((diags(diagonal) - graph).tocsc(), "MMD_AT_PLUS_A").solve(weight)

    now, then = problem.laid_diameters(np.array([design, larger]))
    eased = 1 - np.divide(now, then, out=np.ones(len(now)), where=then > 0) ** BORE_POWER
    gain = conductance * (response[links.end] - response[links.start]) * loss * eased
    return _by_decision(problem, gain)


def _by_decision(problem: Problem, of_links: Floats) -> Floats:
    effect = problem.choices.effects["diameter"]
    return np.bincount(effect.decision, of_links[effect.target], len(problem.choices)).astype(float)
