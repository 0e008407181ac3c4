"""Failures by sector. Its pipes are closed in the whole city, since harm crosses borders."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..analysis.closures.losses import Follower, Losses, is_worth_screening
from ..analysis.closures.repair import Repair
from ..analysis.closures.service import Service
from ..analysis.closures.sweep import TIE, Sweep, sweep
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import Feedback, Stage
from ..runtime.i18n import tr
from .batch import SectorBatch
from .checkpoints import Arrays, digest

MAINS = 32  # closures of the largest flows, solved before the sectors
OF_CLOSURES = (
    *("unmet", "short_demand", "low", "cut", "affected", "customers"),
    *("done", "solved", "converged"),
)
# Each node's lowest pressure, and the closure that causes it.
LOWEST = {"worst_pressure": "worst_closure", "connected_pressure": "connected_closure"}
OF_NODES = (*LOWEST, *LOWEST.values(), "can_be_cut", "downtime")


@dataclass(frozen=True, eq=False)
class SweepBySector:
    """Called as `sweep` is, and gives what it gives."""

    batch: SectorBatch

    def __call__(
        self,
        service: Service,
        closures: Sequence[Ints],
        *,
        downtime: Floats,
        customers: Floats | None,
        screened: bool | None,
        feedback: Feedback,
    ) -> Sweep:
        network = service.network
        counted = np.zeros(len(network.nodes)) if customers is None else customers
        rows = _by_sector(closures, self.batch)
        tasks = {at: ([closures[row] for row in own], downtime[own]) for at, own in rows.items()}
        whole = Sweep(service, closures, downtime, counted)
        if screened is not False:
            # The city's mains set the worst pressures, against which every sector is screened.
            flow = np.abs(service.solution.flow[0])
            mains = np.argsort([-flow[links].sum() for links in closures], kind="stable")[:MAINS]
            largest = [closures[row] for row in mains]
            first = sweep(service, largest, screened=False, feedback=Stage(feedback, 0.0, 0.0))
            _absorb_lowest(whole, mains, vars(first))
        worst = whole.worst_so_far
        asked = replace(network, notes=()), service.required, counted, screened
        city = digest(*asked, worst)
        found = self.batch.run(
            partial(_swept, service, counted, screened, worst),
            {at: digest(city, task) for at, task in tasks.items()},
            (asked, list(closures), downtime),
            lambda pending: [tasks[at] for at in pending],
            Stage(feedback, 0.0, 1.0),
        )
        for at, part in found.items():
            _absorb(whole, rows[at], part)
        return whole


@dataclass(frozen=True, eq=False)
class FollowBySector:
    """Called as `follow` is, and gives what it gives."""

    batch: SectorBatch

    def __call__(
        self,
        repair: Repair,
        closures: Sequence[Ints],
        *,
        customers: Floats | None,
        screened: bool | None,
        feedback: Feedback,
    ) -> Losses:
        rows = _by_sector(closures, self.batch)
        tasks = {at: [closures[row] for row in own] for at, own in rows.items()}
        screened = is_worth_screening(repair, closures) if screened is None else screened
        network, required = replace(repair.network, notes=()), repair.driven.required
        asked = network, required, repair.span.seconds, customers, screened
        city = digest(*asked)
        # In files of their own, so that another repair time still resumes the instant's.
        batch = copy(self.batch)
        batch.checkpoints = copy(batch.checkpoints)
        batch.checkpoints.job = "repairs"
        batch.feedback.info(tr("The repairs are now followed over time, sector by sector."))
        found = batch.run(
            partial(_followed, Follower(repair, customers, screened)),
            {at: digest(city, task) for at, task in tasks.items()},
            (asked, list(closures)),
            lambda pending: [tasks[at] for at in pending],
            Stage(feedback, 0.0, 1.0),
        )
        self.batch.resumed = min(self.batch.resumed, batch.resumed - self.batch.resumed)
        whole = Losses.blank(len(closures))
        for at, part in found.items():
            whole.put(rows[at], Losses(**part))
        return whole


def _followed(follower: Follower, closures: list[Ints], feedback: Feedback) -> Arrays:
    return vars(follower.losses(closures, feedback))


def _by_sector(closures: Sequence[Ints], batch: SectorBatch) -> dict[int, Ints]:
    sector = closure_sectors(closures, batch.city.division.link)
    return {at: np.flatnonzero(sector == at) for at in np.unique(sector).tolist()}


def closure_sectors(closures: Sequence[Ints], sector: Ints) -> Ints:
    """A segment that lies in several sectors goes with its first link."""
    return sector[[links[0] if len(links) else 0 for links in closures]]


def _swept(
    service: Service,
    customers: Floats,
    screened: bool | None,
    worst: Floats,
    task: tuple[list[Ints], Floats],
    feedback: Feedback,
) -> Arrays:
    closures, downtime = task
    found = sweep(
        service,
        closures,
        downtime=downtime,
        customers=customers,
        screened=screened,
        worst_elsewhere=worst,
        feedback=feedback,
    )
    return {name: getattr(found, name) for name in (*OF_CLOSURES, *OF_NODES)}


def _absorb(whole: Sweep, rows: Ints, part: Arrays) -> None:
    for name in OF_CLOSURES:
        getattr(whole, name)[rows] = part[name]
    _absorb_lowest(whole, rows, part)
    whole.can_be_cut |= part["can_be_cut"]
    whole.downtime += part["downtime"]


def _absorb_lowest(whole: Sweep, rows: Ints, part: Arrays) -> None:
    for pressure, cause in LOWEST.items():
        lower = (part[pressure] < getattr(whole, pressure) - TIE) & (part[cause] >= 0)
        getattr(whole, pressure)[lower] = part[pressure][lower]
        getattr(whole, cause)[lower] = rows[part[cause][lower]]
