"""The fields of a design: its pipes, junctions, equipment and alternatives."""

from ...runtime.i18n import translatable
from ..model import Headloss
from .field import ResultField, number, text, whole

# Pipes
SIZE = text("size", translatable("Size in the price list"))
RATING = number("rating_m", translatable("Pressure rating"), "m")
ROUGHNESS = number("roughness", translatable("Roughness"), decimals=9)
ROUGHNESS_MM = number("roughness", translatable("Roughness"), "mm", 9)
ACTION = text("action", translatable("Action"), "keep build omit leave clean duplicate replace")
DUPLICATE_OF = text("dup_of", translatable("Duplicate of pipe"))
STATUS = text("status", translatable("Status"), "open closed cv active")
CHEAPEST_DIAMETER = number("cheap_mm", translatable("Diameter in the cheapest design"), "mm", 6)
ON_FAILURE = text("on_fail", translatable("Service with this pipe closed"), "holds low cut")
FAILURE_MARGIN = number("fail_m", translatable("Pressure margin with this pipe closed"), "m")

# Junctions
GOVERNING_CASE = text("governs", translatable("Load case nearest to a limit"))
MARGIN = number("margin_m", translatable("Margin to the nearest limit"), "m")

# Equipment and its yearly account
EQUIPMENT = text("kind", translatable("Kind of equipment"), "pipes pump tank valve")
MODEL = text("model", translatable("Model"))
VALUE = number("value", translatable("Head, power, elevation or setting"))
UNIT = text("unit", translatable("Unit"))
CAPITAL = number("capital", translatable("Construction cost"))
REPAYMENT = number("repay_yr", translatable("Yearly repayment"))
MAINTENANCE = number("maint_yr", translatable("Yearly maintenance"))
ENERGY_COST = number("energy_yr", translatable("Yearly cost of energy"))
POWER_CHARGE = number("power_yr", translatable("Yearly charge for power"))
YEARLY_TOTAL = number("total_yr", translatable("Total yearly cost"))
ENERGY = number("kwh_yr", translatable("Energy, in kWh a year"))

# Alternatives, and the points of a front
NUMBER = whole("number", translatable("Design number"))
FEASIBLE = ResultField("feasible", translatable("Within the limits"), kind=bool)
LEAST_PRESSURE = number("min_p_m", translatable("Lowest pressure"), "m")
CHANGES = whole("changes", translatable("Differences from the best design"))
RUNS = whole("runs", translatable("Runs that found it"))
SEED = whole("seed", translatable("Seed"))
RESILIENCE = number("resilience", translatable("Resilience index"))
STORED_DESIGN = text("design", translatable("Stored design"))


def roughness_field(formula: Headloss) -> ResultField:
    return ROUGHNESS_MM if formula is Headloss.DARCY_WEISBACH else ROUGHNESS
