"""Whole runs of the swarm, the genetic algorithm and the automatic method, against one EPANET.

    python -m qaudal.benchmarks throughput [--full] [--only METHOD]

Each run is made on Modena from blank diameters, with every core, and timed by the wall clock from
its start to EPANET's verdict. The same seed then runs on one thread, which gives the designs that
the solver was handed and the split of the time. EPANET gets a sample of those designs, on one core.
"""

import os
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from unittest.mock import patch

import numpy as np

from qaudal.benchmarks.epanet_loop import EpanetLoop
from qaudal.benchmarks.parts import run_parts
from qaudal.benchmarks.solver import header
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.threads import core_count
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.tests.support.problems import public_problem

USUAL_ACCURACY = 1e-3  # EPANET's own
UNLIMITED = 10**12  # solves: the method stops by its own rule
# The solves allowed: by default, and in full.
SOLVES = {"swarm": (UNLIMITED,) * 2, "genetic": (UNLIMITED,) * 2, "automatic": (100_000, 600_000)}
SAMPLE = 1000  # designs for EPANET, from all through a run
LEAST_SECONDS = 3.0  # a shorter run is repeated, and the quickest counts
# The calls that are timed apart, as (module of the automatic method, name).
STAGES = {
    "Estimates": [("anneal", "walk")],
    "Continuous sizes": [
        *(("relax", name) for name in ("read_curves", "give", "pulls", "step")),
        ("explore", "reroute"),
    ],
    "Trees": [("tasks", "main_tree"), ("tasks", "cheapest_on_tree")],
    "HiGHS": [("proof", "cheapest_by_branching")],
}


class Record:
    """What a run on one thread gave the solver, and where its CPU time went."""

    def __init__(self, run, solves):
        self.one_in = solves / SAMPLE
        self.seconds, self.solved, self.estimated = Counter(), 0, 0
        self.seen, self.sample = set(), []
        with ExitStack() as patches:
            patches.enter_context(patch.dict(os.environ, QAUDAL_THREADS="1"))
            patches.enter_context(self.timed("Solver", BatchSolver, "solve"))
            for stage, calls in STAGES.items():
                for module, name in calls:
                    owner = import_module(f"qaudal.engine.sizing.methods.automatic.{module}")
                    patches.enter_context(self.timed(stage, owner, name))
            started = time.process_time()
            self.sizing = run()
            self.total = time.process_time() - started - self.seconds.pop("Recording")

    def timed(self, stage, owner, name):
        function = getattr(owner, name)

        def call(*arguments):
            started = time.process_time()
            result = function(*arguments)
            ended = time.process_time()
            if stage == "Solver":
                self.note(arguments[1].diameter)
            elif stage == "Estimates":
                self.estimated += arguments[0].moves * len(result)
            self.seconds[stage] += ended - started
            self.seconds["Recording"] += time.process_time() - ended
            return result

        return patch.object(owner, name, call)

    def note(self, diameter):
        """Whole batches are sampled, since EPANET gains from designs that are alike."""
        self.solved += len(diameter)
        self.seen.update(hash(row.tobytes()) for row in diameter)
        if len(self.sample) + len(diameter) / 2 < self.solved / self.one_in:
            self.sample.extend(diameter.copy())


def timed_run(run):
    """Its result, its seconds, and the cores that it kept busy."""
    times = []
    while sum(wall for wall, _ in times) < LEAST_SECONDS:
        wall, cpu = time.perf_counter(), time.process_time()
        result = run()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = min(times)
    return result, wall, cpu / wall


def epanet_rates(problem, diameter):
    """Designs a second, from fresh flows and from the last design's: the best of three."""
    epanet = EpanetLoop(replace(problem.built(problem.choices.largest), operations=None))
    for warm in (False, True):
        solve, seconds = epanet.solver(diameter, USUAL_ACCURACY, warm), []
        for _ in range(3):
            started = time.process_time()
            solve()
            seconds.append(time.process_time() - started)
        yield len(diameter) / min(seconds)


def outcome(sizing):
    return sizing.design.tolist(), sizing.cost, sizing.evaluations


def whole_runs(full, only):
    problem, records = public_problem("modena"), {}
    print(f"On {core_count()} cores. A warm EPANET starts each design from the last one's flows.")
    header(
        *("Method", "Cost", "Solved", "Distinct", "Moves on estimates", "Seconds", "Cores busy"),
        *("Solved, /s", "EPANET fresh, /s", "Ratio", "EPANET warm, /s", "Ratio"),
        "Same on one thread",
    )
    for name in [only] if only else SOLVES:
        methods = methods_for(problem, name)

        def run(solves=SOLVES[name][full], methods=methods):
            return size(problem, methods, Budget(max_evaluations=solves))

        run(500)  # loads the kernels
        sizing, seconds, busy = timed_run(run)
        record = Record(run, sizing.evaluations)
        rate = record.solved / seconds
        theirs = list(epanet_rates(problem, np.array(record.sample)))
        records[name] = record, theirs[0]
        print(
            f"| {name} | {sizing.cost:,.0f} | {record.solved:,} "
            f"| {len(record.seen) / record.solved:.0%} | {record.estimated:,} | {seconds:.2f} "
            f"| {busy:.2f} | {rate:,.0f} "
            f"| {' | '.join(f'{each:,.0f} | {rate / each:.1f}' for each in theirs)} "
            f"| {outcome(sizing) == outcome(record.sizing)} |",
            flush=True,
        )
    stages = ("Solver", *STAGES)
    header("On one thread", "CPU for a design, µs", "Ratio to fresh", *stages, "The rest")
    for name, (record, fresh) in records.items():
        shares = [record.seconds[stage] / record.total for stage in stages]
        cells = " | ".join(f"{share:.0%}" for share in (*shares, 1 - sum(shares)))
        each = record.total / record.solved
        print(f"| {name} | {1e6 * each:.1f} | {1 / (each * fresh):.1f} | {cells} |")


def main():
    run_parts(__doc__, generated=[], public=[whole_runs])


if __name__ == "__main__":
    main()
