"""The jobs that find a network's sectors, and design the ones that it lacks."""

from dataclasses import dataclass
from enum import Enum

from ...tables.table import Table
from ..job import LINES, MAIN, POINTS, POLYGONS, Job, Layer, Section, Value, parameter
from .budget import BudgetInput
from .fire import Fire
from .limits import JunctionLimits, MinimumPressure, Period
from .network import INP, NETWORK, NETWORK_HELP, REPORT_FILES, WHOLE_NETWORK


class SizeBy(Enum):
    DEMAND = 0
    CUSTOMERS = 1
    LENGTH = 2


class AtDevices(Enum):
    AUTOMATIC = 0
    ALWAYS = 1
    IF_METERED = 2


@dataclass(frozen=True, eq=False)
class Boundaries:
    title = "Meters and valves"

    meters: Table | None = parameter(
        "Existing meters",
        "Points on the links that have a flow meter, or a table that names them in link_id. The "
        "devices of Design sectors will do. Empty: the links whose field sec_meter is 1.",
        shown=MAIN,
    )
    isolation_valves: Table | None = parameter(
        "Isolation valves",
        "Points on the pipes. A valve whose field status says closed closes its pipe.",
        shapes=[POINTS],
        shown=MAIN,
    )
    valve_tolerance: float = parameter(
        "Largest distance from a meter or valve to its pipe",
        "Each one goes on the nearest pipe within this distance.",
        2.0,
        "m",
        positive=True,
    )
    main_diameter: float | None = parameter(
        "Smallest diameter of a trunk main",
        "Pipes this wide or wider stay open, and outside the sectors. Empty: every junction is in "
        "a sector.",
        None,
        "mm",
        positive=True,
        shown=MAIN,
    )
    customers_field: str = parameter(
        "Junction field with the number of customers",
        "Empty: a field with a usual name, such as customers, if there is one.",
        "",
    )


@dataclass(frozen=True, eq=False)
class Believed:
    title = "Sectors"

    sectors: Table | None = parameter(
        "Sectors as you believe them to be",
        "Polygons. Every open pipe with no meter that crosses their boundaries is mapped.",
        shapes=[POLYGONS],
        shown=MAIN,
    )
    sector_field: str = parameter(
        "Field that names the sector",
        "Empty: a field with a usual name, such as sector.",
        "",
        field_of="sectors",
    )
    at_devices: AtDevices = parameter(
        "Pumps and control valves bound a sector",
        "Automatic: always, unless the meters come from Design sectors, which meters all those "
        "that are on a boundary.",
        AtDevices.AUTOMATIC,
        choices={
            AtDevices.AUTOMATIC: "Automatic",
            AtDevices.ALWAYS: "Always",
            AtDevices.IF_METERED: "Only where they have a meter",
        },
    )


@dataclass(frozen=True, eq=False)
class Wanted:
    title = "Sectors"

    sector_count: int | None = parameter(
        "Number of sectors", "Give this, or the size of a sector.", least=1, most=2000, shown=MAIN
    )
    sector_size: float | None = parameter(
        "Size of a sector",
        "In L/s of base demand, in customers or in metres of pipe. It sets the number of sectors.",
        positive=True,
        shown=MAIN,
    )
    size_by: SizeBy = parameter(
        "Measure of size",
        "What the sectors must have about the same of.",
        SizeBy.DEMAND,
        choices={SizeBy.DEMAND: "Demand", SizeBy.CUSTOMERS: "Customers", SizeBy.LENGTH: "Length"},
        shown=MAIN,
    )
    size_tolerance: float = parameter(
        "Tolerance on size",
        "With 0.3, each sector is within 30% of the mean size.",
        0.3,
        positive=True,
        most=10,
    )
    max_inlets: int | None = parameter(
        "Most inlets to a sector",
        "An inlet is a metered link that brings water in at the peak. Empty: no limit.",
        least=1,
    )
    area: Table | None = parameter(
        "Part to divide",
        "Polygons. Only the junctions inside them go into sectors. Empty: the whole network.",
        shapes=[POLYGONS],
    )
    meter_cost: float = parameter(
        "Cost of a meter", "Of each new one. Existing meters cost nothing.", 5.0
    )
    closure_cost: float = parameter(
        "Cost of closing a pipe", "It costs nothing where there is an isolation valve.", 1.0
    )
    compare_counts: bool = parameter(
        "Also price other numbers of sectors",
        "From half as many to twice as many. It takes a fifth of the time.",
        True,
    )


SECTOR_LAYERS = (
    Layer("junctions", "Junctions by sector", POINTS, "sectors.junctions", ticked=False),
    Layer("pipes", "Pipes by sector", LINES, "sectors.pipes"),
    Layer("sectors", "Sectors", POLYGONS, "sectors.polygons"),
)
CROSSINGS = "crossings", "Open pipes that cross a boundary", LINES, "sectors.crossings"
SECTOR_COUNT = Value("sector_count", "Sectors", int)

TRACE_SECTORS = Job(
    "trace_sectors",
    "tracesectors",
    "Trace sectors",
    Section.ANALYSIS,
    help=(
        "Finds the sectors that a network has today, from its closed valves, meters, pumps and "
        "control valves. Each polygon has the sector's inlets, outlets, demand, customers, length "
        "and pressures.",
        "Give the polygons that you believe in, to map the open pipes that cross them with no "
        "meter.",
        NETWORK_HELP,
    ),
    takes=(*NETWORK, Boundaries, Believed, Period),
    gives=(
        Layer(*CROSSINGS),
        *SECTOR_LAYERS,
        *REPORT_FILES,
        SECTOR_COUNT,
        Value("crossing_count", "Open pipes that cross a boundary", int),
    ),
)

DESIGN_SECTORS = Job(
    "design_sectors",
    "designsectors",
    "Design sectors",
    Section.DESIGN,
    help=(
        "Divides a network into metered sectors (DMAs) of like size. Each link between two of "
        "them gets a meter or is closed, at the least cost, and EPANET confirms the pressures.",
        "A customer keeps the minimum pressure or, if it has less today, loses 0.5 m at most. "
        "Existing meters and valves are used first.",
        "The report gives the price of sectorising and an order in which to build. The polygons "
        "and the network go straight into the jobs by sector.",
        NETWORK_HELP,
    ),
    takes=(
        *NETWORK,
        Wanted,
        MinimumPressure,
        Boundaries,
        Period,
        JunctionLimits,
        Fire,
        BudgetInput,
    ),
    gives=(
        Layer("devices", "Meters and closures", POINTS, "sectors.devices"),
        *SECTOR_LAYERS,
        Layer(*CROSSINGS, by_default=False),
        Layer("tradeoff", "Cost by number of sectors", by_default=False),
        WHOLE_NETWORK,
        INP,
        *REPORT_FILES,
        Value("cost", "Cost"),
        Value("feasible", "Meets the request", bool),
        SECTOR_COUNT,
        Value("meter_count", "Meters", int),
        Value("closed_pipes", "Pipes to close", int),
        Value("evaluations", "Hydraulic solves", int),
    ),
)
