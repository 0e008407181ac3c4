"""Calibration on twins: a network with other roughness, read by EPANET at 20 noisy gauges."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import qaudal
from qaudal.benchmarks.period import heading, line
from qaudal.engine.hydraulics.period import warm_up
from qaudal.tests.support.public import public
from qaudal.tests.support.twins import Twin

NETWORKS = {
    "ky4": "cities/ky4.inp",
    "L-Town": "cities/L-Town.inp",
    "Modena": "sizing/modena/network.inp",
}
GAUGES, NOISE = 20, 0.1


def trial(path, seed, hours, closing, folder):
    twin = Twin(path, seed, GAUGES, hours)
    closed = twin.close_a_pipe(1.0) if closing else None
    started = time.process_time()
    result = qaudal.calibrate(path, measurements=twin.readings(NOISE), hour=None if hours else 0)
    seconds = time.process_time() - started
    suspects = result.layers["suspects"].columns
    if closing:
        first = zip(suspects["id"][:5], suspects["cause"][:5], strict=True)
        series = twin.in_series(closed)
        return any(name in series and cause != "elevation" for name, cause in first), seconds
    result.save("inp", folder / "fitted.inp")
    errors = twin.ungauged_error(path), twin.ungauged_error(folder / "fitted.inp")
    return *errors, len(suspects["id"]) > 0, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(NETWORKS))
    parser.add_argument("--trials", type=int, default=2, help="with a closure, and as many without")
    parser.add_argument(
        "--hours", type=int, default=0, help="of hourly readings; 0 for one instant"
    )
    options = parser.parse_args()
    warm_up()
    heading(
        "Network",
        "Error before (m)",
        "Error after (m)",
        "Worst after (m)",
        "Down 80% or under 0.2 m",
        "False claims",
        "Closure in the first five",
        "Longest (CPU s)",
    )
    for name in options.networks:
        path, count = public(NETWORKS[name]), options.trials
        with tempfile.TemporaryDirectory() as folder:
            plain, closed = (
                np.array(
                    [
                        trial(path, seed, options.hours, closing, Path(folder))
                        for seed in range(count)
                    ]
                )
                for closing in (False, True)
            )
        before, after, claimed, seconds = plain.T
        line(
            name,
            f"{np.median(before):.2f}",
            f"{np.median(after):.3f}",
            f"{after.max():.3f}",
            f"{((after <= 0.2 * before) | (after < 0.2)).sum()} of {count}",
            f"{claimed.sum():.0f} of {count}",
            f"{closed[:, 0].sum():.0f} of {count}",
            f"{max(seconds.max(), closed[:, 1].max()):.1f}",
        )


if __name__ == "__main__":
    main()
