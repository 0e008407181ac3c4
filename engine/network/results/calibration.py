"""The fields of a calibration: gauges, groups, suspects and pipes."""

from ...runtime.i18n import translatable
from .field import ResultField, number, text, whole

READS = text("reads", translatable("What the gauge reads"), "pressure flow level")
PLACE = text("place", translatable("Part of the network"))
READINGS = whole("readings", translatable("Readings"))
# In metres, or in L/s for a flow.
MEASURED = number("measured", translatable("Mean measured"), decimals=3)
MODELLED = number("modelled", translatable("Mean modelled"), decimals=3)
ERROR_BEFORE = number("err_before", translatable("Error before"), decimals=3)
ERROR_AFTER = number("err_after", translatable("Error after"), decimals=3)
ERROR_HELD_OUT = number("err_held", translatable("Error when left out of the fit"), decimals=3)

GROUP = text("cal_group", translatable("Calibration group"))
CHANGES = text("changes", translatable("What is fitted"), "roughness demand")
MEMBERS = whole("members", translatable("Pipes or junctions"))
BEFORE = number("before", translatable("Value before"), decimals=5)
AFTER = number("after", translatable("Value after"), decimals=5)
LOW = number("low", translatable("Lowest likely value"), decimals=5)
HIGH = number("high", translatable("Highest likely value"), decimals=5)
FITTED = ResultField("fitted", translatable("The readings can tell it"), kind=bool)

ORDER = whole("rank", translatable("Rank"))
CAUSE = text("cause", translatable("Suspected mistake"), "closed open diameter elevation setting")
TO_CHECK = text("to_check", translatable("What to check"))
EXPLAINED = number("explains", translatable("Share of the misfit that it explains"), "%", 1)
IN_SERIES = text("in_series", translatable("Pipes in series with it"))
UNCERTAINTY = number("left_m", translatable("Uncertainty that would be left"), "m", 3)

ROUGHNESS = number("roughness", translatable("Roughness"), decimals=6)
ROUGHNESS_BEFORE = number("rough_was", translatable("Roughness before calibration"), decimals=6)
ROUGHNESS_CHANGE = number("rough_pct", translatable("Change of roughness"), "%", 1)
