"""Place isolation valves against enumeration and against single valves, and its speed."""

import time

import numpy as np

import qaudal
from qaudal.benchmarks.failures import heading, row
from qaudal.engine.analysis.closures.breaks import BreakModel
from qaudal.engine.example import town
from qaudal.engine.failures.analysis import yearly_breaks
from qaudal.engine.failures.placement.search import Placement
from qaudal.engine.failures.placement.sites import Sites
from qaudal.engine.failures.request import Isolation
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.topology.segments import IsolationValves, find_segments
from qaudal.engine.runtime.feedback import SILENT
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import NETWORKS

MODELS = ("cities/ky4", "valves/ky24_v", "valves/ky21_v", "valves/ky8_v")
SMALL = 20  # networks


def placement(network, count):
    segments = Isolation(valve_links=True).fitted(tabulate(network), SILENT).segments
    segments = segments or find_segments(network, IsolationValves.none())
    model = BreakModel()
    demand = network.nodes.demand.clip(0) * model.repair_seconds
    return Placement(Sites(network, segments, demand, yearly_breaks(network, model)), count, SILENT)


def single_valves(found):
    """Every site is tried, each time."""
    sites, layout = found.sites, found.bare
    for _ in range(found.count):
        free = np.flatnonzero(sites.is_site & ~layout.valved)
        layout = min((sites.toggled(layout, [edge]) for edge in free), key=lambda at: at.loss)
    return layout.loss


def main():
    heading("Valves", "Small networks", "The search alone matches enumeration", "Widest gap")
    for count in (2, 3):
        gaps = []
        for seed in range(SMALL):
            network = grid(4, 4, seed, looped=0.5, sources=1 + seed % 2)
            exact, searched = placement(network, count), placement(network, count)
            exact.run()
            searched.search()
            gaps.append(searched.best.loss / exact.best.loss - 1)
        row(count, SMALL, np.count_nonzero(np.abs(gaps) < 1e-9), f"{max(gaps):.1%}")

    heading("Network", "Valves", "m³ a year before", "Single valves", "Qaudal", "CPU s")
    for name in MODELS:
        if not (path := NETWORKS / f"{name}.inp").exists():
            print(f"{name}: skipped, since it is not in {NETWORKS}")
            continue
        found, started = placement(at_hour(read_inp(path)), 20), time.process_time()
        found.run()
        seconds = f"{time.process_time() - started:.1f}"
        losses = found.bare.loss, single_valves(found), found.best.loss
        row(path.stem, found.count, *(f"{loss:.0f}" for loss in losses), seconds)
    network, started = town(5000, sources=4), time.process_time()
    result = qaudal.place_isolation_valves(network, valve_count=50)
    losses = f"{result.loss_before:.0f}", "", f"{result.loss_after:.0f}"
    row("5,000 pipes", len(result.valves), *losses, f"{time.process_time() - started:.1f}")


if __name__ == "__main__":
    main()
