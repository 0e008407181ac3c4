"""OPUS, the optimal power use surface (García 2013, section 2.5.6): continuous diameters."""

from dataclasses import dataclass

import numpy as np

from ....network.model import Status
from ....network.topology.graph import open_links
from ....runtime.arrays import Floats
from ....runtime.i18n import tr
from ..search import Search
from .pipes import Pipes
from .routes import Routes
from .target_heads import TRIED_SAGS, target_heads

MOST_STEPS = 1000  # a larger network's tree grows several branches a step
# A pipe's diameter goes as flow ** (1 / 2.6) and as slope ** (-1 / 4.87).
FLOW_ROOT, SLOPE_ROOT = 2.6, 4.87


@dataclass(frozen=True, eq=False)
class Continuous:
    diameters: Floats  # for each decision
    target_loss: Floats  # for each link


def opus(search: Search, pipes: Pipes, sag: float | None) -> Continuous:
    """With no sag given, the one whose continuous design is cheapest: that costs no solve."""
    links = pipes.network.links
    # One solve shows which way, and with what loss, water passes the links that are kept.
    survey = search.evaluate(search.problem.choices.largest).solutions[0]
    flow, head = np.nan_to_num(survey.flow[0]), survey.head[0]
    kept_fall = np.where(pipes.designed, 0.0, np.nan_to_num(head[links.start] - head[links.end]))
    tree = grow_tree(search, pipes, flow, kept_fall)
    sags = TRIED_SAGS if sag is None else np.array([sag])
    routes = Routes(pipes.network, tree)
    designs = []
    for heads in target_heads(search, routes, pipes.designed, kept_fall * tree, "parabola", sags):
        search.spend(0)
        fall = heads[links.start] - heads[links.end]
        flow = distribute_flow(pipes, tree, fall)
        loss = np.abs(fall)
        designs.append(Continuous(pipes.diameters(loss, flow), np.nan_to_num(loss)))
    best = int(np.argmin([pipes.cost(design.diameters) for design in designs]))
    search.budget.feedback.info(tr("The grade line sags by {sag:.3f}.", sag=sags[best]))
    return designs[best]


def grow_tree(search: Search, pipes: Pipes, flow: Floats, kept_fall: Floats) -> Floats:
    """Each link's direction in a tree grown from the sources by benefit over cost; zero if out.

    The benefit of a branch is its junction's demand. Its cost is the new pipe and the widening of
    all those above it, at the slope that its source leaves for that junction.
    """
    problem, nodes, links = pipes.problem, pipes.network.nodes, pipes.network.links
    both = np.tile(np.arange(len(links)), 2)
    sign = np.repeat([1.0, -1.0], len(links))
    against = ~pipes.designed[both] & (sign * flow[both] < -1e-9)
    one_way = (~links.is_pipe | (links.status == Status.CHECK_VALVE))[both] & (sign < 0)
    usable = open_links(pipes.network)[both] & ~against & ~(one_way & (flow[both] >= 0))
    link, sign = both[usable], sign[usable]
    tail, tip = np.where(
        sign > 0, [links.start[link], links.end[link]], [links.end[link], links.start[link]]
    )
    length = np.where(pipes.designed, links.length, 0.0)[link]
    kept_loss = kept_fall[link] * sign

    growth = _price_exponent(pipes)
    typical = nodes.demand[nodes.demand > 0].mean() if (nodes.demand > 0).any() else 1.0
    demand = np.where(nodes.demand > 0, nodes.demand, typical / 10)  # or none would be reached
    required = nodes.elevation + np.maximum(problem.limits.min_pressure, 0.0)

    joined, head = ~nodes.is_junction, nodes.head.copy()
    parent = np.full(len(nodes), -1)
    distance, feed_length, carried = np.zeros((3, len(nodes)))
    direction = np.zeros(len(links))
    while len(frontier := np.flatnonzero(joined[tail] & ~joined[tip])):
        search.spend(0)
        extra, above = demand[tip[frontier]], tail[frontier]
        cost = length[frontier] * extra ** (growth / FLOW_ROOT)
        while (parent[above] >= 0).any():
            wider, now = np.array([carried[above] + extra, carried[above]]) ** (growth / FLOW_ROOT)
            cost += feed_length[above] * (wider - now)
            above = np.where(parent[above] >= 0, parent[above], above)
        available = head[tail[frontier]] - kept_loss[frontier] - required[tip[frontier]]
        slope = np.maximum(available, 1e-9) / (distance[tail[frontier]] + length[frontier] + 1e-9)
        ranked = frontier[np.argsort(cost * slope ** (-growth / SLOPE_ROOT) / extra, kind="stable")]
        for arc in ranked[: 1 + len(nodes) // MOST_STEPS]:
            node = new = tip[arc]
            if joined[new]:
                continue
            joined[new], parent[new], direction[link[arc]] = True, tail[arc], sign[arc]
            feed_length[new], distance[new] = length[arc], distance[tail[arc]] + length[arc]
            head[new] = head[tail[arc]] - kept_loss[arc]
            while node >= 0:
                carried[node] += demand[new]
                node = parent[node]
    return direction


def distribute_flow(pipes: Pipes, tree: Floats, fall: Floats) -> Floats:
    """From the sinks up: at each junction the inflow with most loss² / length carries the flow.

    The other inflows carry what the smallest size would. `fall` is from a link's start to its end.
    """
    network, links = pipes.network, pipes.network.links
    fall = np.nan_to_num(fall)
    downhill = np.sign(fall) * (links.is_pipe & open_links(network))
    downhill[(links.status == Status.CHECK_VALVE) & (downhill < 0)] = 0.0
    routes = Routes(network, np.where(tree != 0, tree, downhill))
    least = pipes.smallest_flow(np.abs(fall))
    # A kept link cannot grow to take the flow, unless the tree already counts on it.
    kept_merit = np.where(tree != 0, np.inf, -1.0)
    merit = np.where(pipes.designed, fall**2 / np.maximum(links.length, 1e-9), kept_merit)
    flow, outflow = np.zeros(len(links)), network.nodes.demand.copy()
    for node in reversed(routes.order):
        wanted = max(outflow[node], 0.0)
        inflows = sorted(routes.into[node], key=lambda arc: merit[arc.link])
        for arc in inflows:
            flow[arc.link] = wanted if arc is inflows[-1] else min(least[arc.link], wanted)
            wanted -= flow[arc.link]
            outflow[arc.upstream] += flow[arc.link]
    return flow


def _price_exponent(pipes: Pipes) -> float:
    """The b of price = a × diameter ** b, fitted to the catalogue."""
    if len(pipes.sizes) == 1:
        return 1.5
    price = np.maximum(pipes.problem.catalogue.unit_cost, 1e-9)
    return float(np.clip(np.polyfit(np.log(pipes.sizes), np.log(price), 1)[0], 0.5, 2.5))
