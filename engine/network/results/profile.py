"""The fields of a pressure profile's points."""

from ...runtime.i18n import translatable
from .field import number

DISTANCE = number("dist_m", translatable("Distance along the path"), "m")
GROUND = number("elev_m", translatable("Elevation"), "m")
STATIC_PRESSURE = number("static_m", translatable("Pressure with no demand"), "m")
