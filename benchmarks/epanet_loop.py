"""EPANET's toolkit driven from a compiled loop: the fastest way to put designs through it."""

import ctypes
from ctypes import c_double, c_int, c_void_p

import numba
import numpy as np

from qaudal.engine.hydraulics.epanet.model import Model
from qaudal.engine.hydraulics.epanet.toolkit import FRESH_FLOWS, Link, Node, library_path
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


class EpanetLoop:
    """It sets only the diameters that change, and reads heads but only the pumps' flows."""

    def __init__(self, network):
        self.pipes = np.flatnonzero(network.links.is_pipe)
        self.model = model = Model(network)
        self.links, self.nodes = model._link[self.pipes], model._node[: len(network.nodes)]
        powered = [pump is not None and pump.power > 0 for pump in network.links.pump]
        self.pumps = model._link[np.flatnonzero(powered & (network.links.status != Status.CLOSED))]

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
