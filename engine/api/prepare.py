from dataclasses import replace
from datetime import date

from ..network.edit.prepare.demands import DemandPlan
from ..network.edit.prepare.model import prepare_network
from ..network.io.geopackage import read_geopackage
from ..network.io.terrain import read_terrain
from ..network.operations import at_base
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .frame import NetworkInput, Result, job, network_files, read_network


@job("network", "inp")
def prepare(
    source: NetworkInput,
    demands: DemandPlan,
    *,
    source_head: float | None = None,
    join_crossings: bool = False,
    dem_unit: str = "",
    year: int | None = None,
    feedback: Feedback,
) -> Result:
    """Make a model from as little as a pipe or street layer and a source."""
    if source.is_geopackage:
        tables = read_geopackage(source.network)
    elif source.network is None and source.pipes is not None:
        tables = source.layers()
    else:
        tables = dict(read_network(source, feedback).tables)
    options = replace(source.options(), join_crossings=join_crossings)
    if source.dem is not None and dem_unit:
        options = replace(options, terrain=read_terrain(source.dem, dem_unit))
    mapped = prepare_network(
        tables, options, demands, year or date.today().year, source_head, feedback
    )
    nodes, links = mapped.network.nodes, mapped.network.links
    feedback.report(mapped.network.notes)
    values = {
        "pipe_count": int(links.is_pipe.sum()),
        "junction_count": int(nodes.is_junction.sum()),
        "demand": 1000 * float(at_base(mapped.network).nodes.demand.sum()),
    }
    feedback.info(
        tr(
            "The model has {pipes} pipes, {kilometres:.2f} km in all, and {junctions} junctions.",
            pipes=values["pipe_count"],
            kilometres=links.length[links.is_pipe].sum() / 1000,
            junctions=values["junction_count"],
        )
    )
    return Result(values, files=network_files(mapped), details=mapped.network)
