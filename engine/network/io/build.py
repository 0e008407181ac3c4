"""The one builder: layers in, a network out, with a note of everything assumed or mended."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...runtime.errors import raise_errors
from ...runtime.feedback import SILENT, Feedback
from ...tables.size_limit import refuse_oversize
from ...tables.table import Table
from ..checks.faults import of_fields, of_geometry, of_network
from ..checks.problems import ProblemLog
from ..checks.solvable import question_values
from ..features import MappedNetwork, Role
from ..model import Headloss, Links, Network, Nodes
from . import stored
from .layers.drawing import Drawing, open_drawing
from .layers.extra_demands import with_extra_demands
from .layers.finishing import with_elevations, with_valve_diameters, without_islands
from .layers.joining import join
from .layers.link_values import read_pipes, read_pumps, read_valves
from .layers.node_values import read_junctions, read_reservoirs, read_tanks
from .layers.schemas import recorded_constants, recorded_formula
from .options import DEFAULTS, BuildOptions


@dataclass(frozen=True, eq=False)
class Examination:
    """As much of a network as the layers allow. It is sound only if no error was logged."""

    drawing: Drawing
    network: Network  # the part that a source reaches
    whole: Network  # islands and all


def build(
    tables: Mapping[Role, Table], options: BuildOptions = DEFAULTS, feedback: Feedback = SILENT
) -> MappedNetwork:
    """The network that these layers draw. Raises `QaudalError` with every error at once."""
    problem_log = ProblemLog()
    network = examine(tables, options, problem_log, feedback).network
    notes = problem_log.summary()
    raise_errors(notes)
    return MappedNetwork(stored.restore(replace(network, notes=tuple(notes)), tables), tables)


def examine(
    tables: Mapping[Role, Table],
    options: BuildOptions,
    problem_log: ProblemLog,
    feedback: Feedback = SILENT,
    draft: bool = False,
) -> Examination:
    """Build, with errors going to the problem log. A draft may lack demands and heads."""
    for table in tables.values():
        refuse_oversize(table.name, len(table))
    drawing = open_drawing(tables, options, problem_log)
    feedback.stop_if_cancelled()
    headloss = options.headloss or recorded_formula(tables) or Headloss.HAZEN_WILLIAMS
    nodes, links = _read_features(drawing, headloss, draft)
    feedback.stop_if_cancelled()
    whole = Network(*join(drawing, nodes, links, feedback), headloss, crs=drawing.crs)
    whole = replace(whole, **recorded_constants(tables))
    feedback.stop_if_cancelled()
    if not whole.links.is_pipe.any():
        if not problem_log.has(of_geometry.WRONG_GEOMETRY):
            problem_log.tell(of_fields.NO_PIPES)
        return Examination(drawing, whole, whole)
    network = without_islands(drawing, whole)
    if not problem_log.has(of_network.NO_SOURCE):
        network = with_valve_diameters(with_elevations(drawing, network, draft))
    for layer in drawing.layers.values():
        layer.log()
    problem_log.tell(of_fields.FORMULA, formula=headloss.value)
    feedback.stop_if_cancelled()
    question_values(network, problem_log, drawing.from_model or bool(options.diameter_unit))
    if not draft and not whole.nodes.demand.any():
        problem_log.tell(of_network.NO_DEMAND)
    return Examination(drawing, network, whole)


def _read_features(drawing: Drawing, headloss: Headloss, draft: bool) -> tuple[Nodes, Links]:
    layers = drawing.layers
    nodes = with_extra_demands(drawing, read_junctions(layers[Role.JUNCTIONS], draft))
    nodes = nodes.extended(read_reservoirs(layers[Role.RESERVOIRS], lenient=draft))
    links = read_pipes(layers[Role.PIPES], headloss).extended(read_pumps(layers[Role.PUMPS]))
    return (
        nodes.extended(read_tanks(layers[Role.TANKS])),
        links.extended(read_valves(layers[Role.VALVES])),
    )
