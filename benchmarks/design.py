"""Reliable sizing, the front of cost against resilience, and the swarm on New York.

    python -m qaudal.benchmarks design [reliability] [fronts] [swarm] [--full] [--only NAME]

Without `--full`, budgets are a fraction of those in docs/figures.md.
"""

import time
from functools import partial

import numpy as np

from qaudal.benchmarks.parts import run_parts
from qaudal.engine.example import price_list
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.interface import PressureDriven
from qaudal.engine.network.model import Status
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.threads import map_threads
from qaudal.engine.sizing.front import find_front
from qaudal.engine.sizing.front.archive import hypervolume
from qaudal.engine.sizing.inputs.catalogue_series import choose_catalogue
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.sizing.reliable import Reliability, size_reliably
from qaudal.tests.support.designs import twin_fed, with_closures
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


def grids():
    """The same grid with four price lists. What reliability adds depends on the smallest pipe."""
    problems = {f"{size}mm": twin_fed(smallest=size) for size in (100, 75, 50)}
    grid = problems["50mm"]
    prices = choose_catalogue(
        price_list(grid.network.with_links(diameter=0.5)), grid.network.headloss
    )
    return {"example": sizing_problem(grid.network, prices, grid.limits), **problems}


def reliability(full, only):
    print("Twin-fed grid of 201 pipes: 20 m normally, 15 m with any pipe closed")
    short, long = (Budget(8), Budget(30)) if full else (Budget(2), Budget(6))
    problems = grids()
    for name in [only] if only else problems if full else ["example"]:
        problem, pricing = problems[name], Reliability()
        found = size_reliably(problem, Reliability(15.0), budget=long)
        priced = size_reliably(problem, pricing, budget=short)
        # A weak first search would flatter the extra cost, so the best of three stands for it.
        candidates = (size(problem, budget=short), found.cheapest, priced.cheapest)
        cheapest = min((each.design for each in candidates), key=lambda d: problem.cost(d)[0])
        least, network = problem.cost(cheapest)[0], found.sizing.network
        feeds_only = size(with_closures(problem, 15.0, (0, 1)), budget=short)
        heads = np.array([check.head for check in closed_in_epanet(network)])
        lowest = (heads - network.nodes.elevation)[:, network.nodes.is_junction].min()
        totals = [yearly_total(problem, d, pricing) for d in (priced.sizing.design, cheapest)]
        print(
            f"{name}: cheapest {least:,.0f}, which {found.cheapest.failing:.0f} closures fail\n"
            f"  RELIABILITY 2: {found.sizing.cost:,.0f} ({found.sizing.cost / least - 1:+.1%}) in "
            f"{found.sizing.seconds:.1f} s, feasible {found.sizing.feasible}; lowest in EPANET "
            f"{lowest:.3f} m; for the two feeds' closures alone {feeds_only.cost:,.0f}\n"
            f"  RELIABILITY 1: {priced.sizing.cost:,.0f} ({priced.sizing.cost / least - 1:+.1%}), "
            f"feasible {priced.sizing.feasible}; a year in all {totals[0]:,.0f} against "
            f"{totals[1]:,.0f}",
            flush=True,
        )


def fronts(full, only):
    print("Hypervolume against the best-known front, within that front's own corner")
    for name in [only] if only else FRONTS:
        path = NETWORKS / "fronts" / f"{FRONTS[name]}.csv"
        known = np.loadtxt(path, delimiter=",", skiprows=1) * [1e6, 1]
        front = find_front(public_problem(name), Budget(60 if full else 8))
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
    run_parts(__doc__, generated=[reliability], public=[fronts, swarm])


if __name__ == "__main__":
    main()
