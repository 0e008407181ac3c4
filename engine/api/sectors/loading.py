"""Reads a city, and finds the sector of each fault in its data where it can."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...network.checks.coverage import check_model
from ...network.checks.problems import ProblemLog
from ...network.checks.solvable import check_blanks
from ...network.features import MappedNetwork
from ...network.io import stored
from ...network.io.build import examine
from ...network.io.geopackage import read_geopackage
from ...network.io.junction_limits import with_limits
from ...network.model import Network
from ...network.operations import at_hour
from ...network.topology.coverage import measure
from ...network.topology.graph import subnetwork, supplied
from ...runtime.cluster import workers_at
from ...runtime.errors import Finding, QaudalError, Severity, listed, raise_errors
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...sectors.batch import SectorBatch
from ...sectors.checkpoints import Checkpoints
from ...sectors.city import City
from ...sectors.division import divide
from ...sectors.limits import read_sector_limits
from ..declarations.sectors import Sectoring
from ..source import NetworkInput, read_network

Inputs = TypeVar("Inputs")

# Faults that show only once a job reads its inputs, and whether they name links or nodes.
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
    sound = at_hour(source.patterned(sound), source.hour)
    check_blanks(sound, problem_log, sizing)
    notes = [note for note in problem_log.summary() if note.severity is not Severity.ERROR]
    feedback.report([*notes, *sound.notes])
    division = divide(whole, sectoring.sector_field, sectoring.sectors, feedback)
    feedback.info(tr("The city has {count} {count:sector|sectors}.", count=len(division)))
    limits = read_sector_limits(sectoring.sector_limits, division, feedback)
    if not sizing and (unused := [tr(kind.label) for kind in limits.given if kind.of_links]):
        message = tr("Only sizing uses these limits by sector: {names}.", names=listed(unused))
        feedback.report([Finding("limits_unused", message, "", Severity.WARNING)])
    city = City(whole, division, limits, replace(sound, notes=(*notes, *sound.notes)))
    if len(notes) < len(problem_log.summary()):
        city = _without(city, [f for f in problem_log.each() if f.severity is Severity.ERROR])

    sound = source.leaking(city.sound, feedback)
    if (own := city.rows_kept(source.limits, of_links=False)) is not None:
        sound = with_limits(sound, own)
    sector = division.node[[whole.network.nodes.index[name] for name in sound.nodes.id]]
    return replace(city, sound=limits.on_junctions(sound, sector, all_junctions))


def without_faulty_sectors(
    city: City, read: Callable[[City, Feedback], Inputs], feedback: Feedback
) -> tuple[City, Inputs]:
    """Read a job's inputs, again without any sector in which it finds a fault."""
    while True:
        log = _HeldLog(feedback)
        try:
            inputs = read(city, log)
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
    if city.faults:
        whole = city.whole.network
        used = measure(whole, np.isin(whole.nodes.id, city.mapped.network.nodes.id))
        feedback.report([Finding("sector_left_out", used.message(), "", Severity.WARNING)])
    return city, inputs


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
    check_model(network, problem_log, source.percent_left_out)
    return mapped, subnetwork(network, supplied(network))


def _without(city: City, errors: Iterable[Finding]) -> City:
    by_sector: dict[int, list[Finding]] = {}
    for error in errors:
        sectors = city.sectors_of(error, NAMES_LINKS.get(error.code))
        if not sectors:
            raise QaudalError(error)
        for sector in sectors:
            by_sector.setdefault(sector, []).append(error)
    return city.without(by_sector)


class _HeldLog(Feedback):
    """The log of an attempt, to be told only if it succeeds."""

    def __init__(self, listener: Feedback) -> None:
        self.listener = listener
        self.held: list[Callable[[Feedback], None]] = []

    def cancelled(self) -> bool:
        return self.listener.cancelled()

    def info(self, message: str) -> None:
        self.held.append(lambda feedback: feedback.info(message))

    def warn(self, message: str) -> None:
        self.held.append(lambda feedback: feedback.warn(message))

    def report(self, findings: Iterable[Finding]) -> None:
        listed = list(findings)
        self.held.append(lambda feedback: feedback.report(listed))
