"""Fields that several jobs write: names, sizes and the hydraulic state."""

from ...runtime.i18n import translatable
from .field import moment, number, text, whole

ID = text("id", translatable("Identifier"))
LENGTH = number("length_m", translatable("Length"), "m")
DIAMETER = number("diam_mm", translatable("Internal diameter"), "mm", 6)
COST = number("cost", translatable("Cost"))
DEMAND = number("demand_lps", translatable("Demand"), "L/s")
JUNCTIONS = whole("junctions", translatable("Junctions"))
OUTSIDE = whole("outside", translatable("Junctions outside their limits"))

PRESSURE = number("pressure_m", translatable("Pressure"), "m")
HEAD = number("head_m", translatable("Head"), "m")
DEFICIT = number("deficit_m", translatable("Pressure deficit"), "m")
LOWEST_PRESSURE = number("low_p_m", translatable("Lowest pressure"), "m")
LOWEST_AT = text("low_at", translatable("Time of the lowest pressure"))
LOWEST_HOUR = moment(
    "low_hour", translatable("Time from the start to the lowest pressure"), LOWEST_AT
)
HIGHEST_PRESSURE = number("high_p_m", translatable("Highest pressure"), "m")
HIGHEST_AT = text("high_at", translatable("Time of the highest pressure"))
HIGHEST_HOUR = moment(
    "high_hour", translatable("Time from the start to the highest pressure"), HIGHEST_AT
)
PERIOD_LOWEST = number("p_min_m", translatable("Lowest pressure in the period"), "m")
PERIOD_LOWEST_AT = text("p_min_at", translatable("Time of the lowest pressure"))
PERIOD_LOWEST_HOUR = moment(
    "p_min_h", translatable("Time from the start to the lowest pressure"), PERIOD_LOWEST_AT
)
PERIOD_HIGHEST = number("p_max_m", translatable("Highest pressure in the period"), "m")
PERIOD_HIGHEST_AT = text("p_max_at", translatable("Time of the highest pressure"))
PERIOD_HIGHEST_HOUR = moment(
    "p_max_h", translatable("Time from the start to the highest pressure"), PERIOD_HIGHEST_AT
)
FLOW = number("flow_lps", translatable("Flow"), "L/s")
LEAKAGE = number("leak_lps", translatable("Leakage"), "L/s")
MEAN_LEAKAGE = number("leak_m3_d", translatable("Mean leakage"), "m³/d")
VELOCITY = number("vel_ms", translatable("Velocity"), "m/s")
