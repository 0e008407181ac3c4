"""EPANET files: how reading and writing scale, and how far heads move on the public networks."""

import tempfile
import time
from pathlib import Path

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import NETWORKS
from qaudal.tests.support.round_trip import round_trip_gaps


def timed(work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    return result, time.process_time() - start


def speeds(folder):
    import wntr

    write_inp(grid(3, 3), folder / "grid.inp")  # or else the first row pays for the imports
    print("| Pipes | Write | Read | Read by wntr | Confirm |\n|---|---|---|---|---|")
    for side in (32, 101, 224):
        network, path = grid(side, side, demand=1e-6), folder / "grid.inp"
        _, write = timed(write_inp, network, path)
        _, read = timed(read_inp, path)
        _, theirs = timed(wntr.network.WaterNetworkModel, str(path))
        solve = f"{timed(confirm, network)[1]:.2f} s" if side < 200 else ""
        print(
            f"| {len(network.links):,} | {write:.2f} s | {read:.2f} s | {theirs:.2f} s | {solve} |"
        )


def agreement(folder):
    print("\n| File | Accuracy | Read | Through GeoPackage |\n|---|---|---|---|")
    for path in [
        *sorted(NETWORKS.glob("cities/*.inp")),
        *sorted(NETWORKS.glob("sizing/*/network.inp")),
    ]:
        name = path.parent.name if path.stem == "network" else path.stem
        accuracy, direct, stored = round_trip_gaps(path, folder, tightest=True)
        print(f"| {name} | {accuracy:g} | {1000 * direct:.3f} mm | {1000 * stored:.3f} mm |")


def main():
    with tempfile.TemporaryDirectory() as folder:
        speeds(Path(folder))
        agreement(Path(folder))


if __name__ == "__main__":
    main()
