"""The automatic valve method against the genetic one, in equal time.

With no arguments: the steep town, the example and Balerma, briefly. `full` adds the two cities.
"""

import sys

from qaudal.engine.example import town
from qaudal.engine.feedback import Budget
from qaudal.engine.network.inp import read_inp
from qaudal.engine.network.limits import limits_for
from qaudal.engine.network.operations import at_hour
from qaudal.engine.valves.genetic import Genetic
from qaudal.engine.valves.job import place_valves
from qaudal.tests.support.hillsides import BAND, steep_town
from qaudal.tests.support.public import NETWORKS

# name: (file, band in m, seconds for each method)
CASES = {
    "example": (None, BAND, 10),
    "Balerma": ("sizing/balerma/network.inp", (20, 60), 10),
    "BWFLnet": ("cities/BWFLnet.inp", (15, 60), 20),
    "Sitzenfrei_large": ("cities/Sitzenfrei_large.inp", (20, 70), 30),
}


def compare(name):
    file, band, seconds = CASES[name]
    if file and not (NETWORKS / file).exists():
        print(f"{name}: skipped, since {file} is not in {NETWORKS}")
        return
    network = at_hour(read_inp(NETWORKS / file)) if file else town()
    limits, budget = limits_for(network, *band), Budget(seconds)
    genetic = place_valves(network, limits, genetic=Genetic(generations=10**6), budget=budget)
    automatic = place_valves(network, limits, budget=budget)
    # The trade-off is where the two meet on equal terms.
    matched = [one for one in automatic.alternatives if one.valves <= genetic.chosen.valves][-1]
    before = automatic.before
    for label, placement, one in (
        ("genetic", genetic, genetic.chosen),
        ("automatic", automatic, automatic.chosen),
        ("automatic, no more valves", automatic, matched),
    ):
        print(
            f"| {name}, {band[0]:g} to {band[1]:g} m | {before.outside} | {label} | {one.valves} "
            f"| {one.closures} | {one.outside} | {one.too_low - before.too_low} "
            f"| {placement.seconds:.1f} | {placement.evaluations} |",
            flush=True,
        )


def steep():
    for seed in range(2):
        network = steep_town(seed)
        placement = place_valves(network, limits_for(network, *BAND), budget=Budget(10))
        chosen = placement.chosen
        print(
            f"Steep town {seed}, {len(network.links)} pipes: {chosen.valves} valves, "
            f"{chosen.closures} closures, {chosen.outside} outside, {placement.seconds:.1f} s"
        )


def main(arguments):
    names = list(CASES) if arguments == ["full"] else arguments or list(CASES)[:2]
    if arguments in ([], ["full"]):
        steep()
    print(
        "\n| Network | Outside before | Method | Valves | Closures | Outside | Made low | s | Solves |"
    )
    print("|---" * 9 + "|")
    for name in names:
        compare(name)


if __name__ == "__main__":
    main(sys.argv[1:])
