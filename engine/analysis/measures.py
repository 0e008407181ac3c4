"""What limits are held against. Each measure has a row for each variation; NaN breaks no limit."""

from dataclasses import replace

import numpy as np

from ..hydraulics.choose import evaluator_for
from ..hydraulics.epanet import EpanetEvaluator
from ..hydraulics.headloss import pipe_loss
from ..hydraulics.interface import Batch, Solution
from ..network.model import Network, PipeState, Status
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.jit import kernel

# With no demand at all, nothing would settle the head behind a pressure-reducing valve.
TRICKLE = 1e-3  # of the demand; it loses a few millionths of the head
STILL = 1e-6  # m³/s; the direction of a smaller flow is a solver's noise
SAME_HEAD = 0.02  # m
SAME_WIDTH = 1e-5  # m


def pressure(network: Network, batch: Batch, solution: Solution) -> Floats:
    """NaN where a junction is cut off."""
    return solution.head - network.nodes.elevation


def velocity(network: Network, batch: Batch, solution: Solution) -> Floats:
    """NaN, which breaks no limit, where a link is closed or not built."""
    links = network.links
    diameter = links.diameter if batch.diameter is None else batch.diameter
    closed = _closed(network, batch)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(closed, np.nan, np.abs(solution.flow) / (np.pi / 4 * diameter**2))


def gradient(network: Network, batch: Batch, solution: Solution) -> Floats:
    """Head lost for each metre. It is found from the flow, which is all that a period keeps."""
    links = network.links
    diameter = links.diameter if batch.diameter is None else batch.diameter
    roughness = links.roughness if batch.roughness is None else batch.roughness
    with np.errstate(divide="ignore", invalid="ignore"):
        return pipe_loss(network, diameter, roughness, np.abs(solution.flow)) / links.length


def at_rest(network: Network) -> Network:
    """With nothing drawn by customers, emitters or leaks."""
    demand = network.nodes.demand
    still = network.with_nodes(demand=np.where(demand > 0, TRICKLE * demand, demand), emitter=0.0)
    return still.with_links(leakage=0.0)


def static_pressure(network: Network, batch: Batch, solution: Solution | None = None) -> Floats:
    """From a solve of its own in EPANET; infinite if that fails, so that no limit passes."""
    still, batch = at_rest(network), replace(batch, demand=None, start_flow=None)
    solved = EpanetEvaluator(still).solve(batch)
    settled = solved.converged
    if not settled.all():
        # EPANET judges a solve by the relative change in its flows, which at rest is mostly noise.
        own = evaluator_for(still).solve(batch)
        agreed = np.isclose(solved.head, own.head, 0, SAME_HEAD, equal_nan=True).all(axis=1)
        settled = settled | (own.converged & agreed)
    return np.where(settled[:, None], pressure(network, batch, solved), np.inf)


def static_in_pipes(network: Network, batch: Batch, solution: Solution) -> Floats:
    borne = at_lower_end(network, static_pressure(network, batch))
    return np.where(_closed(network, batch), np.nan, borne)


def at_lower_end(network: Network, pressure: Floats) -> Floats:
    """For each link, the greater of the pressures at its two nodes."""
    return np.fmax(pressure[..., network.links.start], pressure[..., network.links.end])


def widened_bore(network: Network, batch: Batch, solution: Solution) -> Floats:
    """The bore of each pipe that is wider than every pipe that feeds it."""
    bore = _bores(network, batch, len(solution.flow))
    feeder = widest_feeders(network, bore, solution.flow)
    wider = (feeder >= 0) & (bore > np.take_along_axis(bore, feeder, axis=1) + SAME_WIDTH)
    return np.where(wider, bore, np.nan)


def widest_feeders(network: Network, bore: Floats, flow: Floats) -> Ints:
    """The widest pipe that brings water to each pipe's upstream end; -1 if that sets no limit.

    So it is in still water, and where the water comes from a source, a pump or a valve.
    """
    nodes, links = network.nodes, network.links
    supplies = ~nodes.is_junction | (nodes.demand < 0)
    bore, flow = (np.require(each, float, ["C", "W"]) for each in (bore, flow))
    ends = np.array([links.start, links.end], np.int64)
    return _widest_feeders(bore, flow, ends, np.array(links.is_pipe), supplies)


def size_rank(network: Network, batch: Batch, solution: Solution) -> Floats:
    """Of each new pipe: 1 if it has the bore of which most is laid, 2 for the next, and so on."""
    links, bores = network.links, _bores(network, batch, len(solution.flow))
    new = links.is_pipe & (links.state == PipeState.DESIGN) & ~_closed(network, batch)
    ranks = np.full(bores.shape, np.nan)
    for bore, laid, rank in zip(bores, np.broadcast_to(new, bores.shape), ranks, strict=True):
        size = np.unique(bore[laid], return_inverse=True)[1]
        rank[laid] = 1 + np.argsort(np.argsort(-np.bincount(size, links.length[laid])))[size]
    return ranks


def _bores(network: Network, batch: Batch, rows: int) -> Floats:
    diameter = network.links.diameter if batch.diameter is None else batch.diameter
    return np.broadcast_to(diameter, (rows, len(network.links)))


def _closed(network: Network, batch: Batch) -> Bools:
    return network.links.status == Status.CLOSED if batch.closed is None else batch.closed


@kernel
def _widest_feeders(
    bore: Floats, flow: Floats, ends: Ints, is_pipe: Bools, supplies: Bools
) -> Ints:
    feeder = np.full(flow.shape, -1, np.int64)
    for row in range(len(flow)):
        widest, free = np.full(len(supplies), -1, np.int64), supplies.copy()
        for link in range(flow.shape[1]):
            if abs(flow[row, link]) > STILL:
                node = ends[1 if flow[row, link] > 0 else 0, link]
                if not is_pipe[link]:
                    free[node] = True
                elif widest[node] < 0 or bore[row, link] > bore[row, widest[node]]:
                    widest[node] = link
        for link in range(flow.shape[1]):
            node = ends[0 if flow[row, link] > 0 else 1, link]
            if is_pipe[link] and abs(flow[row, link]) > STILL and not free[node]:
                feeder[row, link] = widest[node]
    return feeder
