"""Building a network from layers: how time and memory grow with its size.

With --pieces, Prepare network on a town that gaps have broken into so many pieces.
"""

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
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

import qaudal
from qaudal.engine.api.results import Stopped
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.example import town
from qaudal.engine.example.raw import write_terrain
from qaudal.engine.example.town import plan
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
        "prepare": {
            "customers": layers["junctions"],
            "customer_unit": "L/s",
            "demand_mode": "replace",
        },
    }
    for job, keywords in more.items() if jobs else ():
        watch = Watch()
        getattr(qaudal, job)(**layers, **keywords, feedback=watch)
        watch.cancelled()
        figures[job] = watch.asked[-1] - watch.asked[0]
        waits += list(np.diff(watch.asked))
    print(json.dumps(figures | {"wait": max(waits)}))


def draw_in_pieces(count, pieces, folder):
    """Districts grow from random junctions, and each pipe between two stops 1 to 2.5 m short.

    A sixth of the pipes have no diameter or material, and there are two customers to a pipe.
    """
    network, rng = town(count), np.random.default_rng(0)
    nodes, links = network.nodes, network.links
    graph = coo_matrix((links.length, (links.start, links.end)), shape=(len(nodes),) * 2)
    # A few more than asked for, as a district of one junction may hold no pipe.
    seeds = rng.choice(len(nodes), pieces + pieces // 200, replace=False)
    district = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    xy = shapely.get_coordinates(link_lines(network, np.arange(count))).reshape(count, -1, 2)
    cut = district[links.start] != district[links.end]
    step = xy[cut, -2] - xy[cut, -1]
    xy[cut, -1] += step * (rng.uniform(1, 2.5, cut.sum()) / np.hypot(*step.T))[:, None]
    lines, blank = shapely.linestrings(xy), rng.random(count) < 1 / 6
    along = shapely.line_interpolate_point(lines.repeat(2), rng.random(2 * count), normalized=True)
    homes = shapely.get_coordinates(along) + rng.uniform(-12, 12, (2 * count, 2))
    pipes = {
        "Diámetro": np.where(blank, None, 110).tolist(),
        "Material": np.where(blank, None, "PVC").tolist(),
    }
    source = ~nodes.is_junction
    for name, columns, shapes in (
        ("pipes", pipes, lines),
        ("reservoirs", {"Carga": nodes.head[source]}, shapely.points(nodes.xy[source])),
        ("customers", {"Consumo_m3_mes": rng.uniform(5, 40, len(homes))}, shapely.points(homes)),
    ):
        write_table(Table(name, columns, shapes, network.crs), folder / f"{name}.gpkg", name)
    write_terrain(plan(count, 70.0, 0)[0], network, folder / "dem.asc")


def measure_preparing(folder, distance):
    """From the files to every output, in a process of its own. With no distance, the run stops."""
    given = {name: folder / f"{name}.gpkg" for name in ("pipes", "reservoirs", "customers")}
    given |= {f"output_{name}": folder / f"{name}.gpkg" for name in ("network", "joins", "pieces")}
    given |= {"dem": folder / "dem.asc", "output_report": folder / "report.html"}
    watch = Watch()
    try:
        result = qaudal.prepare(**given, join_distance=distance, fill_missing=True, feedback=watch)
    except Stopped as stop:
        result = stop.result
    seconds = time.process_time()
    joins, pieces = result.joins, result.pieces
    cells = [
        "Stops and proposes" if distance is None else f"Joins up to {distance:g} m",
        f"{len(pieces):,}",
        f"{pieces['length_m'][pieces['supplied']].sum() / pieces['length_m'].sum():.1%}",
        f"{(joins['accept'] == 'yes').sum():,} of {len(joins):,}",
        f"{seconds:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
        f"{np.diff(watch.asked).max():.1f} s",
    ]
    print(f"| {' | '.join(cells)} |")


def preparing(given):
    """The target: 50,000 pipes in 2,000 pieces in under 60 s and 2 GB."""
    if given.draw:
        return draw_in_pieces(given.sizes[0], given.pieces, given.folder)
    if given.folder:
        return measure_preparing(given.folder, given.distance)
    for size in given.sizes or [50_000]:
        print(f"\nPrepare network: {size:,} pipes in {given.pieces:,} pieces\n")
        print("| Run | Pieces | Supplied | Joins made | CPU time | Peak memory | Wait to cancel |")
        print("|---" * 7 + "|", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", __spec__.name, str(size), "--folder", folder]
            for more in (["--draw"], [], ["--distance", "3"]):
                subprocess.run([*command, "--pieces", str(given.pieces), *more], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int)
    parser.add_argument("--jobs", action="store_true", help="also time Check and Prepare network")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--draw", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--pieces", type=int, help="time Prepare network on so many pieces")
    parser.add_argument("--distance", type=float, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.pieces:
        return preparing(given)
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
    for size in given.sizes or [10_000, 100_000]:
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
    if not given.sizes:
        given.pieces = 2000
        preparing(given)


if __name__ == "__main__":
    main()
