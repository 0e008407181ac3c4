"""What can be wrong with a network, wherever it came from."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

DIAMETER_UNIT = Fault(
    "diameter_unit",
    ERROR,
    translatable(
        "The typical pipe is {typical:g} mm across, so the diameters seem to be in another unit."
    ),
    translatable("Set the diameter unit under Advanced: inches, metres or millimetres."),
)
DIAMETER_INCHES = Fault(
    "diameter_inches",
    WARNING,
    translatable("The diameters were read as millimetres, but they look like sizes in inches."),
    translatable("Set the diameter unit under Advanced: inches, metres or millimetres."),
)
ODD_DIAMETER = Fault(
    "odd_diameter",
    WARNING,
    translatable(
        "{count} {count:pipe|pipes} {count:has|have} an unlikely diameter, in mm: {names}."
    ),
    translatable("Check the values and their unit."),
)
ROUGHNESS_FORMULA = Fault(
    "roughness_formula",
    ERROR,
    translatable("A typical roughness of {typical:g} does not suit the {formula} formula."),
    translatable(
        "Set the head-loss formula under Advanced: C is about 130 in H-W, D-W takes about 0.1 "
        "mm, and n is about 0.011 in C-M."
    ),
)
ODD_ROUGHNESS = Fault(
    "odd_roughness",
    WARNING,
    translatable(
        "{count} {count:pipe|pipes} {count:has|have} an unlikely roughness for the {formula} "
        "formula: {names}."
    ),
    translatable("Check the values and their unit."),
)
ODD_LENGTH = Fault(
    "odd_length",
    WARNING,
    translatable(
        "{layer}: '{field}' is far from the length on the map in {count} {count:pipe|pipes}: "
        "{names}."
    ),
    translatable("The field was used. Check its unit, or empty it to have the pipes measured."),
)
FLAT = Fault(
    "flat",
    WARNING,
    translatable("Every junction's elevation is zero."),
    translatable(
        "Unless heads are measured from flat ground, fill in the elevations: Prepare network "
        "takes them from a DEM."
    ),
)
ZERO_ELEVATION = Fault(
    "zero_elevation",
    WARNING,
    translatable(
        "{count} {count:junction|junctions} {count:has|have} elevation zero, far below all the "
        "others: {names}."
    ),
    translatable("If zero stands for no data, empty it: it makes the pressure look high."),
)
ABOVE_SOURCES = Fault(
    "above_sources",
    WARNING,
    translatable(
        "{count} {count:junction|junctions} with demand {count:is|are} above every source, with "
        "no pump: {names}."
    ),
    translatable("Check the elevations and the sources' heads."),
)
NO_DEMAND = Fault(
    "no_demand",
    WARNING,
    translatable("No junction has any demand."),
    translatable("Fill in the demands: Prepare network can spread them."),
)
NO_SOURCE = Fault(
    "no_source",
    ERROR,
    translatable("The network has no reservoir or tank on a pipe."),
    translatable("Add one, with its head, at the end of a pipe."),
)
UNREACHED_DEMAND = Fault(
    "unreached_demand",
    ERROR,
    translatable(
        "{count} {count:junction|junctions} with demand {count:has|have} no path to a source: "
        "{names}."
    ),
    translatable(
        "Prepare network proposes the joins that connect the network. To go on without this "
        "demand, set the share that may be left out (MAX_LEFT_OUT)."
    ),
)
UNREACHED = Fault(
    "unreached",
    WARNING,
    translatable(
        "{layer}: {count} {count:feature|features} with no path to a source {count:was|were} left "
        "out: {names}."
    ),
    translatable(
        "Prepare network proposes the joins that connect the network, and Check network maps the "
        "gaps."
    ),
)
LONE_SOURCE = Fault(
    "lone_source",
    WARNING,
    translatable(
        "{layer}: {count} {count:source is|sources are} on no pipe, and {count:was|were} left "
        "out: {names}."
    ),
    translatable(
        "Prepare network proposes the joins that connect the network, and Check network maps the "
        "gaps."
    ),
)
BEHIND_CLOSURE = Fault(
    "behind_closure",
    WARNING,
    translatable(
        "{count} {count:junction|junctions} with demand {count:is|are} cut off by closed pipes, "
        "pumps or valves: {names}."
    ),
    translatable("Check the status of the links upstream."),
)
NO_DIAMETER = Fault(
    "no_diameter",
    ERROR,
    translatable("{count} {count:pipe|pipes} {count:has|have} no diameter: {names}."),
    translatable(
        "Fill in 'diam_mm', or have Prepare network fill it from the connected pipes. Size pipes "
        "needs none for a pipe in state 'design'."
    ),
)
TO_BE_SIZED = Fault(
    "to_be_sized",
    WARNING,
    translatable(
        "{count} {count:pipe|pipes} {count:has|have} no diameter yet, so the network can be sized "
        "but not simulated: {names}."
    ),
    translatable(
        "Fill in 'diam_mm', or have Prepare network fill it from the connected pipes. Size pipes "
        "needs none for a pipe in state 'design'."
    ),
)
NO_ROUGHNESS = Fault(
    "no_roughness",
    ERROR,
    translatable("{count} {count:pipe|pipes} {count:has|have} no roughness: {names}."),
    translatable("Fill in 'roughness', or set a default roughness under Advanced."),
)
ROUGHNESS_TO_COME = Fault(
    "roughness_to_come",
    WARNING,
    translatable(
        "{count} {count:pipe|pipes} {count:has|have} no roughness, so the catalogue must give it: "
        "{names}."
    ),
    translatable("Fill in 'roughness', or set a default roughness under Advanced."),
)
COVERAGE = Fault("coverage", NOTE, translatable("{shares}"))
TOO_MUCH_LEFT_OUT = Fault(
    "too_much_left_out",
    ERROR,
    translatable("{shares} The rest has no path to a source, and is more than {limit:g}%."),
    translatable(
        "Run Prepare network: it proposes the joins that connect the rest. To go on without it, "
        "set the share that may be left out (MAX_LEFT_OUT) to {needed:g}% or more."
    ),
)
DEMAND_LEFT_OUT = Fault(
    "demand_left_out",
    WARNING,
    translatable(
        "{count} {count:junction|junctions} with demand {count:has|have} no path to a source, and "
        "{count:was|were} left out: {names}."
    ),
    translatable("No result says anything about that demand."),
)
LINKS_LEFT_OUT = Fault(
    "links_left_out",
    WARNING,
    translatable(
        "{count} {count:link|links} with no path to a source {count:was|were} left out: {names}."
    ),
    translatable(
        "Prepare network proposes the joins that connect the network, and Check network maps the "
        "gaps."
    ),
)
