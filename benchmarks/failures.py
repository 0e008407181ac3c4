"""Pipe failures, at an instant and over a repair: agreement with EPANET, the screens and speed.

With no arguments: a quick part of each. Otherwise the parts to run in full, from `PARTS`.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import shapely

import qaudal
from qaudal.engine.analysis.closures.losses import follow
from qaudal.engine.analysis.closures.repair import Repair
from qaudal.engine.analysis.closures.service import Service
from qaudal.engine.analysis.closures.sweep import pipe_closures, sweep
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.example import town
from qaudal.engine.hydraulics.period import warm_up
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.geopackage import write_geopackage
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.topology.segments import IsolationValves, find_segments
from qaudal.engine.tables.table import Table
from qaudal.tests.support.closures import agree, epanet_closures, screen_misses, volumes_agree
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import NETWORKS

MINIMUM = 20.0  # m
CLICKS = Path(__file__).parents[1] / "tests" / "support" / "clicks.py"
SAMPLE = 200  # closures that EPANET's loop is timed on
REPAIR_SAMPLE = 30
FOLLOWED = ("C-Town", "ky4", "ky10", "L-Town", "Richmond", "Net6")
AGREEING = ("modena", "C-Town", "L-Town", "ky4", "ky10")
SCREENED = ("ky12", "Richmond", "exnet", "BWFLnet", "Net6", "Sitzenfrei_large", "ky15", "BWSN2")
# A process of its own, so that imports, reading, EPANET's check and the output are all counted.
WHOLE_PROCESS = """
import json, sys, time, qaudal
path, minimum, output, *hour = sys.argv[1:]
hour = hour[0] if hour else None
result = qaudal.pipe_failures(path, min_pressure=minimum, output_pipes=output, hour=hour)
found = result.details
memory = [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(json.dumps({
    "names": found.names, "unmet": found.sweep.unmet.tolist(), "sweep": found.seconds,
    "solved": int(found.sweep.solved.sum()), "hour": found.network.operations.hour,
    "megabytes": int(memory[0]) / 1024, "cpu": time.process_time(),
    "lost": found.losses.lost.tolist(), "followed": int(found.losses.solved.sum()),
    "answered": found.losses.converged.tolist(), "check": str(found.volume_check),
}))
"""


def files(names):
    for name in names:
        path = NETWORKS / (
            "sizing/modena/network.inp" if name == "modena" else f"cities/{name}.inp"
        )
        if path.exists():
            yield name, path
        else:
            print(f"{name}: skipped, since it is not in {NETWORKS}")


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def peak_hour(path):
    return at_hour(read_inp(path)).operations.hour


def whole_process(path, folder, *hour):
    command = [
        sys.executable,
        "-c",
        WHOLE_PROCESS,
        path,
        str(MINIMUM),
        folder / "pipes.csv",
        *map(str, hour),
    ]
    started = time.perf_counter()
    answer = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return json.loads(answer) | {"seconds": time.perf_counter() - started}


def agreement(folder, full):
    heading("Network", "Closures", "With demand unserved", "Agree", "Largest difference (L/s)")
    for name, path in files(AGREEING if full else AGREEING[:2]):
        failures = qaudal.pipe_failures(path, min_pressure=MINIMUM, hour=peak_hour(path)).details
        with epanet_closures(path, MINIMUM, failures.network.operations.hour, 1e-6) as unmet:
            theirs = np.array([unmet(pipe) for pipe in failures.names])
        ours = failures.sweep.unmet
        gap = 1000 * np.abs(ours - theirs).max()
        row(name, len(ours), (theirs > 1e-5).sum(), agree(ours, theirs).sum(), f"{gap:.4f}")


def screen(folder, full):
    heading("Network", "Closures", "Solved", "CPU s screened", "CPU s in full", "Differences")
    for name, path in files(SCREENED if full else SCREENED[:1]):
        network = at_hour(read_inp(path))
        service = Service(network, limits_for(network, MINIMUM))
        sweep(service, [np.array([0])], screened=True)  # loads the kernels
        found, seconds = [], []
        for screened in (True, False):
            started = time.process_time()
            found.append(sweep(service, screened=screened))
            seconds.append(f"{time.process_time() - started:.1f}")
        solved = found[0].solved
        row(name, len(solved), solved.sum(), *seconds, screen_misses(*found) or "none")


def city(folder, full):
    heading("Network", "Closures", "Solved", "s", "MB", "EPANET's loop, s", "Ratio", "Agree")
    for name, path in files(["BWSN2" if full else "Net6"]):
        run = whole_process(path, folder, peak_hour(path))
        count = len(run["names"])
        sample = np.sort(np.random.default_rng(0).choice(count, SAMPLE, replace=False))
        with epanet_closures(path, MINIMUM, run["hour"]) as loop:
            loop.solve(cold=True)
            # Only its solves are timed, at the file's own accuracy: no opening, no reading back.
            started = time.process_time()
            for closure in sample:
                with loop.closed(run["names"][closure]):
                    loop.solve()
            theirs = (time.process_time() - started) * count / SAMPLE
        ours = np.array(run["unmet"])
        checked = np.union1d(sample[::4], np.argsort(-ours)[:10])
        with epanet_closures(path, MINIMUM, run["hour"], 1e-5) as unmet:
            agreed = agree(ours[checked], np.array([unmet(run["names"][c]) for c in checked]))
        figures = f"{run['seconds']:.1f}", f"{run['megabytes']:.0f}", f"{theirs:.0f}"
        ratio, agreeing = f"{theirs / run['seconds']:.1f}", f"{agreed.sum()} of {len(agreed)}"
        row(name, count, run["solved"], *figures, ratio, agreeing)


def volumes(folder, full):
    """Each pipe closed for 24 h, against EPANET's pressure-driven run of the file."""
    heading("Network", "Compared", "Lose water", "Within 2% + 5 m³")
    for name, path in files(("C-Town", "ky4")):
        pipes = qaudal.pipe_failures(path, min_pressure=MINIMUM).pipes[:: 1 if full else 20]
        with epanet_closures(path, MINIMUM, accuracy=1e-5) as epanet:
            runs = [(epanet.repair(pipe)[0].sum(), epanet.unbalanced) for pipe in pipes.id]
        theirs, unbalanced = np.transpose(runs)
        agreeing = volumes_agree(pipes.lost_m3.to_numpy(), theirs)
        row(name, len(pipes), pipes.rank_m3.notna().sum(), agreeing.sum())
        for at in np.flatnonzero(~agreeing):
            print(
                f"  {pipes.id.iloc[at]}: {pipes.lost_m3.iloc[at]:.0f} m³ against EPANET's "
                f"{theirs[at]:.0f}, which leaves {unbalanced[at]:.0f} steps unbalanced"
            )


def repair_screen(folder, full):
    heading("Network", "Closures", "Run", "CPU s screened", "CPU s in full", "Widest gap, m³")
    for name, path in files(FOLLOWED if full else FOLLOWED[:1]):
        network = at_hour(read_inp(path))
        repair = Repair(network, limits_for(network, MINIMUM, period=24), 0, 24)
        closures = pipe_closures(network, np.flatnonzero(network.links.is_pipe))
        found, seconds = [], []
        for screened in (True, False):
            started = time.process_time()
            found.append(follow(repair, closures, screened=screened))
            seconds.append(f"{time.process_time() - started:.1f}")
        gap = np.abs(found[0].lost - found[1].lost)[found[1].converged].max()
        row(name, len(closures), found[0].solved.sum(), *seconds, f"{gap:.2f}")


def repairs(folder, full):
    """The whole job, with EPANET's check, against EPANET's solves alone for a sample of pipes."""
    heading("Network", "Closures", "Run", "No answer", "CPU s", "MB", "EPANET, CPU s", "Ratio")
    for name, path in files(["Net6", "BWSN2"] if full else ["ky4"]):
        run = whole_process(path, folder)
        count = len(run["names"])
        sample = np.random.default_rng(0).choice(run["names"], REPAIR_SAMPLE, replace=False)
        with epanet_closures(path, MINIMUM) as epanet:  # at the file's own accuracy
            started = time.process_time()
            for pipe in sample.tolist():
                epanet.repair(pipe, read=False)
            theirs = (time.process_time() - started) * count / REPAIR_SAMPLE
        figures = (f"{run['cpu']:.1f}", f"{run['megabytes']:.0f}", f"{theirs:.0f}")
        unanswered, ratio = count - sum(run["answered"]), f"{theirs / run['cpu']:.1f}"
        row(name, count, run["followed"], unanswered, *figures, ratio)
        print(f"  {run['check']}")


def meshed(pipes):
    """Streets of one bore, so that a closure harms only its surroundings."""
    side = round((pipes / 1.7) ** 0.5)
    return grid(side, side, looped=0.7, sources=4, demand=1e-5)


def with_segments(network):
    """A valve at the start of four pipes in five."""
    links = np.flatnonzero(np.arange(len(network.links)) % 5)
    none = np.zeros(len(links), bool)
    valves = IsolationValves(tuple(map(str, links)), links, 0.0 * links, links, none, none)
    return find_segments(network, valves).closures()


def median_seconds(work, runs):
    """And the work's last result."""
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return np.median(seconds), result


def growth(folder, full):
    """The town hangs on four mains, so the harm that there is to count grows as its square."""
    heading("Network", "Pipes", "Closures", "Solved", "Junctions harmed", "Sweep", "Whole job")
    kinds = {
        "Mesh": (meshed, None),
        "Mesh, by segments": (meshed, with_segments),
        "Town": (partial(town, sources=4), None),
    }
    for name, (make, closing) in kinds.items():
        first = None
        for pipes, runs in ((5000, 5), (50_000, 1)) if full else ((2500, 1), (5000, 1)):
            network = make(pipes)
            service = Service(network, limits_for(network, MINIMUM))
            swept, found = median_seconds(
                partial(sweep, service, closing and closing(network)), runs
            )
            job = partial(qaudal.pipe_failures, network, min_pressure=MINIMUM)
            seconds = [swept] if closing else [swept, median_seconds(job, runs)[0]]
            first = first or seconds
            times = (f"{a:.2f} s (× {a / b:.1f})" for a, b in zip(seconds, first, strict=True))
            counts = len(network.links), len(found.done), found.solved.sum(), found.affected.sum()
            row(name, *counts, *times)


def click(folder, full):
    from qaudal.tests.support.real_qgis import Qgis

    mapped, random = tabulate(town(5000)), np.random.default_rng(0)
    write_geopackage(mapped, folder / "town.gpkg")
    lines = mapped.tables[Role.PIPES].geometry
    for name, count in (("gates", 4000), ("customers", 20_000)):
        along = random.uniform(0.05, 0.95, count)
        points = shapely.line_interpolate_point(random.choice(lines, count), along, normalized=True)
        states = random.choice(["open", "closed"], count, p=[0.99, 0.01]).tolist()
        table = Table(name, {"status": states}, points, mapped.network.crs)
        write_table(table, folder / f"{name}.gpkg", name)
    seen = Qgis(folder).desktop(CLICKS, file=folder / "town.gpkg", count=15 if full else 5)
    times = [1000 * one["seconds"] for one in seen["clicks"]]
    heading(
        "Clicks",
        "Median, ms",
        "Slowest, ms",
        "Median and most CPU, ms",
        "Most marked",
        "Most customers",
        "Ranked in, s",
        "Longest stall, ms",
    )
    most = max(one["drawn"] for one in seen["clicks"])
    cpu = [1000 * one["cpu"] for one in seen["clicks"]]
    busy = f"{np.median(cpu):.0f}, {max(cpu):.0f}"
    customers = max(one["customers"] for one in seen["clicks"])
    waits = f"{seen['ready']:.1f}", f"{1000 * seen['stall']:.0f}"
    row(len(times), f"{np.median(times):.0f}", f"{max(times):.0f}", busy, most, customers, *waits)


PARTS = {
    part.__name__: part
    for part in (agreement, screen, city, volumes, repair_screen, repairs, growth, click)
}


def main(names):
    if set(names) - set(PARTS):
        sys.exit(f"Parts: {', '.join(PARTS)}")
    qaudal.pipe_failures(town(1500))  # a machine's first run compiles the kernels
    warm_up()
    for name in names or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder), full=bool(names))


if __name__ == "__main__":
    main(sys.argv[1:])
