"""What Prepare network assumes, and what can be wrong with its inputs."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

SOURCE_JOINED = Fault(
    "source_joined",
    WARNING,
    translatable(
        "Sources that were on no pipe got a new, straight pipe to the nearest one: {names}."
    ),
    translatable("Draw the real route if it differs."),
)
HEAD_FROM_DEM = Fault(
    "head_from_dem",
    WARNING,
    translatable("The head of these reservoirs was taken as the ground level in the DEM: {names}."),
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
    translatable("Nothing gives the head of these reservoirs: {names}."),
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
AS_NEW = Fault("as_new", NOTE, translatable("Pipes of unknown age were taken as new: {names}."))
AS_PLASTIC = Fault(
    "as_plastic",
    WARNING,
    translatable("Pipes with no roughness or known material were taken as new PVC: {names}."),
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
    translatable("{layer}: these features have demand and no geometry: {names}."),
    translatable("Draw them or delete them."),
)
FAR_DEMAND = Fault(
    "far_demand",
    WARNING,
    translatable(
        "{layer}: these are over {distance:g} m from any pipe, and went to the nearest: {names}."
    ),
    translatable("Filter them out if the network does not serve them."),
)
THIRSTY = Fault(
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
    "per_person", NOTE, translatable("{layer}: {people:.0f} people draw {litres:g} L a day each.")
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
    translatable("The junctions' own demands, {flow:.4g} L/s in all, were replaced."),
)
DEMAND_TOTAL = Fault(
    "demand_total",
    NOTE,
    translatable("Demand: {average:.6g} L/s times a peak factor of {peak:g} is {total:.6g} L/s."),
)
