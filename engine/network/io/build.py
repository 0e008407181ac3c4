"""The one builder: layers in, a network out, with a note of everything assumed or mended."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.arrays import Bools
from ...runtime.errors import raise_errors
from ...runtime.feedback import SILENT, Feedback
from ...tables.size_limit import refuse_oversize
from ...tables.table import Table
from ..checks.coverage import Coverage, customers_of, flag_stranded, judge, measure
from ..checks.faults import of_fields, of_geometry, of_network
from ..checks.problems import ProblemLog
from ..checks.solvable import check_blanks, question_values
from ..features import MappedNetwork, Role
from ..model import Headloss, Links, Network, Nodes
from ..topology.graph import subnetwork, supplied
from . import stored
from .layers.drawing import NODE_LAYERS, Drawing, open_drawing
from .layers.extra_demands import with_extra_demands
from .layers.finishing import name_islands, with_elevations, with_valve_diameters
from .layers.joining import join
from .layers.leaks import with_leak_exponent
from .layers.link_values import read_pipes, read_valves
from .layers.node_values import read_junctions, read_reservoirs, read_tanks
from .layers.pumps import read_pumps
from .layers.schemas import recorded_constants, recorded_formula
from .layers.unread import name_unread_fields
from .options import DEFAULTS, BuildOptions


@dataclass(frozen=True, eq=False)
class Examination:
    """As much of a network as the layers allow. It is sound only if no error was logged."""

    drawing: Drawing
    network: Network  # the part that a source reaches
    whole: Network  # islands and all
    reached: Bools  # over the nodes of the whole
    coverage: Coverage


def build(
    tables: Mapping[Role, Table],
    options: BuildOptions = DEFAULTS,
    feedback: Feedback = SILENT,
    sizing: bool | None = None,
) -> MappedNetwork:
    """The network that these layers draw. Raises `QaudalError` with every error at once.

    With `sizing` true or false, the blanks that would stop that job are among the errors.
    """
    problem_log = ProblemLog()
    found = examine(tables, options, problem_log, feedback)
    if sizing is not None:
        check_blanks(found.network, problem_log, sizing)
    notes = problem_log.summary()
    raise_errors(notes)
    network = stored.restore(replace(found.network, notes=tuple(notes)), tables)
    return MappedNetwork(network, tables, found.coverage)


def examine(
    tables: Mapping[Role, Table],
    options: BuildOptions,
    problem_log: ProblemLog,
    feedback: Feedback = SILENT,
    draft: bool = False,
) -> Examination:
    """Build, with errors going to the problem log.

    A draft may lack demands and heads, and whether it leaves out too much is not yet judged.
    """
    for table in tables.values():
        refuse_oversize(table.name, len(table))
    drawing = open_drawing(tables, options, problem_log)
    feedback.stop_if_cancelled()
    headloss = options.headloss or recorded_formula(tables) or Headloss.HAZEN_WILLIAMS
    nodes, links = _read_features(drawing, headloss, draft)
    feedback.stop_if_cancelled()
    whole = Network(*join(drawing, nodes, links, feedback), headloss, crs=drawing.crs)
    whole = replace(whole, **recorded_constants(tables))
    whole = with_leak_exponent(whole, drawing.layers[Role.PIPES])
    whole = subnetwork(whole, ~np.isin(np.arange(len(whole.nodes)), drawing.displaced))
    feedback.stop_if_cancelled()
    reached = supplied(whole)
    coverage = measure(whole, reached, customers_of(whole, tables.get(Role.JUNCTIONS)))
    if not whole.links.is_pipe.any():
        if not problem_log.has(of_geometry.WRONG_GEOMETRY):
            problem_log.tell(of_fields.NO_PIPES)
        return Examination(drawing, whole, whole, reached, coverage)
    name_islands(drawing, whole, reached)
    if not reached.any():
        problem_log.tell(of_network.NO_SOURCE)
    elif not draft:
        flag_stranded(whole, reached, problem_log, options.max_left_out)
        judge(coverage, problem_log, options.max_left_out)
    network = subnetwork(whole, reached) if reached.any() else whole
    network = with_valve_diameters(with_elevations(drawing, network, draft))
    for layer in drawing.layers.values():
        layer.log()
        name_unread_fields(layer)
    problem_log.tell(of_fields.FORMULA, formula=headloss.value)
    feedback.stop_if_cancelled()
    question_values(network, problem_log, drawing.from_model or bool(options.diameter_unit))
    if not draft and not whole.nodes.demand.any():
        problem_log.tell(of_network.NO_DEMAND)
    return Examination(drawing, network, whole, reached, coverage)


def _read_features(drawing: Drawing, headloss: Headloss, draft: bool) -> tuple[Nodes, Links]:
    layers, words = drawing.layers, drawing.words
    for role in Role:
        words[role].ask()
    nodes = with_extra_demands(drawing, read_junctions(layers[Role.JUNCTIONS], draft))
    nodes = nodes.extended(read_reservoirs(layers[Role.RESERVOIRS], lenient=draft))
    nodes = nodes.extended(read_tanks(layers[Role.TANKS], words[Role.TANKS]))
    drawing.displaced.extend(np.flatnonzero(drawing.left_out(NODE_LAYERS)).tolist())
    links = read_pipes(layers[Role.PIPES], words[Role.PIPES], headloss)
    links = links.extended(read_pumps(layers[Role.PUMPS], words[Role.PUMPS]))
    return nodes, links.extended(read_valves(layers[Role.VALVES], words[Role.VALVES]))
