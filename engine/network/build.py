"""The one builder: layers in, a network out, with a note of everything assumed or mended."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import raise_errors
from ..feedback import SILENT, Feedback
from . import stored
from .checks import question_values
from .faults import of_fields, of_geometry, of_network
from .features import MappedNetwork, Role, Table
from .layers.drawing import Drawing, open_drawing
from .layers.extra_demands import with_extra_demands
from .layers.finishing import with_elevations, with_valve_diameters, without_islands
from .layers.joining import join
from .layers.link_values import read_pipes, read_pumps, read_valves
from .layers.node_values import read_junctions, read_reservoirs, read_tanks
from .layers.schemas import recorded_constants, recorded_formula
from .ledger import Ledger
from .model import Headloss, Links, Network, Nodes
from .options import DEFAULTS, BuildOptions
from .size_limit import refuse_oversize


@dataclass(frozen=True, eq=False)
class Examination:
    """As much of a network as the layers allow. It is sound only if the ledger has no errors."""

    drawing: Drawing
    network: Network  # the part that a source reaches
    whole: Network  # islands and all


def build(
    tables: Mapping[Role, Table], options: BuildOptions = DEFAULTS, feedback: Feedback = SILENT
) -> MappedNetwork:
    """The network that these layers draw. Raises `QaudalError` with every error at once."""
    ledger = Ledger()
    network = examine(tables, options, ledger, feedback).network
    notes = ledger.summary()
    raise_errors(notes)
    return MappedNetwork(stored.restore(replace(network, notes=tuple(notes)), tables), tables)


def examine(
    tables: Mapping[Role, Table],
    options: BuildOptions,
    ledger: Ledger,
    feedback: Feedback = SILENT,
    draft: bool = False,
) -> Examination:
    """Build, with errors going to the ledger. A draft may lack demands and heads."""
    for table in tables.values():
        refuse_oversize(table.name, len(table))
    drawing = open_drawing(tables, options, ledger)
    feedback.stop_if_cancelled()
    headloss = options.headloss or recorded_formula(tables) or Headloss.HAZEN_WILLIAMS
    nodes, links = _read_features(drawing, headloss, draft)
    feedback.stop_if_cancelled()
    whole = Network(*join(drawing, nodes, links, feedback), headloss, crs=drawing.crs)
    whole = replace(whole, **recorded_constants(tables))
    feedback.stop_if_cancelled()
    if not whole.links.is_pipe.any():
        if not ledger.has(of_geometry.WRONG_GEOMETRY):
            ledger.tell(of_fields.NO_PIPES)
        return Examination(drawing, whole, whole)
    network = without_islands(drawing, whole)
    if not ledger.has(of_network.NO_SOURCE):
        network = with_valve_diameters(with_elevations(drawing, network, draft))
    for layer in drawing.layers.values():
        layer.log()
    ledger.tell(of_fields.FORMULA, formula=headloss.value)
    feedback.stop_if_cancelled()
    question_values(network, ledger, drawing.from_model or bool(options.diameter_unit))
    if not draft and not whole.nodes.demand.any():
        ledger.tell(of_network.NO_DEMAND)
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
