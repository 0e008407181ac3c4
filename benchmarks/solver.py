"""The batch solver against EPANET's compiled loop, on two cores, and on large grids."""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from qaudal.benchmarks.epanet_loop import EpanetLoop
from qaudal.engine.hydraulics.choose import evaluator_for, warm_up
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.operations import at_hour
from qaudal.tests.support.generated import grid
from qaudal.tests.support.problems import public_network, public_rows
from qaudal.tests.support.public import NETWORKS

SIZING, CITIES = ("hanoi", "modena", "balerma", "kl"), ("ky10", "L-Town")
# The solver stops within this many metres. EPANET gets the loosest accuracy that does as well.
WITHIN = 1e-4
ACCURACIES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6)


def network_named(name):
    """With a sound design, and with no controls or patterns for EPANET to spend time on."""
    if name in CITIES:
        network = at_hour(read_inp(NETWORKS / "cities" / f"{name}.inp"))
    elif not (NETWORKS / "sizing" / name / "reference_design.csv").exists():
        network = at_hour(read_inp(NETWORKS / "sizing" / name / "network.inp"))
    else:
        network = public_network(name)
        rows = [list(row.values()) for row in public_rows(name, "reference_design.csv")]
        millimetres = {row[0]: float(row[1]) for row in rows}
        network = network.with_links(diameter=[millimetres[id] / 1000 for id in network.links.id])
    return replace(network, operations=None, specific_gravity=1.0)


def designs(network, count, warm):
    """Neighbours change two pipes by a size; unrelated designs change every pipe."""
    rng, links = np.random.default_rng(0), network.links
    factor = rng.choice([0.8, 1.25] if warm else [0.8, 1.0, 1.25], (count, len(links)))
    changed = links.is_pipe & (rng.random(factor.shape).argsort(axis=1) < 2 if warm else True)
    return links.diameter * np.where(changed, factor, 1.0)


def times_in_turns(works, seconds, clock):
    """A column for each piece of work. Taking turns gives them all the same weather."""
    times = []
    while np.sum(times) < seconds * len(works) or len(times) < 3:
        times.append([])
        for work in works:
            started = clock()
            work()
            times[-1].append(clock() - started)
    return np.array(times)


def best_times(works, seconds):
    """Each one's quickest run in CPU time, since a shared machine only ever adds time."""
    return times_in_turns(works, seconds, time.process_time).min(axis=0)


def batches(evaluator, diameter, warm, size):
    start = evaluator.solve(Batch()).flow[0] if warm else None
    parts = np.split(diameter, len(diameter) // size)
    return [Batch(size, diameter=part, start_flow=start) for part in parts]


def solve_all(evaluator, work):
    for batch in work:
        evaluator.solve(batch)


def against_epanet(name, warm, size, seconds):
    network = network_named(name)
    diameter = designs(network, size * max(1, 32_000 // size // len(network.links)), warm)
    epanet, evaluator = EpanetLoop(network), evaluator_for(network)
    truth = epanet.solver(diameter, 1e-8, warm=False)()
    stalled = epanet.stalled()
    for accuracy in ACCURACIES:
        theirs = epanet.solver(diameter, accuracy, warm)
        heads = theirs()
        sure = ~(stalled | epanet.stalled())
        their_error = np.abs(heads - truth)[sure].max()
        if their_error <= WITHIN:
            break
    work = batches(evaluator, diameter, warm, size)
    ours = np.vstack([evaluator.solve(batch).head for batch in work])
    our_error = np.abs(ours - truth)[sure].max()
    their_rate, our_rate = len(diameter) / best_times(
        (theirs, partial(solve_all, evaluator, work)), seconds
    )
    print(
        f"| {name} | {len(network.links):,} | {'warm' if warm else 'cold'} | {our_rate:,.0f} "
        f"| {their_rate:,.0f} | {our_rate / their_rate:.0f} | {1000 * our_error:.3f} "
        f"| {1000 * their_error:.3f} | {accuracy:g} | {sure.sum()} of {len(sure)} |"
    )


def solving(name, size):
    network = network_named(name)
    evaluator = evaluator_for(network)
    work = batches(evaluator, designs(network, 256, False), False, size)
    return partial(solve_all, evaluator, work * max(1, 8_000 // len(network.links)))


def arithmetic():
    """Holds no lock and stays in the cache: what the machine itself gains from a second core."""
    angles = np.arange(20_000.0)
    for _ in range(100):
        np.sin(angles)


def two_cores(work, seconds):
    """The median gain in throughput, over pairs of runs."""
    with ThreadPoolExecutor(2) as pool:

        def on_cores(count):
            for task in [pool.submit(work) for _ in range(count)]:
                task.result()

        works = (partial(on_cores, 1), partial(on_cores, 2))
        one, two = times_in_turns(works, seconds, time.perf_counter).T
    return np.median(2 * one / two)


def large_grid(side, looped):
    network = grid(side, side, looped=looped, sources=4, demand=0.5 / side**2, diameter=0.3)
    started = time.process_time()
    evaluator = evaluator_for(network)
    built = time.process_time()
    solution = evaluator.solve(Batch())
    near = Batch(8, diameter=designs(network, 8, True), start_flow=solution.flow)
    works = [partial(evaluator.solve, batch) for batch in (Batch(), Batch(8), near)]
    times = " | ".join(f"{1000 * seconds:,.0f}" for seconds in best_times(works, 0))
    print(
        f"| {len(network.links):,} | {looped:.0%} | {1000 * (built - started):,.0f} | {times} "
        f"| {solution.converged[0]} |"
    )


def header(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of epanet, cores and grids; all by default")
    parser.add_argument("--seconds", type=float, default=0.3, help="spent on each timing")
    parser.add_argument("--batch", type=int, default=96, help="designs in a call; a swarm has 100")
    arguments = parser.parse_args()
    parts, seconds = arguments.parts or ("epanet", "cores", "grids"), arguments.seconds
    os.environ["QAUDAL_THREADS"] = "1"  # each call on one core; `throughput` times whole runs
    warm_up()
    if not NETWORKS.exists():
        print(f"The public networks are not in {NETWORKS}: set QAUDAL_NETWORKS to compare on them.")
        parts = [part for part in parts if part == "grids"]
    if "epanet" in parts:
        rates, errors = ("Qaudal, /s", "EPANET, /s"), ("Qaudal's error, mm", "EPANET's, mm")
        header("Network", "Links", "Start", *rates, "Ratio", *errors, "Its accuracy", "Compared")
        for name in (*SIZING, *CITIES):
            for warm in (False, True):
                against_epanet(name, warm, arguments.batch, seconds)
    if "cores" in parts:
        header("Two cores over one", "Batches of 32", "Batches of 256")
        for name in SIZING:
            gains = (f"{two_cores(solving(name, size), seconds):.2f}" for size in (32, 256))
            print(f"| {name} | {' | '.join(gains)} |")
        print(f"\nPlain arithmetic gains {two_cores(arithmetic, seconds):.2f}.")
    if "grids" in parts:
        times = ("Set-up, ms", "One cold, ms", "Eight cold, ms", "Eight warm, ms")
        header("Pipes", "Loops closed", *times, "Converged")
        for side, looped in ((130, 0.25), (100, 1.0), (400, 0.25), (317, 1.0)):
            large_grid(side, looped)


if __name__ == "__main__":
    main()
