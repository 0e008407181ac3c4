"""The wait on a new computer: from an empty cache to the first sized example, and to all jobs."""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parents[1]
# By their public names, so that an earlier checkout runs the same. The first is the example town.
JOBS = (
    ("size", 320, {"max_evaluations": 3000}),
    ("size", 40, {"max_evaluations": 300, "method": "swarm"}),
    ("size", 40, {"max_evaluations": 20_000, "fire_flow": 8}),
    ("resilience_front", 40, {"max_evaluations": 1000}),
    ("pipe_failures", 1600, {}),
    ("place_valves", 40, {"max_evaluations": 100}),
    ("place_isolation_valves", 60, {"valve_count": 4}),
    ("design_sectors", 200, {"sector_count": 2, "max_evaluations": 20}),
)
RUN = """
import json, sys, time
from qaudal.engine.api import find_job
from qaudal.engine.example import town
from qaudal.engine.hydraulics import period
jobs = json.loads(sys.argv[1])
for job, pipes, keywords in jobs:
    find_job(job)(town(pipes), **keywords)
    print(time.process_time(), flush=True)
if len(jobs) > 1:
    period.warm_up()
    print(time.process_time())
"""
COUNT_SHARES = "from qaudal.engine import precompile as p; print(len(getattr(p, 'SHARES', [0])))"


def start(checkout, cache, *arguments):
    environment = os.environ | {"PYTHONPATH": str(checkout.parent), "QAUDAL_CACHE": cache}
    environment["OPENBLAS_NUM_THREADS"] = "1"
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, env=environment, cwd=checkout.parent, stdout=subprocess.PIPE)


def numbers(process):
    printed = process.communicate()[0]
    if process.returncode:
        sys.exit(f"{process.args} failed")
    return [float(line) for line in printed.split()]


def compiling(checkout):
    """CPU time with an empty cache, less that of the same jobs with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        cold = numbers(start(checkout, cache, "-c", RUN, json.dumps(JOBS)))
        warm = numbers(start(checkout, cache, "-c", RUN, json.dumps(JOBS)))
    return {
        "CPU to compile for the first Size pipes": cold[0] - warm[0],
        "CPU to compile for every job": cold[-1] - warm[-1],
        "CPU of the first Size pipes, once compiled": warm[0],
    }


def waiting(checkout):
    """As in QGIS: the background compiler starts, and the user presses Run at once."""
    with tempfile.TemporaryDirectory() as cache:
        (shares,) = numbers(start(checkout, cache, "-c", COUNT_SHARES))
        began, module = time.perf_counter(), "qaudal.engine.precompile"
        background = [start(checkout, cache, "-m", module, str(n)) for n in range(int(shares))]
        numbers(start(checkout, cache, "-c", RUN, json.dumps(JOBS[:1])))
        sized = time.perf_counter() - began
        for process in background:
            numbers(process)
        return {
            "From the install to the sized example": sized,
            "From the install to the end of background compiling": time.perf_counter() - began,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout, in a folder named qaudal")
    against = parser.parse_args().against
    if against and not (against.name == "qaudal" and (against / "engine").is_dir()):
        parser.error(f"{against} is not a checkout in a folder named qaudal")
    checkouts = [HERE, against.absolute()] if against else [HERE]
    for checkout in checkouts:
        compileall.compile_dir(checkout / "engine", quiet=1)
    print("| Seconds | This checkout |" + (" The other | Ratio |" if against else ""))
    print("|---" * (4 if against else 2) + "|", flush=True)
    for measure in (waiting, compiling):
        found = [measure(checkout) for checkout in checkouts]
        for name in found[0]:
            cells = [f"{seconds[name]:.1f}" for seconds in found]
            cells += [f"{found[1][name] / found[0][name]:.2f}"] if against else []
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
