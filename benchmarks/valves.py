"""Valve placement: against enumeration and the genetic method, on real networks, and at scale.

    python -m qaudal.benchmarks valves [optimum] [steep] [genetic] [cities] [scale]

With no arguments it runs the first two. `genetic:BWFLnet` or `scale:2000` runs one case.
"""

import multiprocessing
import sys
import time
from pathlib import Path

from qaudal.engine.example import town
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.valves.genetic import Genetic
from qaudal.tests.support.hillsides import BAND, enumerated, placed, rough_hill, steep_town
from qaudal.tests.support.public import NETWORKS

# The network, its band in m, and the seconds that each method gets.
CONTESTS = (
    ("example", BAND, 5),
    ("Balerma", (20, 60), 5),
    ("BWFLnet", (15, 60), 10),
    ("Sitzenfrei_large", (20, 70), 15),
    ("Sitzenfrei_large", (20, 100), 15),
)
CITIES = (
    ("C-Town", (20, 70)),
    ("L-Town", (20, 50)),
    ("Richmond", (15, 60)),
    ("ky10", (20, 80)),
    ("ky12", (20, 80)),
    ("Net6", (20, 70)),
    ("BWSN2", (20, 60)),
)


def row(*cells):
    print(
        "|",
        " | ".join(f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def networks(cases, names):
    """Those named, or all, each with its label, its band and the rest of its case."""
    for name, (low, high), *rest in cases:
        if names and name not in names:
            continue
        file = "sizing/balerma/network.inp" if name == "Balerma" else f"cities/{name}.inp"
        if name != "example" and not (NETWORKS / file).exists():
            print(f"{name}: skipped, since {file} is not in {NETWORKS}")
            continue
        network = town() if name == "example" else at_hour(read_inp(NETWORKS / file))
        yield f"{name}, {low:g} to {high:g} m", network, (low, high), *rest


def made_low(placement, alternative):
    problem = placement.problem
    return (problem.too_low(alternative.state.head) & ~problem.too_low(problem.before.head)).sum()


def optimum(_):
    header("Networks", "Tried", "Every row as good as enumeration's", "Every row equal")
    for rows, columns, looped, count in ((3, 4, 0, 12), (2, 4, 1, 12), (3, 3, 1, 6)):
        matched = equal = 0
        for seed in range(100, 100 + count):
            network = rough_hill(rows, columns, seed, looped)
            found = {a.valves: (a.outside, a.closures) for a in placed(network).alternatives}
            best = enumerated(network)
            equal += found == best
            matched += all(any(n <= k and found[n] <= best[k] for n in found) for k in best)
        row(f"{rows} × {columns} {'grids' if looped else 'trees'}", count, matched, equal)


def steep(seeds):
    header("Town", "Pipes", "Outside before", "Valves", "Closures", "Outside", "s")
    for seed in map(int, seeds or range(3)):
        network = steep_town(seed)
        placement = placed(network, budget=Budget(10))
        one, before = placement.chosen, placement.before.outside
        row(
            seed,
            len(network.links),
            before,
            one.valves,
            one.closures,
            one.outside,
            placement.seconds,
        )


def genetic(names):
    header("Network", "Outside before", "Method", "Valves", "Closures", "Outside", "Made low", "s")
    for label, network, band, seconds in networks(CONTESTS, names):
        budget = Budget(seconds)
        bred = placed(network, band=band, method=Genetic(generations=10**6), budget=budget)
        zoned = placed(network, band=band, budget=budget)
        # The trade-off is where the two meet on equal terms.
        matched = [one for one in zoned.alternatives if one.valves <= bred.chosen.valves][-1]
        harmless = [one for one in bred.archive if not made_low(bred, one)]
        safe = min(harmless, key=lambda one: (one.outside, one.valves))
        plans = [("genetic", bred, bred.chosen)]
        plans += [("genetic, nobody made low", bred, safe)] if made_low(bred, bred.chosen) else []
        plans += [("automatic", zoned, zoned.chosen)]
        plans += [] if matched is zoned.chosen else [("automatic, no more valves", zoned, matched)]
        for method, placement, one in plans:
            counts = one.valves, one.closures, one.outside, made_low(placement, one)
            row(label, zoned.before.outside, method, *counts, placement.seconds)


def cities(names):
    header(
        *("Network", "Links", "Outside before", "New valves", "Re-set", "Closures", "Outside"),
        *("Of those, low already", "Made low", "CPU s"),
    )
    for label, network, band in networks(CITIES, names):
        began = time.process_time()
        placement = placed(network, 1500, band)
        one, spent = placement.chosen, time.process_time() - began
        works = one.valves, len(one.plan.valves) - one.valves, one.closures
        left = one.outside, one.too_low, made_low(placement, one)
        row(label, len(network.links), placement.before.outside, *works, *left, spent)


class Impatient(Feedback):
    """Cancels some seconds after it was made."""

    def __init__(self, seconds):
        self.moment = time.monotonic() + seconds

    def cancelled(self):
        return time.monotonic() > self.moment


def peak_megabytes():
    """On Linux. `getrusage` would start from the parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def one_size(pipes):
    placed(town(40), 100)
    idle, network = peak_megabytes(), town(pipes)
    began = time.process_time()
    placement = placed(network, 600)
    cost = time.process_time() - began, peak_megabytes() - idle
    began = time.monotonic()
    placed(network, budget=Budget(8))
    limited, impatient = time.monotonic() - began, Impatient(4)
    placed(network, budget=Budget(600), feedback=impatient)
    counts = placement.before.outside, placement.chosen.valves, placement.chosen.outside
    row(pipes, *counts, *cost, limited, time.monotonic() - impatient.moment)


def scale(sizes):
    header(
        *("Pipes", "Outside before", "Valves", "Outside", "CPU s", "Added MB"),
        *("s with a limit of 8", "s after a cancel"),
    )
    for pipes in map(int, sizes or (2_000, 20_000)):
        # A process each, since the peak of memory never comes down.
        process = multiprocessing.get_context("spawn").Process(target=one_size, args=(pipes,))
        process.start()
        process.join()


def main(arguments):
    parts = {part.__name__: part for part in (optimum, steep, genetic, cities, scale)}
    for name, *cases in (argument.split(":") for argument in arguments or ["optimum", "steep"]):
        if name not in parts:
            sys.exit(__doc__)
        parts[name](cases)


if __name__ == "__main__":
    main(sys.argv[1:])
