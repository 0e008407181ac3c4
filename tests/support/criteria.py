"""Design criteria judged from EPANET's heads and flows alone, a pipe at a time."""

import numpy as np

from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch

GENERAL = {
    "min_pressure": 15,
    "max_static_pressure": 60,
    "max_velocity": 2,
    "max_gradient": 10,
    "min_diameter": 75,
    "telescoping": True,
}


def broken(network, asked, diameter=None, sized=None, epanet=None):
    """The names of the criteria, given as parameters are, that these diameters break."""
    nodes, links, epanet = network.nodes, network.links, epanet or EpanetEvaluator(network)
    diameter = links.diameter if diameter is None else diameter
    sized = links.is_pipe if sized is None else sized
    solved = epanet.solve(Batch(diameter=diameter))
    head, flow, served = solved.head[0], solved.flow[0], nodes.is_junction & (nodes.demand > 0)
    lost = np.abs(head[links.start] - head[links.end])[sized] / links.length[sized]

    def static():
        still = epanet.solve(Batch(diameter=diameter, demand=nodes.demand * 1e-4)).head[0]
        return (still - nodes.elevation)[served].max()

    tests = {
        "min_pressure": lambda least: (head - nodes.elevation)[served].min() < least - 1e-3,
        "max_velocity": lambda most: max(abs(flow / diameter**2)[sized]) * 4 / np.pi > most + 1e-3,
        "max_gradient": lambda most: 1000 * lost.max() > most + 2e-3,
        "min_diameter": lambda least: 1000 * diameter[sized].min() < least - 1e-6,
        "max_sizes": lambda most: len(set(diameter[sized].round(6))) > most,
        "max_static_pressure": lambda most: static() > most + 1e-3,
        "telescoping": lambda on: on and sized[widening(network, diameter, flow)].any(),
    }
    return {name for name, test in tests.items() if name in asked and test(asked[name])}


def widening(network, diameter, flow):
    """The pipes that are wider than every pipe that brings water to their upstream end."""
    links, feeders = network.links, {}
    moving = np.flatnonzero(np.abs(flow) > 1e-6)
    ends = np.where(flow > 0, [links.start, links.end], [links.end, links.start])
    for link in moving:
        feeders.setdefault(ends[1, link], []).append(diameter[link] if links.is_pipe[link] else 9)
    return [
        link
        for link in moving
        if network.nodes.is_junction[ends[0, link]]
        and diameter[link] > max(feeders.get(ends[0, link], [9])) + 1e-5
    ]
