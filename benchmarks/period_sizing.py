"""Sizing for a week from blank diameters, with the written model run again in EPANET.

`--only` takes a city's name or the path of a model, such as Net3's. With `--full` a run has 60 s.
Without it, it has a fixed number of solves, and so repeats on any machine.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import qaudal
from qaudal.benchmarks.parts import run_parts
from qaudal.benchmarks.period import heading, line
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.tables.table import Table
from qaudal.tests.support.period_file import run_file
from qaudal.tests.support.public import NETWORKS
from qaudal.tests.support.timed import town_text

PRESSURE = 20.0  # m
LEEWAY = 0.5  # m under what a junction has as built, where that is under the pressure asked for
SOLVES = {"ky4": 600_000, "Net3": 7_000_000, "C-Town": 1_500_000, "L-Town": 2_000_000}
COLUMNS = ("Town", "As built, M", "Design, M", "Feasible", "Holds", "Solves", "Seconds", "CPU")


def towns(full, only):
    """The public models, at the prices of us_sizes.csv."""
    heading(*COLUMNS)
    for name in [only] if only else SOLVES:
        path = Path(name) if name.endswith(".inp") else NETWORKS / "cities" / f"{name}.inp"
        if path.exists():
            bores, prices, _ = np.loadtxt(NETWORKS / "us_sizes.csv", delimiter=",", skiprows=1).T
            solves = SOLVES.get(path.stem, 500_000)
            budget = {"time_limit": 60} if full else {"max_evaluations": solves}
            _size(path, NETWORKS / "us_sizes.csv", bores, prices, budget)
        else:
            print(f"{name}: skipped, since {path} is not there")


def village(full, only):
    """A generated one, with a pump, two tanks, a valve and rules."""
    heading(*COLUMNS)
    bores, prices = [50, 80, 100, 150, 200, 300], [10, 18, 25, 45, 70, 130]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "village.inp").write_text(town_text(1, "rules"))
        catalogue = Table("prices", {"diameter_mm": bores, "unit_cost": prices})
        _size(path, catalogue, bores, prices, {"max_evaluations": 300_000})


def _size(path, catalogue, bores, prices, budget):
    network = read_inp(path)
    links = network.links
    built = (np.interp(1000 * links.diameter, bores, prices) * links.length)[links.is_pipe].sum()
    blank = network.with_links(diameter=np.where(links.is_pipe, np.nan, links.diameter))
    # Some of C-Town's junctions lie too high for 20 m in any design.
    own = {name: low - LEEWAY for name, low in run_file(path).lowest.items() if low < PRESSURE}
    limits = Table("limits", {"id": list(own), "min_p_m": list(own.values())}) if own else None
    asked = {"catalogue": catalogue, "min_pressure": PRESSURE, "limits": limits}
    qaudal.size(blank, max_evaluations=1, **asked)  # compiles
    wall, cpu = time.perf_counter(), time.process_time()
    result = qaudal.size(blank, **budget, **asked)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    with tempfile.TemporaryDirectory() as folder:
        result.save("inp", Path(folder) / "sized.inp")
        run = run_file(Path(folder) / "sized.inp")
    spare = min(low - own.get(name, PRESSURE) for name, low in run.lowest.items())
    holds = run.hours == 168 and not run.dry and spare > -1e-3
    costs = f"{built / 1e6:.4g}", f"{result.cost / 1e6:.4g}"
    line(path.stem, *costs, result.feasible, holds, result.evaluations, f"{wall:.0f}", f"{cpu:.0f}")


def main():
    run_parts(__doc__, [village], [towns])


if __name__ == "__main__":
    main()
