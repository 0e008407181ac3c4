"""The steps of Calibrate with gauges."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.period import period_model
from ..calibration import tables
from ..calibration.job import calibrate
from ..calibration.loggers import read_measurements
from ..calibration.readings import rmse
from ..hydraulics import choose, period
from ..network.features import Role
from ..network.io.inp import write_inp
from ..network.io.tabulate import points_at
from ..network.results import calibration as fields
from ..network.results import result_table
from ..report import report_files
from ..report.calibration import calibration_report, suspect_finding, verdict
from ..runtime.feedback import Feedback
from .declarations.calibration import Measurements
from .results import Result, link_layer, network_files
from .source import NetworkInput, load_network


def run(source: NetworkInput, asked: Measurements, feedback: Feedback) -> Result:
    mapped = load_network(source, feedback)
    readings = read_measurements(mapped, asked.measurements, asked.gauges, feedback)
    (choose if np.isnan(readings.hour).all() else period).warm_up(feedback)
    found = calibrate(mapped, readings, asked.group_field, asked.gauge_error, feedback)
    found = replace(found, findings=(*suspect_finding(found), *found.findings))
    feedback.report(found.findings)
    feedback.info(verdict(found))

    mapped, pipes = replace(mapped, network=found.network), tables.pipe_columns(found)
    points = {
        "suspects": (tables.suspect_columns(found), tables.suspect_places(found)),
        "gauges": (tables.gauge_columns(found), tables.gauge_places(found)),
        "next_gauges": (tables.next_columns(found), found.network.nodes.xy[found.next_junctions]),
    }
    layers = {
        **{
            name: result_table(name, columns, points_at(xy), found.network.crs)
            for name, (columns, xy) in points.items()
        },
        "pipes": link_layer(mapped, pipes),
        "groups": result_table("groups", tables.group_columns(found)),
    }
    modelled = {"before": found.before, "after": found.after, "held_out": found.held_out}
    errors = {f"rmse_{name}": rmse(found.errors(values)) for name, values in modelled.items()}
    kept = link_layer(mapped, {key: pipes[key] for key in (fields.GROUP, fields.ROUGHNESS_BEFORE)})
    files = network_files(replace(mapped, tables={**mapped.tables, Role.PIPES: kept}))
    if np.isfinite(hours := found.readings.hour).any():
        # The run that was compared starts at hour 0, and not at the job's instant.
        days = np.nanmax(hours) // 24 + 1
        files["inp"] = partial(write_inp, period_model(found.network, float(24 * days)))
    return Result(
        {name: error for name, error in errors.items() if np.isfinite(error)},
        layers,
        files | report_files(lambda: calibration_report(found)),
        details=found,
    )
