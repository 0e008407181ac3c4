"""How every job is given a network, and the jobs that check, import and export one."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...network.features import Role
from ...network.io.options import DIAMETER_UNITS, FLOW_UNITS, LENGTH_UNITS
from ...network.model import Headloss
from ...tables.table import Table
from ..job import (
    LAST,
    LINES,
    MAIN,
    POINTS,
    File,
    Job,
    Layer,
    NetworkFile,
    Section,
    Value,
    only,
    parameter,
)
from .limits import JunctionLimits, Period, Time

NETWORK_HELP = (
    "Give the network as layers, or as one EPANET file or Qaudal GeoPackage. "
    "Tanks, pumps and valves are under Advanced."
)
INP = File("inp", "EPANET file", "EPANET (*.inp)")
WHOLE_NETWORK = NetworkFile("network", "Whole network", "GeoPackage (*.gpkg)")
OPENED_NETWORK = replace(WHOLE_NETWORK, by_default=True, opened=True)
REPORT_FILES = (
    File("report", "Report", "HTML (*.html)", by_default=True),
    File("workbook", "Workbook", "Excel (*.xlsx)"),
)
VALUE_MAP = Layer("value_map", "Value mapping", style="value_table.with_choices")
COUNTS = (Value("nodes", "Number of nodes", int), Value("links", "Number of links", int))


def unit_choices(units: tuple[str, ...]) -> dict[str, str]:
    return {"": "Automatic"} | {unit: unit for unit in units}


@dataclass(frozen=True, eq=False)
class NetworkLayers:
    title = "Network"

    pipes: Table | None = parameter(
        "Pipes",
        "A line for each pipe, with its diameter and roughness.",
        shapes=[LINES],
        shown=MAIN,
    )
    junctions: Table | None = parameter(
        "Junctions",
        "A point for each junction, with its elevation and demand.",
        shapes=[POINTS],
        shown=MAIN,
    )
    reservoirs: Table | None = parameter(
        "Reservoirs",
        "A point for each source with a fixed water level, with its head.",
        shapes=[POINTS],
        shown=MAIN,
    )
    # A path, a wntr model or a `Network`.
    network: Any = parameter(
        "Or a network file (.inp or .gpkg)",
        "An EPANET file, or a GeoPackage that Qaudal wrote. It is used in place of the layers.",
        kind="file",
        formats="EPANET, GeoPackage (*.inp *.INP *.gpkg)",
        shown=MAIN,
    )
    tanks: Table | None = parameter(
        "Tanks", "A point for each tank, with its elevation, levels and diameter.", shapes=[POINTS]
    )
    pumps: Table | None = parameter(
        "Pumps",
        "Each pump needs a curve, or a flow and a head, or a power.",
        shapes=[LINES, POINTS],
    )
    valves: Table | None = parameter(
        "Valves",
        "Control valves, each with its kind and setting, and valves that are closed.",
        shapes=[LINES, POINTS],
    )


@dataclass(frozen=True, eq=False)
class Reading:
    title = "Reading the layers"

    crs: str = parameter(
        "Coordinate system",
        "The coordinate system of an EPANET file, or of layers that have none, such as EPSG:32718.",
        "",
        kind="crs",
        shown=LAST,
    )
    headloss: Headloss | None = parameter(
        "Head-loss formula of the layers",
        "It says what the roughness means: C, millimetres or n. Automatic is Hazen-Williams, "
        "unless the layers name another.",
        choices={
            "": "Automatic",
            "H-W": "Hazen-Williams",
            "D-W": "Darcy-Weisbach",
            "C-M": "Chezy-Manning",
        },
        shown=LAST,
    )
    default_roughness: float | None = parameter(
        "Roughness of pipes that have none",
        "C for Hazen-Williams, millimetres for Darcy-Weisbach, or n for Chezy-Manning.",
        positive=True,
        decimals=4,
        shown=LAST,
    )
    dem: Path | None = parameter(
        "Terrain (DEM)",
        "A raster of ground levels. Junctions with no elevation take theirs from it.",
        kind="raster",
        shown=LAST,
    )
    snap_tolerance: float = parameter(
        "Snapping tolerance",
        "A pipe's end joins a node or another pipe that is within this distance.",
        0.5,
        "m",
        most=100,
        shown=LAST,
    )
    field_map: str = parameter(
        "Field mapping",
        "Names the fields that are not recognised, as in: pipes.diam_mm=DN; junctions.elev_m=Z",
        "",
        shown=LAST,
    )
    value_map: Table | None = parameter(
        "Value mapping",
        "A table that says what the values in your fields mean: valve kinds, statuses, life cycle "
        "and materials. Check network makes it, for you to complete.",
        shown=LAST,
    )
    max_left_out: float | None = parameter(
        "Share that may be left out",
        "Parts with no path to a source are left out. The job stops if they have more than this "
        "share of the length, the customers or the demand. Empty: 5%, and no demand at all.",
        None,
        "%",
        most=100,
        shown=LAST,
    )
    flow_unit: str = parameter(
        "Unit of demands and flows",
        "The unit in your layers. Automatic recognises it, and the log says which was used.",
        "",
        choices=unit_choices(FLOW_UNITS),
        shown=LAST,
    )
    diameter_unit: str = parameter(
        "Unit of diameters",
        "The unit in your layers. Automatic recognises it, and the log says which was used.",
        "",
        choices=unit_choices(DIAMETER_UNITS),
        shown=LAST,
    )
    length_unit: str = parameter(
        "Unit of lengths and elevations",
        "The unit in your layers, also for heads and tank levels.",
        "",
        choices=unit_choices(LENGTH_UNITS),
        shown=LAST,
    )


@dataclass(frozen=True, eq=False)
class Leakage:
    title = "Leakage"

    leakage: float | None = parameter(
        "Leakage",
        "The mean flow that the network loses today through leaks. It is spread over the pipes by "
        "length and added to the demands, so they must not include it. Empty: the network's own "
        "leakage, if it has any.",
        None,
        "L/s",
        decimals=3,
    )
    leak_exponent: float = parameter(
        "Leakage exponent N1",
        "Leakage grows as the pressure to this power: about 0.5 in metal pipes and 1.5 in plastic.",
        1.0,
        positive=True,
        most=3,
    )


NETWORK_DATA = (NetworkLayers, Reading)  # for a job that neither solves it nor writes its model
NETWORK = (*NETWORK_DATA, Leakage)

CHECK = Job(
    "check",
    "checknetwork",
    "Check network",
    Section.NETWORK,
    help=(
        "Maps every problem in a network at once: gaps, crossings with no node, empty values, "
        "doubtful units and demand that no source reaches. Your layers are not changed.",
        "Each point has a severity and a remedy in the attribute table. Problems of a whole "
        "layer, such as a missing field, are rows with no point.",
        "The value mapping lists the words in your fields, and what each was taken to mean. "
        "Choose the meanings that are empty or wrong, save the table, and give it to any job.",
        NETWORK_HELP,
    ),
    takes=(*NETWORK_DATA, JunctionLimits),
    ignores=("hour",),
    gives=(
        Layer("problems", "Problems", POINTS, "problems.by_severity"),
        VALUE_MAP,
        Value("errors", "Errors", int),
        Value("warnings", "Warnings", int),
    ),
)

IMPORT_EPANET = Job(
    "import_epanet",
    "importepanet",
    "Import EPANET file",
    Section.NETWORK,
    help=(
        "Turns an EPANET .inp file into a GeoPackage of styled layers, in metres, millimetres and "
        "L/s.",
        "Patterns, curves, controls, rules, demand categories and options are kept in the "
        "GeoPackage. They still apply after you edit its layers and pick them as inputs.",
        "An EPANET file does not say what its coordinates mean: choose their system to place it "
        "on the map.",
    ),
    takes=(only(NetworkLayers, "network"), only(Reading, "crs")),
    changes={
        "network": {
            "label": "EPANET file",
            "help": "The .inp file to import.",
            "formats": "EPANET (*.inp *.INP)",
            "required": True,
        },
        "crs": {"shown": MAIN},
    },
    gives=(
        OPENED_NETWORK,
        *(Layer(role.value, role.value.capitalize(), in_dialog=False) for role in Role),
        *COUNTS,
    ),
)

EXPORT_EPANET = Job(
    "export_epanet",
    "exportepanet",
    "Export EPANET file",
    Section.NETWORK,
    help=(
        "Writes the network as an .inp file for EPANET 2.2 or later.",
        "A leakage given in L/s is written as emitters. Leak areas are written as [LEAKAGE], which "
        "needs EPANET 2.3.",
        NETWORK_HELP,
        "A network that was imported goes back in its own units, with its patterns, controls, "
        "rules and options. Any other is written in L/s.",
    ),
    takes=(*NETWORK, only(Time, "hour"), only(Period, "pattern")),
    ignores=("limits",),
    changes={
        "hour": {
            "label": "Hour at which the run starts",
            "help": "The hour of the patterns at which EPANET's run starts. Empty: hour 0.",
        }
    },
    gives=(replace(INP, by_default=True), *COUNTS),
)
