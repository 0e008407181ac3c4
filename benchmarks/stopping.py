"""The long jobs on one town, and how soon they stop. `scale limits` runs this."""

import threading
import time
from dataclasses import replace

import numpy as np

import qaudal
from qaudal.engine.api import find_job
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import Links, NodeKind, Nodes, Tank
from qaudal.engine.runtime.feedback import Cancelled, Feedback
from qaudal.engine.tables.table import Table
from qaudal.tests.support.city import squares

SECONDS = 12  # the time limit
WATCHED = 5  # s after which a job that has no time limit is cancelled
PERIOD = {"pattern": "residential", "duration": 24}
CASES = {
    "size": ("size", {}),
    "size_period": ("size", PERIOD),
    "resilience_front": ("resilience_front", {}),
    "place_valves": ("place_valves", {}),
    "place_valves_period": ("place_valves", PERIOD),
    "size_by_sector": ("size_by_sector", {}),
    "valves_by_sector": ("valves_by_sector", {}),
    "design_sectors": ("design_sectors", {"sector_count": 12}),
    "pipe_failures": ("pipe_failures", {}),
    "failures_by_sector": ("failures_by_sector", {}),
    "simulate": ("simulate", PERIOD),
    "fire_flow": ("fire_flow", {"fire_flow": 16}),
    "calibrate": ("calibrate", {}),
    "place_isolation_valves": ("place_isolation_valves", {}),
    "prepare": ("prepare", {}),
}


def with_a_tank(network):
    """Beside the junction with the least head, and level with it, so that it fills at night."""
    nodes, head = network.nodes, confirm(network).head
    at = int(head.argmin())
    tank = Nodes.of(
        ["T1"],
        kind=NodeKind.TANK,
        elevation=head[at] - 3,
        head=head[at],
        xy=nodes.xy[[at]] + 20,
        tank=[Tank(min_level=0.0, max_level=6.0, diameter=30.0)],
    )
    ends = {"start": at, "end": len(nodes), "length": 30.0, "roughness": 140.0}
    riser = Links.of(["riser"], diameter=0.15, **ends)
    return replace(network, nodes=nodes.extended(tank), links=network.links.extended(riser))


def gauges(network):
    rough = network.with_links(roughness=0.85 * network.links.roughness)
    at = np.linspace(0, network.nodes.is_junction.sum() - 1, 20).astype(int)
    pressure = (confirm(rough).head - network.nodes.elevation)[at]
    return Table("gauges", {"id": network.nodes.names(at), "pressure_m": pressure.tolist()})


def call(case, pipes):
    """The job's name and keywords. The town is in layers, so the job has to build it."""
    job, own = CASES[case]
    network = with_a_tank(town(pipes)) if "pattern" in own else town(pipes)
    given = {role.value: table for role, table in tabulate(network).tables.items() if len(table)}
    if job.endswith("by_sector"):
        given["sectors"] = squares(network, 4, 3)
    if job in ("size", "resilience_front", "size_by_sector"):
        given["catalogue"] = price_list(network)
    if job == "calibrate":
        given["measurements"] = gauges(network)
    return job, given | own


class CancelAt(Feedback):
    """Also keeps the longest time for which no thread asked."""

    def __init__(self, seconds):
        self.asked = self.started = time.monotonic()
        self.at, self.gap = self.started + seconds, 0.0

    def cancelled(self):
        now = time.monotonic()
        self.gap, self.asked = max(self.gap, now - self.asked), now
        return now > self.at


def timed(job, keywords, cancel_at):
    """The call's seconds, its longest gap, and what it kept."""
    feedback = CancelAt(cancel_at)
    try:
        kept = getattr(qaudal, job)(**keywords, feedback=feedback).values.get("feasible", "part")
    except Cancelled:
        kept = "nothing"
    feedback.cancelled()
    for thread in threading.enumerate():  # a solve that was left must not slow the next call
        if thread.name.startswith("qaudal"):
            thread.join(1)
    return feedback.asked - feedback.started, feedback.gap, kept


def measured(case, pipes, cancels):
    """The cells of its row. The cancels are evenly spread over a whole call."""
    job, small = call(case, 100)
    limited = "time_limit" in find_job(job).parameters
    getattr(qaudal, job)(**small, **({"max_evaluations": 300} if limited else {}))
    keywords = call(case, pipes)[1] | ({"time_limit": SECONDS} if limited else {})
    whole, gap, kept = timed(job, keywords, np.inf if limited else WATCHED)
    first = f"{whole:.1f} s | {kept}" if limited else "| "
    waits, keeps = [], []
    for moment in whole * np.arange(1, cancels + 1) / (cancels + 1):
        seconds, _, kept = timed(job, keywords, moment)
        waits.append(seconds - moment)
        keeps.append(str(kept))
    wait = f"{max(waits, default=0):.2f} s"
    return f"{first} | {gap:.2f} s | {wait} | {', '.join(dict.fromkeys(keeps))}"
