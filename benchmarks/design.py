"""Reliable sizing, the front of cost against resilience, and the swarm on New York.

    python -m qaudal.benchmarks design [reliability] [fronts] [swarm] [--full] [--only NAME]

Without `--full`, budgets are a fraction of those in docs/benchmarks/design.md.
"""

import argparse
import time
from functools import partial

import numpy as np

from qaudal.engine.feedback import Budget
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.interface import PressureDriven
from qaudal.engine.network.model import Status
from qaudal.engine.sizing.front import find_front
from qaudal.engine.sizing.front.archive import hypervolume
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.published import methods_for
from qaudal.engine.sizing.reliable import Reliability, size_reliably
from qaudal.engine.threads import map_threads
from qaudal.tests.support.designs import twin_fed
from qaudal.tests.support.problems import public_facts, public_problem
from qaudal.tests.support.public import NETWORKS
from qaudal.tests.support.rehabilitation import rehabilitation_problem

FRONTS = {"hanoi": "HAN", "modena": "MOD", "balerma": "BIN"}


def closed_in_epanet(network, pressure_driven=None):
    """Every closure, each from a file of its own: nothing here is shared with the search."""
    status, rows = network.links.status, np.arange(len(network.links))
    for pipe in rows:
        shut = network.with_links(status=np.where(rows == pipe, Status.CLOSED, status))
        yield confirm(shut, pressure_driven)


def yearly_total(problem, design, terms):
    network = problem.built(design)
    demand, needs = network.nodes.demand, PressureDriven(np.full(len(network.nodes), 20.0))
    delivered = np.array([check.delivered for check in closed_in_epanet(network, needs)])
    breaks = terms.breaks.breaks(network.links.length, network.links.diameter)
    failures = terms.breaks.cost(breaks, terms.breaks.unserved(demand, delivered)).sum()
    return problem.cost(design)[0] * terms.economics.pipe_rate + failures


def reliability(full, only):
    print("Twin-fed grid of 201 pipes: 20 m normally, 15 m with any pipe closed")
    print("smallest  mode    cheapest    reliable   extra  seconds  in EPANET")
    budget = Budget(33 if full else 6)
    for smallest in [int(only)] if only else (100, 75, 50) if full else (75,):
        problem = twin_fed(smallest=smallest)
        for terms in (Reliability(15.0), Reliability()):
            found = size_reliably(problem, terms, budget=budget)
            both, network = (found.cheapest, found.reliable), found.sizing.network
            if terms.failure_pressure:
                heads = np.array([check.head for check in closed_in_epanet(network)])
                lowest = (heads - network.nodes.elevation)[:, network.nodes.is_junction].min()
                checked = f"lowest {lowest:.3f} m; {both[0].failing:.0f} closures fail the cheapest"
            else:
                totals = [yearly_total(problem, each.design, terms) for each in both]
                checked = f"a year in all: {totals[1]:,.0f} against {totals[0]:,.0f}"
            print(
                f"{smallest:5} mm  {2 if terms.failure_pressure else 1:4}  {both[0].capital:10,.0f}"
                f"  {both[1].capital:10,.0f}  {both[1].capital / both[0].capital - 1:6.1%}"
                f"  {found.sizing.seconds:7.1f}  {checked}; feasible {found.sizing.feasible}",
                flush=True,
            )


def fronts(full, only):
    print("Hypervolume against the best-known front, within that front's own corner")
    for name in [only] if only else FRONTS:
        path = NETWORKS / "fronts" / f"{FRONTS[name]}.csv"
        known = np.loadtxt(path, delimiter=",", skiprows=1) * [1e6, 1]
        front = find_front(public_problem(name), Budget(115 if full else 8))
        corner = known[:, 0].max(), known[:, 1].min()
        ratio = hypervolume(front.cost, front.resilience, *corner) / hypervolume(*known.T, *corner)
        print(
            f"{name:8} {ratio:8.2%}  {len(front)} points from {front.cost[0]:,.0f} to "
            f"{front.cost[-1]:,.0f}  {front.evaluations:,} solves  {front.seconds:.0f} s",
            flush=True,
        )


def swarm(full, _only):
    problem, runs = rehabilitation_problem("new_york"), 100 if full else 4
    best = public_facts("new_york")["target_cost"] + 1

    def run(methods, seed):
        return size(problem, methods, Budget(max_evaluations=10**7, seed=seed))

    print(f"Particle swarm on New York, {runs} runs")
    for label, settings in (("with diversity", ""), ("without", "diversity=no")):
        started = time.process_time()
        found = map_threads(partial(run, methods_for(problem, "swarm", "", settings)), range(runs))
        costs = np.array([sizing.cost for sizing in found if sizing.feasible])
        print(
            f"{label:15} best {costs.min():,.0f}  mean {costs.mean():,.0f}  at the best known "
            f"{(costs <= best).sum()}  feasible {len(costs)}  solves a run "
            f"{np.mean([sizing.evaluations for sizing in found]):,.0f}  "
            f"{(time.process_time() - started) / runs:.1f} CPU s a run",
            flush=True,
        )


def main():
    parts = {"reliability": reliability, "fronts": fronts, "swarm": swarm}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--only", help="one network, or one smallest size in mm")
    given = parser.parse_args()
    for name in given.parts or parts:
        if name == "reliability" or NETWORKS.exists():
            parts[name](given.full, given.only)
        else:
            print(f"{name}: skipped, since {NETWORKS} is not there")


if __name__ == "__main__":
    main()
