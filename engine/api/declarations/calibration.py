"""The job that makes a model agree with its gauges."""

from dataclasses import dataclass

from ...tables.table import Table
from ..job import LINES, MAIN, POINTS, Job, Layer, Section, Value, only, parameter
from .limits import Period, Time
from .network import INP, NETWORK, NETWORK_HELP, REPORT_FILES, WHOLE_NETWORK


@dataclass(frozen=True, eq=False)
class Measurements:
    title = "Measurements"

    measurements: Table = parameter(
        "Measurements",
        "A table or points with id, hour and one of pressure_m, flow_lps or level_m; or a column "
        "for each gauge. A hydrant test adds test_id and test_lps.",
        required=True,
        shown=MAIN,
    )
    gauges: Table | None = parameter(
        "Places of the gauges",
        "Points, or a table of id and junction, with each gauge's own elev_m if it is known. "
        "Empty: the measurements say where they were taken.",
        shown=MAIN,
    )
    group_field: str = parameter(
        "Field that groups the pipes",
        "The roughness of the pipes with one value changes by one factor. Empty: material and "
        "class of diameter.",
        "",
        field_of="pipes",
    )
    gauge_error: float = parameter(
        "Error of the gauges",
        "How far a pressure or a level may be out, with the error of the gauge's elevation. Raise "
        "it if the elevations were not surveyed.",
        0.1,
        "m",
        least=0.01,
        most=10,
    )


CALIBRATE = Job(
    "calibrate",
    "calibrate",
    "Calibrate with gauges",
    Section.NETWORK,
    help=(
        "Compares the model with measured pressures, flows and tank levels. Then it fits the "
        "roughness of groups of pipes, and the demand of the sectors that have a flow meter.",
        "It lists the mistakes that would best explain the readings, such as a valve left closed, "
        "for you to check in the field. It applies none of them.",
        "Give the whole network that it writes to any other job, or write the roughness into your "
        "pipes with Apply to layer.",
        NETWORK_HELP,
    ),
    takes=(*NETWORK, Measurements, Time, only(Period, "pattern")),
    changes={
        "hour": {
            "help": "The hour of the readings that have no time of their own. Empty: the hour of "
            "highest total demand."
        }
    },
    gives=(
        Layer("suspects", "Suspects to check", POINTS, "calibration.suspects"),
        Layer("gauges", "Errors at the gauges", POINTS, "calibration.gauges"),
        Layer("next_gauges", "Where to measure next", POINTS, "calibration.next_gauges"),
        Layer("pipes", "Calibrated pipes", LINES, "calibration.pipes"),
        Layer("groups", "Calibration groups"),
        INP,
        WHOLE_NETWORK,
        *REPORT_FILES,
        Value("rmse_before", "Error before", unit="m"),
        Value("rmse_after", "Error after", unit="m"),
        Value("rmse_held_out", "Error at gauges left out of the fit", unit="m"),
    ),
)
