"""The fields of a plan of valves: its changes, junctions, zones and trade-off."""

from ...runtime.i18n import translatable
from .field import number, text, whole

# From zone 1 and round again, on the map and in the report. Zones next in head differ.
ZONE_COLOURS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0072b2", "#8c6d31")

# Changes, and the pipes that take them
ACTION = text("action", translatable("Action"), "new reset close breach")
KIND = text("kind", translatable("Kind of change"), "PRV closed gate")
PIPE = text("pipe_id", translatable("Pipe"))
OUTLET = text("node_id", translatable("Outlet junction"))
SETTING = number("setting_m", translatable("Setting"), "m")
NIGHT_SETTING = number("night_m", translatable("Setting at night"), "m")
NIGHT_START = number("night_from", translatable("Time at which the night starts"), "h")
NIGHT_END = number("night_to", translatable("Time at which the night ends"), "h")
ELEVATION = number("elev_m", translatable("Elevation of the outlet"), "m")
ANGLE = number("angle", translatable("Direction of flow, from north"), "°")
ZONE = whole("zone", translatable("Pressure zone"))
INLET_PRESSURE = number("p_in_m", translatable("Highest inlet pressure"), "m")
RATIO = number("ratio", translatable("Inlet pressure divided by the setting"))

# Junctions
NIGHT_PRESSURE = number("night_p_m", translatable("Pressure at night"), "m")
EXCESS = number("excess_m", translatable("Excess pressure"), "m")
BAND = text("band", translatable("Pressure against the limits"), "low ok high")
PRESSURE_BEFORE = number("p_was_m", translatable("Pressure before the plan"), "m")
NIGHT_BEFORE = number("night_was", translatable("Pressure at night before the plan"), "m")
BAND_BEFORE = text(
    "band_was", translatable("Pressure against the limits before the plan"), "low ok high"
)
REASON = text(
    "reason",
    translatable("Code of the reason"),
    "cut_off already_low made_low no_candidate feeds_source feeds_higher not_reached",
)
WHY = text("why", translatable("Why it is outside its limits"))

# A row for each plan
VALVES = whole("valves", translatable("New valves"))
CLOSURES = whole("closures", translatable("Pipes to close"))
OUTSIDE_BEFORE = whole("out_was", translatable("Junctions outside their limits before the plan"))
TOO_LOW = whole("too_low", translatable("Junctions under their minimum"))
TOO_HIGH = whole("too_high", translatable("Junctions over their maximum"))
MEAN_EXCESS = number("mean_exc_m", translatable("Mean excess pressure"), "m", 2)
WORST_EXCESS = number("max_exc_m", translatable("Largest excess pressure"), "m", 2)
LEAKAGE_SAVED = number("leak_saved", translatable("Leakage saved"), "%", 1)
CHOSEN = whole("chosen", translatable("Chosen plan"))
