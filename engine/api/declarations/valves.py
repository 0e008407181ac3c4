"""The job that places pressure-reducing valves."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from ...tables.table import Table
from ..job import LINES, MAIN, POINTS, POLYGONS, File, Job, Layer, Section, Value, like, parameter
from .budget import BudgetInput
from .design import COST, EVALUATIONS, FEASIBLE
from .limits import JunctionLimits, Period, PressureBand
from .network import INP, NETWORK, NETWORK_HELP, REPORT_FILES, WHOLE_NETWORK, Leakage


class Method(Enum):
    AUTOMATIC = "automatic"
    GENETIC = "genetic"


@dataclass(frozen=True, eq=False)
class Zoning(PressureBand):
    title = "Valves"

    max_pressure: float = like(PressureBand, "max_pressure", default=50.0, shown=MAIN)
    night_factor: float = parameter(
        "Night demand, as a share of the peak",
        "Pressure is highest at night, so the band is also checked at this share of the demand. "
        "Over a period, the demand pattern is used in its place.",
        0.3,
        most=1,
        shown=MAIN,
    )
    max_valves: int | None = parameter(
        "Most new valves",
        "No plan has more new valves than this. Empty: as many as help.",
        shown=MAIN,
    )
    candidates: Table | None = parameter(
        "Pipes that may take a valve",
        "A layer of those pipes, or a table of their ids. Empty: all pipes.",
    )
    closures: bool = parameter(
        "Pipes may be closed", "Otherwise every way into a pressure zone takes a valve.", True
    )
    reset_valves: bool = parameter(
        "Existing valves may be re-set",
        "Pressure-reducing valves already in the network may get new settings. They are never "
        "removed.",
        True,
    )
    valve_prices: Table | None = parameter(
        "Valve prices",
        "A table of diameter_mm and cost. With it, cost counts before the number of valves.",
    )
    two_feeds: bool = parameter(
        "Two feeds to each zone",
        "Each new zone gets a second valve, unless it is a dead end.",
        False,
    )
    seal_zones: bool = parameter(
        "Close every pipe between zones",
        "Otherwise a pipe between zones stays open if the pressures allow it.",
        False,
    )
    fire_flow: float | None = parameter(
        "Fire flow to keep",
        "The plan must still deliver this flow at one hydrant at a time, on top of the peak "
        "demand.",
        None,
        "L/s",
    )
    fire_pressure: float = parameter(
        "Least pressure during a fire",
        "The pressure that customers must keep while the fire flow is drawn.",
        14.0,
        "m",
    )
    fire_junctions: Table | None = parameter(
        "Junctions with hydrants",
        "Points, or a table of junction ids. Empty: every junction that has a limit.",
    )
    leak_exponent: float = like(Leakage, "leak_exponent")
    water_cost: float | None = parameter(
        "Cost of water",
        "What it costs to produce water. With LEAKAGE, or the network's own leakage, it gives the "
        "money that the plan saves in a year.",
        None,
        "per m³",
        decimals=4,
    )
    day_and_night: bool = parameter(
        "A day and a night setting for each valve",
        "The valves change their settings by the clock. It needs a demand pattern.",
        False,
    )
    night_start: float | None = parameter(
        "Hour at which the night starts",
        "By the clock, from 0 to 24. Empty: the night is the hours of low demand.",
        most=24,
    )
    night_end: float | None = parameter(
        "Hour at which the night ends",
        "By the clock, from 0 to 24. Empty: the night is the hours of low demand.",
        most=24,
    )
    alternative: int | None = parameter(
        "Alternative to map",
        "Gives the best plan with at most this many new valves. Empty: the best of all.",
    )
    method: Method = parameter(
        "Method",
        "Automatic suits most networks. Genetic is a published method, for comparison.",
        Method.AUTOMATIC,
        choices={"automatic": "Automatic", "genetic": "Genetic (Guzmán)"},
    )


@dataclass(frozen=True, eq=False)
class GeneticInput:
    title = "Genetic algorithm"

    priorities: Sequence[int] = parameter(
        "Genetic: priorities",
        "Eight whole numbers, for: valves, mean excess, mean deficit, worst excess, worst "
        "deficit, junctions outside, negative pressures, closed valves.",
        (2, 1, 1, 0, 0, 3, 1, 1),
    )
    population: int = parameter(
        "Genetic: population", "How many plans there are in each generation.", 100, least=2
    )
    generations: int = parameter(
        "Genetic: generations", "The search stops after this many generations.", 300, least=1
    )
    crossover: float = parameter(
        "Genetic: crossover probability",
        "The chance that two plans exchange valves or settings.",
        1.0,
        most=1,
    )
    mutation: float | None = parameter(
        "Genetic: mutation probability",
        "The chance that each valve or setting changes at random. Empty: to suit the network's "
        "size.",
        most=1,
        decimals=5,
    )
    initial_share: float | None = parameter(
        "Genetic: share of pipes that start with a valve",
        "It applies to the first generation. Empty: about six valves in each plan.",
        most=1,
        decimals=4,
    )


PLAN_OUTPUTS = (
    Layer("valves", "Valves and closures", POINTS, "valves.by_change"),
    Layer("junctions", "Pressure band after", POINTS, "valves.by_band"),
    Layer("before", "Pressure band before", POINTS, "valves.by_band", ticked=False),
    Layer("pipes", "Pipes by zone", LINES, "valves.pipes_by_zone"),
    Layer("zones", "Pressure zones", POLYGONS, "valves.by_zone"),
    *REPORT_FILES,
    INP,
    WHOLE_NETWORK,
    FEASIBLE,
    Value("new_valves", "New valves", int),
    Value("closed_pipes", "Pipes to close", int),
    Value("outside", "Junctions outside the band", int),
    Value("leakage_saved", "Leakage saved", unit="%", decimals=4),
    Value("water_saved", "Leakage saved in a year", unit="m³"),
    Value("money_saved", "Money saved in a year"),
    COST,
    EVALUATIONS,
)
ALTERNATIVE_PLANS = (
    Layer("tradeoff", "Trade-off by number of valves"),
    Layer(
        "alternatives", "Valves of every alternative", POINTS, "valves.by_alternative", ticked=False
    ),
)

PLACE_VALVES = Job(
    "place_valves",
    "placevalves",
    "Place pressure-reducing valves",
    Section.DESIGN,
    help=(
        "Finds the fewest pressure-reducing valves, their settings, and the pipes to close, that "
        "keep every junction inside the pressure band at peak demand and at night. EPANET "
        "confirms the answer.",
        "If the network has a demand pattern and tanks or controls, the plan holds the band for "
        "the whole period and leaves every tank supplied.",
        NETWORK_HELP,
        "The trade-off table shows what each number of valves achieves. To map another of its "
        "rows in full, run again with that number as the alternative.",
        "The fewest valves give each zone one feed. Under Advanced you can ask for two, or for a "
        "fire flow. Cancel keeps the best plan so far.",
    ),
    takes=(*NETWORK, Zoning, Period, JunctionLimits, BudgetInput, GeneticInput),
    gives=(
        *PLAN_OUTPUTS,
        *ALTERNATIVE_PLANS,
        File("archive", "EPANET file of every alternative", "Zip (*.zip)"),
    ),
)
