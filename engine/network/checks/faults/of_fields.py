"""What can be wrong with a layer's fields and values."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

NO_PIPES = Fault(
    "no_pipes",
    ERROR,
    translatable("There are no pipes."),
    translatable("Choose a line layer with features, and check its filter and selection."),
)
SCHEMA = Fault(
    "schema",
    NOTE,
    translatable("The layers were read as {tool}'s."),
)
FIELDS_READ = Fault(
    "fields_read",
    NOTE,
    translatable("{layer}: read {fields}."),
)
FORMULA = Fault(
    "formula",
    NOTE,
    translatable("Head loss follows the {formula} formula."),
)
FLOW_UNIT_ASSUMED = Fault(
    "flow_unit_assumed",
    WARNING,
    translatable("The {tool} project's flow unit is not known, so L/s, mm and m were assumed."),
    translatable("If it is another, set the flow unit under Advanced."),
)
MISSING_FIELD = Fault(
    "missing_field",
    ERROR,
    translatable("{layer} has no field for '{field}' ({label})."),
    translatable("Add it, or name yours in the field mapping: {key}=FIELD"),
)
MAPPED_FIELD_ABSENT = Fault(
    "mapped_field_absent",
    ERROR,
    translatable("{layer} has no field '{field}', which the field mapping names."),
    translatable("Its fields are: {fields}."),
)
FIELD_IGNORED = Fault(
    "field_ignored",
    WARNING,
    translatable(
        "{layer}: field '{field}' was not used, because the meaning of its {values:value|values} "
        "is not known: {values}."
    ),
    translatable("If it matters to the flow, run Check network and complete the value mapping."),
)
NOMINAL_AS_BORE = Fault(
    "nominal_as_bore",
    WARNING,
    translatable("{layer}: field '{field}' looks like a nominal size, and was taken as the bore."),
    translatable(
        "Plastic pipes are narrower inside: for those that are kept, give the bore in 'diam_mm'."
    ),
)
EXTRA_DEMANDS = Fault(
    "extra_demands",
    NOTE,
    translatable("{flow:.4g} L/s from {layer} were added to the junctions' demands."),
)
STRAY_DEMAND = Fault(
    "stray_demand",
    ERROR,
    translatable("{layer}: {count} {count:demand belongs|demands belong} to no junction: {names}."),
    translatable("Move each onto a junction, or delete it."),
)
NOT_A_NUMBER = Fault(
    "not_a_number",
    ERROR,
    translatable(
        "{layer}: '{field}' is not a number in {count} {count:feature|features}: {names}."
    ),
    translatable("Type a number, or leave the value empty."),
)
AMBIGUOUS_NUMBER = Fault(
    "ambiguous_number",
    ERROR,
    translatable(
        "{layer}: in '{field}', the mark could be for decimals or for thousands in {names}."
    ),
    translatable("Write the numbers without thousands separators, or with two decimals."),
)
POINT_ASSUMED = Fault(
    "point_assumed",
    WARNING,
    translatable("{layer}: in '{field}', the point was read as a decimal point in {names}."),
    translatable("If it separates thousands, remove it."),
)
EMPTY_VALUE = Fault(
    "empty_value",
    ERROR,
    translatable("{layer}: '{field}' is empty in {count} {count:feature|features}: {names}."),
    translatable("Fill it in."),
)
EMPTY_DEMAND = Fault(
    "empty_demand",
    WARNING,
    translatable(
        "{layer}: the demand is empty, and was taken as zero, in {count} "
        "{count:junction|junctions}: {names}."
    ),
)
NEGATIVE_VALUE = Fault(
    "negative_value",
    ERROR,
    translatable("{layer}: '{field}' is negative in {count} {count:feature|features}: {names}."),
    translatable("Correct it, or leave it empty if it stands for no data."),
)
NO_DATA_ELEVATION = Fault(
    "no_data_elevation",
    ERROR,
    translatable(
        "{layer}: '{field}' is not a possible elevation in {count} {count:feature|features}: "
        "{names}."
    ),
    translatable("Correct it, or leave it empty if it stands for no data."),
)
UNKNOWN_WORD = Fault(
    "unknown_word",
    ERROR,
    translatable(
        "{layer}: the meaning of {values:this value|these values} of '{field}' is not known: "
        "{values}. See {count} {count:feature|features}: {names}."
    ),
    translatable(
        "Run Check network, choose each meaning in the value mapping that it makes, and give that "
        "table to the job (VALUE_MAP). The meanings are: {words}. If the field is about "
        "something else, put {key}= in the field mapping."
    ),
)
ID_MADE = Fault(
    "id_made",
    NOTE,
    translatable(
        "{layer}: {count} {count:feature|features} had no id, and {count:was|were} given one: "
        "{names}."
    ),
)
ID_REPEATED = Fault(
    "id_repeated",
    WARNING,
    translatable(
        "{layer}: {count} {count:feature|features} {count:has|have} the id of an earlier one: "
        "{names}."
    ),
    translatable(
        "Make the ids unique to tell the features apart. Until then, 5#7 means the feature with "
        "id 5 in row 7."
    ),
)
BAD_CURVE = Fault(
    "bad_curve",
    ERROR,
    translatable("{layer}: '{field}' is not a usable curve in {names}."),
    translatable("Write its points in rising order, like this: 0 60; 20 50; 40 20"),
)
PUMP_UNDEFINED = Fault(
    "pump_undefined",
    ERROR,
    translatable(
        "{layer}: {count} {count:pump has|pumps have} no curve, duty point or power: {names}."
    ),
    translatable("Give a curve, a flow with a head, or a power."),
)
LEAK_EXPONENT = Fault(
    "leak_exponent",
    ERROR,
    translatable("{layer}: '{field}' is not {exponent:g} in {names}."),
    translatable(
        "Use one leakage exponent for all pipes, above 0 and at most 1.9. If junctions have "
        "emitters, it must be theirs."
    ),
)
TANK_LEVELS = Fault(
    "tank_levels",
    ERROR,
    translatable("{layer}: the water level is not between the lowest and highest in {names}."),
    translatable("Levels are measured from the tank's floor."),
)
TANK_SIZE_ASSUMED = Fault(
    "tank_size_assumed",
    NOTE,
    translatable(
        "{layer}: a size was assumed for {names}; it does not affect pressures at one instant."
    ),
)
ISOLATION_VALVE = Fault(
    "isolation_valve",
    NOTE,
    translatable(
        "{layer}: {count} {count:valve|valves} with no kind or setting {count:was taken as an "
        "isolation valve|were taken as isolation valves}: {names}."
    ),
)
ROUGHNESS_FILLED = Fault(
    "roughness_filled",
    NOTE,
    translatable(
        "{count} {count:pipe|pipes} with no roughness {count:was|were} given {roughness:g}: "
        "{names}."
    ),
)
VALVE_HELD_OPEN = Fault(
    "valve_held_open",
    WARNING,
    translatable(
        "{layer}: {count} {count:valve|valves} {count:has|have} status 'open', so the setting is "
        "not used: {names}."
    ),
    translatable("Make the status 'active', or empty, for a valve that regulates."),
)
FIELD_NOT_READ = Fault(
    "field_not_read",
    WARNING,
    translatable(
        "{layer}: field '{field}' was not read, and may change the hydraulics. It holds {values}."
    ),
    translatable("If it does, say what it gives in the field mapping: {role}.NAME={field}"),
)
BAD_MEANING = Fault(
    "bad_meaning",
    ERROR,
    translatable(
        "{layer}: the value mapping says that '{value}' in '{field}' means '{meaning}', which "
        "that field cannot mean."
    ),
    translatable("Use one of: {words}."),
)
OUT_OF_SERVICE = Fault(
    "out_of_service",
    NOTE,
    translatable(
        "{layer}: {count} {count:feature|features} {count:is|are} out of service, and "
        "{count:was|were} left out: {names}."
    ),
)
NOT_IN_LINE = Fault(
    "not_in_line",
    NOTE,
    translatable(
        "{layer}: {count} {count:valve|valves} {count:was|were} left out, because the main's "
        "water does not pass through air, blow-off, hydrant or service valves: {names}."
    ),
)
CURVE_MISSING = Fault(
    "curve_missing",
    ERROR,
    translatable(
        "{layer}: {count} {count:pump names a curve|pumps name a curve} whose points are not in "
        "the layer: {names}."
    ),
    translatable(
        "Run Check network and type the points under 'curve' in the value mapping, in L/s and m, "
        "like this: 0 60; 20 50; 40 20"
    ),
)
PUMP_TEXT_UNUSED = Fault(
    "pump_text_unused",
    WARNING,
    translatable(
        "{layer}: only POWER, HEAD and SPEED are read from '{field}', which also holds {values}."
    ),
)
CHECK_VALVE_MADE = Fault(
    "check_valve_made",
    NOTE,
    translatable(
        "{layer}: {count} check {count:valve is|valves are} modelled as a sustaining valve set to "
        "0 m, which lets water pass one way: {names}."
    ),
)
PRESSURE_UNUSED = Fault(
    "pressure_unused",
    WARNING,
    translatable(
        "{layer}: '{field}' was not used in {count} {count:valve|valves} with no kind: {names}."
    ),
    translatable("Give the kind of each valve that regulates, such as PRV."),
)
