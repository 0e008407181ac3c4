"""Time and memory at 2,000 and 20,000 pipes, and how a city's search keeps its limits.

    scale [jobs] [sizing] [limits] [highs] [sectors] [--full] [--only JOB,JOB] [--cancels N]

Without --full the towns are a tenth of that size. Each job is measured in a process of its own.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np

import qaudal
from qaudal.benchmarks import stopping
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.topology.graph import shortest_paths
from qaudal.engine.sizing.methods.automatic import proof
from qaudal.engine.tables.table import Table
from qaudal.tests.support.city import districts, layers, squares

MIN_PRESSURE = 15.0
SOLVES = 400  # for each search in `jobs`, so that both sizes do the same number
SEARCHES = ("size", "resilience_front", "place_valves", "size_by_sector", "valves_by_sector")
JOBS = (
    *("check", "prepare", "import_epanet", "export_epanet", "simulate", "apply"),
    *("failure_scenario", "uncertainty", "replacement_plan", "pipe_failures"),
    *("failures_by_sector", *SEARCHES),
)


def keywords(job, pipes, folder):
    """The town as layers, so that building the network is part of each job."""
    network = town(pipes)
    given = {role.value: table for role, table in tabulate(network).tables.items() if len(table)}
    if job == "import_epanet":
        write_inp(network, folder / "town.inp")
        return {"network": folder / "town.inp"}
    if job == "apply":
        columns = given["pipes"].columns
        wider = {**columns, "diam_mm": [2 * bore for bore in columns["diam_mm"]]}
        return {"pipes": given["pipes"], "design": replace(given["pipes"], columns=wider)}
    if job == "replacement_plan":
        laid = {"install_yr": [1950 + row % 70 for row in range(pipes)]}
        given["pipes"] = replace(given["pipes"], columns={**given["pipes"].columns, **laid})
    if job.endswith("by_sector"):
        given["sectors"] = squares(network, 4, 3)
    if job in ("size", "resilience_front", "size_by_sector", "replacement_plan"):
        given["catalogue"] = price_list(network)
    own = {
        "export_epanet": {"output_inp": folder / "town.inp"},
        "failure_scenario": {"close": ["P7"]},
        "uncertainty": {"samples": 200},
    }
    return given | own.get(job, {})


def apart(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_mb():
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(job, sizes):
    """CPU seconds and peak memory at each size, after a village has loaded the code."""
    budget, rows = {"max_evaluations": SOLVES} if job in SEARCHES else {}, []
    with tempfile.TemporaryDirectory() as folder:
        for pipes in (100, *sizes):
            given, started = keywords(job, pipes, Path(folder)), time.process_time()
            getattr(qaudal, job)(**given, **budget)
            rows.append((time.process_time() - started, peak_mb()))
    return rows


def jobs(pipes, only):
    print(f"| Job | CPU s, {pipes // 10} | CPU s, {pipes} | Ratio | MB, idle | small | large |")
    for job in only or JOBS:
        (_, idle), (small, low), (large, high) = apart(measure, job, (pipes // 10, pipes))
        cells = f"{small:.2f} | {large:.1f} | {large / small:.1f}"
        print(f"| `{job}` | {cells} | {idle:.0f} | {low:.0f} | {high:.0f} |", flush=True)


def raised_until_it_holds(network, prices, effort):
    """From the smallest size, enlarge the hardest-worked 0.2% of the pipes after each solve."""
    bores, unit_cost = (np.array(prices.columns[name]) for name in ("diameter_mm", "unit_cost"))
    nodes, links, evaluator = network.nodes, network.links, evaluator_for(network)
    size, flow = np.zeros(len(links), int), None
    while True:
        diameter = bores[size] / 1000
        solution = evaluator.solve(Batch(diameter=diameter, start_flow=flow))
        head, flow = solution.head[0], solution.flow[0]
        if (head - nodes.elevation)[nodes.is_junction].min() >= MIN_PRESSURE:
            return unit_cost[size] @ links.length
        gradient = np.abs(head[links.start] - head[links.end]) / links.length
        work = {"gradient": gradient, "velocity": np.abs(flow) / diameter**2}[effort]
        work[size == len(bores) - 1] = -1
        size[np.argsort(-work)[: max(len(links) // 500, 1)]] += 1
        size = size.clip(None, len(bores) - 1)


def sized(pipes, seconds):
    qaudal.size(town(100), max_evaluations=300)
    with tempfile.TemporaryDirectory() as folder:
        given, started = keywords("size", pipes, Path(folder)), time.monotonic()
        result = qaudal.size(**given, time_limit=seconds)
        took, peak = time.monotonic() - started, peak_mb()
        result.save("inp", Path(folder, "sized.inp"))
        written = read_inp(Path(folder, "sized.inp"))
    lowest = (confirm(written).head - written.nodes.elevation)[written.nodes.is_junction].min()
    return result.cost, result.feasible, lowest, took, peak


def sizing(pipes, only):
    seconds, network = 120 * pipes / 20_000, town(pipes)
    cost, feasible, lowest, took, peak = apart(sized, pipes, seconds)
    print(
        f"{pipes} pipes, TIME_LIMIT {seconds:g}: cost {cost:,.0f}, feasible {feasible}, lowest "
        f"{lowest:.3f} m in the written file, {took:.1f} s in all, {peak:.0f} MB",
        flush=True,
    )
    for effort in ("gradient", "velocity"):
        other = raised_until_it_holds(network, price_list(network), effort)
        print(f"Raising by {effort}: {other:,.0f}; Qaudal is {1 - cost / other:.1%} cheaper")


def branched(pipes):
    """A tree with a fire case, whose pipes are in 900 groups."""
    network = town(round(1.4 * pipes))
    _, feed = shortest_paths(network, np.ones(len(network.links), bool), network.links.length)
    links = network.links.take(np.sort(feed[feed >= 0]))
    groups = [f"G{900 * row // len(links)}" for row in range(len(links))]
    fire = Table("fire", {"case": ["fire"], "junction": ["J9"], "fire_lps": [30]})
    tree = replace(network, links=replace(links, group=groups))
    return {"network": tree, "catalogue": price_list(network), "load_cases": fire}


def limits(pipes, only, cancels):
    print(
        f"| Job | Whole call, TIME_LIMIT {stopping.SECONDS} | Feasible | Longest without a look at "
        "the flag | Longest after a cancel | Kept |"
    )
    for case in only or stopping.CASES:
        print(f"| `{case}` | {apart(stopping.measured, case, pipes, cancels)} |", flush=True)


def inside_highs(pipes, time_limit, cancel_after):
    """Seconds in HiGHS, and for the whole call or, with a cancel, from it to the result."""
    qaudal.size(town(100), max_evaluations=300)
    given, feedback, inside = branched(pipes), stopping.CancelAt(np.inf), []
    solve = proof.cheapest_by_branching

    def watched(*arguments):
        entered = time.monotonic()
        feedback.at = entered + cancel_after
        found = solve(*arguments)
        inside.append(time.monotonic() - entered)
        return found

    started = time.monotonic()
    with mock.patch.object(proof, "cheapest_by_branching", watched):
        qaudal.size(**given, time_limit=time_limit, feedback=feedback)
    return sum(inside), time.monotonic() - (feedback.at if cancel_after < np.inf else started)


def highs(pipes, only):
    inside, whole = apart(inside_highs, pipes, 40, np.inf)
    print(f"TIME_LIMIT 40: {inside:.1f} s in HiGHS, {whole:.1f} s in all", flush=True)
    inside, wait = apart(inside_highs, pipes, 120, 2)
    print(
        f"A cancel 2 s into HiGHS: it is left after {inside:.1f} s; the result takes {wait:.1f} s"
    )


def sectors(pipes, only):
    """What working by sector costs or saves, at the same number of solves."""
    joined, mesh = districts(12, max(pipes // 250, 20), twice=(3, 5)), town(pipes // 20, fall=30)
    cities = {
        "districts": (joined, layers(joined)),
        "mesh": (mesh, {"network": mesh, "sectors": squares(mesh, 4, 3)}),
    }
    print("| City | As one | By sector | By sector, from the map |")
    for name, (network, given) in cities.items():
        shared = {"catalogue": price_list(network), "max_evaluations": 4000}
        results = (
            qaudal.size(network, **shared),
            qaudal.size_by_sector(**given, **shared),
            qaudal.size_by_sector(**given, **shared, start_from_map=True),
        )
        cells = [f"{r.cost:,.0f}" + ("" if r.feasible else " (infeasible)") for r in results]
        print(f"| {name}, {len(network.links)} pipes | {' | '.join(cells)} |", flush=True)


def main():
    parts = {part.__name__: part for part in (jobs, sizing, limits, highs, sectors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--only", type=lambda text: text.split(","))
    parser.add_argument("--cancels", type=int, default=2, help="moments to cancel each job at")
    asked = parser.parse_args()
    parts["limits"] = partial(limits, cancels=asked.cancels)
    for name in asked.parts or parts:
        parts[name](20_000 if asked.full else 2_000, asked.only)
        print()


if __name__ == "__main__":
    main()
