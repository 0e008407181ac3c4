"""The fields of pipe failures, failure scenarios and uncertainty."""

from ...runtime.i18n import translatable
from .field import number, text, whole

# What one closure does
UNMET = number("unmet_lps", translatable("Unserved demand"), "L/s")
EXTRA_UNMET = number("extra_lps", translatable("Demand lost through this closure"), "L/s")
NODES_LOW = whole("nodes_low", translatable("Junctions with low pressure"))
NODES_CUT = whole("nodes_cut", translatable("Junctions cut off"))
NODES_AFFECTED = whole("nodes_hit", translatable("Junctions affected"))
CUSTOMERS = number("customers", translatable("Customers affected"))
RANK = whole("rank", translatable("Rank by demand lost"))
OUTCOME = text(
    "outcome", translatable("How it was calculated"), "solved screened unconverged cancelled"
)
LOST = number("lost_m3", translatable("Water not delivered during the repair"), "m³")
EXTRA_LOST = number("extra_m3", translatable("Water lost through this closure"), "m³")
FIRST_SHORT = number("first_h", translatable("Time from the break until water is short"), "h")
VOLUME_RANK = whole("rank_m3", translatable("Rank by water lost"))
NODES_SHORT = whole("short_n", translatable("Junctions left short during the repair"))
CUSTOMERS_SHORT = number("short_cust", translatable("Customers left short during the repair"))
BREAKS = number("breaks_yr", translatable("Expected breaks in a year"))
YEARLY_LOSS = number("lost_m3_yr", translatable("Unserved volume in a year"), "m³")
YEARLY_COST = number("cost_yr", translatable("Cost of failures in a year"))
FACILITY = text("kind", translatable("Kind of facility"), "pump valve reservoir tank")

# Junctions, over all closures
WORST_PRESSURE = number("worst_p_m", translatable("Lowest pressure in any closure"), "m")
WORST_DEFICIT = number("deficit_m", translatable("Largest deficit in any closure"), "m")
WORST_CLOSURE = text("worst_pipe", translatable("Closure that gives the lowest pressure"))
CONNECTED_DEFICIT = number("low_def_m", translatable("Largest deficit while still connected"), "m")
CONNECTED_CLOSURE = text("low_pipe", translatable("Worst closure while still connected"))
CAN_BE_CUT = whole("cut_off", translatable("Can be cut off"))
AVAILABILITY = number("avail", translatable("Share of time at full service"))

# Segments and isolation valves
SEGMENT = text("segment", translatable("Segment"))
SEGMENT_A = text("segment_a", translatable("Segment on one side"))
SEGMENT_B = text("segment_b", translatable("Segment on the other side"))
VALVE_COUNT = whole("valves", translatable("Number of open valves round it"))
VALVES_TO_CLOSE = text("shut", translatable("Open valves round it, with or without water behind"))
VALVE_STATE = text("condition", translatable("State of the valve"), "open closed stuck")
STUCK_LOSS = number("stuck_m3", translatable("More water lost in a break if it fails"), "m³")
STUCK_YEARLY = number("more_m3_yr", translatable("More water lost in a year if it fails"), "m³")
VALVE_RANK = whole("rank", translatable("Rank for maintenance"))

# New isolation valves
VALVE_PIPE = text("pipe_id", translatable("Pipe"))
VALVE_NODE = text("node_id", translatable("Junction beside it"))
VALVE_ORDER = whole("order", translatable("Order of installation"))
VALVE_GAIN = number("gain_m3_yr", translatable("Water saved in a year"), "m³")

# One scenario
VALVE_ACTION = text("action", translatable("Action"), "close open")
DROP = number("drop_m", translatable("Drop in pressure"), "m")
SERVICE = text("service", translatable("Service"), "ok low cut closed")

# Uncertainty
PROBABILITY = number("p_served", translatable("Probability of adequate service"))
PROBABILITY_LOW = number("p_low", translatable("Lower end of its 95% interval"))
PROBABILITY_HIGH = number("p_high", translatable("Upper end of its 95% interval"))
MEAN_PRESSURE = number("mean_p_m", translatable("Mean pressure"), "m")
MEAN_UNMET = number("unmet_lps", translatable("Mean unserved demand"), "L/s")
