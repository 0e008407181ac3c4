"""Where to add isolation valves."""

from dataclasses import dataclass

from ..job import MAIN, POINTS, Job, Layer, Section, Value, only, parameter
from .failures import BreakRates, IsolationInput, RecordedBreaks, RepairTime
from .network import NETWORK, NETWORK_HELP


@dataclass(frozen=True, eq=False)
class NewValves(BreakRates, RecordedBreaks):
    title = "Closures"

    valve_count: int = parameter(
        "Number of new valves",
        "Each goes at the end of a pipe, beside a junction.",
        10,
        least=1,
        most=1000,
        shown=MAIN,
    )


PLACE_ISOLATION_VALVES = Job(
    "place_isolation_valves",
    "placeisolationvalves",
    "Place isolation valves",
    Section.DESIGN,
    help=(
        "Finds where a number of new isolation valves most cut the water that breaks are expected "
        "to lose in a year. Give the valves that exist, or the network is taken to have none.",
        NETWORK_HELP,
        "A break loses the demand of its segment and of all that it cuts off from the reservoirs "
        "and tanks. Low pressure and empty tanks are not counted: Pipe failures counts them.",
        "Each valve has its order and its gain. Valves that work only together show their gain "
        "on the last of them.",
    ),
    takes=(*NETWORK, IsolationInput, NewValves, only(RepairTime, "hour", "pattern", "break_hour")),
    gives=(
        Layer("valves", "New isolation valves", POINTS, "failures.new_valves"),
        Value("loss_before", "Water cut off in a year, as it is", unit="m³"),
        Value("loss_after", "Water cut off in a year, with the new valves", unit="m³"),
    ),
)
