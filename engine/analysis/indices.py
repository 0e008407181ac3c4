"""Indices of a network's reserve, one value for each row of a solution.

`required` is each node's minimum pressure, as in `Limits`; where none binds it counts as zero.
"""

import numpy as np

from ..hydraulics.interface import Solution
from ..network.model import LinkKind, Network, Status
from ..runtime.arrays import Floats


def todini(network: Network, solution: Solution, required: Floats) -> Floats:
    """Todini's index: the power to spare at the junctions, over the most that there could be.

    Reservoirs, tanks and pumps supply the power. NaN where they have none to spare.
    """
    surplus, most = _surplus_power(network, solution, required)
    return _ratio(surplus.sum(axis=1), most)


def network_resilience(
    network: Network, solution: Solution, required: Floats, diameter: Floats | None = None
) -> Floats:
    """Todini's index with each junction weighted by the uniformity of its pipes (Prasad and Park).

    `diameter` is the batch's, (rows, links), and zero or NaN where a pipe is not built. Left out,
    it is that of the network's open pipes.
    """
    if diameter is None:
        diameter = np.where(network.links.status == Status.CLOSED, 0.0, network.links.diameter)
    surplus, most = _surplus_power(network, solution, required)
    return _ratio((uniformity(network, diameter) * surplus).sum(axis=1), most)


def flow_entropy(solution: Solution) -> Floats:
    """How evenly the links share the flow (Awumah, Goulter and Bhatt; Montalvo's 2.1.1).

    The equation's terms for each node add up to Shannon's entropy of the links' shares.
    """
    flow = np.abs(np.atleast_2d(solution.flow))
    share = flow / np.maximum(flow.sum(axis=1, keepdims=True), 1e-300)
    return -(share * np.log(np.where(share > 0, share, 1.0))).sum(axis=1)


def uniformity(network: Network, diameter: Floats) -> Floats:
    """The mean diameter of each node's pipes over the largest; 1 where it has none."""
    links = network.links
    pipes = np.flatnonzero(links.is_pipe)
    ends = np.concatenate([links.start[pipes], links.end[pipes]])
    order = np.argsort(ends, kind="stable")
    piped, first = np.unique(ends[order], return_index=True)
    sizes = np.nan_to_num(np.atleast_2d(diameter)[:, np.tile(pipes, 2)[order]])
    result = np.ones((len(sizes), len(network.nodes)))
    if len(pipes):
        total = np.add.reduceat(sizes, first, axis=1)
        built = np.add.reduceat((sizes > 0).astype(float), first, axis=1)
        if_equal = built * np.maximum.reduceat(sizes, first, axis=1)
        result[:, piped] = np.nan_to_num(_ratio(total, if_equal), nan=1.0)
    return result


def _surplus_power(network: Network, solution: Solution, required: Floats) -> tuple[Floats, Floats]:
    """Flow × head above the required at each node, and the most that it could add up to."""
    nodes, links = network.nodes, network.links
    # From the lowest node: from sea level, a highland town's index would hang on a solver's
    # rounding of the flows, and on its emitters.
    datum = nodes.elevation.min()
    head = np.nan_to_num(np.atleast_2d(solution.head) - datum)  # what is cut off carries no flow
    flow, delivered = np.atleast_2d(solution.flow), np.atleast_2d(solution.delivered)
    drawn = np.where(nodes.is_junction, np.maximum(delivered, 0.0), 0.0)
    injected = np.where(nodes.is_junction, np.maximum(-delivered, 0.0), 0.0)
    needed = nodes.elevation - datum + np.where(np.isfinite(required), required, 0.0)

    leaves = np.flatnonzero(~nodes.is_junction[links.start])
    enters = np.flatnonzero(~nodes.is_junction[links.end])
    pumps = np.flatnonzero(links.kind == LinkKind.PUMP)
    lift = np.abs(head[:, links.end[pumps]] - head[:, links.start[pumps]])
    supplied = (
        (flow[:, leaves] * head[:, links.start[leaves]]).sum(axis=1)
        - (flow[:, enters] * head[:, links.end[enters]]).sum(axis=1)
        + (flow[:, pumps] * lift).sum(axis=1)
        + (injected * head).sum(axis=1)
    )
    return drawn * (head - needed), supplied - (drawn * needed).sum(axis=1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)
