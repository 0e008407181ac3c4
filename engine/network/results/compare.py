"""The fields of a comparison. `a` is the first network, `b` the other, and `d` is b less a."""

from ...runtime.i18n import translatable
from .field import number, text

CHANGE = text("change", translatable("Change"), "same changed added removed")
WHAT = text("what", translatable("What changed"))
PART = text("part", translatable("Kind of part"), "pipe pump valve junction reservoir tank")


DIAMETER_A = number("diam_a_mm", translatable("Diameter in the first"), "mm", 6)
DIAMETER_B = number("diam_b_mm", translatable("Diameter in the other"), "mm", 6)
DIAMETER_D = number("d_diam_mm", translatable("Difference in diameter"), "mm", 6)
DIAMETERS = (DIAMETER_A, DIAMETER_B, DIAMETER_D)

COST_A = number("cost_a", translatable("Cost in the first"))
COST_B = number("cost_b", translatable("Cost in the other"))
COST_D = number("d_cost", translatable("Difference in cost"))
COSTS = (COST_A, COST_B, COST_D)

LOSS_A = number("extra_a_m3", translatable("Water lost by its closure, in the first"), "m³")
LOSS_B = number("extra_b_m3", translatable("Water lost by its closure, in the other"), "m³")
LOSS_D = number("d_extra_m3", translatable("Difference in water lost"), "m³")
LOSSES = (LOSS_A, LOSS_B, LOSS_D)

PRESSURE_A = number("p_a_m", translatable("Pressure in the first"), "m")
PRESSURE_B = number("p_b_m", translatable("Pressure in the other"), "m")
PRESSURE_D = number("d_p_m", translatable("Difference in pressure"), "m")
PRESSURES = (PRESSURE_A, PRESSURE_B, PRESSURE_D)

LOWEST_A = number("p_min_a_m", translatable("Lowest pressure in the first"), "m")
LOWEST_B = number("p_min_b_m", translatable("Lowest pressure in the other"), "m")
LOWEST_D = number("d_p_min_m", translatable("Difference in lowest pressure"), "m")
LOWEST = (LOWEST_A, LOWEST_B, LOWEST_D)

HIGHEST_A = number("p_max_a_m", translatable("Highest pressure in the first"), "m")
HIGHEST_B = number("p_max_b_m", translatable("Highest pressure in the other"), "m")
HIGHEST_D = number("d_p_max_m", translatable("Difference in highest pressure"), "m")
HIGHEST = (HIGHEST_A, HIGHEST_B, HIGHEST_D)

AVAILABILITY_A = number("avail_a", translatable("Share of time at full service, in the first"))
AVAILABILITY_B = number("avail_b", translatable("Share of time at full service, in the other"))
AVAILABILITY_D = number("d_avail", translatable("Difference in time at full service"))
AVAILABILITIES = (AVAILABILITY_A, AVAILABILITY_B, AVAILABILITY_D)

LIMIT = text("min_met", translatable("Which has the minimum pressure"), "both first other neither")
