from dataclasses import replace
from datetime import date

from ..network.edit.prepare.demands import DemandPlan
from ..network.edit.prepare.joins import join_table
from ..network.edit.prepare.model import RepairPlan, prepare_network
from ..network.edit.prepare.outputs import marked_network, piece_table
from ..network.io import stored
from ..network.io.geopackage import read_geopackage
from ..network.io.terrain import read_terrain
from ..network.operations import at_base
from ..report import report_files
from ..report.preparing import preparation_report
from ..runtime.errors import Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from .declarations.editing import Preparation
from .results import Result, Stopped, network_files
from .source import NetworkInput, read_network


def run(
    source: NetworkInput,
    asked: Preparation,
    demands: DemandPlan,
    repairs: RepairPlan,
    feedback: Feedback,
) -> Result:
    if source.is_geopackage:
        tables = read_geopackage(source.network)
    elif source.network is None and source.pipes is not None:
        tables = source.layers()
    else:
        tables = dict(read_network(source, feedback).tables)
    options = replace(source.options(), join_crossings=asked.join_crossings)
    if source.dem is not None and asked.dem_unit:
        options = replace(options, terrain=read_terrain(source.dem, asked.dem_unit))
    year = asked.year or date.today().year
    done = prepare_network(tables, options, demands, repairs, year, asked.source_head, feedback)
    layers = {"pieces": piece_table(done), "joins": join_table(done.joins, done.whole.crs)}
    layers["value_map"] = done.drawing.value_table()
    files = report_files(lambda: preparation_report(done))
    if errors := [note for note in done.notes if note.severity is Severity.ERROR]:
        # What else is missing is said now, so that one more run is enough.
        gaps = [note for note in done.notes if note.code in ("diameters_missing", "no_dem")]
        feedback.report(note for note in done.notes if note not in (*errors, *gaps))
        raise Stopped(Result(layers=layers, files=files), *errors, *gaps)

    network = stored.restore(replace(done.network, notes=tuple(done.notes)), done.tables)
    nodes, links = network.nodes, network.links
    feedback.report(network.notes)
    values = {
        "pipe_count": int(links.is_pipe.sum()),
        "junction_count": int(nodes.is_junction.sum()),
        "demand": float(at_base(network).nodes.demand.sum()),
        "demand_before": float(done.demands.before.sum()),
        "length_used": done.coverage.length.fraction,
        "joins_made": sum(bool(join.accepted) for join in done.joins),
        "joins_pending": sum(join.accepted is None for join in done.joins),
    }
    feedback.info(
        tr(
            "The model has {pipes} {pipes:pipe|pipes}, {kilometres:.2f} km in all, and {junctions} "
            "{junctions:junction|junctions}.",
            pipes=values["pipe_count"],
            kilometres=from_si(links.length[links.is_pipe].sum(), "km"),
            junctions=values["junction_count"],
        )
    )
    return Result(values, layers, files | network_files(marked_network(network, done)), network)
