"""The fields of fires: the flow available at a hydrant, and what each fire does to a design."""

from ...runtime.i18n import translatable
from .field import ResultField, number, text

AVAILABLE = number("avail_lps", translatable("Available fire flow"), "L/s", 3)
LIMITED_BY = text("limited_by", translatable("Junction that limits the fire flow"))
FIRE_OK = ResultField("fire_ok", translatable("Gives the fire flow"), kind=bool)
HYDRANT_CLASS = text("fire_class", translatable("Hydrant class"), "AA A B C")
NEEDED = number("need_lps", translatable("Fire flow needed"), "L/s", 6)
SUPPLIED_BY = text("drawn_at", translatable("Junction that supplies it"))
DISTANCE = number("away_m", translatable("Distance to that junction"), "m", 1)

# In a design
FIRE_MARGIN = number("fire_m", translatable("Pressure margin with a fire here"), "m")
FIRE_PRESSURE = number("fire_p_m", translatable("Lowest pressure in any fire"), "m")
WORST_FIRE = text("worst_fire", translatable("Junction whose fire gives that pressure"))
