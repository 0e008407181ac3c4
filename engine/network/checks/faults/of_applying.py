"""Why a result may not fit the layer that it is to be written to."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

NOTHING_TO_APPLY = Fault(
    "nothing_to_apply",
    ERROR,
    translatable("There is no result to apply."),
    translatable("Choose the pipes that Size pipes made, or the valves that Place valves made."),
)
NOT_A_RESULT = Fault(
    "not_a_result",
    ERROR,
    translatable(
        "{layer} is not a result of Size pipes or Place valves: it has no field '{field}'."
    ),
    translatable("Choose the pipes that Size pipes made, or the valves that Place valves made."),
)
SEVERAL_PLANS = Fault(
    "several_plans",
    ERROR,
    translatable("{layer} holds several alternative plans, and only one can be applied."),
    translatable('Filter it to one, like this: "valves" = {count}'),
)
NO_MATCH = Fault(
    "no_match",
    ERROR,
    translatable(
        "{layer} has no feature that matches {names:this one|these} in the result: {names}."
    ),
    translatable("Choose the layer that the result was made from, and clear its filter."),
)
WRITTEN = Fault("written", NOTE, translatable("{layer}: '{field}' changes in {names}."))
FIELD_ADDED = Fault("field_added", NOTE, translatable("{layer} gets a new field, '{field}'."))
FEATURES_ADDED = Fault(
    "features_added",
    NOTE,
    translatable("{layer} gets {names:a new feature|new features}: {names}."),
)
ROUNDED = Fault(
    "rounded",
    WARNING,
    translatable("{layer}: '{field}' holds too few decimals, so values were rounded in {names}."),
)
TOO_COARSE = Fault(
    "too_coarse",
    ERROR,
    translatable(
        "{layer}: '{field}' holds too few decimals, and would be over 1 % out in {names}."
    ),
    translatable("Give the field more decimals."),
)
PART_CLOSED = Fault(
    "part_closed",
    ERROR,
    translatable("{layer}: the plan closes only part of {names:this pipe|these pipes}: {names}."),
    translatable(
        "Choose a valve layer, or a new, empty point layer, to hold a closed valve there."
    ),
)
CLOSED_BY_VALVE = Fault(
    "closed_by_valve",
    NOTE,
    translatable(
        "{layer}: the plan closes only part of {names:this pipe|these pipes}, so a closed valve "
        "is added there: {names}."
    ),
)
NIGHT_NOT_APPLIED = Fault(
    "night_not_applied",
    WARNING,
    translatable(
        "{layer}: a layer cannot hold controls, so only the day setting is written for "
        "{names:this valve|these valves}: {names}."
    ),
    translatable("The plan's GeoPackage and its EPANET file have both settings."),
)
OTHER_MATERIAL = Fault(
    "other_material",
    WARNING,
    translatable("{layer}: the design is in another material than '{field}' says in {names}."),
    translatable("That field was not changed: bring it up to date."),
)
NO_VALVE_LAYER = Fault(
    "no_valve_layer",
    ERROR,
    translatable("The plan has valves, but no layer was chosen to hold them."),
    translatable("Choose your valve layer, or a new, empty point layer."),
)
METER_NOT_WRITTEN = Fault(
    "meter_not_written",
    WARNING,
    translatable(
        "The {names:meter|meters} on {names} {names:is|are} not written: the layers given have no "
        "such link."
    ),
    translatable("Give your valves and pumps too."),
)
PART_METERED = Fault(
    "part_metered",
    WARNING,
    translatable(
        "In {layer}, the meter is on only a part of {names:pipe|pipes} {names}, but the whole "
        "pipe is marked."
    ),
    translatable("Give Trace sectors the layer of meters and closures, which says where it is."),
)
