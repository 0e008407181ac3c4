"""The sizing jobs, and the parameters that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...tables.table import Table
from ..job import LAST, LINES, MAIN, POINTS, Job, Layer, PlanFile, Section, Value, only, parameter
from .budget import BudgetInput, Cluster
from .criteria import ALL_AS_NEW, ONLY_SOME, Criteria, Extension
from .failures import BreakCosts
from .fire import Fire
from .limits import JunctionLimits, Period
from .network import INP, NETWORK, NETWORK_HELP, REPORT_FILES, WHOLE_NETWORK


@dataclass(frozen=True, eq=False)
class Prices:
    title = "Prices"

    catalogue: Table | None = parameter(
        "Price list",
        "A table of diameter_mm (the bore) and unit_cost (per metre). Empty: a built-in series "
        "with illustrative prices.",
        shown=MAIN,
    )
    series: str = parameter(
        "Built-in series",
        "The pipe sizes used when there is no price list. Their prices are only illustrative.",
        "PVC",
        choices={"PVC": "PVC", "HDPE": "HDPE"},
        shown=LAST,
    )
    sizes: str | Sequence[float] | None = parameter(
        "Or these bores (mm)",
        "The sizes on offer, as in 100; 150; 200. They are priced by a and b.",
        shown=LAST,
    )
    price_a: float | None = parameter(
        "Price formula: a",
        "In place of a price list: a metre of pipe costs a × D^b, with D in mm.",
        positive=True,
        most=1e12,
        decimals=6,
        shown=LAST,
    )
    price_b: float | None = parameter(
        "Price formula: b",
        "In place of a price list: a metre of pipe costs a × D^b, with D in mm.",
        positive=True,
        most=5,
        decimals=4,
        shown=LAST,
    )


@dataclass(frozen=True, eq=False)
class Requirements(Criteria):
    title = "Load cases and ageing"

    load_cases: Table | None = parameter(
        "Load cases: fire, night and others",
        "Other demands that the design must also hold. Columns: case, junction, factor, hour, "
        "fire_lps, demand_lps, min_p_m, max_p_m, max_vel.",
    )
    design_years: float | None = parameter(
        "Ageing: years to the design year",
        "The design must hold with the roughness that the pipes will have then. Empty: today's "
        "roughness.",
        most=200,
        decimals=0,
    )
    roughness_growth: float = parameter(
        "Ageing: roughness gained",
        "How fast a pipe gets rougher, if it has no rate of its own.",
        0.025,
        "mm a year",
        most=10,
        decimals=4,
    )
    full_period: bool = parameter(
        "Also check the design over the full period",
        "Runs the finished design through all of its demand patterns in EPANET. A design that is "
        "sized for a period is always checked over it.",
        False,
    )


@dataclass(frozen=True, eq=False)
class Decisions(Extension):
    title = "What may change"

    pipe_options: Table | None = parameter(
        "Options by pipe",
        "Rehabilitation, groups and prices. Columns: id, state, actions, clean_cost, clean_rough, "
        "new_rough, optional, pipe_group, price_class, price_mult.",
    )
    equipment: Table | None = parameter(
        "Pumps, tanks and valves to decide on",
        "The choices for each one, and their prices. Columns: id, model, value, value_to, step, "
        "flow_lps, curve, cost, cost_rate, optional.",
    )


@dataclass(frozen=True, eq=False)
class Money:
    title = "Yearly cost"

    energy_price: float | None = parameter(
        "Energy: price per kWh",
        "With it, the design has the least yearly cost of pipes and pumping together.",
        most=1e9,
        decimals=4,
    )
    power_tariff: float | None = parameter(
        "Energy: charge per kW a year",
        "What is paid each year for the pumps' power, besides their energy.",
        most=1e12,
    )
    pump_efficiency: float = parameter(
        "Energy: pump efficiency",
        "It is used for pumps that have no efficiency in the equipment table.",
        75.0,
        "%",
        least=5,
        most=100,
    )
    pumping_hours: float | None = parameter(
        "Energy: hours a year in normal service",
        "Empty: all the hours of the year that the load cases leave.",
        most=365 * 24,
        decimals=0,
    )
    interest_rate: float = parameter(
        "Interest rate",
        "It turns the cost of construction into a cost for each year.",
        5.0,
        "% a year",
        most=100,
    )
    pipe_life: float = parameter(
        "Life of pipes",
        "The years over which the pipes are paid for.",
        50.0,
        "years",
        least=1,
        most=1000,
        decimals=0,
    )
    maintenance_rate: float = parameter(
        "Maintenance",
        "What maintenance costs, as a share of the cost of construction.",
        1.0,
        "% a year",
        most=100,
    )

    @property
    def prices_energy(self) -> bool:
        return self.energy_price is not None or self.power_tariff is not None


@dataclass(frozen=True, eq=False)
class Failures(BreakCosts):
    title = "Reliability"

    reliability: int = parameter(
        "Reliability",
        "Whether the design allows for pipe breaks: by adding their expected cost, or by holding "
        "a pressure with any one pipe closed.",
        0,
        choices={0: "None", 1: "Price the failures", 2: "Survive any one closure"},
    )
    failure_pressure: float | None = parameter(
        "Pressure with a pipe closed",
        "The pressure to keep when the design must survive any one closure. Empty: 75% of the "
        "minimum pressure.",
        None,
        "m",
    )


@dataclass(frozen=True, eq=False)
class StrategyInput:
    title = "Method"

    method: str = parameter(
        "Method",
        "Automatic finds the cheapest designs. The others are published methods.",
        "automatic",
        choices={
            "automatic": "Automatic",
            "greedy": "OPUS with greedy",
            "rad": "OPUS with RAD",
            "surface": "Pressure surface with constraint programming",
            "swarm": "Particle swarm",
            "genetic": "Genetic algorithm",
        },
    )
    chain: str = parameter(
        "Methods to run after it",
        "Each starts from the design before it. Names in order, with commas between: automatic, "
        "greedy, rad, surface, swarm, genetic.",
        "",
    )
    method_settings: str = parameter(
        "Method settings",
        "As in: sag=0.1, particles=50. Empty for the defaults. The log lists those in use.",
        "",
    )
    start_from_map: bool = parameter(
        "Start from the diameters on the map",
        "The search begins with the diameters that the pipes have now.",
        False,
    )
    runs: int = parameter(
        "Number of runs",
        "Each has the next seed, and an equal share of the time and the evaluations.",
        1,
        least=1,
    )
    alternative: int = parameter(
        "Alternative to map",
        "Which of the runs' designs is given in full: 1 is the best.",
        1,
        least=1,
    )
    alternatives: Table | None = parameter(
        "Alternatives from an earlier run",
        "Maps and checks the chosen alternative of this table, with no new search.",
    )


@dataclass(frozen=True, eq=False)
class FrontPoints:
    title = "Front"

    point: int | None = parameter(
        "Point to map",
        "The number of the design that is given in full. Empty: the one at the bend of the curve.",
        least=1,
        most=1e6,
        shown=MAIN,
    )
    front: Table | None = parameter(
        "Earlier front to take it from",
        "The table of an earlier run. The point is taken from it, with no new search.",
        shown=MAIN,
    )
    most_points: int = parameter(
        "Most points in the table",
        "A front with more designs is thinned to this many.",
        500,
        least=2,
        most=3000,
    )


FEASIBLE = Value("feasible", "Feasible in EPANET", bool)
COST = Value("cost", "Construction cost")
EVALUATIONS = Value("evaluations", "Hydraulic solves", int)
DESIGN_OUTPUTS = (
    Layer("pipes", "Sized pipes", LINES, "design.by_design"),
    Layer("junctions", "Pressures", POINTS, "design.by_outcome"),
    *REPORT_FILES,
    PlanFile("plan", "Plan to print"),
    INP,
    WHOLE_NETWORK,
    COST,
    FEASIBLE,
    EVALUATIONS,
    Value("period_ok", "Holds over the full period", bool),
)
YEARLY_COSTS = (
    Layer("costs", "Equipment and yearly costs", POINTS, "design.by_equipment"),
    Value("yearly_cost", "Yearly cost"),
)
FAILURE_COSTS = (
    Value("failure_cost", "Expected cost of failures a year"),
    Value("cheapest_cost", "Construction cost of the cheapest design"),
    Value("cheapest_failure_cost", "Its expected cost of failures a year"),
)

SIZE = Job(
    "size",
    "sizepipes",
    "Size pipes",
    Section.DESIGN,
    help=(
        "Finds the cheapest diameters from your price list that hold the minimum pressure at "
        "every junction. EPANET confirms the answer.",
        ALL_AS_NEW,
        ONLY_SOME,
        NETWORK_HELP,
        "If the network has a demand pattern and tanks or controls, the design must hold for a "
        "week and keep its tanks supplied. Give an hour to size for that instant alone.",
        "The price list needs diameter_mm (the bore) and unit_cost (per metre), and may have "
        "roughness. Pipes whose state is existing or fixed keep their diameter.",
        "The design criteria add the limits of a code of practice: head loss, velocity, smallest "
        "size, static pressure, and sizes that never grow along the flow. If the price list has "
        "rating_m, each pipe gets a class that bears its static pressure.",
        "To extend a network, give it with the new pipes and their customers: only those pipes "
        "are sized.",
        "If no design can hold the limits, you get the nearest one, and the log says where and "
        "why it falls short. Cancel keeps the best design so far.",
        "Under Advanced: rehabilitation, fire and night flows, pumps and tanks, pipe failures, "
        "and the published methods.",
    ),
    takes=(
        *NETWORK,
        Prices,
        Criteria,
        Period,
        JunctionLimits,
        BudgetInput,
        Extension,
        Decisions,
        Requirements,
        Fire,
        only(Failures, "reliability", "failure_pressure"),
        Failures,
        Money,
        StrategyInput,
        Cluster,
    ),
    gives=(
        *DESIGN_OUTPUTS,
        *YEARLY_COSTS,
        Layer("alternatives", "Alternative designs", by_default=False),
        *FAILURE_COSTS,
    ),
)

RESILIENCE_FRONT = Job(
    "resilience_front",
    "resiliencefront",
    "Cost against resilience",
    Section.DESIGN,
    help=(
        "Finds the designs that buy the most resilience for their cost, from the cheapest to the "
        "strongest, as a table and a chart. EPANET confirms every one.",
        ALL_AS_NEW,
        ONLY_SOME,
        "Network resilience is the share of the available power that reaches the junctions as "
        "spare pressure, counting for more where the pipes that meet are of like size.",
        NETWORK_HELP,
        "One point is put on the map. To see another, run it again with that number and with the "
        "table as the earlier front: there is no new search.",
    ),
    takes=(
        *NETWORK,
        Extension,
        Prices,
        Criteria,
        Period,
        JunctionLimits,
        BudgetInput,
        FrontPoints,
        Decisions,
        Requirements,
        Fire,
        Money,
    ),
    gives=(
        Layer("front", "Front"),
        *DESIGN_OUTPUTS,
        *YEARLY_COSTS,
        Value("resilience", "Network resilience"),
        Value("point", "Point", int),
        Value("points", "Points on the front", int),
    ),
)
