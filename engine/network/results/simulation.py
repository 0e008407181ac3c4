"""Fields that Simulate network writes for a period."""

from datetime import datetime

from ...runtime.i18n import translatable
from .field import ResultField, moment, number, text

AGE = number("age_h", translatable("Water age"), "h")
GREATEST_DEFICIT = number("def_max_m", translatable("Greatest pressure deficit in the period"), "m")
GREATEST_VELOCITY = number("v_max_ms", translatable("Highest velocity in the period"), "m/s")

LOWEST_LEVEL = number("low_lvl_m", translatable("Lowest level"), "m")
HIGHEST_LEVEL = number("high_lvl_m", translatable("Highest level"), "m")
LAST_LEVEL = number("end_lvl_m", translatable("Level at the end"), "m")
EMPTY_AT = text("empty_at", translatable("Time at which it is first empty"))
FIRST_EMPTY = moment(
    "empty_h", translatable("Time from the start until it is first empty"), EMPTY_AT
)
DRAINED = ResultField("drained", translatable("Empty in the last day"), kind=bool)

DAILY_ENERGY = number("kwh_day", translatable("Energy, in kWh a day"))
DAILY_COST = number("cost_day", translatable("Daily cost of energy"))

TIME = ResultField("time", translatable("Time"), kind=datetime)
ELAPSED = number("time_h", translatable("Time from the start"), "h")
LEVEL = number("level_m", translatable("Tank level"), "m")
