"""The jobs that make a model, and that write a result into the user's own layers."""

from dataclasses import dataclass

from ...network.io.options import CUSTOMER_UNITS, LENGTH_UNITS
from ...tables.table import Table
from ..job import (
    ADVANCED,
    LINES,
    MAIN,
    POINTS,
    POLYGONS,
    File,
    Job,
    Layer,
    Section,
    Value,
    only,
    parameter,
)
from .network import (
    INP,
    OPENED_NETWORK,
    REPORT_FILES,
    VALUE_MAP,
    WHOLE_NETWORK,
    NetworkLayers,
    Reading,
    unit_choices,
)


@dataclass(frozen=True, eq=False)
class Preparation:
    title = "Making the model"

    join_crossings: bool = parameter(
        "Join lines that cross, as streets do",
        "Puts a junction wherever two lines cross. Leave it off for pipes that pass over each "
        "other.",
        False,
        shown=MAIN,
    )
    source_head: float | None = parameter(
        "Head of sources that have none",
        "The elevation of the water's surface. Empty: the ground level from the DEM, with a "
        "warning.",
        None,
        "m",
        least=-1000,
        shown=MAIN,
    )
    year: int | None = parameter(
        "Year for the pipes' age",
        "Roughness is estimated from each pipe's age in this year. Empty: the present year.",
    )
    dem_unit: str = parameter(
        "Unit of the DEM",
        "The unit of the ground levels, if the raster's file names none.",
        "",
        choices={unit: unit for unit in LENGTH_UNITS},
    )


@dataclass(frozen=True, eq=False)
class Repairs:
    title = "Repairs"

    joins: Table | None = parameter(
        "Joins that you have reviewed",
        "The layer of joins from an earlier run. Those with 'accept' set to yes are made, and so "
        "are lines that you have drawn in it.",
        shapes=[LINES, POINTS],
        shown=MAIN,
    )
    join_distance: float | None = parameter(
        "Accept proposed joins up to",
        "Longer ones are left open, with a warning. A join that may connect two pressure zones is "
        "never accepted this way. Empty: the run stops if pipes almost meet. 0: nothing is joined.",
        None,
        "m",
        most=100,
        shown=MAIN,
    )
    fill_missing: bool = parameter(
        "Fill in missing values from connected pipes",
        "Diameters, materials and elevations. The field 'filled' marks each one.",
        False,
        shown=MAIN,
    )


@dataclass(frozen=True, eq=False)
class Demands:
    title = "Demand"

    customers: Table | None = parameter(
        "Customers",
        "A point for each customer. Their demand goes to the nearest part of the network.",
        shapes=[POINTS],
        shown=MAIN,
    )
    population: Table | None = parameter(
        "Population areas",
        "Census areas or points, each with its number of people.",
        shapes=[POLYGONS, POINTS],
        shown=MAIN,
    )
    total_demand: float | None = parameter(
        "Total average demand",
        "It is shared in proportion to the customers and the population or, with neither, to pipe "
        "length.",
        None,
        "L/s",
        positive=True,
        shown=MAIN,
    )
    peak_factor: float = parameter(
        "Peak factor",
        "Multiplies every average demand, to give the demand at the peak.",
        1.0,
        positive=True,
        shown=MAIN,
    )
    demand_mode: str = parameter(
        "If the junctions already have demand",
        "When the new demand is added, the peak factor multiplies only the new. Automatic replaces "
        "it with a warning, but stops if the new demand covers only a part of the junctions.",
        "",
        choices={"": "Automatic", "add": "Add the new demand", "replace": "Replace it"},
    )
    customer_field: str = parameter(
        "Field with each customer's demand",
        "Empty: a field with a usual name, if there is one.",
        "",
        field_of="customers",
    )
    customer_unit: str = parameter(
        "Unit of the customers' demand",
        "Automatic takes it from the field's name, or else uses L/s.",
        "",
        choices=unit_choices(CUSTOMER_UNITS),
    )
    per_customer: float = parameter(
        "Demand of a customer",
        "It is used when the customers have no demand field.",
        600.0,
        "L/d",
        positive=True,
    )
    population_field: str = parameter(
        "Field with each area's population",
        "Empty: a field with a usual name, if there is one.",
        "",
        field_of="population",
    )
    per_capita: float = parameter(
        "Demand of a person", "It turns the population into demand.", 150.0, "L/d", positive=True
    )


@dataclass(frozen=True, eq=False)
class Application:
    title = "Result and layers"

    design: Table | None = parameter(
        "Result of Size pipes or Calibrate",
        "The sized pipes, whose diameters are written into your pipes; or the calibrated pipes, "
        "whose roughness is.",
        shapes=[LINES],
        shown=MAIN,
    )
    valve_plan: Table | None = parameter(
        "Result of Place valves or Design sectors",
        "The valves, meters and closures to write into your layers. A link with a meter gets 1 in "
        "the field sec_meter.",
        shapes=[POINTS],
        shown=MAIN,
    )
    pipes: Table = parameter(
        "Your pipes, to be changed",
        "The layer that takes the diameters and the closures.",
        shapes=[LINES],
        kind="edited",
        required=True,
        shown=MAIN,
    )
    valves: Table | None = parameter(
        "Your valves, to be changed",
        "The layer that takes the new valves and settings.",
        shapes=[LINES, POINTS],
        kind="edited",
        shown=MAIN,
    )
    save: bool = parameter(
        "Save the edits (they cannot then be undone)",
        "Otherwise the layers stay in edit mode, for you to look at and save.",
        False,
        shown=MAIN,
        in_scripts=False,
    )
    pumps: Table | None = parameter(
        "Your pumps, to be changed",
        "The layer that takes the sector meters that are on pumps.",
        shapes=[LINES, POINTS],
        kind="edited",
    )


@dataclass(frozen=True, eq=False)
class Town:
    title = "The town"

    pipe_count: int = parameter("Pipes", "How many pipes the town has.", 320, least=20)
    fall: float = parameter(
        "Fall", "The height from the highest junction to the lowest.", 70.0, "m"
    )
    seed: int = parameter("Random seed", "Each seed gives another town.", 0)


PREPARE = Job(
    "prepare",
    "preparenetwork",
    "Prepare network",
    Section.NETWORK,
    help=(
        "Makes a model from as little as a pipe or street layer and a source, and saves it as a "
        "GeoPackage that every other algorithm takes. Your layers are not changed.",
        "Junctions go at ends and tees, with elevations from the DEM. Pipes with no roughness get "
        "one from their material and age.",
        "Demand comes from customers, from population, or from a total that is spread by length. "
        "A total given with customers or population is shared in their proportions.",
        "Where pipes almost meet, joins are proposed in a layer, ranked by the length and demand "
        "that each connects. Nothing is joined unless you ask: accept, reject, move or draw joins "
        "there and run again with that layer, or accept all up to a distance.",
        "A run that stops still gives the joins, the pieces and the report.",
    ),
    takes=(
        NetworkLayers,
        only(Repairs, "join_distance", "fill_missing"),
        only(Preparation, "join_crossings"),
        only(Demands, "peak_factor", "customers"),
        Reading,
        Demands,
        Preparation,
        Repairs,
    ),
    ignores=("hour", "limits"),
    changes={
        "pipes": {"label": "Pipes or streets", "help": "The lines along which the pipes run."},
        "reservoirs": {"label": "Sources"},
        "junctions": {"shown": ADVANCED},
        "network": {"shown": ADVANCED},
        "dem": {"shown": MAIN},
    },
    gives=(
        OPENED_NETWORK,
        INP,
        Layer("joins", "Joins", LINES, "joins.by_answer"),
        Layer("pieces", "Pieces of the network", LINES, "joins.by_supply"),
        VALUE_MAP,
        *REPORT_FILES,
        Value("pipe_count", "Pipes", int),
        Value("junction_count", "Junctions", int),
        Value("demand", "Total demand", unit="L/s"),
        Value("demand_before", "Total demand before", unit="L/s"),
        Value("length_used", "Share of the pipe length used", unit="%"),
        Value("joins_made", "Joins made", int),
        Value("joins_pending", "Joins to decide", int),
    ),
)

APPLY = Job(
    "apply",
    "applytolayer",
    "Apply to layer",
    Section.NETWORK,
    help=(
        "Writes a result's diameters, valves and closures into your own layers, in their own "
        "fields and units.",
        "Each layer is left in edit mode, with one step to undo: look at it, then save. A layer "
        "that is not in the project is saved at once. A failure or a cancel changes nothing.",
        "The library and the command line do not change your files: they give changed copies.",
    ),
    takes=(Application, only(Reading, "headloss", "field_map", "flow_unit", "diameter_unit")),
    gives=(
        Layer("pipes", "Pipes", LINES, in_dialog=False),
        Layer("valves", "Valves", POINTS, in_dialog=False),
        Layer("pumps", "Pumps", POINTS, in_dialog=False),
        Value("pipes_changed", "Pipes changed", int),
        Value("valves_changed", "Valves changed or added", int),
        Value("pumps_changed", "Pumps changed", int),
    ),
)

EXAMPLE = Job(
    "example",
    "",
    "Make the example",
    Section.NETWORK,
    help=("Makes an invented town on a hillside, and a price list with invented prices.",),
    takes=(Town,),
    gives=(
        WHOLE_NETWORK,
        INP,
        Layer("catalogue", "Price list"),
        Layer("contours", "Contours", LINES),
        Layer("houses", "Houses", POLYGONS),
        Layer("streets", "Streets", LINES),
        Layer("source", "Source", POINTS),
        File("terrain", "Terrain (DEM)", "Esri ASCII grid (*.asc)"),
        Value("demand_lps", "Total demand", unit="L/s", decimals=3),
    ),
)

UTILITY_EXAMPLE = Job(
    "utility_example",
    "",
    "Make the example of a utility's layers",
    Section.NETWORK,
    help=(
        "Makes an invented town as a utility keeps it: with Spanish fields, gaps between its pipes "
        "and missing values. It is what Prepare network starts from.",
    ),
    takes=(Town,),
    gives=(
        Layer("pipes", "Pipes", LINES),
        Layer("junctions", "Junctions", POINTS),
        Layer("reservoirs", "Reservoirs", POINTS),
        Layer("pumps", "Pumps", POINTS),
        Layer("valves", "Valves", POINTS),
        Layer("customers", "Customers", POINTS),
        Layer("catalogue", "Price list"),
        Layer("contours", "Contours", LINES),
        File("terrain", "Terrain (DEM)", "Esri ASCII grid (*.asc)"),
    ),
)
