"""The job that plans the replacement of old pipes."""

from dataclasses import dataclass

from ...tables.table import Table
from ..job import LINES, MAIN, Job, Layer, Section, Value, like, parameter
from .design import Money, Prices
from .failures import BreakRates
from .network import NETWORK_DATA, NETWORK_HELP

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
    ),
    takes=(*NETWORK_DATA, Prices, RenewalTerms),
    ignores=("hour", "limits"),
    gives=(
        Layer("pipes", "Replacement years", LINES, "design.by_replacement_year"),
        Layer("schedule", "Replacements by year"),
        Value("year", "First year of the plan", int),
        Value("cost_now", "Cost of the pipes due now"),
        Value("cost_horizon", "Cost of the pipes due in the schedule"),
    ),
)
