"""Building a network from layers: how time and memory grow with its size."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

import qaudal
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.example import town
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.tabulate import link_lines
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.tables.table import Table

ROLES = (Role.PIPES, Role.JUNCTIONS, Role.RESERVOIRS)


class Watch(Feedback):
    """Notes each moment at which a cancel would be seen."""

    def __init__(self):
        self.asked = [time.process_time()]

    def cancelled(self):
        self.asked.append(time.process_time())
        return False


def draw(count, folder):
    """No end-node fields or lengths, every end off its junction, and numbers as Spanish text."""
    network, rng = town(count), np.random.default_rng(0)
    nodes, junction = network.nodes, network.nodes.is_junction
    lines = link_lines(network, np.arange(count))
    lines = shapely.transform(lines, lambda xy: xy + rng.uniform(-0.2, 0.2, xy.shape))
    points = shapely.points(nodes.xy)
    layers = {
        "pipes": {
            "Código": network.links.id,
            "Diámetro": [110] * count,
            "Rugosidad": [140] * count,
        },
        "junctions": {
            "Nudo": nodes.names(junction),
            "Cota": [f"{value:.2f}".replace(".", ",") for value in nodes.elevation[junction]],
            "Demanda": 1000 * nodes.demand[junction],
        },
        "reservoirs": {"Carga": nodes.head[~junction]},
    }
    shapes = (lines, points[junction], points[~junction])
    for (name, columns), geometry in zip(layers.items(), shapes, strict=True):
        write_table(Table(name, columns, geometry, network.crs), folder / f"{name}.gpkg", name)


def measure(folder, jobs):
    """In a process of its own, so that its peak memory is this size's."""
    from qgis.core import QgsApplication, QgsVectorLayer

    from qaudal.plugin.layers import Originals

    application = QgsApplication([], False)
    application.initQgis()

    def built(place, watch):
        layers = {role: QgsVectorLayer(str(place / f"{role.value}.gpkg")) for role in ROLES}
        tables = {role: Originals().read(layer, feedback=watch) for role, layer in layers.items()}
        read = time.process_time()
        return build(tables, feedback=watch), read

    built(folder / "warm-up", Watch())  # imports and PROJ's database would flatter the ratio
    watch = Watch()
    mapped, read = built(folder, watch)
    watch.cancelled()
    figures = {
        "pipes": len(mapped.network.links),
        "read": read - watch.asked[0],
        "build": watch.asked[-1] - read,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    waits = list(np.diff(watch.asked))
    layers = {role.value: table for role, table in mapped.tables.items()}
    more = {
        "check": {},
        "prepare": {"customers": layers["junctions"], "customer_unit": "L/s"},
    }
    for job, keywords in more.items() if jobs else ():
        watch = Watch()
        getattr(qaudal, job)(**layers, **keywords, feedback=watch)
        watch.cancelled()
        figures[job] = watch.asked[-1] - watch.asked[0]
        waits += list(np.diff(watch.asked))
    print(json.dumps(figures | {"wait": max(waits)}))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000])
    parser.add_argument("--jobs", action="store_true", help="also time Check and Prepare network")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--draw", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.draw:
        (given.folder / "warm-up").mkdir()
        draw(100, given.folder / "warm-up")
        return draw(given.sizes[0], given.folder)
    if given.folder:
        return measure(given.folder, given.jobs)

    print(
        "| Pipes | Read | Build | Both | Peak memory | Check | Prepare | Longest wait to cancel |"
    )
    print("|---" * 8 + "|")
    runs = []
    for size in given.sizes:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", __spec__.name, str(size), "--folder", folder]
            subprocess.run([*command, "--draw"], check=True)
            found = json.loads(subprocess.check_output(command + ["--jobs"] * given.jobs))
        assert found["pipes"] == size
        runs.append(found | {"both": found["read"] + found["build"]})
        times = [
            runs[-1].get(name) for name in ("read", "build", "both", "check", "prepare", "wait")
        ]
        cells = [f"{seconds:.2f} s" if seconds else "" for seconds in times]
        cells.insert(3, f"{found['memory']:.0f} MB")
        print(f"| {size:,} | {' | '.join(cells)} |", flush=True)
    for small, large in pairwise(runs):
        both, alone = (large[name] / small[name] for name in ("both", "build"))
        sizes = f"{large['pipes']:,} over {small['pipes']:,}"
        print(f"\n{sizes}: {both:.1f} times as long; the build alone, {alone:.1f}.")


if __name__ == "__main__":
    main()
