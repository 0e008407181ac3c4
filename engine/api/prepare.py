from dataclasses import replace
from datetime import date

from ..network.edit.prepare.demands import DemandPlan
from ..network.edit.prepare.model import prepare_network
from ..network.io.geopackage import read_geopackage
from ..network.io.terrain import read_terrain
from ..network.operations import at_base
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from .declarations.editing import Demands, Preparation
from .results import Result, network_files
from .source import NetworkInput, read_network


def run(source: NetworkInput, asked: Preparation, demands: Demands, feedback: Feedback) -> Result:
    if source.is_geopackage:
        tables = read_geopackage(source.network)
    elif source.network is None and source.pipes is not None:
        tables = source.layers()
    else:
        tables = dict(read_network(source, feedback).tables)
    options = replace(source.options(), join_crossings=asked.join_crossings)
    if source.dem is not None and asked.dem_unit:
        options = replace(options, terrain=read_terrain(source.dem, asked.dem_unit))
    mapped = prepare_network(
        tables,
        options,
        _demand_plan(demands),
        asked.year or date.today().year,
        asked.source_head,
        feedback,
    )
    nodes, links = mapped.network.nodes, mapped.network.links
    feedback.report(mapped.network.notes)
    values = {
        "pipe_count": int(links.is_pipe.sum()),
        "junction_count": int(nodes.is_junction.sum()),
        "demand": float(at_base(mapped.network).nodes.demand.sum()),
    }
    feedback.info(
        tr(
            "The model has {pipes} pipes, {kilometres:.2f} km in all, and {junctions} junctions.",
            pipes=values["pipe_count"],
            kilometres=from_si(links.length[links.is_pipe].sum(), "km"),
            junctions=values["junction_count"],
        )
    )
    return Result(values, files=network_files(mapped), details=mapped.network)


def _demand_plan(demands: Demands) -> DemandPlan:
    units = {"per_customer": "L/d", "per_capita": "L/d", "total_demand": "L/s"}
    given = {name: value for name, value in vars(demands).items() if value is not None}
    return DemandPlan(**given | {n: from_si(given[n], units[n]) for n in units if n in given})
