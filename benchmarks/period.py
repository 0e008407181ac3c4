"""Periods in the batch solver against EPANET: tank levels on every city, speed, and closures."""

import time

import numpy as np

from qaudal.benchmarks.epanet_loop import EpanetLoop
from qaudal.benchmarks.parts import run_parts
from qaudal.benchmarks.solver import designs, times_in_turns
from qaudal.engine.hydraulics.interface import PressureDriven
from qaudal.engine.hydraulics.period import (
    EVERY_STEP,
    WEEK,
    EpanetRunner,
    Span,
    Variations,
    over_period,
    runner_for,
    warm_up,
)
from qaudal.engine.hydraulics.period.solver import BatchRunner
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import NodeKind
from qaudal.engine.network.schedule import HOUR
from qaudal.tests.support.public import NETWORKS

TIMED = ("ky4", "C-Town", "L-Town")
WITHIN = 0.05  # m


def city(name):
    return read_inp(NETWORKS / "cities" / f"{name}.inp")


def cities(only, usual=()):
    return [only] if only else usual or sorted(p.stem for p in (NETWORKS / "cities").glob("*.inp"))


def line(*cells):
    print("|", " | ".join(map(str, cells)), "|")


def heading(*cells):
    line(*cells)
    line(*["---"] * len(cells))


def levels(full, only):
    """Tank levels at every step of EPANET's 48 hours."""
    heading("City", "Tanks", "Steps, solver / EPANET", "Widest gap, m", "Energy, ratio", "Remark")
    for name in cities(only):
        network, span = city(name), Span(48, series=EVERY_STEP)
        tanks = network.nodes.kind == NodeKind.TANK
        if not tanks.any():
            continue
        theirs = EpanetRunner(network).run(Variations(), span)
        ours = runner_for(network).run(Variations(), span)
        mine, other = ours.series[0], theirs.series[0]
        gap = widest_gap(mine, other, tanks)
        remarks = [] if theirs.complete[0] else ["EPANET does not balance every step"]
        if not np.isnan(ours.accuracy[0]):
            remarks.append("the solver handed it to EPANET")
        if gap > WITHIN:
            remarks.append(first_trip_apart(network, mine, other))
            # A model that magnifies small differences does so between two of EPANET's runs too.
            busier = network.with_nodes(demand=network.nodes.demand * 1.0001)
            again = EpanetRunner(busier).run(Variations(), span).series[0]
            moved = widest_gap(again, other, tanks)
            remarks.append(f"0.01% more demand moves EPANET's own levels by {moved:.3f} m")
        energy = f"{ours.energy.sum() / theirs.energy.sum():.4f}" if theirs.energy.any() else ""
        steps = f"{len(mine.hour)} / {len(other.hour)}"
        line(name, tanks.sum(), steps, f"{gap:.4f}", energy, "; ".join(remarks))


def widest_gap(mine, other, tanks):
    heads = [np.interp(other.hour, mine.hour, head) for head in mine.head[:, tanks].T]
    return np.abs(heads - other.head[:, tanks].T).max()


def first_trip_apart(network, mine, other):
    """The first link that is opened or closed at times over ten seconds apart."""
    apart = []
    for link, name in enumerate(network.links.id):
        trips = (run.hour[1:][np.diff(run.closed[:, link])] for run in (mine, other))
        apart += [(a, b, name) for a, b in zip(*trips, strict=False) if abs(a - b) * HOUR > 10]
    return "{2} trips at hour {0:.3f} against {1:.3f}".format(*min(apart)) if apart else ""


def speed(full, only):
    """Weeks a second on one core, for designs that differ in every pipe, and so in their clocks."""
    heading("City", "Solver", "EPANET, file's accuracy", "Ratio", "EPANET, 1e-5", "Ratio")
    for name in cities(only, TIMED):
        network = over_period(city(name), WEEK)
        diameter = np.maximum(designs(network, 32, warm=False), network.links.diameter)
        runner, few = BatchRunner(network), diameter[:4]
        variations = Variations(len(diameter), diameter=diameter)
        if not runner.run(variations, Span()).complete.all():
            print(f"{name}: the solver did not complete every design")
        works = [
            lambda runner=runner, variations=variations: runner.run(variations, Span()),
            *(EpanetLoop(network).periods(few, accuracy) for accuracy in (None, 1e-5)),
        ]
        times = times_in_turns(works, 5 if full else 0, time.process_time).min(axis=0)
        ours, own, tight = np.array([len(diameter), len(few), len(few)]) / times
        line(name, *(f"{value:.1f}" for value in (ours, own, ours / own, tight, ours / tight)))


def closures(full, only):
    """Water not delivered while each pipe is closed for a day, pressure-driven from 20 m."""
    heading("City", "Pipes", "Solver, s", "Handed to EPANET", "Compared", "Within 2% + 5 m³")
    for name in cities(only, TIMED[:2]):
        network = city(name)
        driven = PressureDriven(np.full(len(network.nodes), 20.0))
        pipes = np.flatnonzero(network.links.is_pipe)
        broken, started = pipes[:, None] == np.arange(len(network.links)), time.process_time()
        ours = runner_for(network, driven).run(Variations(len(pipes), broken=broken), Span(24))
        seconds, handed = time.process_time() - started, (~np.isnan(ours.accuracy)).sum()
        some = np.arange(0, len(pipes), 1 if full else 10)
        theirs = EpanetRunner(network, driven).run(
            Variations(len(some), broken=broken[some]), Span(24)
        )
        lost, expected = ours.unmet[some].sum(axis=1), theirs.unmet.sum(axis=1)
        agree = np.abs(lost - expected) <= 0.02 * expected + 5
        line(name, len(pipes), f"{seconds:.2f}", handed, len(some), agree.sum())
        for at in np.flatnonzero(~agree):
            remark = "" if theirs.balanced[at] else ", which does not balance every step"
            pipe = network.links.id[pipes[some[at]]]
            print(f"  {pipe}: {lost[at]:.0f} m³ against EPANET's {expected[at]:.0f}{remark}")


def main():
    warm_up()
    run_parts(__doc__, (), (levels, speed, closures))


if __name__ == "__main__":
    main()
