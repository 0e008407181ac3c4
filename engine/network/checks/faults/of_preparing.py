"""What Prepare network assumes, and what can be wrong with its inputs."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

SOURCE_JOINED = Fault(
    "source_joined",
    WARNING,
    translatable(
        "{names:This source was|These sources were} on no pipe, and got a new, straight pipe to "
        "the nearest one: {names}."
    ),
    translatable("Draw the real route if it differs."),
)
HEAD_FROM_DEM = Fault(
    "head_from_dem",
    WARNING,
    translatable(
        "The head of {names:this reservoir|these reservoirs} was taken as the ground level in the "
        "DEM: {names}."
    ),
    translatable("If the water stands higher, give the source's head."),
)
HEAD_UNUSED = Fault(
    "head_unused",
    WARNING,
    translatable("Every source has a head of its own, so the head of {head:g} m was not used."),
    translatable("To use it, put reservoirs.head_m= in the field mapping."),
)
NO_HEAD = Fault(
    "no_head",
    ERROR,
    translatable("Nothing gives the head of {names:this reservoir|these reservoirs}: {names}."),
    translatable("Fill in 'head_m', give the source's head, or choose a DEM."),
)
NO_DEM = Fault(
    "no_dem",
    WARNING,
    translatable("With no DEM, the elevation was set to zero at {names}."),
    translatable("Choose a DEM, or fill in 'elev_m' afterwards: until then, pressures are wrong."),
)
BY_MATERIAL = Fault(
    "by_material",
    NOTE,
    translatable(
        "'{written}' was read as {material}, with a roughness of {range} in {year}: {names}."
    ),
)
AS_NEW = Fault(
    "as_new",
    NOTE,
    translatable("{names:A pipe|Pipes} of unknown age {names:was|were} taken as new: {names}."),
)
AS_PLASTIC = Fault(
    "as_plastic",
    WARNING,
    translatable(
        "{names:A pipe|Pipes} with no roughness or known material {names:was|were} taken as new "
        "PVC: {names}."
    ),
    translatable("Fill in 'material', or set a default roughness under Advanced."),
)
ODD_YEAR = Fault(
    "odd_year",
    WARNING,
    translatable("{layer}: '{field}' is not a likely year, and was not used, in {names}."),
)
UNPLACED_DEMAND = Fault(
    "unplaced_demand",
    ERROR,
    translatable(
        "{layer}: {names:this feature has|these features have} demand and no geometry: {names}."
    ),
    translatable("Draw or delete each one."),
)
FAR_DEMAND = Fault(
    "far_demand",
    WARNING,
    translatable(
        "{layer}: {names:this feature is|these features are} over {distance:g} m from any pipe, "
        "and went to the nearest: {names}."
    ),
    translatable("Filter out any that the network does not serve."),
)
CUSTOMER_UNIT = Fault(
    "thirsty",
    ERROR,
    translatable("{layer}: the typical customer draws {flow:.3g} L/s, as much as dozens of homes."),
    translatable("Set the unit of the customers' demand under Advanced, even if it is L/s."),
)
NO_SUCH_FIELD = Fault(
    "missing_field",
    ERROR,
    translatable("{layer} has no field for '{field}'."),
    translatable("Choose one of its fields: {fields}."),
)
PER_CUSTOMER = Fault(
    "per_customer",
    NOTE,
    translatable("{layer} has no demand field, so each customer draws {litres:g} L a day."),
)
PER_PERSON = Fault(
    "per_person",
    NOTE,
    translatable("{layer}: the population is {people:.0f}, at {litres:g} L a day each."),
)
NOTHING_TO_SHARE = Fault(
    "nothing_to_share",
    ERROR,
    translatable("The demand cannot be shared out: there are no customers, people or junctions."),
    translatable("Check the layers, their fields and their filters."),
)
DEMANDS_REPLACED = Fault(
    "demands_replaced",
    WARNING,
    translatable("The junctions' own demands, {before:.4g} L/s, were replaced by {new:.4g} L/s."),
    translatable("To keep them, choose to add the new demand (DEMAND_MODE)."),
)
ADD_OR_REPLACE = Fault(
    "add_or_replace",
    ERROR,
    translatable(
        "The junctions already draw {before:.4g} L/s, and the new demand of {new:.4g} L/s seems "
        "to cover only a part of them."
    ),
    translatable(
        "Under Advanced, choose whether it is added to theirs or replaces it (DEMAND_MODE)."
    ),
)
DEMAND_BEFORE_AFTER = Fault(
    "demand_before_after",
    NOTE,
    translatable("The demand was {before:.6g} L/s before, and is {after:.6g} L/s in the model."),
)
DEMAND_TOTAL = Fault(
    "demand_total",
    NOTE,
    translatable(
        "New demand: {average:.6g} L/s times a peak factor of {peak:g} is {total:.6g} L/s."
    ),
)

JOINS_MADE = Fault(
    "joins_made", NOTE, translatable("{names:This join was|These joins were} made: {names}.")
)
JOINS_DUE = Fault(
    "joins_due",
    ERROR,
    translatable(
        "Pipes almost meet, or cross, at {count} {count:place|places}, and the pressures depend "
        "on whether they are joined: {names}."
    ),
    translatable(
        "In the layer of joins, set 'accept' to yes or no, and run again with that layer (JOINS). "
        "Or give the distance up to which all are joined (JOIN_DISTANCE); 0 joins none."
    ),
)
JOINS_RISKY = Fault(
    "joins_risky",
    ERROR,
    translatable(
        "{names:This join was|These joins were} not made, because the gap may be there to keep "
        "two parts of the network apart: {names}."
    ),
    translatable(
        "In the layer of joins, set 'accept' to yes or no, and run again with that layer (JOINS)."
    ),
)
JOINS_OPEN = Fault(
    "joins_open",
    WARNING,
    translatable(
        "{count} proposed {count:join was|joins were} not made: {names}. Where pipes do meet, "
        "the model lacks a connection and its pressures are wrong."
    ),
    translatable(
        "In the layer of joins, set 'accept' to yes or no, and run again with that layer (JOINS)."
    ),
)
JOINS_SHORT = Fault(
    "joins_short",
    WARNING,
    translatable("{names:This join was|These joins were} made as asked, with a risk: {names}."),
)
JOIN_ANSWER = Fault(
    "join_answer",
    ERROR,
    translatable("{layer}: 'accept' is not understood in {names}."),
    translatable("Write yes, no or pending."),
)
JOIN_ADRIFT = Fault(
    "join_adrift",
    ERROR,
    translatable("{layer}: {names:this join does|these joins do} not connect two pipes: {names}."),
    translatable(
        "Draw each as one line with both ends within {distance:g} m of a pipe, or set 'accept' "
        "to no."
    ),
)
JOIN_NEEDLESS = Fault(
    "join_needless",
    NOTE,
    translatable(
        "{layer}: a pipe already runs along {names:this join|these joins}, so nothing was added: "
        "{names}."
    ),
)
FILLED_FROM_RUN = Fault(
    "filled_from_run",
    NOTE,
    translatable("'{field}' was filled in from the same run of pipe in {names}."),
)
FILLED_IN_DOUBT = Fault(
    "filled_in_doubt",
    WARNING,
    translatable(
        "The run of pipe gives no single value of '{field}' for {names}, so the least favourable "
        "of the connected pipes was used."
    ),
    translatable("Check the values: the field 'filled' marks them."),
)
DIAMETERS_MISSING = Fault(
    "diameters_missing",
    WARNING,
    translatable(
        "{count} {count:pipe has|pipes have} no diameter, so the network can be sized but "
        "not simulated: {names}."
    ),
    translatable(
        "Fill in 'diam_mm', or have missing values taken from connected pipes (FILL_MISSING)."
    ),
)
ELEVATIONS_FILLED = Fault(
    "elevations_filled",
    WARNING,
    translatable("Missing elevations were interpolated along the pipes at {names}."),
    translatable("The ground between two junctions may be higher or lower: a DEM does better."),
)
NO_ELEVATION = Fault(
    "no_elevation",
    ERROR,
    translatable("{count} {count:junction has|junctions have} no elevation: {names}."),
    translatable(
        "Choose a DEM, fill in 'elev_m', or have missing values taken from connected pipes "
        "(FILL_MISSING)."
    ),
)
