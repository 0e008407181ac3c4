"""The published sizing methods beside their papers' figures, from blank diameters."""

import argparse
from functools import partial

import numpy as np

from qaudal.benchmarks.solver import header
from qaudal.engine.hydraulics.choose import warm_up
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.engine.sizing.problem.catalogue import Catalogue
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.sizing.runs import repeat
from qaudal.tests.support.problems import public_facts, public_problem
from qaudal.tests.support.public import NETWORKS
from qaudal.tests.support.rehabilitation import REHABILITATION, rehabilitation_problem

UNLIMITED = 10**12  # solves: each method stops by its own rule
# (network, method, settings, the paper's cost, the paper's solves)
DETERMINISTIC = (
    ("balerma", "rad", "", 2_104_183, 948),
    ("balerma", "rad", "sag=0.0483", 2_104_183, 948),
    ("balerma", "rad", "criterion=excess_slope", None, None),
    ("balerma", "greedy", "", 2_076_309, None),
    ("balerma", "greedy", "sag=0.1848", 2_076_309, None),
    ("balerma", "greedy", "sweep=yes", None, None),
    ("balerma", "surface", "", None, None),
    ("taichung", "rad", "", 8_936_122, 53),
    ("taichung", "greedy", "", None, None),
    ("taichung", "greedy", "sweep=yes", 8_813_022, None),
    ("hanoi_50", "rad", "criterion=excess_slope", 5_540_106, 54),
    ("hanoi_50", "greedy", "sweep=yes", 5_580_226, None),
    ("hanoi", "rad", "", None, None),
    ("hanoi", "greedy", "", None, None),
    ("hanoi", "surface", "", 6_320_782, 148),
    ("hanoi", "surface", "rounding=up", None, None),
    ("hanoi", "surface", "sag=0.1", None, None),
    ("hanoi", "surface", "sag=auto", None, None),
)
# (network, method, settings, the paper's mean, runs in full)
RANDOM = (
    ("hanoi", "swarm", "", 6_297_000, 100),
    ("hanoi", "swarm", "diversity=no", 6_487_000, 100),
    ("hanoi", "swarm", "adaptive=yes", 6_500_000, 20),
    ("new_york", "swarm", "", 39_761_000, 20),
    ("new_york", "swarm", "diversity=no", 48_039_000, 20),
    ("new_york", "swarm", "adaptive=yes", 43_730_000, 20),
    ("hanoi", "genetic", "", None, 20),
    ("new_york", "genetic", "", None, 20),
)
VILLALBA = 6_161_276


def problem_named(name):
    if name in REHABILITATION:
        return rehabilitation_problem(name)
    if name != "hanoi_50":
        return public_problem(name)
    # García adds a 50-inch size to Hanoi's catalogue, at the same law of prices.
    problem = public_problem("hanoi")
    old = problem.catalogue
    added = ((old.diameter, 1.27), (old.unit_cost, 1.1 * 50**1.5), (old.roughness, 130.0))
    catalogue = Catalogue(*(np.append(*pair) for pair in added), (*old.label, "1270"))
    return sizing_problem(problem.network, catalogue, problem.limits)


def runs_of(name, method, settings, runs, chain="", solves=UNLIMITED):
    problem = problem_named(name)
    run = partial(size, problem, methods_for(problem, method, chain, settings))
    return repeat(run, runs, Budget(max_evaluations=runs * solves))


def row(*cells):
    texts = (f"{c:,.0f}" if isinstance(c, int | float) else c or "–" for c in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def deterministic(quick):
    header("Network", "Method", "Settings", "Cost", "Paper", "Difference", "Solves", "Paper's")
    for name, method, settings, cost, solves in DETERMINISTIC:
        if quick and (name, settings) == ("balerma", "sweep=yes"):
            continue
        runs = runs_of(name, method, settings, 1)
        difference = cost and f"{runs.costs[0] / cost - 1:+.1%}"
        row(name, method, settings, runs.costs[0], cost, difference, runs.evaluations, solves)


def random(quick):
    costs, chances = (
        ("Best", "Mean", "Paper's mean"),
        ("At best known", "Within 5.5%", "Within 10%"),
    )
    header("Network", "Method", "Settings", "Runs", *costs, *chances, "Solves a run")
    for name, method, settings, mean, in_full in RANDOM:
        count = 2 if quick else in_full
        runs = runs_of(name, method, settings, count)
        known = public_facts(name)["target_cost"] + 1  # it is given without its cents
        shares = (f"{(runs.costs <= known * within).mean():.0%}" for within in (1, 1.055, 1.1))
        costs = (runs.costs.min(), runs.costs.mean(), mean)
        row(name, method, settings, count, *costs, *shares, runs.evaluations / count)


def chained(count):
    solves = ("Solves to it (median)", "Solves a run")
    header("Settings", "Best", "Median", "Worst", f"At most {VILLALBA:,}", *solves)
    for settings in ("", "rounds=1", "rounds=1, mutation=neighbour"):
        runs = runs_of("hanoi", "surface", settings, count, "genetic", solves=10**6)
        reached = [
            next(c.evaluations for c in run.history if c.feasible and c.cost <= VILLALBA)
            for run, cost in zip(runs.sizings, runs.costs, strict=True)
            if cost <= VILLALBA
        ]
        costs = (runs.costs.min(), np.median(runs.costs), runs.costs.max())
        solves = (np.median(reached) if reached else None, runs.evaluations / count)
        row(settings, *costs, f"{len(reached)} of {count}", *solves)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of papers, runs and chain; all by default")
    parser.add_argument("--full", action="store_true", help="many runs of each, and long ones")
    arguments = parser.parse_args()
    if not NETWORKS.exists():
        print(f"The public networks are not in {NETWORKS}: set QAUDAL_NETWORKS to compare on them.")
        return
    quick = not arguments.full
    parts = {
        "papers": partial(deterministic, quick),
        "runs": partial(random, quick),
        "chain": partial(chained, 1 if quick else 10),
    }
    warm_up()
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
