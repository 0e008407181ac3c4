"""Whether enough of a network has a path to a source for a job to go on without the rest."""

from dataclasses import replace

import numpy as np

from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Severity
from ...tables.columns import column_numbers, find_column
from ...tables.table import Table
from ..features import Role, node_of_feature
from ..fields import CUSTOMERS
from ..model import Network
from ..topology.coverage import Coverage, Share, measure
from .faults import of_network as faults
from .problems import ProblemLog
from .solvable import flag_nodes

__all__ = ["Coverage", "Share", "customers_of", "flag_stranded", "judge", "measure"]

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


def customers_of(network: Network, junctions: Table | None) -> Floats | None:
    """At each node, if the junction layer counts them."""
    column = None if junctions is None else find_column(junctions, CUSTOMERS.aliases)
    if junctions is None or column is None:
        return None
    read = column_numbers(junctions, column)
    if read.unreadable.any() or np.isnan(read.values).all():  # it may hold their names
        return None
    node = node_of_feature(network, Role.JUNCTIONS, len(junctions))
    return np.bincount(node + 1, np.fmax(read.values, 0), len(network.nodes) + 1)[1:]
