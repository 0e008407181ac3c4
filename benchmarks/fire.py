"""Fire flow: the flow available against bisection in EPANET, and sizing against a simple rule."""

import ctypes
import time
from dataclasses import replace

import numba
import numpy as np

from qaudal.benchmarks.epanet_loop import HEAD, bind, get_node, initialise, run
from qaudal.benchmarks.parts import run_parts
from qaudal.benchmarks.period import cities, city, heading, line
from qaudal.engine.analysis.fire_flow import fire_flows
from qaudal.engine.hydraulics.choose import warm_up
from qaudal.engine.hydraulics.epanet.instant import Instant
from qaudal.engine.hydraulics.epanet.model import Model
from qaudal.engine.hydraulics.epanet.toolkit import FRESH_FLOWS, Node
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.schedule import Operations

PRESSURE, MOST = 14.0, 250.0  # m, L/s
DEMAND = int(Node.BASE_DEMAND)
set_node = bind("EN_setnodevalue", ctypes.c_int, ctypes.c_int, ctypes.c_double)


@numba.njit
def holds(project, index, needed, watched, junction, demand):
    head, clock = np.zeros(1), np.zeros(1, np.int64)
    set_node(project, index[junction], DEMAND, demand)
    initialise(project, FRESH_FLOWS)
    run(project, clock.ctypes.data)
    get_node(project, index[junction], HEAD, head.ctypes.data)
    if head[0] < needed[junction]:
        return False
    for node in watched:
        get_node(project, index[node], HEAD, head.ctypes.data)
        if head[0] < needed[node]:
            return False
    return True


@numba.njit
def bisect(project, index, needed, watched, junctions, demand, share, least):
    """In a compiled loop, so that none of the time is Python's."""
    found = np.zeros(len(junctions))
    for row, junction in enumerate(junctions):
        low, high = 0.0, MOST
        if holds(project, index, needed, watched, junction, demand[junction] + MOST):
            low = MOST
        while high - low > share * low + least:
            flow = (low + high) / 2
            if holds(project, index, needed, watched, junction, demand[junction] + flow):
                low = flow
            else:
                high = flow
        set_node(project, index[junction], DEMAND, demand[junction])
        found[row] = low
    return found


def by_bisection(network, accuracy, share, least):
    """L/s at each junction, to within that share and flow; and the seconds of processor time."""
    nodes, model = network.nodes, Model(replace(network, operations=Operations(), specific_gravity=1.0))
    model.balance()
    needed, index = nodes.elevation + PRESSURE, model.node_index[: len(nodes)]
    watched = np.flatnonzero(nodes.is_junction & (nodes.demand > 0) & (model.heads()[: len(nodes)] >= needed))
    model.project.start(accuracy, 200)
    given = model.project._handle.value, index, needed, watched
    junctions, demand = np.flatnonzero(nodes.is_junction), nodes.demand / model.units.flow
    bisect(*given, junctions[:0], demand, share, least)
    began = time.process_time()
    return bisect(*given, junctions, demand, share, least), time.process_time() - began


def available(full, only):
    """Bisection is timed at the precision asked of the job, and compared at a tenth of that."""
    heading("City", "Junctions", "Outside 1% + 0.1 L/s", "Widest gap, of that", "Solves each", "CPU s, Qaudal / EPANET", "Times faster")
    warm_up()
    for name in cities(only, () if full else ("ky4", "L-Town")):
        network = at_hour(city(name))
        began = time.process_time()
        found = fire_flows(network, PRESSURE, MOST / 1000)
        seconds = time.process_time() - began
        slow = by_bisection(network, 1e-3, 0.01, 0.1)[1]
        exact = by_bisection(network, 1e-5, 0.001, 0.01)[0]
        gap = np.abs(1000 * found.available[network.nodes.is_junction] - exact) / (0.01 * exact + 0.1)
        solves = f"{found.evaluations / len(gap):.1f}"
        times = f"{seconds:.2f} / {slow:.1f}", f"{slow / seconds:.0f}"
        line(name, len(gap), (gap > 1).sum(), f"{gap.max():.2f}", solves, *times)


def main():
    run_parts(__doc__, [], [available])


if __name__ == "__main__":
    main()
