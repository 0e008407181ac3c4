"""The job that plans the replacement of old pipes."""

from dataclasses import dataclass

from ...tables.table import Table
from ..job import ADVANCED, LINES, MAIN, POINTS, Job, Layer, Section, Value, like, only, parameter
from .design import Money, Prices
from .failures import BreakCosts, BreakRates, IsolationInput, RepairTime
from .limits import JunctionLimits, MinimumPressure
from .network import NETWORK, NETWORK_HELP, REPORT_FILES

LONGEST_WAIT = 500  # years; past it a pipe is given no year


@dataclass(frozen=True, eq=False)
class RenewalTerms:
    title = "Replacement"

    break_cost: float = parameter(
        "Cost of one break",
        "What it costs to repair one break, in the currency of the price list.",
        3000.0,
        least=0.01,
        most=1e12,
        shown=MAIN,
    )
    history: Table | None = parameter(
        "Ages and breaks, if not in the pipes", "A table of id, install_yr and breaks.", shown=MAIN
    )
    record_years: float = parameter(
        "Years of the record of breaks",
        "The breaks were counted over this many years, up to the plan's first year.",
        10.0,
        least=0.1,
        most=200,
        decimals=1,
        shown=MAIN,
    )
    interest_rate: float = like(Money, "interest_rate", least=0.01, shown=MAIN)
    year: int | None = parameter(
        "First year of the plan",
        "The schedule starts in this year. Empty: the present year.",
        least=1601,
        most=2200,
    )
    horizon: int = parameter(
        "Years in the schedule",
        "How many years the table of replacements covers.",
        30,
        least=1,
        most=LONGEST_WAIT,
    )
    break_growth: float = parameter(
        "Growth of the break rate",
        "How fast breaks become more frequent as a pipe gets older.",
        5.0,
        "% a year",
        least=0.01,
        most=100,
    )
    new_break_rate: float = parameter(
        "Breaks per km a year of a new 100 mm pipe",
        "The break rate with which a replacement starts.",
        0.05,
        least=1e-4,
        most=100,
        decimals=4,
    )
    break_exponent: float = like(BreakRates, "break_exponent", most=5)
    prior_breaks: float = parameter(
        "Weight of the network's rate (breaks)",
        "0 trusts each pipe's own count. More leans on the whole network's rate.",
        1.0,
        most=1e6,
    )
    yearly_budget: float | None = parameter(
        "Budget a year",
        "What can be spent on replacement each year, in the currency of the price list. Empty: "
        "each pipe is replaced in its cheapest year.",
        positive=True,
        most=1e13,
        shown=MAIN,
    )
    breaks: Table | None = parameter(
        "Break records",
        "A point for each break, with its date. It counts for the nearest pipe, or for the one "
        "named in pipe_id.",
        shapes=[POINTS],
        shown=MAIN,
    )
    break_tolerance: float = parameter(
        "Largest distance from a break to its pipe",
        "A break that is farther than this from every pipe is left out.",
        25.0,
        "m",
        positive=True,
    )
    street_field: str = parameter(
        "Field with each pipe's street",
        "Under a budget, connected pipes of one street are replaced together. Empty: a field named "
        "street or calle, or else the pipes that run straight on.",
        "",
        field_of="pipes",
    )


REPLACEMENT_PLAN = Job(
    "replacement_plan",
    "replacementplan",
    "Replacement plan",
    Section.DESIGN,
    help=(
        "Finds the cheapest year in which to replace each pipe: when a year of mending its breaks "
        "comes to cost more than the interest on a new one (Kleiner's method).",
        NETWORK_HELP,
        "Pipes need install_yr or age, and may have breaks: how many there were in the years of "
        "the record. These can also come in a table with the pipes' ids.",
        "With a budget, each year takes the whole streets that remove most risk. Risk is the "
        "breaks expected in a year, times what each costs in repair and in water not served, as "
        "in Pipe failures. The report compares the plan with replacing the oldest first.",
    ),
    takes=(
        *NETWORK,
        Prices,
        RenewalTerms,
        only(BreakCosts, "repair_days", "water_price"),
        MinimumPressure,
        only(RepairTime, "hour", "pattern", "break_hour"),
        IsolationInput,
        JunctionLimits,
    ),
    changes={"min_pressure": {"shown": ADVANCED}, "isolation_valves": {"shown": ADVANCED}},
    gives=(
        Layer("pipes", "Replacement years", LINES, "renewal.by_year"),
        Layer("schedule", "Replacements by year"),
        *REPORT_FILES,
        Value("year", "First year of the plan", int),
        Value("cost_now", "Cost of the pipes due now"),
        Value("cost_horizon", "Cost of the pipes due in the schedule"),
        Value("risk_now", "Risk today"),
        Value("risk_end", "Risk in the last year"),
        Value("risk_oldest", "Risk in the last year, with the oldest first"),
    ),
)
