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
from qaudal.engine.analysis.fires import Fires
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.choose import evaluator_for, warm_up
from qaudal.engine.hydraulics.epanet.model import Model
from qaudal.engine.hydraulics.epanet.toolkit import Node
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.schedule import Operations
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.generated import catalogue, grid

PRESSURE, MOST = 14.0, 250.0  # m, L/s
FIRE, SIZES = 0.016, (50, 75, 100, 150, 200, 250, 300, 400, 500, 600)
DEMAND = int(Node.BASE_DEMAND)
set_node = bind("EN_setnodevalue", ctypes.c_int, ctypes.c_int, ctypes.c_double)


@numba.njit
def holds(project, index, needed, watched, junction, demand):
    head, clock = np.zeros(1), np.zeros(1, np.int64)
    set_node(project, index[junction], DEMAND, demand)
    initialise(project, 0)  # from the last solve's flows, which is quicker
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
    nodes, model = (
        network.nodes,
        Model(replace(network, operations=Operations(), specific_gravity=1.0)),
    )
    model.balance()
    needed, index = nodes.elevation + PRESSURE, model.node_index[: len(nodes)]
    watched = np.flatnonzero(
        nodes.is_junction & (nodes.demand > 0) & (model.heads()[: len(nodes)] >= needed)
    )
    model.project.start(accuracy, 200)
    given = model.project._handle.value, index, needed, watched
    junctions, demand = np.flatnonzero(nodes.is_junction), nodes.demand / model.units.flow
    bisect(*given, junctions[:0], demand, share, least)
    began = time.process_time()
    return bisect(*given, junctions, demand, share, least), time.process_time() - began


def available(full, only):
    """Bisection is timed at the precision asked of the job, and compared at a tenth of that."""
    heading(
        "City",
        "Junctions",
        "Outside 1% + 0.1 L/s",
        "Widest gap, of that",
        "Solves each",
        "CPU s, Qaudal / EPANET",
        "Times faster",
    )
    warm_up()
    for name in cities(only, () if full else ("ky4", "L-Town")):
        network = at_hour(city(name))
        began = time.process_time()
        found = fire_flows(network, PRESSURE, MOST / 1000)
        seconds = time.process_time() - began
        slow = by_bisection(network, 1e-3, 0.01, 0.1)[1]
        exact = by_bisection(network, 1e-5, 0.001, 0.01)[0]
        gap = np.abs(1000 * found.available[network.nodes.is_junction] - exact) / (
            0.01 * exact + 0.1
        )
        solves = f"{found.evaluations / len(gap):.1f}"
        times = f"{seconds:.2f} / {slow:.1f}", f"{slow / seconds:.0f}"
        line(name, len(gap), (gap > 1).sum(), f"{gap.max():.2f}", solves, *times)


def street_grid(pipes, seed, demand=3e-4):
    side = round((1 + (2 * pipes) ** 0.5) / 2)
    network = grid(side, side, seed, demand=demand)
    return sizing_problem(network, catalogue(SIZES), limits_for(network, 20.0))


def every_fire(problem):
    nodes = problem.network.nodes
    junction = np.flatnonzero(nodes.is_junction)
    return Fires(
        problem.network, junction, np.full(len(junction), FIRE), PRESSURE, nodes.is_junction
    )


def enlarged(problem, fires, design, by):
    """Fire by fire, a size more for the pipe with the highest `by`, until every fire passes."""
    design, network, before = design.copy(), problem.network, None
    evaluator, links = evaluator_for(network), network.links
    while not np.array_equal(design, before):
        before = design.copy()
        for number in np.arange(len(fires))[:, None]:
            while True:
                bore = problem.laid_diameters(design)[0]
                solution, margin = fires.solve(evaluator, Batch(diameter=bore), number)
                if margin.min() >= 0:
                    break
                head, flow = solution.head[0], np.abs(solution.flow[0])
                gradient = np.abs(head[links.start] - head[links.end]) / links.length
                work = gradient if by == "gradient" else flow / bore**2
                design[np.argmax(work * (design < problem.choices.largest))] += 1
    return design


def sizing(full, only):
    """16 L/s at 14 m at any junction of a street grid. `--only` gives the seconds."""
    heading(
        "Pipes",
        "L/s a junction",
        "Peak only",
        "Then enlarged: by velocity / gradient",
        "Qaudal",
        "Saving",
        "Fires held in EPANET",
        "Seconds",
    )
    for seed, demand in enumerate((3e-4, 1e-4, 1e-3) if full else (3e-4, 1e-4)):
        problem = street_grid(1000, seed, demand)
        fires = every_fire(problem)
        peak = size(problem, budget=Budget(10))
        ruled = [
            problem.cost(enlarged(problem, fires, peak.design, by))[0]
            for by in ("velocity", "gradient")
        ]
        found = size(replace(problem, case_sets=(fires,)), budget=Budget(float(only or 55)))
        held = f"{found.confirmed[0].holds.sum()} of {len(fires)}"
        costs = f"{peak.cost:.0f}", " / ".join(f"{cost:.0f}" for cost in ruled), f"{found.cost:.0f}"
        line(
            len(problem.choices),
            1000 * demand,
            *costs,
            f"{1 - found.cost / min(ruled):.1%}",
            held,
            f"{found.seconds:.0f}",
        )


def main():
    run_parts(__doc__, [sizing], [available])


if __name__ == "__main__":
    main()
