"""Whether enough of a network has a path to a source for a job to go on without the rest."""

from dataclasses import replace

import numpy as np

from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Finding, Severity, raise_errors
from ...tables.columns import column_numbers, find_column
from ...tables.table import Table
from ..features import MappedNetwork, Role, node_of_feature
from ..fields import CUSTOMERS
from ..model import Network
from ..topology.coverage import Coverage, Share, measure
from ..topology.graph import subnetwork, supplied
from .faults import of_fields
from .faults import of_network as faults
from .problems import ProblemLog
from .solvable import check_blanks, flag_links, flag_nodes

__all__ = ["Coverage", "Share", "measure"]

USUAL_LIMIT = 5.0  # per cent


def judge(coverage: Coverage, problem_log: ProblemLog, max_left_out: float | None) -> None:
    """Put the shares first in the log: as an error, if more than `max_left_out` % is left out."""
    limit = USUAL_LIMIT if max_left_out is None else max_left_out
    needed = np.ceil(round(100 * coverage.left_out, 9) * 10) / 10
    fault = faults.TOO_MUCH_LEFT_OUT if needed > limit else faults.COVERAGE
    if needed > USUAL_LIMIT and fault is faults.COVERAGE:
        fault = replace(fault, severity=Severity.WARNING)
    problem_log.tell_first(fault, shares=coverage.message(), limit=limit, needed=needed)


def flag_stranded(
    network: Network, reached: Bools, problem_log: ProblemLog, max_left_out: float | None
) -> None:
    """Demand is left out only on request, however little: nobody would check its pressure."""
    fault = faults.UNREACHED_DEMAND if max_left_out is None else faults.DEMAND_LEFT_OUT
    flag_nodes(problem_log, fault, network, ~reached & (network.nodes.demand != 0))


def check_model(network: Network, problem_log: ProblemLog, max_left_out: float | None) -> Coverage:
    """For a network that came joined up, as an EPANET file's does."""
    reached, links = supplied(network), network.links
    coverage = measure(network, reached)
    if not len(links):
        problem_log.tell(of_fields.NO_PIPES)
    elif not reached.any():
        problem_log.tell(faults.NO_SOURCE)
    else:
        flag_stranded(network, reached, problem_log, max_left_out)
        flag_links(problem_log, faults.LINKS_LEFT_OUT, network, ~reached[links.start])
        judge(coverage, problem_log, max_left_out)
    return coverage


def supplied_part(mapped: MappedNetwork, max_left_out: float | None, sizing: bool) -> MappedNetwork:
    """The part of a model that can be solved. Raises `QaudalError` with every error at once."""
    network, problem_log = mapped.network, ProblemLog()
    coverage, reached = check_model(network, problem_log, max_left_out), supplied(network)
    if reached.any() and not reached.all():
        network = subnetwork(network, reached)
    check_blanks(network, problem_log, sizing)
    notes = problem_log.summary()
    raise_errors(notes)
    return MappedNetwork(replace(network, notes=(*notes, *network.notes)), mapped.tables, coverage)


def all_used(network: Network) -> list[Finding]:
    """The shares of a job that takes a model whole."""
    problem_log = ProblemLog()
    judge(measure(network, np.ones(len(network.nodes), bool)), problem_log, None)
    return problem_log.summary()


def customers_of(network: Network, junctions: Table | None) -> Floats | None:
    """At each node, if the junction layer counts them."""
    column = None if junctions is None else find_column(junctions, CUSTOMERS.aliases)
    if junctions is None or column is None:
        return None
    read = column_numbers(junctions, column)
    if read.unreadable.any() or np.isnan(read.values).all():  # it may hold their names
        return None
    node = node_of_feature(network, Role.JUNCTIONS, len(junctions))
    return np.bincount(node + 1, np.fmax(read.values, 0), len(network.nodes) + 1)[1:].astype(float)
