"""The jobs that work through a city sector by sector."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...tables.table import Table
from ..job import MAIN, POLYGONS, Job, Layer, Section, Value, only, parameter
from .budget import BudgetInput, Cluster
from .criteria import ALL_AS_NEW, Criteria
from .design import (
    DESIGN_OUTPUTS,
    FAILURE_COSTS,
    YEARLY_COSTS,
    Decisions,
    Failures,
    Money,
    Prices,
    Requirements,
    StrategyInput,
)
from .failures import PIPE_FAILURES, IsolationInput, RepairTime, Study
from .fire import Fire
from .limits import JunctionLimits, MinimumPressure, Period
from .network import NETWORK
from .valves import ALTERNATIVE_PLANS, PLAN_OUTPUTS, Zoning


@dataclass(frozen=True, eq=False)
class Sectoring(Cluster):
    title = "Sectors"

    sectors: Table | None = parameter(
        "Sectors, as polygons",
        "A polygon for each sector. Leave it empty if a field of the network names the sectors.",
        shapes=[POLYGONS],
        shown=MAIN,
    )
    sector_field: str = parameter(
        "Field that names the sector",
        "Of the polygons or, with none, of the pipes or junctions.",
        "",
        shown=MAIN,
    )
    sector_limits: Table | None = parameter(
        "Limits by sector",
        "A table that gives sectors their own limits. Columns: sector, min_p_m, max_p_m, min_vel, "
        "max_vel.",
        shown=MAIN,
    )
    checkpoints: Path | None = parameter(
        "Folder in which to keep finished sectors",
        "Left empty, they are kept only until the run is complete.",
        kind="folder",
    )


SECTOR_HELP = (
    "Give the sectors as polygons, or as a field of the pipes or junctions. A table may give each "
    "one its own limits.",
    "A sector with faulty data is reported in the summary, and the rest go on. If the run is "
    "cancelled or killed, run it again: finished sectors are not repeated unless their inputs "
    "have changed.",
)
SUMMARY = (
    Layer("summary", "Summary by sector"),
    Value("sector_count", "Sectors", int),
    Value("sectors_failed", "Sectors with no result", int),
    Value("sectors_resumed", "Sectors resumed", int),
)

SIZE_BY_SECTOR = Job(
    "size_by_sector",
    "sizebysector",
    "Size pipes by sector",
    Section.DESIGN,
    help=(
        "Sizes the pipes of every sector of a city in one run. Each sector keeps to the heads and "
        "flows that the whole city has at its boundary, and EPANET confirms the whole.",
        ALL_AS_NEW,
        "Pumps, tanks, valves and pipe failures affect more than one sector, so they are worked "
        "out for the whole city.",
        *SECTOR_HELP,
    ),
    takes=(
        *NETWORK,
        Sectoring,
        Prices,
        Criteria,
        Period,
        JunctionLimits,
        BudgetInput,
        only(Decisions, "pipe_options", "equipment"),
        Requirements,
        Fire,
        only(Failures, "reliability", "failure_pressure"),
        Failures,
        Money,
        only(StrategyInput, "start_from_map"),
    ),
    gives=(*SUMMARY, *DESIGN_OUTPUTS, *YEARLY_COSTS, *FAILURE_COSTS),
)

VALVES_BY_SECTOR = Job(
    "valves_by_sector",
    "valvesbysector",
    "Place valves by sector",
    Section.DESIGN,
    help=(
        "Places pressure-reducing valves in every sector of a city in one run, from upstream "
        "down, and EPANET confirms the whole. The most new valves counts in each sector.",
        *SECTOR_HELP,
    ),
    takes=(*NETWORK, Sectoring, Zoning, Period, JunctionLimits, BudgetInput),
    changes={"method": {"in_dialog": False}, "alternative": {"in_dialog": False}},
    gives=(
        *SUMMARY,
        *PLAN_OUTPUTS,
        *(replace(layer, in_dialog=False) for layer in ALTERNATIVE_PLANS),
    ),
)

FAILURES_BY_SECTOR = Job(
    "failures_by_sector",
    "failuresbysector",
    "Pipe failures by sector",
    Section.ANALYSIS,
    help=(
        "Closes every pipe of every sector of a city in turn. The harm is counted over the whole "
        "city, and summed for the sector that the pipe is in.",
        *SECTOR_HELP,
    ),
    takes=(*NETWORK, Sectoring, MinimumPressure, RepairTime, IsolationInput, Study, JunctionLimits),
    gives=(*SUMMARY, *PIPE_FAILURES.gives),
)
