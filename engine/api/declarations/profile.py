"""The job that draws the heads along a path."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...tables.table import Table
from ..job import LINES, MAIN, POINTS, File, Job, Layer, Section, Value, parameter
from .limits import JunctionLimits, MinimumPressure, Period
from .network import NETWORK, NETWORK_HELP, REPORT_FILES


@dataclass(frozen=True, eq=False)
class PathInput:
    title = "Path"

    path_layer: Table | None = parameter(
        "Pipes along the path",
        "Select them on the map, choose their layer, and tick “Selected features only”.",
        shapes=[LINES],
        shown=MAIN,
    )
    path_nodes: Sequence[str] = parameter(
        "Or junctions along the path",
        "Ids of junctions, tanks or reservoirs, with commas between. The path is the shortest "
        "through them, in that order. With one id, it is the way that most water takes to it.",
        (),
        shown=MAIN,
    )
    rating: float | None = parameter(
        "Pipe rating",
        "The pressure that a pipe can bear, for pipes with no value in the field rating_m.",
        None,
        "m",
        positive=True,
    )


PROFILE = Job(
    "pressure_profile",
    "pressureprofile",
    "Pressure profile",
    Section.ANALYSIS,
    help=(
        "Draws the ground, the hydraulic grade line and the pipe rating along a path, as EPANET "
        "solves them. If the network has a period, it also draws the lowest and highest heads.",
        "Choose the path by its pipes or by its junctions. With neither, it runs from the source "
        "to the junction that has the least pressure to spare.",
        NETWORK_HELP,
    ),
    takes=(*NETWORK, PathInput, Period, MinimumPressure, JunctionLimits),
    gives=(
        Layer("profile", "Points of the profile", POINTS, "network.by_pressure"),
        *REPORT_FILES,
        File("chart", "Drawing of the profile", "PDF (*.pdf);;SVG (*.svg);;PNG (*.png)"),
        Value("length", "Length of the path", unit="m"),
        Value("path_ok", "The path holds its limits", bool),
    ),
)
