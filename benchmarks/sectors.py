"""Design sectors against a baseline. Each layout is checked from its files, with wntr and EPANET.

The baseline is METIS, the best of 90 runs, followed by closing each boundary pipe in turn.
Without --full the towns have a number of solves; with it, 60 s each.
"""

import resource
import tempfile
import time
from pathlib import Path

import qaudal
from qaudal.benchmarks.parts import run_parts
from qaudal.tests.support.layouts import faults_of
from qaudal.tests.support.public import NETWORKS

# file, sectors, hours, minimum pressure, the baseline's cost, solves
TOWNS = {
    "Modena": ("sizing/modena/network.inp", 5, None, 15, 46, 60_000),
    "KL": ("sizing/kl/network.inp", 8, None, 20, 61, 30_000),
    "C-Town": ("cities/C-Town.inp", 5, 168, 20, 22, 2_000),
    "L-Town": ("cities/L-Town.inp", 6, 24, 20, 33, 3_000),
    "ky4": ("cities/ky4.inp", 8, 168, 20, 58, 4_000),
}
HEADING = """\
| Network | Sectors | Meters | Closures | Cost | Baseline | Solves | CPU s | s | Faults |
|---|---|---|---|---|---|---|---|---|---|"""


def divide(name, file, count, hours, pressure, baseline, **budget):
    with tempfile.TemporaryDirectory() as folder:
        model, began = Path(folder) / "sectors.inp", (time.process_time(), time.monotonic())
        result = qaudal.design_sectors(
            NETWORKS / file,
            sector_count=count,
            min_pressure=pressure,
            duration=hours,
            output_inp=model,
            output_report=Path(folder) / "report.html",
            **budget,
        )
        cpu, seconds = time.process_time() - began[0], time.monotonic() - began[1]
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        faults = faults_of(result, NETWORKS / file, model, count, pressure, hours)
        faults += ["not feasible"] * (not result.feasible)
    cells = name, count, result.meter_count, result.closed_pipes, f"{result.cost:g}", baseline
    cells += result.evaluations, f"{cpu:.0f}", f"{seconds:.0f}", "; ".join(faults) or "none"
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return result.cost, memory


def towns(full, only):
    print(HEADING)
    cost = baseline = 0
    for name, (*case, solves) in TOWNS.items():
        if only in (None, name):
            budget = {"time_limit": 60} if full else {"max_evaluations": solves}
            cost, baseline = cost + divide(name, *case, **budget)[0], baseline + case[-1]
    print(f"\nIn all {cost:g}, against {baseline}: {1 - cost / baseline:.0%} less.\n")


def city(full, only):
    if not full:
        return print("city: BWSN2 takes five minutes, and runs with --full")
    print(HEADING)
    _, memory = divide("BWSN2", "cities/BWSN2.inp", 40, 168, 20, "–")
    return print(f"\nMost memory: {memory:.0f} MB.\n")


def main():
    run_parts(__doc__, (), (towns, city))


if __name__ == "__main__":
    main()
