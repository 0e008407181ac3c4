"""EPANET's toolkit driven from a compiled loop: the fastest way to put designs through it."""

import ctypes
from ctypes import c_double, c_int, c_void_p

import numba
import numpy as np

from qaudal.engine.hydraulics.epanet.library import library_path
from qaudal.engine.hydraulics.epanet.model import Model
from qaudal.engine.hydraulics.epanet.toolkit import ACCURACY, FRESH_FLOWS, Link, Node
from qaudal.engine.network.model import Status

DIAMETER, FLOW, HEAD = int(Link.DIAMETER), int(Link.FLOW), int(Node.HEAD)


def bind(name, *arguments):
    function = getattr(ctypes.CDLL(str(library_path())), name)
    function.argtypes, function.restype = [c_void_p, *arguments], c_int
    return function


set_link = bind("EN_setlinkvalue", c_int, c_int, c_double)
get_link = bind("EN_getlinkvalue", c_int, c_int, c_void_p)
get_node = bind("EN_getnodevalue", c_int, c_int, c_void_p)
initialise = bind("EN_initH", c_int)
run = bind("EN_runH", c_void_p)
advance = bind("EN_nextH", c_void_p)


@numba.njit
def loop(project, links, nodes, pumps, pumped, millimetres, flows_flag):
    heads, clock = np.empty((len(millimetres), len(nodes))), np.zeros(1, np.int64)
    for design in range(len(millimetres)):
        for link in range(len(links)):
            if design == 0 or millimetres[design, link] != millimetres[design - 1, link]:
                set_link(project, links[link], DIAMETER, millimetres[design, link])
        initialise(project, flows_flag)
        run(project, clock.ctypes.data)
        row = heads[design].ctypes.data
        for node in range(len(nodes)):
            get_node(project, nodes[node], HEAD, row + 8 * node)
        for pump in range(len(pumps)):
            get_link(project, pumps[pump], FLOW, pumped[design].ctypes.data + 8 * pump)
    return heads


@numba.njit
def period_loop(project, links, nodes, millimetres):
    """Each design's lowest heads over the model's duration, and the number of steps in all."""
    lowest = np.full((len(millimetres), len(nodes)), np.inf)
    head, clock, steps = np.zeros(1), np.zeros(1, np.int64), 0
    for design in range(len(millimetres)):
        for link in range(len(links)):
            if design == 0 or millimetres[design, link] != millimetres[design - 1, link]:
                set_link(project, links[link], DIAMETER, millimetres[design, link])
        initialise(project, FRESH_FLOWS)
        clock[0] = 1
        while clock[0] > 0:
            run(project, clock.ctypes.data)
            for node in range(len(nodes)):
                get_node(project, nodes[node], HEAD, head.ctypes.data)
                lowest[design, node] = min(lowest[design, node], head[0])
            advance(project, clock.ctypes.data)
            steps += 1
    return lowest, steps


class EpanetLoop:
    """It sets only the diameters that change, and reads heads but only the pumps' flows."""

    def __init__(self, network):
        self.pipes = np.flatnonzero(network.links.is_pipe)
        self.model = model = Model(network)
        self.links, self.nodes = (
            model.link_index[self.pipes],
            model.node_index[: len(network.nodes)],
        )
        powered = [pump is not None and pump.power > 0 for pump in network.links.pump]
        self.pumps = model.link_index[
            np.flatnonzero(powered & (network.links.status != Status.CLOSED))
        ]

    def stalled(self):
        """The designs of the last call in which EPANET left a pump of constant power idle."""
        return (self.pumped * self.model.units.flow < 1e-5).any(axis=1)

    def solver(self, diameter, accuracy, warm):
        """A call that gives the designs' heads. `warm` starts each from the last one's flows."""
        millimetres = np.ascontiguousarray(1000 * diameter[:, self.pipes])
        project, flag = self.model.project, 0 if warm else FRESH_FLOWS
        project.start(accuracy, 100)
        self.pumped = np.zeros((len(diameter), len(self.pumps)))
        parts = self.links, self.nodes, self.pumps, self.pumped
        return lambda: loop(project._handle.value, *parts, millimetres, flag)

    def periods(self, diameter, accuracy=None):
        """A call that runs the designs' periods, by default at the file's own accuracy."""
        project = self.model.project
        project.start(accuracy or project.number("getoption", ACCURACY), 100)
        sizes = np.ascontiguousarray(diameter[:, self.pipes] / self.model.units.diameter)
        return lambda: period_loop(project._handle.value, self.links, self.nodes, sizes)
