"""The job that puts two networks side by side."""

from dataclasses import dataclass
from typing import Any

from ..job import ADVANCED, LINES, MAIN, POINTS, Job, Layer, Section, Value, only, parameter
from .design import Prices
from .failures import BreakCosts, IsolationInput, RepairTime
from .limits import JunctionLimits, MinimumPressure, Period
from .network import NETWORK_DATA, REPORT_FILES


@dataclass(frozen=True, eq=False)
class Other:
    title = "Network"

    other: Any = parameter(
        "Other network (.inp or .gpkg)",
        "The network to compare with the first: an EPANET file, or the whole network that another "
        "job saved.",
        kind="file",
        formats="EPANET, GeoPackage (*.inp *.INP *.gpkg)",
        required=True,
        shown=MAIN,
    )
    with_failures: bool = parameter(
        "Also compare pipe failures",
        "Closes every pipe of both networks in turn, which takes minutes in a large one.",
        True,
        shown=MAIN,
    )


COMPARE = Job(
    "compare",
    "compare",
    "Compare networks",
    Section.ANALYSIS,
    help=(
        "Puts two networks side by side: what changed, the cost of their pipes, their pressures "
        "and their reliability. Each difference is the other network less the first.",
        "Give the first as layers or as a file. To compare results, save each job's Whole network "
        "or EPANET file. Parts are matched by their ids.",
        "Pressures are those of Simulate network, over the period if there is one. Reliability is "
        "that of Pipe failures.",
    ),
    takes=(
        *NETWORK_DATA,
        Other,
        MinimumPressure,
        Prices,
        Period,
        only(RepairTime, "break_hour"),
        BreakCosts,
        IsolationInput,
        JunctionLimits,
    ),
    changes={"isolation_valves": {"shown": ADVANCED}},
    gives=(
        Layer("junctions", "Pressure differences", POINTS, "compare.by_difference"),
        Layer("pipes", "Changes", LINES, "compare.by_change"),
        *REPORT_FILES,
        Value("changes", "Parts that differ", int),
        Value("cost_first", "Cost in the first"),
        Value("cost_other", "Cost in the other"),
        Value("cost_works", "Cost of the new and resized pipes"),
        Value("largest_rise", "Largest rise in pressure", unit="m"),
        Value("largest_fall", "Largest fall in pressure", unit="m"),
        Value("volume_first", "Unserved volume a year, in the first", unit="m³"),
        Value("volume_other", "Unserved volume a year, in the other", unit="m³"),
    ),
)
