"""Design criteria, as codes of practice state them, and the extension of a network."""

from dataclasses import dataclass

from ...tables.table import Table
from ..job import LINES, MAIN, POINTS, parameter
from .limits import DesignLimits

# Dialogs also show these above the parameters.
ALL_AS_NEW = (
    "Every pipe is sized and priced as if it were new, even if it has a diameter. To keep a pipe, "
    "set its Design state (the field state) to Already laid (existing)."
)
ONLY_SOME = (
    "To size only a few, select them on the map. Then choose their layer in “Size only these "
    "pipes”, and tick “Selected features only”."
)


@dataclass(frozen=True, eq=False)
class Criteria(DesignLimits):
    title = "Design criteria"

    criteria: str | Table | None = parameter(
        "Design criteria",
        "general is 15 m, 60 m static, 2 m/s, 10 m/km, 75 mm and telescoping: check them against "
        "your own code. Or give a table of one row: min_p_m, max_static_m, max_vel, max_grad, "
        "min_diam_mm, max_sizes, telescoping. A limit that you fill in here comes first.",
        presets=("general",),
        opens_on="general",
        shown=MAIN,
    )
    min_diameter: float | None = parameter(
        "Minimum diameter",
        "The smallest bore that may be laid. Empty: that of the criteria, or no limit.",
        None,
        "mm",
    )
    max_static_pressure: float | None = parameter(
        "Maximum static pressure",
        "The highest pressure allowed at a customer when no water is drawn. Empty: that of the "
        "criteria, or no limit.",
        None,
        "m",
        positive=True,
    )
    max_sizes: int | None = parameter(
        "Most different sizes",
        "How many different bores may be laid. Empty: that of the criteria, or no limit.",
        least=1,
    )
    telescoping: bool | None = parameter(
        "Sizes never grow along the flow",
        "No sized pipe is wider than the widest pipe that feeds it at the peak. The smallest size "
        "on offer may follow any pipe.",
        opens_on=True,
    )


@dataclass(frozen=True, eq=False)
class Extension:
    title = "Extending a network"

    new_pipes: Table | None = parameter(
        "Size only these pipes, new or selected",
        "New lines that join the network, or a selection of its own pipes. All the others are kept "
        "as they are. Empty: every pipe is sized as new, unless its state says otherwise.",
        shapes=[LINES],
        shown=MAIN,
    )
    new_customers: Table | None = parameter(
        "Customers of the new pipes",
        "Points with demand_lps, and with elev_m unless you give the terrain. Each draws from the "
        "nearest new pipe.",
        shapes=[POINTS],
        shown=MAIN,
    )
