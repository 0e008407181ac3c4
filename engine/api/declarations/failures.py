"""Closures and breaks, and the jobs that study them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from ...analysis.closures.breaks import BreakModel
from ...tables.table import Table
from ..job import (
    ADVANCED,
    LINES,
    MAIN,
    POINTS,
    POLYGONS,
    Job,
    Layer,
    PlanFile,
    Section,
    Value,
    like,
    only,
    parameter,
)
from .budget import BudgetInput, Cluster
from .limits import JunctionLimits, MinimumPressure, Period, Time
from .network import NETWORK, NETWORK_HELP, REPORT_FILES
from .simulate import NODE_COUNTS


@dataclass(frozen=True, eq=False)
class ChoiceInput:
    title = "Closures"

    close_layer: Table | None = parameter(
        "Pipes to close",
        "Select them on the map, choose their layer, and tick “Selected features only”.",
        shapes=[LINES],
        shown=MAIN,
    )
    close: Sequence[str] = parameter(
        "Or ids to close", "Ids of pipes, pumps or valves, with commas between.", (), shown=MAIN
    )


@dataclass(frozen=True, eq=False)
class IsolationInput:
    title = "Closures"

    isolation_valves: Table | None = parameter(
        "Isolation valves",
        "With them, a break takes out every pipe up to the nearest valves.",
        shapes=[POINTS],
        shown=MAIN,
    )
    valve_tolerance: float = parameter(
        "Largest distance from a valve to its pipe",
        "Each isolation valve goes on the nearest pipe within this distance.",
        2.0,
        "m",
        positive=True,
    )
    valve_links: bool = parameter(
        "The network's throttle valves isolate too",
        "Takes the network's TCVs as isolation valves, as some EPANET files keep them.",
        False,
    )
    valve_state_field: str = parameter(
        "Field with each isolation valve's state",
        "Its values are open, closed, or stuck for one that does not work. Empty: fields with "
        "usual names, such as status, closed or broken.",
        "",
        field_of="isolation_valves",
    )


@dataclass(frozen=True, eq=False)
class ShutdownInput:
    title = "Shutdown"

    stuck_valves: Sequence[str] = parameter(
        "Valves that do not close",
        "Ids of isolation valves that are stuck or buried, with commas between.",
        (),
        shown=MAIN,
    )
    customers: Table | None = parameter(
        "Customers",
        "Those without water or with low pressure are listed. Each is on the nearest pipe, or on "
        "the one in its field pipe_id.",
        shapes=[POINTS],
        shown=MAIN,
    )
    critical_field: str = parameter(
        "Field that marks the critical customers",
        "Those with any value but no or 0 are listed first. Empty: a field with a usual name, "
        "such as critical.",
        "",
        field_of="customers",
    )
    hydrants: Table | None = parameter(
        "Hydrants", "Those that the shutdown leaves without water are named.", shapes=[POINTS]
    )


@dataclass(frozen=True, eq=False)
class BreakRates:
    title = "Breaks"

    break_rate: float = parameter(
        "Breaks per km a year, at 100 mm",
        "How often a 100 mm pipe breaks. Use your utility's own figure.",
        BreakModel.rate,
    )
    break_exponent: float = parameter(
        "Diameter exponent of the break rate",
        "Wider pipes break less: the rate is divided by (diameter / 100 mm) to this power.",
        BreakModel.exponent,
    )
    repair_days: float = parameter(
        "Time to repair a break",
        "How long a broken pipe stays closed.",
        BreakModel.repair_days,
        "days",
    )


@dataclass(frozen=True, eq=False)
class RepairTime(Period):
    hour: float | None = like(
        Period,
        "hour",
        help="Stays at this one instant, in hours from the model's start. Empty: follows the "
        "repair over time if the network has a period, or else takes the hour of highest demand.",
    )
    duration: float | None = like(
        Period,
        "duration",
        help="The hours of normal service that p_min_m and p_max_m cover. Empty: 168 hours, which "
        "is a week. A closure lasts as long as its repair.",
    )
    break_hour: float = parameter(
        "Hour of the break",
        "Hours from the model's start. The closure starts then, with the tank levels that the "
        "network has reached.",
        0.0,
        most=366 * 24,
    )


@dataclass(frozen=True, eq=False)
class BreakCosts(BreakRates):
    repair_cost: float = parameter(
        "Cost of a day of repair",
        "What the crew and the materials cost for each day that a repair lasts.",
        BreakModel.repair_cost,
    )
    water_price: float = parameter(
        "Price of substitute water",
        "What it costs to bring water by other means to those who lack it.",
        BreakModel.water_price,
        "per m³",
    )
    whole_demand: bool = parameter(
        "Charge for the whole demand where pressure is low",
        "Otherwise only the water that is not delivered is charged for.",
        False,
    )

    def break_model(self) -> BreakModel:
        return BreakModel(
            self.break_rate,
            self.break_exponent,
            self.repair_days,
            self.repair_cost,
            self.water_price,
            self.whole_demand,
        )


@dataclass(frozen=True, eq=False)
class RecordedBreaks:
    title = "Breaks"

    breaks_field: str = parameter(
        "Field with each pipe's breaks a year",
        "Breaks a year of the whole pipe, not per km. A pipe with an empty value takes the "
        "general rate.",
        "",
        field_of="pipes",
    )


@dataclass(frozen=True, eq=False)
class Study(BreakCosts, RecordedBreaks, MinimumPressure):
    title = "Closures"

    close_pumps: bool = parameter(
        "Also stop each pump in turn",
        "Adds the failure of each pump to the closures that are tried.",
        False,
    )
    close_sources: bool = parameter(
        "Also shut each reservoir and tank in turn",
        "Adds the loss of each source to the closures that are tried.",
        False,
    )
    customers_field: str = parameter(
        "Field with each junction's customers",
        "It is used to count the customers affected. Empty: a field with a usual name, if there "
        "is one.",
        "",
        field_of="junctions",
    )
    solve_all: bool = parameter(
        "Solve every closure",
        "Otherwise the closures that are estimated to harm nobody are skipped, which is faster.",
        False,
    )


@dataclass(frozen=True, eq=False)
class ExtraDemand(MinimumPressure):
    title = "Demand"

    demand_factor: float = parameter(
        "Demand factor", "Multiplies every demand except the fire flows.", 1.0
    )
    fire_flow: float = parameter(
        "Fire flow at each fire",
        "It is added to the demand at each fire's junction.",
        0.0,
        "L/s",
        shown=MAIN,
    )
    fire_junctions: Sequence[str] = parameter(
        "Junctions with a fire", "Their ids, with commas between.", (), shown=MAIN
    )
    fire_layer: Table | None = parameter(
        "Fires or hydrants, as points",
        "Each point draws the fire flow from the nearest junction.",
        shapes=[POINTS],
    )


@dataclass(frozen=True, eq=False)
class Sampling(BreakRates, RecordedBreaks, MinimumPressure):
    title = "Samples"

    samples: int = parameter(
        "Samples",
        "How many times the network is solved. Four times as many halve the confidence interval.",
        2000,
        least=1,
        shown=MAIN,
    )
    demand_variation: float = parameter(
        "Variation of each junction's demand",
        "The standard deviation over the mean: write 0.2 for 20%.",
        0.2,
        most=1,
        shown=MAIN,
    )
    total_variation: float = parameter(
        "Variation of all demands together",
        "As between a hot day and a cool one. Write 0.1 for 10%.",
        0.1,
        most=1,
        shown=MAIN,
    )
    roughness_variation: float = parameter(
        "Variation of each pipe's roughness",
        "The standard deviation over the mean: write 0.2 for 20%.",
        0.1,
        most=1,
        shown=MAIN,
    )
    seed: int = like(BudgetInput, "seed")


UNCONVERGED = Value("unconverged", "Solves with no answer", int)

PIPE_FAILURES = Job(
    "pipe_failures",
    "pipefailures",
    "Pipe failures",
    Section.ANALYSIS,
    help=(
        "Closes every pipe in turn, and maps which pipes matter most and which junctions suffer "
        "worst.",
        NETWORK_HELP,
        "A junction gets all of its demand from the minimum pressure up, less below it, and "
        "nothing at zero pressure or when it is cut off.",
        "If the network has a demand pattern and tanks, controls or rules, each closure is "
        "followed until its repair, while the tanks drain. The map shows the water lost in that "
        "time.",
        "With isolation valves, a break takes out its whole segment, and the segments layer lists "
        "every open valve round it, with or without water behind it. Failure scenario gives only "
        "those that must be closed. Each valve gets the water that is lost if it fails to close.",
        "The yearly volume and cost rest on the break rate, repair time and prices under "
        "Advanced. Put in your utility's own.",
    ),
    takes=(
        *NETWORK,
        MinimumPressure,
        RepairTime,
        ChoiceInput,
        IsolationInput,
        Study,
        JunctionLimits,
        Cluster,
    ),
    changes={
        "close_layer": {"label": "Close only these pipes", "shown": ADVANCED},
        "close": {"shown": ADVANCED},
    },
    gives=(
        Layer("pipes", "Critical pipes", LINES, "failures.by_criticality"),
        Layer("junctions", "Deficits at one instant", POINTS, "failures.by_worst_deficit"),
        Layer("segments", "Segments", LINES, "failures.by_criticality", ticked=False),
        Layer("valves", "Valves between segments", POINTS, "failures.isolation_valves"),
        Layer("facilities", "Critical pumps and sources", POINTS, "failures.facilities"),
        *REPORT_FILES,
        Value("critical", "Closures that leave someone with less water", int),
        Value("yearly_cost", "Expected cost of failures a year"),
        Value("yearly_volume", "Expected unserved volume a year", unit="m³"),
        Value("todini", "Todini's index"),
        Value("resilience", "Network resilience"),
        Value("entropy", "Flow entropy"),
        Value("path_entropy", "Flow entropy with independent paths"),
        UNCONVERGED,
    ),
)

FAILURE_SCENARIO = Job(
    "failure_scenario",
    "failurescenario",
    "Failure scenario",
    Section.ANALYSIS,
    help=(
        "Closes the pipes that you choose, all at once, and maps the pressure, its drop and the "
        "areas that are cut off. Select the pipes before you open this dialog.",
        NETWORK_HELP,
        "A fire flow is added at each fire's junction. The demand factor multiplies every other "
        "demand.",
        "With isolation valves, it gives a shutdown plan: the valves to close, the closed ones "
        "that would restore supply, and the customers to warn.",
        "If the network has a demand pattern and tanks, controls or rules, the scenario is also "
        "followed until the repair, to find the water lost and when each junction goes short. A "
        "fire lasts as long as the repair.",
    ),
    takes=(
        *NETWORK,
        ChoiceInput,
        IsolationInput,
        ShutdownInput,
        ExtraDemand,
        only(RepairTime, *(each.name for each in fields(RepairTime) if each.name != "duration")),
        only(BreakRates, "repair_days"),
        JunctionLimits,
    ),
    gives=(
        Layer("junctions", "Pressures in the scenario", POINTS, "network.by_pressure"),
        Layer("shortages", "Hours until water is short", POINTS, "failures.by_first_shortage"),
        Layer("drops", "Pressure drops", POINTS, "failures.by_drop"),
        Layer("pipes", "Pipes in the scenario", LINES, "failures.by_service"),
        Layer("areas", "Areas cut off", POLYGONS, "failures.cut_off_areas"),
        Layer("valves", "Valves to operate", POINTS, "failures.valves_to_shut"),
        Layer("customers", "Customers to warn", POINTS, "failures.customers"),
        PlanFile("plan", "Shutdown plan"),
        Value("unmet", "Unserved demand", unit="L/s"),
        *NODE_COUNTS,
        Value("lost_m3", "Water not delivered during the repair", unit="m³"),
        Value("first_h", "Time from the break until water is short", unit="h"),
    ),
)

UNCERTAINTY = Job(
    "uncertainty",
    "uncertainty",
    "Uncertainty",
    Section.ANALYSIS,
    help=(
        "Solves the network many times, with demands, roughness and breaks drawn at random, and "
        "maps each junction's probability of having its minimum pressure, with a 95% confidence "
        "interval.",
        NETWORK_HELP,
        "A variation is the standard deviation over the mean: 0.2 is 20%. Four times the samples "
        "halve the interval.",
    ),
    takes=(*NETWORK, Time, Sampling, IsolationInput, JunctionLimits),
    gives=(
        Layer("junctions", "Probability of service", POINTS, "failures.by_probability"),
        Value("probability", "Probability that every junction is served"),
        Value("unmet", "Mean unserved demand", unit="L/s"),
        Value("evaluations", "Samples", int),
        UNCONVERGED,
    ),
)
