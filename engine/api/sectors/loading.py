"""Reads a city, and pins each fault in its data on a sector where it can."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...network.checks.problems import ProblemLog
from ...network.checks.solvable import check_blanks, check_supply
from ...network.features import MappedNetwork
from ...network.io import stored
from ...network.io.build import examine
from ...network.io.geopackage import read_geopackage
from ...network.io.junction_limits import with_limits
from ...network.model import Network
from ...network.operations import at_hour
from ...network.topology.graph import connected_to_source
from ...runtime.errors import Finding, QaudalError, Severity, raise_errors
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...runtime.workers import workers_at
from ...sectors.batch import SectorBatch
from ...sectors.boundary import subnetwork
from ...sectors.checkpoints import Checkpoints
from ...sectors.city import City
from ...sectors.division import divide
from ...sectors.limits import read_sector_limits
from ..declarations.sectors import Sectoring
from ..source import NetworkInput, read_network

Posed = TypeVar("Posed")

# Faults that show only once a job poses its problem, and whether they name links or nodes.
NAMES_LINKS = {
    "no_roughness": True,
    "unpriced_pipe": True,
    "mixed_group": True,
    "velocity_band": True,
    "pressure_band": False,
}


@contextmanager
def batch_for(
    sectoring: Sectoring, city: City, job: str, feedback: Feedback
) -> Iterator[SectorBatch]:
    saved = Checkpoints(sectoring.checkpoints, job, (city.names, city.whole.network.links.id))
    with workers_at(sectoring.scheduler, feedback) as workers:
        yield SectorBatch(city, saved, workers, feedback)
    if not feedback.cancelled():
        saved.finish()


def load_city(
    source: NetworkInput,
    sectoring: Sectoring,
    all_junctions: bool,
    feedback: Feedback,
    sizing: bool = False,
) -> City:
    """`load_network` for a city. A fault that is in no one sector still stops the job."""
    problem_log = ProblemLog()
    whole, sound = _read(source, problem_log, feedback)
    raise_errors(finding for finding in problem_log.summary() if not finding.features)
    sound = at_hour(sound, source.hour)
    check_blanks(sound, problem_log, sizing)
    notes = [note for note in problem_log.summary() if note.severity is not Severity.ERROR]
    feedback.report([*notes, *sound.notes])
    division = divide(whole, sectoring.sector_field, sectoring.sectors, feedback)
    feedback.info(tr("The city has {count} sectors.", count=len(division)))
    limits = read_sector_limits(sectoring.sector_limits, division, feedback)
    city = City(whole, division, limits, replace(sound, notes=(*notes, *sound.notes)))
    if len(notes) < len(problem_log.summary()):
        city = _without(city, [f for f in problem_log.each() if f.severity is Severity.ERROR])

    sound = city.sound
    if (own := city.rows_kept(source.limits, of_links=False)) is not None:
        sound = with_limits(sound, own)
    sector = division.node[[whole.network.nodes.index[name] for name in sound.nodes.id]]
    return replace(city, sound=limits.on_junctions(sound, sector, all_junctions))


def posed_on(
    city: City, pose: Callable[[City, Feedback], Posed], feedback: Feedback
) -> tuple[City, Posed]:
    """Pose a job's problem, again without any sector that it finds fault with."""
    while True:
        log = _Held()
        try:
            posed = pose(city, log)
            break
        except QaudalError as error:
            if not all(finding.code in NAMES_LINKS for finding in error.findings):
                raise
            fewer = _without(city, error.findings)
            if len(fewer.faults) == len(city.faults):
                raise
            city = fewer
    for tell in log.held:
        tell(feedback)
    for sector, why in sorted(city.faults.items()):
        message = tr("Sector {name} is left out. {why}", name=city.names[sector], why=why)
        feedback.report([Finding("sector_left_out", message, "", Severity.WARNING)])
    return city, posed


def as_source(source: NetworkInput, city: City) -> NetworkInput:
    return replace(source, network=city.mapped)


def _read(
    source: NetworkInput, problem_log: ProblemLog, feedback: Feedback
) -> tuple[MappedNetwork, Network]:
    """All that is drawn, and the part that a source reaches."""
    if source.is_geopackage or (source.network is None and source.pipes is not None):
        tables = read_geopackage(source.network) if source.is_geopackage else source.layers()
        if source.is_geopackage and source.layers():
            feedback.warn(tr("Both a network file and layers were given: the layers are ignored."))
        found = examine(tables, source.options(), problem_log, feedback)
        return MappedNetwork(found.whole, tables), stored.restore(found.network, tables)
    mapped = read_network(source, feedback)
    network = mapped.network
    check_supply(network, problem_log)
    reached = connected_to_source(network, np.ones(len(network.links), bool))
    return mapped, subnetwork(network, reached, reached[network.links.start])


def _without(city: City, errors: Iterable[Finding]) -> City:
    pinned: dict[int, list[Finding]] = {}
    for error in errors:
        sectors = city.sectors_of(error, NAMES_LINKS.get(error.code))
        if not sectors:
            raise QaudalError(error)
        for sector in sectors:
            pinned.setdefault(sector, []).append(error)
    return city.without(pinned)


class _Held(Feedback):
    """The log of an attempt, to be told only if it succeeds."""

    def __init__(self) -> None:
        self.held: list[Callable[[Feedback], None]] = []

    def info(self, message: str) -> None:
        self.held.append(lambda feedback: feedback.info(message))

    def warn(self, message: str) -> None:
        self.held.append(lambda feedback: feedback.warn(message))

    def report(self, findings: Iterable[Finding]) -> None:
        listed = list(findings)
        self.held.append(lambda feedback: feedback.report(listed))
