"""Steep networks, and the best valves for small ones found by trying everything."""

from itertools import combinations

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.valves.job import place_valves
from qaudal.engine.valves.options import Options, peak_and_night
from qaudal.tests.support.generated import grid

BAND = (15.0, 50.0)


def steep_town(seed=0):
    """About 600 pipes in loops, falling 115 m, with the source 20 m above the top."""
    return grid(18, 18, seed, looped=0.95, fall=115, source_above=20, demand=1e-4)


def rough_hill(rows, columns, seed, looped):
    """Ground with humps and hollows, and pipes narrow enough for peak and night to differ."""
    network = grid(rows, columns, seed, looped, fall=75, source_above=35, diameter=0.1)
    humps = np.random.default_rng(seed).uniform(-22, 10, len(network.nodes))
    return network.with_nodes(elevation=network.nodes.elevation + humps * network.nodes.is_junction)


def hill(**changes):
    """One boundary across a grid brings it all into band."""
    return grid(
        4, 4, **{"fall": 45, "source_above": 25, "demand": 3e-4, "diameter": 0.15} | changes
    )


def street(*ground, head=160.0):
    """Junctions J1, J2… in a row, each reached by the pipe of its number."""
    network = grid(1, len(ground), diameter=0.15)
    heads = [*[np.nan] * len(ground), head]
    return network.with_nodes(elevation=[*ground, head], head=heads)


def enumerated(network, band=BAND, night_factor=0.3):
    """For each number of valves that helps, the fewest junctions outside and then closures.

    Tries every set of closures, solved by EPANET, with every set of valves that are each the
    only way in to what lies behind them.
    """
    nodes, size = network.nodes, len(network.links)
    bottom, top = (np.where(nodes.is_junction, nodes.elevation + limit, np.nan) for limit in band)
    evaluator = EpanetEvaluator(network)
    demand = np.array([nodes.demand, night_factor * nodes.demand])
    best = {}
    for count in range(size - nodes.is_junction.sum() + 1):
        for shut in combinations(range(size), count):
            closed = np.isin(np.arange(size), shut)
            if not connected_to_source(network, ~closed).all():
                continue
            peak, night = evaluator.solve(Batch(2, closed=closed, demand=demand)).head
            if (peak < bottom).any():
                continue
            heads = [night]
            for link in np.flatnonzero(~closed):
                behind = ~connected_to_source(network, ~closed & (np.arange(size) != link))
                if behind.any():
                    ends = network.links.start[link], network.links.end[link]
                    outlet = ends[0] if behind[ends[0]] else ends[1]
                    held = peak[outlet] - (peak - bottom)[behind].min()
                    heads.append(np.where(behind, night - night[outlet] + held, night))
            for valves in range(len(heads)):
                for chosen in combinations(heads[1:], valves):
                    outside = int((np.min([night, *chosen], axis=0) > top).sum())
                    best[valves] = min(best.get(valves, (np.inf,)), (outside, count))
    front = {}
    for valves, (outside, closures) in sorted(best.items()):
        if all(outside < fewer for fewer, _ in front.values()):
            front[valves] = (outside, closures)
    return front


def placed(network, evaluations=2000, band=BAND, scenarios=None, fire=None, **keywords):
    """The keywords are the fields of `Options`, and those of `place_valves`."""
    limits = limits_for(network, *band)
    scenarios = [
        *(scenarios or peak_and_night()),
        *(fire.scenarios(network, limits) if fire else ()),
    ]
    options = Options(**{name: keywords.pop(name) for name in vars(Options()) if name in keywords})
    keywords.setdefault("budget", Budget(max_evaluations=evaluations))
    return place_valves(network, scenarios, limits, options, **keywords)


def pressures(network, night_factor=0.3):
    """EPANET's, at peak and at night."""
    demand = network.nodes.demand
    night = network.with_nodes(demand=np.minimum(night_factor * demand, demand))  # inflows stay
    return np.array([confirm(one).head for one in (network, night)]) - network.nodes.elevation


def codes(placement):
    return {finding.code: finding.features for finding in placement.findings}
